"""The reference folder: members, subscriptions, classes and the exchanges' terms, checked together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date, time
from typing import Any

import polars as pl

from ..contract import terms as exchange_terms
from ..contract.calendar import why_closed
from ..contract.reports import REPORT_NAMES
from ..contract.terms import Exchange, find_exchange, load_exchanges
from ..contract.text import is_telling
from ..errors import InputError
from ..holds import Hold
from ..home import Home
from ..rule531.reference import ClassRules, DayReference
from ..tables.limits import MAX_MEMBERS
from ..tables.reference import ACCEPTED_HOLDS, CLASSES, HALTS, MEMBERS, time_of_day
from ..warehouse import InputFile
from .catalog import REFERENCE_TABLES, SUBSCRIPTIONS
from .files import LandedFile, find_parts
from .findings import Findings, Place
from .mapping import FILE_NAMES as MAPPING_FILES
from .mapping import load_mapping
from .small import SmallTable, read_small_table

_Row = dict[str, Any]  # a table's columns, with `file` and `row`


@dataclass(frozen=True)
class Halt:
    """A row of the halts table. Its times are New York's."""

    start: time
    end: time | None  # None if trading did not resume that day
    underlying: str | None  # None for the whole market
    why: str

    def __str__(self) -> str:
        until = f"to {self.end:%H:%M}" if self.end else "to the close"
        return f"{self.underlying or 'the market'} was halted from {self.start:%H:%M} {until} ({self.why})"


@dataclass(frozen=True)
class Reference:
    """The checked reference data for every date. `on` gives the part that applies to one day."""

    exchanges: dict[str, Exchange]
    inputs: list[InputFile]
    _members: list[_Row]
    _subscriptions: list[_Row]
    _classes: dict[str, ClassRules]
    _accepted_holds: list[_Row]
    _halts: list[_Row]

    def exchange(self, exchange_id: str) -> Exchange:
        return find_exchange(self.exchanges, exchange_id)

    @property
    def member_ids(self) -> set[str]:
        """Of every date."""
        return {row["member_id"] for row in self._members}

    def mpids_of(self, member_id: str, day: date) -> set[str]:
        return {
            row["mpid"] for row in self._members if row["member_id"] == member_id and _is_in_force(row, day)
        }

    def names(self) -> Iterator[tuple[str, str]]:
        """Each name that the members table has for a firm on any date, with that member."""
        for row in self._members:
            # A group may be named for its parent firm, but one called 1 or G2 tells nothing.
            group = row["affiliate_group"] if is_telling(row["affiliate_group"] or "") else None
            yield from ((name, row["member_id"]) for name in (row["member_id"], row["mpid"], group) if name)

    def subscribers(self, exchange_id: str, day: date) -> dict[str, tuple[str, ...]]:
        """The reports owed to each member. None is owed from before the exchange offered it."""
        offered = self.exchange(exchange_id).reports
        owed = defaultdict(set)
        for row in self._subscriptions:
            if row["exchange"] == exchange_id and _is_in_force(row, day) and offered[row["report"]] <= day:
                owed[row["member_id"]].add(row["report"])
        return {
            member: tuple(name for name in REPORT_NAMES if name in owed[member]) for member in sorted(owed)
        }

    def accepted_holds(self, exchange_id: str, day: date) -> dict[Hold, str]:
        """The kinds that the exchange lets through on that day, and why."""
        rows = (
            row for row in self._accepted_holds if row["exchange"] == exchange_id and _is_in_force(row, day)
        )
        return {Hold(row["kind"]): row["why"] for row in rows}

    def halts(self, day: date) -> list[Halt]:
        """They are no part of `on`, since they change no row of a report."""
        rows = (row for row in self._halts if row["date"] == day)
        return [Halt(row["from"], row["until"], row["underlying"], row["why"]) for row in rows]

    def member_rows(self, day: date) -> list[_Row]:
        """Those of the members table that are in force, each with its `file` and `row`."""
        return sorted((row for row in self._members if _is_in_force(row, day)), key=lambda row: row["mpid"])

    def on(self, exchange_id: str, day: date) -> DayReference:
        members = self.member_rows(day)
        return DayReference(
            terms=self.exchange(exchange_id).terms_on(day),
            member_of_mpid={row["mpid"]: row["member_id"] for row in members},
            group_of_member={
                row["member_id"]: row["affiliate_group"] for row in members if row["affiliate_group"]
            },
            subscriptions=self.subscribers(exchange_id, day),
            classes=self._classes,
        )

    def owed_on(self, exchange_id: str, day: date) -> DayReference:
        """As `on`, but with no subscriptions on a day when the exchange was shut."""
        reference = self.on(exchange_id, day)
        is_shut = why_closed(self.exchange(exchange_id), day)
        return reference.model_copy(update={"subscriptions": {}}) if is_shut else reference


