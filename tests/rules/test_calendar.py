from datetime import UTC, date, datetime

import pytest

from lto_reports.contract.calendar import sessions
from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import LtoError
from lto_reports.rule531.historical import require_finished_session
from lto_reports.storage import open_store

EMERALD, SAPPHIRE = load_exchanges()["emerald"], load_exchanges()["sapphire"]


def test_a_year_lacks_only_its_weekends_holidays_and_day_of_mourning():
    year = [
        date.fromordinal(day) for day in range(date(2025, 1, 1).toordinal(), date(2026, 1, 1).toordinal())
    ]
    closed = [
        "01-01",
        "01-09",
        "01-20",
        "02-17",
        "04-18",
        "05-26",
        "06-19",
        "07-04",
        "09-01",
        "11-27",
        "12-25",
    ]
    expected = [day for day in year if day.weekday() < 5 and f"{day:%m-%d}" not in closed]
    assert sessions(EMERALD, year[0], year[-1]) == expected


@pytest.mark.parametrize(
    ("day", "is_open"),
    [
        pytest.param(date(2021, 6, 18), True, id="Juneteenth before it was kept"),
        pytest.param(date(2022, 6, 20), False, id="Juneteenth moved from a Sunday"),
        pytest.param(date(2021, 12, 24), False, id="Christmas moved from a Saturday"),
        pytest.param(date(2021, 12, 31), True, id="New Year's Day on a Saturday is not moved"),
    ],
)
def test_holidays_at_weekends(day, is_open):
    assert sessions(EMERALD, day, day) == ([day] if is_open else [])


def test_sessions_begin_with_the_first_report():
    assert sessions(SAPPHIRE, date(2024, 8, 8), date(2024, 8, 13)) == [date(2024, 8, 12), date(2024, 8, 13)]


def test_an_operator_can_close_one_exchange_for_a_day(tmp_path):
    (tmp_path / "exchanges.toml").write_text(
        "[emerald]\nclosures = [{ date = 2024-08-13, source = 'Flood' }]"
    )
    exchanges, day = load_exchanges(open_store(tmp_path)), date(2024, 8, 13)
    assert sessions(exchanges["emerald"], day, day) == []
    assert sessions(exchanges["miax"], day, day) == [day]
    with pytest.raises(LtoError, match=r"MIAX Emerald was closed \(Flood\)"):
        require_finished_session(exchanges["emerald"], day)


@pytest.mark.parametrize(
    ("day", "midnight"),
    [
        (date(2024, 8, 12), datetime(2024, 8, 13, 4, tzinfo=UTC)),
        (date(2024, 12, 12), datetime(2024, 12, 13, 5, tzinfo=UTC)),
    ],
)
def test_a_day_can_run_from_the_next_midnight_in_new_york(day, midnight):
    require_finished_session(EMERALD, day, midnight)
    with pytest.raises(LtoError, match="has not ended"):
        require_finished_session(EMERALD, day, midnight - datetime.resolution)


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        (date(2024, 8, 17), "not a trading day.*Saturday"),
        (date(2025, 4, 18), "not a trading day.*Good Friday"),
        (date(2024, 8, 9), "they begin on 2024-08-12"),
        (date(2025, 6, 3), "in the future"),
    ],
)
def test_other_days_are_refused_with_the_cause(day, cause):
    with pytest.raises(LtoError, match=cause):
        require_finished_session(SAPPHIRE, day, datetime(2025, 6, 2, 12, tzinfo=UTC))
