"""One member's delivered files, gathered so that each report of each day counts once."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import polars as pl

from ..contract.manifest import Manifest, Restatement
from ..contract.reports import CONTRACTS
from ..errors import InputError
from .parts import SESSION_COLUMNS, Part, Session, find_parts

_UNKNOWN_MEMBER = "Member"  # files with no rows and no manifest do not say whose they are
_FILES_HELD = 2  # a file of many days, and a copy of it in the other format


class Delivered:
    """The latest revision of each report of each day that some folders, manifests and data files hold."""

    def __init__(self, locations: Sequence[str]) -> None:
        self._members: dict[str, str] = {}  # each with a file of its own
        found, by_session = find_parts(locations), defaultdict[Session, list[Part]](list)
        if not (found.parts or found.withdrawals):
            raise InputError(f"{locations[0]}: no report of any day there")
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
        self._copies = [copies for day in self.days for copies in _latest_revisions(by_session[day])]
        self.parts = [copies[0] for copies in self._copies]
        self.reports = [name for name in CONTRACTS if any(part.report == name for part in self.parts)]
        self._held: dict[tuple[str, frozenset[str] | None], pl.DataFrame] = {}

    @property
    def member_ids(self) -> list[str]:
        """The one member, once a file has named it."""
        return list(self._members)

    @property
    def member_id(self) -> str:
        return next(iter(self._members), _UNKNOWN_MEMBER)

    @property
    def partial(self) -> dict[Session, Manifest]:
        """The manifest of each partial day."""
        return {part.session: part.manifest for part in self.parts if part.manifest and part.manifest.partial}

    @property
    def restatements(self) -> list[Restatement]:
        by_revision = {
            (part.session, part.revision): (part.manifest and part.manifest.restatement)
            or Restatement(*part.session, part.revision)
            for part in sorted(self.parts, key=lambda part: part.manifest is not None)
            if part.revision > 1
        }
        return sorted(by_revision.values(), key=lambda each: (each.trade_date, each.exchange, each.revision))

    def read(
        self, report: str, names: Collection[str] | None = None, session: Session | None = None
    ) -> Iterator[tuple[Part, pl.DataFrame]]:
        """Each day in order of date and exchange, or one `session`: its columns, or those among `names`."""
        columns = frozenset({*names, *SESSION_COLUMNS, "member_id"}) if names else None
        for part, *copies in self._copies:
            if part.report != report or session not in (None, part.session):
                continue
            rows = self._rows(part, columns)
            for copy in copies:
                is_same_delivery = part.manifest and part.manifest == copy.manifest
                if not is_same_delivery and not rows.equals(self._rows(copy, columns)):
                    raise InputError(
                        f"{part.place} and {copy.place} are the same report of the same day, but their rows "
                        "differ"
                    )
            yield part, rows

    def read_all(self, names: Collection[str] | None = None) -> dict[str, pl.DataFrame]:
        """A column is empty on the days whose version lacks it."""
        return {
            report: pl.concat((rows for _, rows in self.read(report, names)), how="diagonal")
            for report in self.reports
        }

    def _rows(self, part: Part, columns: frozenset[str] | None) -> pl.DataFrame:
        if part.manifest:
            rows = part.read_file(columns)
            self._note_members(rows["member_id"].unique(), part.place)
            return rows
        if (part.place, columns) not in self._held:
            self._held = dict(list(self._held.items())[1 - _FILES_HELD :])
            self._held[part.place, columns] = part.read_file(columns)
        return self._held[part.place, columns].filter(**dict(zip(SESSION_COLUMNS, part.session, strict=True)))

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
    for part in sorted(parts, key=lambda p: (p.is_stray, -p.revision, p.manifest is None, p.place)):
        if part.revision < floor:
            continue
        if part.report not in current:
            current[part.report] = [part]
        elif (kept := current[part.report][0]).revision == part.revision and kept.is_stray == part.is_stray:
            current[part.report].append(part)
    return list(current.values())
