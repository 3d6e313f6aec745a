"""What the members' commands say about the files that they have read."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lto_reports.member.gather import Delivered

paths_argument = click.argument("paths", metavar="PATH...", nargs=-1, required=True)


def print_notes(delivered: "Delivered") -> None:
    from lto_reports.contract.text import counted, name_some, printable
    from lto_reports.member.notices import withdrawal_notice

    extent = delivered.extent
    notes = [*map(withdrawal_notice, extent.withdrawn), *extent.gaps(), *delivered.notes]
    for day in extent.days:
        missing = day.missing_underlyings
        lacks = (missing and f"it leaves out {name_some(missing)}.", day.partial_note)
        notes += [f"{day.exchange} {day.trade_date} is partial: {lack}" for lack in lacks if lack]
    notes += [
        f"{part.place} has been replaced by a later revision." for part in delivered.parts if part.is_replaced
    ]
    if unlisted := {part.place for part in delivered.parts if not part.manifest}:
        files = counted(len(unlisted), "file")
        notes.append(
            f"{files} had no manifest to give a checksum or to say if a day is partial: {name_some(unlisted)}"
        )
    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)


def in_words(delivered: "Delivered", rows: int) -> str:
    """As in `96 rows from 3 days on 1 exchange`."""
    from lto_reports.contract.text import counted

    days = counted(len({trade_date for _, trade_date in delivered.days}), "day")
    exchanges = counted(len({exchange for exchange, _ in delivered.days}), "exchange")
    return f"{counted(rows, 'row')} from {days} on {exchanges}"
