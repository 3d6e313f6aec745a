"""One member's delivered files, gathered so that each report of each day counts once."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from ..contract.manifest import Restatement
from ..contract.races import RACES_FILE
from ..contract.reports import CONTRACTS
from ..errors import InputError
from .extent import Extent, HeldDay
from .parts import SESSION_COLUMNS, Part, Session, find_parts

_UNKNOWN_MEMBER = "Member"  # files with no rows and no manifest do not say whose they are
_FILES_HELD = 2 * len(CONTRACTS)  # for each report a file of many days, and a copy of it in the other format

_ByDay = dict[tuple[object, ...], pl.DataFrame]


class Delivered:
    """The latest revision of each report of each day that some folders, manifests and data files hold."""

    def __init__(self, locations: Sequence[str]) -> None:
        self._members: dict[str, str] = {}  # each with a file of its own
        found, by_session = find_parts(locations), defaultdict[Session, list[Part]](list)
        if not (found.parts or found.withdrawals):
            advice = "; give the folder that it is in" if locations[0].endswith(RACES_FILE) else ""
            raise InputError(f"{locations[0]}: no report of any day there{advice}")
        withdrawn = {
            (each.exchange, each.trade_date): each
            for each in sorted(
                found.withdrawals, key=lambda each: (each.trade_date, each.exchange, each.revision)
            )
        }
        for manifest in found.withdrawals:
            self._note_members([manifest.member_id], manifest.folder)
        for part in found.parts:
            self._note_members(part.member_ids, part.place)
            if part.session not in withdrawn or part.revision > withdrawn[part.session].revision:
                by_session[part.session].append(part)
        self.notes = found.notes
        # Unless a later revision has delivered them again, these days have no rows, and are not among `days`.
        self.withdrawn = {session: each for session, each in withdrawn.items() if session not in by_session}
        self.days = sorted(by_session, key=lambda session: session[::-1])
        self._copies = {session: _latest_revisions(by_session[session]) for session in self.days}
        self.parts = [copies[0] for reports in self._copies.values() for copies in reports]
        self.reports = [name for name in CONTRACTS if any(part.report == name for part in self.parts)]
        self._held: dict[tuple[str, int, frozenset[str] | None], _ByDay] = {}

    @property
    def member_ids(self) -> list[str]:
        """The one member, once a file has named it."""
        return list(self._members)

    @property
    def member_id(self) -> str:
        return next(iter(self._members), _UNKNOWN_MEMBER)

    @property
    def extent(self) -> Extent:
        days = [_held_day([copies[0] for copies in reports]) for reports in self._copies.values()]
        return Extent(self.member_id, days, list(self.withdrawn.values()))

    def read_day(
        self, session: Session, names: Collection[str] | None = None
    ) -> list[tuple[Part, pl.DataFrame]]:
        """Each report of that day, with its columns or those among `names`."""
        columns = frozenset({*names, *SESSION_COLUMNS, "member_id"}) if names else None
        reports = []
        for part, *copies in self._copies.get(session, ()):
            rows = self._rows(part, columns)
            for copy in copies:
                is_same_delivery = part.is_listed and copy.is_listed and part.manifest == copy.manifest
                if not is_same_delivery and not rows.equals(self._rows(copy, columns)):
                    raise InputError(
                        f"{part.place} and {copy.place} are the same report of the same day, but their rows "
                        "differ"
                    )
            reports.append((part, rows))
        return reports

    def read_all(self, names: Collection[str] | None = None) -> dict[str, pl.DataFrame]:
        """In order of date and exchange. A column is empty on the days whose version lacks it."""
        days = [each for session in self.days for each in self.read_day(session, names)]
        return {
            report: pl.concat((rows for part, rows in days if part.report == report), how="diagonal")
            for report in self.reports
        }

    def _rows(self, part: Part, columns: frozenset[str] | None) -> pl.DataFrame:
        if part.is_listed:
            rows = part.read_file(columns)
            self._note_members(rows["member_id"].unique(), part.place)
            return rows
        if (key := (part.place, part.columns_version, columns)) not in self._held:
            self._held = dict(list(self._held.items())[1 - _FILES_HELD :])
            rows = part.read_file(columns)
            self._held[key] = defaultdict(rows.clear, rows.partition_by(SESSION_COLUMNS, as_dict=True))
        return self._held[key][part.session]

    def _note_members(self, member_ids: Collection[str], place: str) -> None:
        for member_id in member_ids:
            self._members.setdefault(member_id, place)
        if len(self._members) > 1:
            (first, its_file), (second, other_file), *_ = self._members.items()
            raise InputError(
                f"give one member's files at a time; these are of both {first!r} and {second!r}\n"
                + "\n".join(dict.fromkeys([f"  {its_file}", f"  {other_file}"]))
            )


def _latest_revisions(parts: Sequence[Part]) -> list[list[Part]]:
    """For each report of one day, the copies of its latest revision, the best attested first."""
    # A manifest's revision replaces all that went before, even a report that it no longer has.
    floor = max((part.revision for part in parts if part.whole_day), default=0)
    current: dict[str, list[Part]] = {}
    for part in sorted(
        parts, key=lambda p: (p.is_stray, -p.revision, not p.is_listed, not p.manifest, p.place)
    ):
        if part.revision < floor:
            continue
        if part.report not in current:
            current[part.report] = [part]
        elif (kept := current[part.report][0]).revision == part.revision and kept.is_stray == part.is_stray:
            current[part.report].append(part)
    return [current[report] for report in CONTRACTS if report in current]


def _held_day(parts: Sequence[Part]) -> HeldDay:
    manifests = [part.manifest for part in parts if part.manifest]
    partial = next((manifest for manifest in manifests if manifest.partial), None)
    day = HeldDay(
        *parts[0].session,
        revisions={part.report: part.revision for part in parts},
        missing_underlyings=partial.missing_underlyings if partial else (),
        partial_note=partial.partial_note if partial else None,
        has_manifest=bool(manifests),
    )
    if day.is_mixed or parts[0].revision <= 1:
        return day
    restatement = manifests[0].restatement if manifests else Restatement(*parts[0].session, parts[0].revision)
    return replace(day, restatement=restatement)