def read_reference(home: Home, findings: Findings | None = None) -> Reference:
    """Read and check the home's reference folder.

    Damage raises `InputError` or, given `findings`, is recorded there while the valid rows are returned.
    """
    found = findings or Findings()
    store, entries = home.reference, home.reference.files()
    if not entries:
        raise InputError(_why_no_reference(home))
    settings = [
        LandedFile(store, entry.key, entry.size_bytes, table="")
        for entry in entries
        if entry.key == exchange_terms.FILE_NAME or MAPPING_FILES.fullmatch(entry.key)
    ]
    try:
        exchanges, mapping = load_exchanges(store), load_mapping(store)
    except InputError as error:
        if findings is None:
            raise
        findings.refuse_error(error)
        return Reference(load_exchanges(), [], [], [], {}, [], [])

    parts = {
        name: find_parts(store, entries, name, found, required=table in (MEMBERS, SUBSCRIPTIONS))
        for name, table in REFERENCE_TABLES.items()
    }
    members, subscriptions, classes, accepted_holds, halts = (
        read_small_table(table, parts[table.name], mapping[table.name], found)
        for table in (MEMBERS, SUBSCRIPTIONS, CLASSES, ACCEPTED_HOLDS, HALTS)
    )
    found.settle_contradictions()
    listed = pl.concat([members.rows["member_id"], members.damaged["member_id"]]).drop_nulls()
    reference = Reference(
        exchanges,
        [file.checksum() for files in (*parts.values(), settings) for file in files],
        _valid_members(members, found),
        list(
            _valid_subscriptions(subscriptions, list(listed), exchanges, found)
            if members.whole and parts[MEMBERS.name]
            else ()
        ),
        _valid_classes(classes, found),
        [
            row | {"exchange": each.id}
            for row in accepted_holds.rows.to_dicts()
            if (each := _exchange_of(row, exchanges, found))
        ],
        halts.rows.with_columns(time_of_day(name).alias(name) for name in ("from", "until")).to_dicts(),
    )
    if findings is None:
        found.raise_if_damaged()
    return reference


def read_memberships(home: Home, findings: Findings) -> dict[str, date]:
    """Each member's last day, or `date.max`, by the sound rows of the members table and no other table."""
    store, entries = home.reference, home.reference.files()
    if not entries:
        raise InputError(_why_no_reference(home))
    parts = find_parts(store, entries, MEMBERS.name, findings, required=True)
    table = read_small_table(MEMBERS, parts, load_mapping(store)[MEMBERS.name], findings)
    findings.settle_contradictions()
    last_days: dict[str, date] = {}
    for row in _valid_members(table, findings):
        member_id = row["member_id"]
        last_days[member_id] = max(last_days.get(member_id, date.min), row["end_date"] or date.max)
    return last_days


def _why_no_reference(home: Home) -> str:
    place = home.reference.locate()
    if place.startswith(str(home.root)) and not home.root.exists():
        return f"{home.root}: no such folder; is --home or LTO_HOME mistyped? `lto-reports init` makes a home"
    return (
        f"{place}: this home is empty, and needs the members and subscriptions tables here; "
        "`lto-reports init` writes templates"
    )


