"""The ways in which a day can depart from its exchange's recent days. Only what is missing counts.

What is *usual* is what all but one of those days had, so that one odd day among them changes nothing. It is
scaled down, never up, to the day's own volume.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..compiled import Array
from ..holds import Hold
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings, name_some
from .log_tally import KINDS, KINDS_OF_ORDER
from .profile import Profile
from .session import gap_sums, hours, in_session, unpacked
from .strength import HANDFUL_OF_ROWS, many_classes

FEWEST_DAYS, MOST_DAYS = 3, 5
# Rows come in bursts, such as a race or one maker's new quotes. If n bursts are expected, the chance of none
# is e**-n: one in a thousand for 7, and one in a million for 14.
_ROWS_IN_A_BURST = 20
_BURSTS_FOR_A_CLASS, _BURSTS_FOR_THE_DAY = 7, 14
_NEARLY_THE_USUAL = 0.7  # of the volume
# How many rows of a kind must be expected. The rarer kinds come in larger bursts.
_ENOUGH_OF_A_KIND = dict.fromkeys((*KINDS, *KINDS_OF_ORDER), 30) | dict.fromkeys(
    ("orders", "quotes", "trades", "cancels"), 10
)
_ALL_KINDS = list(_ENOUGH_OF_A_KIND)


@dataclass(frozen=True)
class _Day:
    """A profile as arrays, with a row for each class that any of the days has."""

    kinds: Array  # rows of each of `_ALL_KINDS`
    active: Array  # by quarter hour
    streams: Array  # -1 for a class that the day lacks
    is_open: Array
    rows_by_quarter: Array

    @classmethod
    def of(cls, profile: Profile, classes: pl.DataFrame, names: pl.Series) -> "_Day":
        rows = names.to_frame().join(classes, on="underlying", how="left", maintain_order="left")
        is_open = in_session(profile.trade_date)
        return cls(
            rows[_ALL_KINDS].fill_null(0).to_numpy(),
            unpacked(rows["quarters"]) & is_open,
            rows["stream"].fill_null(-1).to_numpy(),
            is_open,
            np.array(profile.rows_by_quarter) * is_open,
        )

    def silences(self) -> Array:
        """For each quarter hour in which a class has no row, how many that silence lasts."""
        is_silent = ~self.active & self.is_open
        return gap_sums(is_silent, is_silent)

    @property
    def rows(self) -> Array:
        rows: Array = self.kinds[:, : len(KINDS)].sum(axis=1)
        return rows


def usual_classes(recent: Sequence[Profile]) -> set[str] | None:
    if len(recent) < FEWEST_DAYS:
        return None
    return {name for profile in recent for name in profile.classes()["underlying"]}


def check_against_recent_days(
    today: Profile, recent: Sequence[Profile], left_out: Collection[str], findings: Findings
) -> None:
    """`recent` is latest first. `left_out` are the classes in quarantine."""
    if len(recent) < FEWEST_DAYS:
        return
    profiles = [today, *recent]
    tables = [profile.classes() for profile in profiles]
    names = pl.concat(table["underlying"] for table in tables).unique().sort()
    names = names.filter(~names.is_in(list(left_out)))
    now, *days = (_Day.of(profile, table, names) for profile, table in zip(profiles, tables, strict=True))
    comparison = _Comparison(names, now, days, findings)
    if now.rows.sum() < HANDFUL_OF_ROWS:
        findings.doubt(
            Doubt.CLASSES_ABSENT, names.filter((comparison.usual_rows > HANDFUL_OF_ROWS) & (now.rows == 0))
        )
        return
    if not comparison.check_hours():
        comparison.check_silent_classes()
    comparison.check_absent_classes()
    comparison.check_kinds()
    _check_members(today, recent, min(1, now.rows.sum() / max(comparison.usual_rows.sum(), 1)), findings)


def _usual(by_day: Sequence[Array]) -> Array:
    second_least: Array = np.sort(by_day, axis=0)[1]
    return second_least


def _bursts(active: Sequence[Array], days: Sequence[_Day]) -> Array:
    """The bursts expected in each quarter hour, from the share of the days on which it had any row."""
    expected: Array = -np.log(
        1 - np.sum(active, axis=0) / (1 + np.sum([day.is_open for day in days], axis=0))
    )
    return expected


class _Comparison:
    def __init__(self, names: pl.Series, now: _Day, days: Sequence[_Day], findings: Findings) -> None:
        self._names, self._now, self._days, self._findings = names, now, days, findings
        self.usual_rows = _usual([day.rows for day in days])
        self._usual_by_quarter = _usual([day.rows_by_quarter for day in days])
        # The volume is judged by the hours that the day does have, so that a cut does not excuse itself.
        covered = now.rows_by_quarter > 0
        span = np.logical_or.accumulate(covered) & np.logical_or.accumulate(covered[::-1])[::-1]
        self._pace = (
            min(1, now.rows_by_quarter.sum() / max(self._usual_by_quarter[span].sum(), 1))
            if covered.any()
            else 1
        )
        present = now.rows > 0
        self._volume = min(1, now.rows.sum() / max(self.usual_rows[present].sum(), 1))

    def check_hours(self) -> bool:
        now, days = self._now, self._days
        bursts = np.maximum(
            _bursts([day.rows_by_quarter > 0 for day in days], days),
            self._usual_by_quarter / _ROWS_IN_A_BURST,
        )
        is_silent = (now.rows_by_quarter == 0) & now.is_open
        expected = (bursts * self._pace * (self._usual_by_quarter > 0))[None]
        gap = (gap_sums(expected, is_silent[None])[0] >= _BURSTS_FOR_THE_DAY) & (self._usual_by_quarter > 0)
        if gap.any():
            self._findings.hold(
                Hold.HOURS_MISSING,
                f"the log has no events from {hours(gap)} in New York, when recent days had "
                f"{self._usual_by_quarter[gap].sum():,} or more",
                "The export is probably cut short, or a part of it is missing",
            )
        return bool(gap.any())

    def check_absent_classes(self) -> None:
        is_usual = self.usual_rows > 0
        by_day = np.array([day.rows for day in self._days])
        # A thin class comes and goes, and its rows on one day are a single burst or two.
        is_fickle = (by_day == 0).any(axis=0) & (by_day > 0).any(axis=0)
        has_thin_classes = is_fickle.sum() >= many_classes(is_usual.sum())
        burst_rows = _ROWS_IN_A_BURST
        if has_thin_classes:
            typical_rows = np.median(by_day[:, is_fickle][by_day[:, is_fickle] > 0])
            burst_rows = np.clip(typical_rows, _ROWS_IN_A_BURST, 5 * _ROWS_IN_A_BURST)
        is_certain = self.usual_rows * self._volume >= _BURSTS_FOR_A_CLASS * burst_rows
        if not has_thin_classes and self._volume >= _NEARLY_THE_USUAL:
            is_certain = is_usual
        absent = is_certain & (self._now.rows == 0)
        if self._is_an_engine(absent, is_certain):
            evidence = (
                f"{absent.sum():,} classes that were on recent days have no events: {self._some(absent)}"
            )
            self._findings.hold(Hold.CLASSES_MISSING, evidence, "An engine's log is probably missing")
        else:
            self._findings.doubt(Doubt.CLASSES_ABSENT, self._names.filter(absent))

    def check_silent_classes(self) -> None:
        now, days = self._now, self._days
        lengths = now.silences()
        # Each class by its own volume outside its longest silence, since one can have a quiet day alone.
        heard_share = 1 - lengths.max(axis=1) / (now.is_open.sum() + 1)
        usual_rows = np.maximum(self.usual_rows * now.is_open.mean() * heard_share, 1)
        pace = np.minimum(now.rows / usual_rows, 1)[:, None]
        # The longest that it has been silent for, but for one odd day.
        usual_length = -_usual([-day.silences().max(axis=1) for day in days])[:, None]
        bursts = _bursts([day.active for day in days], days) * now.is_open
        gaps = (gap_sums(bursts * pace, lengths > 0) >= _BURSTS_FOR_A_CLASS) & (
            lengths * pace >= 2 * usual_length + 2
        )
        is_cut = gaps[:, gaps.sum(axis=0).argmax()]
        if self._is_an_engine(is_cut, (now.rows > 0) & (4 * usual_length[:, 0] <= now.is_open.sum())):
            self._findings.hold(
                Hold.HOURS_MISSING,
                f"{is_cut.sum():,} classes have no events from {hours(gaps[is_cut].all(axis=0))} in New "
                f"York, when they had on recent days: {self._some(is_cut)}",
                "One engine's log is probably cut short",
            )

    def check_kinds(self) -> None:
        now = self._now
        for index, (kind, enough) in enumerate(_ENOUGH_OF_A_KIND.items()):
            by_day, today = [day.kinds[:, index] * (now.rows > 0) for day in self._days], now.kinds[:, index]
            # The other kinds set the volume, so that one which has vanished does not excuse itself.
            usual_others = (self.usual_rows - _usual(by_day) * (kind in KINDS))[now.rows > 0].sum()
            volume = min(1, now.rows.sum() / max(usual_others, 1))
            lacking, where = np.full(len(today), not today.any()), ""
            if not lacking.any():
                lacking = self._engines_without(today, by_day, 3 * enough / volume)
                if not lacking.any() and enough == _ENOUGH_OF_A_KIND["trades"]:
                    is_certain = _usual(by_day) * volume >= 2 * enough
                    lacking = is_certain & (today == 0)
                    lacking &= lacking.sum() >= many_classes(is_certain.sum())
                where = f" in {self._some(lacking)}"
            usual = _usual([each[lacking].sum(keepdims=True) for each in by_day])[0]
            if usual * volume >= enough:
                self._findings.hold(
                    Hold.ROWS_MISSING,
                    f"the log has no {kind.replace('_', ' ')}{where}, where recent days had {usual:,} or "
                    "more",
                    "The export has probably lost a kind of row, a column or a table",
                )

    def _engines_without(self, today: Array, by_day: Sequence[Array], enough: float) -> Array:
        """The classes of the streams that have none of a kind, but usually have enough."""
        streams = self._now.streams + 1  # 0 for the classes that are absent
        usual = _usual([np.bincount(streams, each) for each in by_day])
        lacks = (np.bincount(streams, today) == 0) & (usual >= enough) & (np.bincount(streams) > 1)
        lacking: Array = lacks[streams]
        return lacking

    def _is_an_engine(self, affected: Array, judged: Array) -> bool:
        """Whether these are many of the classes, or all of those that one file had on the latest day."""
        streams = self._days[0].streams + 1
        in_stream = np.bincount(streams, affected)[1:]
        is_whole = (in_stream > 1) & (in_stream >= np.bincount(streams, judged | affected)[1:])
        return bool(
            affected.sum() >= many_classes(max(judged.sum(), min((self.usual_rows > 0).sum(), 100)))
            or is_whole.any()
        )

    def _some(self, classes: Array) -> str:
        return name_some(self._names.filter(classes))


def _check_members(today: Profile, recent: Sequence[Profile], volume: float, findings: Findings) -> None:
    names = sorted({member for profile in recent for member in profile.rows_by_member})
    usual_rows = _usual(
        [np.array([profile.rows_by_member.get(name, 0) for name in names]) for profile in recent]
    )
    regular = [
        name for name, rows in zip(names, usual_rows, strict=True) if rows * volume >= _ROWS_IN_A_BURST
    ]
    absent = [name for name in regular if name not in today.rows_by_member]
    if len(absent) > 1 + len(regular) / 5:  # any firm can stay away for a day
        findings.hold(
            Hold.MEMBERS_MISSING,
            f"{len(absent):,} of the {len(regular):,} members of recent days sent nothing: "
            f"{name_some(absent)}",
            "A gateway's messages are probably missing, or the MPIDs are no longer written as in the members "
            "table",
        )
