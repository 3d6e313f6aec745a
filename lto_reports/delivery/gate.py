"""The only way from the warehouse to a member. Delivery and the UI's checks ask it the same questions."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ..contract.text import name_some
from ..engine.shards.stored import StoredDay
from ..errors import LtoError, WarehouseError
from ..home import Day
from ..inputs import landing_signature
from ..inputs.reference import read_reference
from ..rule531.historical import require_finished_session
from ..rule531.recipients import subscribed_mpids
from ..rule531.reference import DayReference
from ..rule531.reports import REPORTS, Report
from ..warehouse import Build
from .checks import CHECKS, check_rows

_ROW_CHECKS = ("own_rows", "inside_window", "sizes_consistent", "rows_add_up")
_Fault = tuple[str, str]  # a name in CHECKS, and the cause


class RefusedError(LtoError):
    """A check has failed."""

    def __init__(self, check: str, cause: str) -> None:
        super().__init__(cause)
        self.check = check


@dataclass(frozen=True)
class CheckResult:
    """One of `CHECKS` over a whole report, as the UI shows it."""

    name: str
    passed: bool
    detail: str


class Gate:
    """Judges one day's reports by the reference data as it is now, whatever they were built from.

    It reads the warehouse's records once, so that every member gets the same build, and can then be shared
    between threads.
    """

    def __init__(self, day: Day, reference: DayReference, reports: set[str]) -> None:
        stored = StoredDay.open(day)
        self._day, self._warehouse, self.source = day, stored.warehouse, stored.raw_events
        self._reference, self._built = reference, stored.reference
        built_terms = self._built.terms.comparable_with(reference.terms)
        if (built_terms, self._built.classes) != (reference.terms, reference.classes):
            raise WarehouseError(f"the terms or the classes table of {day} changed; run it again")
        self.builds = {report: self._matching_build(REPORTS[report].asset) for report in reports}
        self.traded_underlyings = sorted(name for names in stored.underlyings_by_shard for name in names)
        self.readers = [self.source, self._matching_build("away_quotes")]  # the builds that read landed files
        self._matches = self._matching_build("window_matches")
        self._found = self._tally_matches(stored)

    @property
    def quarantined(self) -> list[str]:
        return sorted({name for build in (self.source, *self.builds.values()) for name in build.quarantined})

    @property
    def input_warnings(self) -> list[str]:
        return [warning for build in self.readers for warning in build.warnings]

    def admit(self, member_id: str, report: str) -> pl.DataFrame:
        """The member's rows, if they pass every check."""
        try:
            rows, faults = self.examine(member_id, report)
            if faults := [*faults, *self.check_totals(report)]:
                raise RefusedError(*faults[0])
        except RefusedError as error:
            raise LtoError(f"the gate stopped the {report} report ({error.check}): {error}") from None
        return rows

    def examine(self, member_id: str, report: str) -> tuple[pl.DataFrame, list[_Fault]]:
        """The member's rows and what is wrong with them. Raises `RefusedError` if they cannot be examined."""
        rows = self._load(member_id, report)
        mpids = self._reference.mpids_of(member_id)
        faults = list(check_rows(rows, self._day, report, self._reference.terms, member_id, mpids))
        affiliated = self._reference.affiliated_mpids(member_id)
        if (mpids, affiliated) != (self._built.mpids_of(member_id), self._built.affiliated_mpids(member_id)):
            faults.append(("current_data", "the member's MPIDs or affiliates changed; run the day again"))
        found = self._found[report]
        if _tally(rows, REPORTS[report]) != {mpid: found[mpid] for mpid in mpids if mpid in found}:
            faults.append(("rows_add_up", "the rows do not match window_matches; run the day again"))
        return rows, faults

    def check_totals(self, report: str) -> Iterator[_Fault]:
        mpids = set(subscribed_mpids(report, self._built))
        found = sum(count for mpid, (count, _) in self._found[report].items() if mpid in mpids)
        if (rows := self.builds[report].figures["rows"]) != found:
            yield "rows_add_up", f"the subscribers have {rows:,} rows, but {found:,} were found for them"

    def confirm(self, restating: bool) -> None:
        """Refuse to go on if a newer run has taken over the day, or should."""
        if self._warehouse.current("raw_events").fingerprint != self.source.fingerprint:
            raise WarehouseError(f"another run rebuilt {self._day} meanwhile, and delivers it instead")
        # A slow run can put an old log's data back into the warehouse. That must not undo a correction.
        if restating and landing_signature(self._day) not in (None, self.source.details["landing_signature"]):
            raise WarehouseError(f"the log of {self._day} landed again after it was built; run the day again")

    def _matching_build(self, asset: str) -> Build:
        build = self._warehouse.current(asset)
        if build.upstream.get("raw_events") != self.source.fingerprint:
            raise WarehouseError(f"{asset} of {self._day} is from another raw_events; run the day again")
        return build

    def _load(self, member_id: str, report: str) -> pl.DataFrame:
        if report not in self._reference.subscriptions.get(member_id, ()):
            raise RefusedError("subscribed", "the member has a file, but no subscription")
        if not (file := self.builds[report].files.get(member_id)):
            raise RefusedError("subscribed", "the member subscribed after the build; run the day again")
        try:
            rows = self._warehouse.read(file)
        except WarehouseError as error:
            raise RefusedError("current_data", str(error)) from None
        except pl.exceptions.PolarsError:
            raise RefusedError(
                "declared_columns", f"{self._warehouse.store.locate(file.key)}: not Parquet"
            ) from None
        contract = REPORTS[report].contract
        declared = list(contract.schema(contract.newest_version_in(rows.columns)).items())
        if (found := list(rows.schema.items())) != declared:
            odd = name_some({name for name, _ in set(found) ^ set(declared)}) or "their order"
            raise RefusedError("declared_columns", f"the columns are not as declared ({odd})")
        return rows

    def _tally_matches(self, stored: StoredDay) -> dict[str, dict[str, tuple[int, int]]]:
        """By report and MPID, what was found before any row was given to a member."""
        tallies: dict[str, dict[str, tuple[int, int]]] = {report: {} for report in self.builds}
        kinds = {type(REPORTS[report]) for report in tallies}
        for shard in stored.shards:
            by_kind = {
                kind: stored.matches(self._matches, kind, shard, ["report", "mpid", *kind.identity])
                for kind in kinds
            }
            for name, by_mpid in tallies.items():
                matches = by_kind[type(REPORTS[name])].filter(pl.col("report") == name)
                for mpid, (count, digest) in _tally(matches, REPORTS[name]).items():
                    count_so_far, digest_so_far = by_mpid.get(mpid, (0, 0))
                    by_mpid[mpid] = (count_so_far + count, digest_so_far + digest)
        return tallies


