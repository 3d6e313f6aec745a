"""Assesses many days at once, from a few listings of the audit and landing areas and the target."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from ...contract import calendar
from ...delivery.changes import CurrentMapping
from ...delivery.history import History
from ...errors import LtoError, StorageError
from ...home import Day, Home
from ...inputs import Listing
from ...inputs.reference import Reference
from ...rule531.reference import DayReference
from ...storage import READ_THREADS, Entry, Store, UnavailableError
from ...storage.dated import dated_folders
from .assessment import Assessment, assess_day
from .exposure import Exposure

DAYS_AT_ONCE = 120  # whose audit records are in memory together


@dataclass
class Survey:
    """The assessments of some days, and what could not be read for them."""

    assessments: list[Assessment] = field(default_factory=list)
    # What could not be read. Where that is the target, members are taken to hold what they were last sent.
    errors: list[str] = field(default_factory=list)
    is_target_down: bool = False
    is_audit_unreadable: bool = False  # so that delivered days can look late or stale


def days_to_survey(
    home: Home,
    reference: Reference,
    exchange_id: str,
    first: date,
    last: date,
    *,
    include_earlier: bool = False,
) -> list[tuple[str, date]]:
    """The days in a range that are owed, or have had a delivery.

    With `include_earlier`, those before it too that have landed or had a delivery.
    """
    audited = {day for day in dated_folders(home.audit / exchange_id) if include_earlier or day >= first}
    landed = set()
    with suppress(StorageError):  # the survey will meet it too, and say so
        landed = set(dated_folders(home.landing / exchange_id) if include_earlier else ())
    sessions = calendar.sessions(reference.exchange(exchange_id), min([first, *landed]), last)
    owed = {
        day for day in sessions if (day >= first or day in landed) and reference.subscribers(exchange_id, day)
    }
    return [(exchange_id, day) for day in sorted(owed | audited) if day <= last]


def survey_days(home: Home, reference: Reference, days: Iterable[tuple[str, date]]) -> Survey:
    """`days` are exchange ids with trade dates."""
    survey, by_exchange = Survey(), defaultdict(set)
    for exchange_id, trade_date in days:
        by_exchange[exchange_id].add(trade_date)
    for exchange_id, unordered in by_exchange.items():
        dates = sorted(unordered)
        try:
            mapping = CurrentMapping.read(home, reference, exchange_id)
        except LtoError as error:
            mapping = None
            survey.errors.append(str(error))
        for start in range(0, len(dates), DAYS_AT_ONCE):
            batch = [Day(home, exchange_id, each) for each in dates[start : start + DAYS_AT_ONCE]]
            _add_days(survey, batch, reference, mapping)
    survey.errors = list(dict.fromkeys(survey.errors))
    return survey


def _add_days(survey: Survey, days: list[Day], reference: Reference, mapping: CurrentMapping | None) -> None:
    home, exchange_id, names = days[0].home, days[0].exchange, [str(day.trade_date) for day in days]
    # The audit area first, so that whatever it says was sent is in the listings of the target.
    audited = _list_days(survey, home.audit / exchange_id, names)
    survey.is_audit_unreadable |= not audited
    landed = _list_days(survey, home.landing / exchange_id, names)
    with ThreadPoolExecutor(READ_THREADS, "status") as pool:
        histories = list(pool.map(partial(_read_history, survey, audited), days))
        owed = [reference.owed_on(exchange_id, day.trade_date) for day in days]
        exposure = Exposure(home, reference)
        # Any member's folder can hold a file of the day, whether or not it was sent one.
        members = sorted(
            {member_id for each in owed for member_id in each.subscriptions}
            | {member_id for history in histories for member_id in history.last_sent}
            | {each.member_id for history in histories for each in history.withdrawals}
            | set(_list_members(survey, exposure))
        )
        list_target = partial(_list_member_files, survey, home, exchange_id, names)
        member_files = dict(zip(members, pool.map(list_target, members), strict=True))

        def assess(history: History, today: DayReference) -> Assessment:
            name = str(history.day.trade_date)
            listing = Listing(history.day, landed.get(name, []))
            folders = {
                member_id: {entry.key: entry for entry in by_day[name]}
                for member_id, by_day in member_files.items()
                if by_day
            }
            try:
                return assess_day(history, today, mapping, listing, folders, exposure)
            except (
                LtoError
            ) as error:  # a file that was listed cannot be read, so go by the audit record alone
                survey.errors.append(str(error))
                return assess_day(history, today, mapping, Listing(history.day, []), {}, exposure)

        survey.assessments += pool.map(assess, histories, owed)


def _list_days(survey: Survey, store: Store, names: Collection[str]) -> dict[str, list[Entry]]:
    try:
        return store.files_by_folder(names)
    except StorageError as error:
        survey.errors.append(str(error))
        return {}


def _read_history(survey: Survey, audited: dict[str, list[Entry]], day: Day) -> History:
    try:
        return History.read(day, audited.get(str(day.trade_date), []))
    except LtoError as error:
        survey.errors.append(str(error))
        survey.is_audit_unreadable = True
        return History(day)


def _list_members(survey: Survey, exposure: Exposure) -> list[str]:
    with _reading_target(survey):
        return [] if survey.is_target_down else exposure.member_folders()
    return []


def _list_member_files(
    survey: Survey, home: Home, exchange_id: str, names: Collection[str], member_id: str
) -> dict[str, list[Entry]]:
    """The member's files by day, or nothing if they cannot be listed."""
    with _reading_target(survey):
        return {} if survey.is_target_down else (home.outbox / member_id / exchange_id).files_by_folder(names)
    return {}


@contextmanager
def _reading_target(survey: Survey) -> Iterator[None]:
    """A target that is down is waited for only once."""
    try:
        yield
    except StorageError as error:
        survey.is_target_down |= isinstance(error, UnavailableError)
        survey.errors.append(f"the target cannot be read: {error}")
