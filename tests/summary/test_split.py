"""`summary --split`, on made-up members whose change is known."""

import random
from datetime import date, timedelta
from fractions import Fraction

import pytest

from lto_reports.contract.calendar import usual_sessions
from lto_reports.errors import InputError
from lto_reports.member.extent import Extent, HeldDay
from lto_reports.member.summary import summarise
from lto_reports.member.summary.noise import change, t_limit
from lto_reports.member.summary.split import DOLLARS, MEDIAN_REACTION, MISSES, SHARE_WON
from tests.summary.rows import DAY, abbo, extent_of, frames, hit, page_of, race, text_of

DATES = usual_sessions(DAY, DAY + timedelta(25))
SPLIT_AT = DATES[10]
DAYS = [("emerald", day) for day in DATES]


def rows_of(gain_ns, seed=0, days=DAYS, gains_on=("a", "b")):
    """A member of 30 µs against rivals as fast. Each day has its own pace and its own number of races."""
    rng, rows = random.Random(seed), []
    for exchange, day in days:
        pace_ns = rng.randrange(-500, 500)
        for number in range(rng.randint(60, 80)):
            port = rng.choice("ab")
            own_ns, rival_ns = (round(rng.gauss(30_000, 3_000)) for _ in range(2))
            own_ns += pace_ns - gain_ns * (day >= SPLIT_AT and port in gains_on)
            whose = {
                "mpid": f"CED{port}",
                "response_session": f"port {port}",
                "exchange": exchange,
                "trade_date": day,
            }
            rows.append(race(str(number), min(own_ns, rival_ns), own_ns, **whose, **abbo("1.1", "1.2")))
    return rows


def split(rows, days=DAYS, at=SPLIT_AT, report="simple", extent=None):
    return summarise(frames(**{report: rows}), extent or extent_of([report], days), split_at=at).split


def changed(changes):
    return {measure: measure.direction(each.by) for measure, each in changes.items() if each.is_beyond_noise}


def test_a_known_gain_is_found_and_measured():
    found = split(rows_of(5_000))
    assert abs(found.total[MEDIAN_REACTION].by + 5_000) < found.total[MEDIAN_REACTION].noise < 1_000
    assert list(changed(found.total).values()) == ["faster", "faster", "higher", "fewer", "less"]
    assert found.verdict.startswith("Since August 26, 2024, your median reaction is ")
    assert found.verdict.count("which is more than day-to-day noise.") == 2


def test_so_is_a_loss():
    assert " slower, which is more than day-to-day noise." in split(rows_of(-3_000)).verdict


def test_no_change_is_called_noise():
    found = split(rows_of(0))
    assert changed(found.total) == {}
    assert "your reaction time has changed by no more than day-to-day noise." in found.verdict
    assert found.verdict.endswith("before, which is within day-to-day noise.")


def test_the_mpid_and_the_session_that_gained_are_told_from_those_that_did_not():
    breakdowns = split(rows_of(5_000, gains_on="a")).breakdowns
    assert {
        label: MEDIAN_REACTION in changed(changes)
        for groups in breakdowns.values()
        for label, changes in groups.items()
    } == {"CEDa": True, "CEDb": False, "port a": True, "port b": False}


def test_a_session_that_is_new_has_no_reaction_before():
    rows = [
        one | {"response_session": "new" if one["trade_date"] >= SPLIT_AT else "old"} for one in rows_of(0)
    ]
    new = split(rows).breakdowns["session"]["new"]
    assert (new[MEDIAN_REACTION].before, new[MEDIAN_REACTION].noise, new[MISSES].before) == (None, None, 0)
    page = page_of(frames(simple=rows), extent_of(["simple"], DAYS), split_at=SPLIT_AT)
    assert " new – → " in text_of(page)


def test_a_member_with_only_the_resting_report_is_compared_by_its_wins():
    found = split(rows_of(5_000), report="resting")
    assert list(found.total) == [SHARE_WON, MISSES, DOLLARS]
    assert found.verdict.startswith("Since August 26, 2024, you win ")


def test_too_few_days_are_shown_but_not_judged():
    found = split(rows_of(5_000, days=DAYS[:12]), DAYS[:12])
    assert (changed(found.total), found.total[MEDIAN_REACTION].by < 0) == ({}, True)
    assert (
        "too few days to tell a change on August 26, 2024 from noise: 10 before and 2 since." in found.verdict
    )


def test_days_that_lack_files_are_not_taken_for_days_of_few_misses():
    # Pearl lacks four days since the split, Sapphire begins at it, and one day of Emerald is partial.
    days = [*DAYS, *(("pearl", day) for day in DATES[:-4]), *(("sapphire", day) for day in DATES[10:])]
    held = [HeldDay(*day, {"simple": 1}, partial_note="Some" if day == DAYS[0] else None) for day in days]
    rows = [race("a", 10_000, 11_000, exchange=exchange, trade_date=day) for exchange, day in days]
    found = split(rows, extent=Extent("CEDAR", sorted(held, key=lambda day: day.trade_date)))
    assert found.sources_left_out == [("sapphire", "simple")]
    assert found.dates_left_out == [DATES[0], *DATES[-4:]]
    assert (found.total[MISSES].before, found.total[MISSES].since) == (2, 2)


@pytest.mark.parametrize("at", [DATES[0], DATES[-1] + timedelta(1), date(2020, 1, 1)])
def test_a_date_with_no_days_on_one_side_is_refused(at):
    with pytest.raises(InputError, match="these files are of 2024-08-12 to 2024-09-06"):
        split([], at=at)


def test_files_that_cannot_be_compared_are_refused():
    with pytest.raises(InputError, match="no report of races"):
        split([hit(5)], report="cancels")
    with pytest.raises(InputError, match="no whole day before it has the same reports as a whole day since"):
        split([], [DAYS[0], ("pearl", SPLIT_AT)])


def test_days_with_no_races_are_not_judged():
    assert split([]).verdict == "Since August 26, 2024, you were in races on too few days to compare."


def test_the_critical_values_are_those_of_the_tables():
    assert [t_limit(freedom) for freedom in (4, 8, 30, 500)] == pytest.approx(
        [4.604, 3.355, 2.750, 2.586], abs=0.003
    )


@pytest.mark.parametrize("sizes", [(3, 3), (5, 5), (20, 5)])
@pytest.mark.parametrize("spread", [0.05, 0.5], ids=["steady", "with wild days"])
def test_noise_alone_passes_about_once_in_a_hundred(sizes, spread):
    rng = random.Random(1)

    def days(count):
        return [Fraction(round(10_000 * rng.lognormvariate(0, spread))) for _ in range(count)]

    assert 2 <= sum(change(*map(days, sizes)).is_beyond_noise for _ in range(1_000)) <= 20