def _valid_members(table: SmallTable, findings: Findings) -> list[_Row]:
    rows = table.rows.to_dicts()
    if len({row["member_id"] for row in rows}) > MAX_MEMBERS:
        findings.refuse(f"has more than the limit of {MAX_MEMBERS:,} members", Place(rows[0]["file"]))
        return []
    # Two such members would share a folder on macOS and Windows; two such groups are likely one.
    for column in ("member_id", "affiliate_group"):
        spellings: dict[str, str] = {}
        for row in rows:
            if (name := row[column]) and (first := spellings.setdefault(name.casefold(), name)) != name:
                findings.refuse(f"differs from {first} only in letter case", _place(row, column))
    for earlier, row in _conflicting_rows(rows, "mpid", "member_id"):
        owners = f"{earlier['member_id']} (row {earlier['row']}) and {row['member_id']}"
        findings.refuse(f"the MPID has two members on one date: {owners}", _place(row, "mpid"))
    for earlier, row in _conflicting_rows(rows, "member_id", "affiliate_group"):
        cause = f"{row['member_id']} has another affiliate group on the same dates, in row {earlier['row']}"
        findings.refuse(cause, _place(row, "affiliate_group"))
    return rows


def _conflicting_rows(rows: list[_Row], key: str, value: str) -> Iterator[tuple[_Row, _Row]]:
    """Pairs of rows that give one key two values on some date."""
    longest: dict[str, _Row] = {}  # for each key, the row so far that ends last
    for row in sorted(rows, key=lambda row: row["start_date"] or date.min):
        earlier = longest.setdefault(row[key], row)
        if earlier[value] != row[value] and _is_in_force(earlier, row["start_date"] or date.min):
            yield earlier, row
        if (row["end_date"] or date.max) > (earlier["end_date"] or date.max):
            longest[row[key]] = row


def _valid_subscriptions(
    table: SmallTable, member_ids: list[str], exchanges: dict[str, Exchange], findings: Findings
) -> Iterator[_Row]:
    members = {member_id.casefold(): member_id for member_id in member_ids}
    for row in table.rows.iter_rows(named=True):
        member_id = members.get(row["member_id"].casefold())
        if member_id is None:
            findings.refuse(
                "the subscription is for a member that is not in the members table", _place(row, "member_id")
            )
        if not (exchange := _exchange_of(row, exchanges, findings)):
            continue
        if row["report"] not in exchange.reports:
            cause = (
                f"{exchange.name} never offers this report, unless {exchange_terms.FILE_NAME} gives it terms"
            )
            findings.refuse(cause, _place(row, "report"))
        elif member_id is not None:
            yield row | {"member_id": member_id, "exchange": exchange.id}


def _exchange_of(row: _Row, exchanges: dict[str, Exchange], findings: Findings) -> Exchange | None:
    """The one that the row names, by id, name or MIC."""
    name = row["exchange"].casefold()
    named = (each for each in exchanges.values() if name in (each.name.casefold(), each.mic.casefold()))
    if not (exchange := exchanges.get(name) or next(named, None)):
        findings.refuse(f"unknown exchange; expected one of {', '.join(exchanges)}", _place(row, "exchange"))
    return exchange


def _valid_classes(table: SmallTable, findings: Findings) -> dict[str, ClassRules]:
    classes: dict[str, ClassRules] = {}
    names = asdict(ClassRules())
    for row in table.rows.iter_rows(named=True):
        rules = ClassRules(**{name: row[name] for name in names if row[name] is not None})
        if classes.setdefault(row["underlying"], rules) != rules:
            findings.refuse("the class is listed twice, with different rules", _place(row, "underlying"))
    return dict(sorted(classes.items()))


def _is_in_force(row: _Row, day: date) -> bool:
    return bool((row["start_date"] or date.min) <= day <= (row["end_date"] or date.max))


def _place(row: _Row, column: str) -> Place:
    return Place(row["file"], row["row"], column, row[column] or "")
