"""Options that several commands share."""

from datetime import date

import click

from lto_reports.holds import Hold


class IsoDate(click.ParamType[date]):
    name = "YYYY-MM-DD"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date such as 2024-08-12", param, ctx)


def require_in_order(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise click.BadParameter(f"{last} is before --from {first}", param_hint="--to")


home_option = click.option(
    "--home", metavar="DIR", help="The home folder. [default: LTO_HOME, else ./lto-data]"
)
date_option = click.option("--date", "trade_date", type=IsoDate(), required=True, help="The trading day.")
exchanges_option = click.option(
    "--exchange",
    "exchange_ids",
    metavar="ID",
    multiple=True,
    help="Only this exchange; may be repeated. [default: all that have subscribers]",
)
accept_option = click.option(
    "--accept",
    metavar="KIND",
    type=click.Choice([kind.value for kind in Hold], case_sensitive=False),
    multiple=True,
    help="Let a day through that is held for this; may be repeated. The hold's message names the kind.",
)
deliver_to_option = click.option(
    "--deliver-to",
    metavar="DIR|s3://BUCKET/PREFIX",
    help="Where members' files go. [default: LTO_DELIVER_TO, else HOME/outbox]",
)
member_reason_option = click.option(
    "--member-reason",
    metavar="TEXT",
    help="What members read in place of --reason, which then goes only into the audit record.",
)
