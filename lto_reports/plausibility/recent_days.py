"""The ways in which a day can depart from its exchange's recent days. Only what is missing counts."""

from collections.abc import Collection, Sequence

import numpy as np

from ..contract.text import name_some
from ..holds import Hold
from ..inputs.findings import Findings
from ..inputs.warning_kinds import WarningKind
from ..jit import Array
from .log_tally import KINDS
from .lost_classes import LostClasses
from .profile import Profile
from .session import gap_sums, hours
from .strength import HANDFUL_OF_ROWS, many_classes
from .usual import BURSTS_FOR_MANY, ROWS_IN_A_BURST, Comparison, share_of, usual

FEWEST_DAYS, MOST_DAYS = 3, 5
# How many rows of a kind must be expected before none is a fault. The rarer kinds come in larger bursts.
_EVERYDAY_KINDS = ("orders", "quotes", "trades", "cancels")
_ENOUGH_OF_AN_EVERYDAY_KIND, _ENOUGH_OF_A_RARER_KIND = 10, 30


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
    days = Comparison(today, recent, left_out)
    if days.today.rows.sum() < HANDFUL_OF_ROWS:
        is_absent = (days.usual_rows > HANDFUL_OF_ROWS) & (days.today.rows == 0)
        findings.warn(WarningKind.CLASSES_ABSENT, days.names(is_absent))
        return
    classes = LostClasses(days)
    if not _check_hours(days, findings):
        classes.check_silent(findings)
    classes.check_absent(findings)
    for kind in days.today.rows_by_kind:
        _check_kind(days, kind, findings)
    _check_members(today, recent, share_of(days.today.rows.sum(), days.usual_rows.sum()), findings)


def _check_hours(days: Comparison, findings: Findings) -> bool:
    """True if the whole log has a gap."""
    is_covered, is_usual = days.today.rows_by_quarter > 0, days.usual_by_quarter > 0
    # The volume is judged from the day's first row to its last, so that a cut does not excuse itself.
    span = np.logical_or.accumulate(is_covered) & np.logical_or.accumulate(is_covered[::-1])[::-1]
    volume = (
        share_of(days.today.rows_by_quarter.sum(), days.usual_by_quarter[span].sum()) if span.any() else 1
    )
    by_presence = days.bursts_by_quarter([day.rows_by_quarter > 0 for day in days.recent])
    bursts = np.maximum(by_presence, days.usual_by_quarter / ROWS_IN_A_BURST) * volume * is_usual
    gap = (gap_sums(bursts[None], (~is_covered & days.today.is_open)[None])[0] >= BURSTS_FOR_MANY) & is_usual
    if gap.any():
        findings.hold(
            Hold.HOURS_MISSING,
            f"the log has no events from {hours(gap)} in New York, when recent days had "
            f"{days.usual_by_quarter[gap].sum():,} or more",
            "The export is probably cut short, or a part of it is missing",
        )
    return bool(gap.any())


def _check_kind(days: Comparison, kind: str, findings: Findings) -> None:
    is_present, rows = days.today.rows > 0, days.today.rows_by_kind[kind]
    by_day = [day.rows_by_kind[kind] * is_present for day in days.recent]
    # The other kinds set the volume, so that one which has vanished does not excuse itself.
    usual_others = days.usual_rows[is_present].sum() - usual(by_day).sum() * (kind in KINDS)
    enough = _ENOUGH_OF_AN_EVERYDAY_KIND if kind in _EVERYDAY_KINDS else _ENOUGH_OF_A_RARER_KIND
    enough_usually = enough / share_of(days.today.rows.sum(), usual_others)

    lacking = (
        _streams_without(days.today.streams, rows, by_day, 3 * enough_usually) if rows.any() else is_present
    )
    if not lacking.any() and kind in _EVERYDAY_KINDS:
        lacking = _classes_without(rows, usual(by_day) >= 2 * enough_usually)
    usual_rows = int(usual([each[lacking].sum() for each in by_day]))
    if usual_rows >= enough_usually:
        where = f" in {days.name_some(lacking)}" if rows.any() else ""
        findings.hold(
            Hold.ROWS_MISSING,
            f"the log has no {kind.replace('_', ' ')}{where}, where recent days had {usual_rows:,} or more",
            "The export has probably lost a kind of row, a column or a table",
        )


def _streams_without(streams: Array, rows: Array, by_day: Sequence[Array], enough: float) -> Array:
    """The classes of the streams that have none of a kind, but usually have enough."""
    usual_rows = usual([np.bincount(streams, each) for each in by_day])
    is_without = (np.bincount(streams, rows) == 0) & (usual_rows >= enough) & (np.bincount(streams) > 1)
    lacking: Array = is_without[streams]
    return lacking


def _classes_without(rows: Array, usually_has_enough: Array) -> Array:
    """The classes that have none of a kind, if they are many."""
    lacking: Array = usually_has_enough & (rows == 0)
    return lacking if lacking.sum() >= many_classes(usually_has_enough.sum()) else np.zeros_like(lacking)


def _check_members(today: Profile, recent: Sequence[Profile], volume: float, findings: Findings) -> None:
    names = np.array(sorted({member for profile in recent for member in profile.rows_by_member}))
    usual_rows = usual([np.array([each.rows_by_member.get(name, 0) for name in names]) for each in recent])
    regular = names[usual_rows * volume >= ROWS_IN_A_BURST].tolist()
    absent = [name for name in regular if name not in today.rows_by_member]
    if len(absent) > 1 + len(regular) / 5:  # any firm can stay away for a day
        findings.hold(
            Hold.MEMBERS_MISSING,
            f"{len(absent):,} of the {len(regular):,} usual members sent nothing: {name_some(absent)}",
            "A gateway's messages are probably missing, or the MPIDs are not spelled as in the members table",
        )