def _tally(rows: pl.DataFrame, report: Report) -> dict[str, tuple[int, int]]:
    """Each MPID's count of rows, and a digest of them that does not depend on their order."""
    digest = pl.struct(report.identity).hash().cast(pl.Int128).sum()
    return {
        key: (count, total) for key, count, total in rows.group_by("mpid").agg(pl.len(), digest).iter_rows()
    }


def inspect_report(day: Day, report: str) -> list[CheckResult]:
    """Every check in `CHECKS`, over all members' files. What could not be checked has not passed."""
    faults: dict[str, list[str]] = {check: [] for check in CHECKS}
    reference = read_reference(day.home)
    now = reference.on(day.exchange, day.trade_date)
    try:
        require_finished_session(reference.exchange(day.exchange), day.trade_date)
    except LtoError as error:
        faults["day_has_ended"].append(str(error))
    try:
        gate = Gate(day, now, {report})
    except WarehouseError as error:
        faults["current_data"].append(str(error))
        for check in ("subscribed", "declared_columns", *_ROW_CHECKS):
            faults[check].append("not checked, since current_data failed")
        return _results(faults, "")

    files = gate.builds[report].files
    for check, cause in gate.check_totals(report):
        faults[check].append(cause)
    for member_id in sorted(
        {*files, *(member for member, owed in now.subscriptions.items() if report in owed)}
    ):
        try:
            found = gate.examine(member_id, report)[1]
        except RefusedError as error:
            skipped = () if error.check == "subscribed" else _ROW_CHECKS
            found = [
                (error.check, str(error)),
                *((c, f"not checked, since {error.check} failed") for c in skipped),
            ]
        for check, cause in found:
            faults[check].append(f"{member_id}: {cause}")
    return _results(faults, f"{sum(file.rows for file in files.values()):,} rows in {len(files):,} files")


def _results(faults: dict[str, list[str]], extent: str) -> list[CheckResult]:
    return [CheckResult(check, not causes, "\n".join(causes) or extent) for check, causes in faults.items()]
