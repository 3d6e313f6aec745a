"""The nightly schedule, and the sensor for days that land late or land again.

Both ask one question, `_why_not_run`, of reference data that they read anew at each tick. They never ask it
about one day at the same moment: the schedule has the first minutes after 01:00, and the sensor the rest.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import dagster as dg

from lto_reports import calendar
from lto_reports.errors import InputError, LtoError
from lto_reports.home import Day, Home
from lto_reports.landing import is_complete, landing_signature
from lto_reports.reference import Reference, read_reference
from lto_reports.status import dated_folders, last_delivery

from .. import runs
from ..graph import DELIVERY
from .memory import expectations
from .settings import Settings

RUN_TIME = time(1, 0)
SCHEDULE_UNTIL = timedelta(minutes=2)
SENSOR_FROM = timedelta(minutes=5)  # later, so that a run which the schedule asked for is on record
# Each tick looks at the latest landed days, and at the next few older ones in rotation.
RECENT_DAYS = 5
OLDER_DAYS = 10
# Files newer than `_SUCCESS` may be a correction that is still being copied.
SETTLING_TIME = timedelta(seconds=60)


def nightly_schedule(home: Home, exchange_id: str, settings: Settings) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=f"{exchange_id}_nightly",
        job_name=runs.job_name(exchange_id),
        cron_schedule=f"{RUN_TIME.minute} {RUN_TIME.hour} * * 2-6",
        execution_timezone=str(calendar.NEW_YORK),
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Runs the trading day just ended, if its log has landed.",
    )
    def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        tick, now = context.scheduled_execution_time, settings.clock()
        day = Day(home, exchange_id, calendar.today(tick) - timedelta(days=1))
        if now - tick > SCHEDULE_UNTIL:
            return dg.SkipReason(f"{day}: this tick is overdue, so the day is left to the sensor")
        try:
            reference = read_reference(home)
        except InputError as error:
            return dg.SkipReason(str(error))
        first_day = expectations(context.instance, now).first_day_of(reference.exchange(exchange_id))
        earlier = runs.runs_by_day(context.instance, [day.trade_date])[exchange_id, day.trade_date]
        if reason := _why_not_run(day, reference, first_day, earlier, now):
            return dg.SkipReason(f"{day}: {reason}")
        return _request(day, earlier)

    return nightly


def landing_sensor(
    home: Home, exchange_id: str, partitions: dg.PartitionsDefinition, settings: Settings
) -> dg.SensorDefinition:
    @dg.sensor(
        name=f"{exchange_id}_landing",
        job_name=runs.job_name(exchange_id),
        minimum_interval_seconds=settings.poll_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs days that landed late, were missed, or landed again with corrections.",
    )
    def landing(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        now = settings.clock()
        try:
            reference = read_reference(home)
        except InputError as error:
            return dg.SkipReason(str(error))
        first_day = expectations(context.instance, now).first_day_of(reference.exchange(exchange_id))
        landed = [
            day
            for day in dated_folders(home.landing / exchange_id)
            if first_day <= day and _sensor_from(day) <= now
        ]
        recent, older = landed[-RECENT_DAYS:], _next_in_turn(landed[:-RECENT_DAYS], context.cursor)
        history = runs.runs_by_day(context.instance, recent + older)
        requests, reasons = [], []
        for trade_date in [*reversed(recent), *older]:
            day, earlier = Day(home, exchange_id, trade_date), history[exchange_id, trade_date]
            try:
                reason = _why_not_run(day, reference, first_day, earlier, now)
            except LtoError as error:  # one unreadable day must not hold up the others
                context.log.error(reason := str(error))
            if not reason and not partitions.has_partition_key(str(trade_date)):
                reason = "the calendar has changed; reload the code location"
            if reason:
                reasons.append(f"{trade_date}: {reason}")
            else:
                requests.append(_request(day, earlier, urgent=trade_date == recent[-1]))
        skip = "; ".join(reasons[:RECENT_DAYS]) or f"No day from {first_day} on has landed and fallen due"
        return dg.SensorResult(requests, None if requests else skip, cursor=str(older[-1]) if older else None)

    return landing


def _why_not_run(
    day: Day, reference: Reference, first_day: date, earlier: Sequence[dg.DagsterRun], now: datetime
) -> str | None:
    if closed := calendar.why_closed(reference.exchange(day.exchange), day.trade_date):
        return f"not a trading day ({closed})"
    if not (subscribers := reference.subscribers(day.exchange, day.trade_date)):
        return "no subscribers"
    if day.trade_date < first_day:
        return f"before the first day, {first_day}"
    if not is_complete(day):
        return "waiting for _SUCCESS"
    if any(not run.is_finished for run in earlier):
        return "a run is under way"
    delivery = last_delivery(day, subscribers)
    if delivery and delivery.landing_signature == landing_signature(day):
        return "delivered"
    tag, inputs = runs.inputs_tag(day)
    if inputs == next((run.tags[tag] for run in earlier if _tried_whole_day(run, tag)), None):
        return "tried with these inputs; it runs again when the log or the reference data changes"
    if _is_settling(day, now):
        return "files are still arriving after _SUCCESS"
    return None


def _tried_whole_day(run: dg.DagsterRun, tag: str) -> bool:
    """An operator who builds only the first assets, to look at them, has not used up the day's turn."""
    reaches_delivery = not run.asset_selection or any(key.path[-1] == DELIVERY for key in run.asset_selection)
    return tag in run.tags and reaches_delivery


def _is_settling(day: Day, now: datetime) -> bool:
    newest = max(day.landing.files(), key=lambda file: (file.modified, file.key == "_SUCCESS"))
    return newest.key != "_SUCCESS" and abs(now - newest.modified) < SETTLING_TIME


def _request(day: Day, earlier: Sequence[dg.DagsterRun], urgent: bool = True) -> dg.RunRequest:
    tag, inputs = runs.inputs_tag(day)
    return dg.RunRequest(
        # With the count, a log that is put back as it once was still gets its run.
        run_key=f"{day.trade_date}/{inputs}/{len(earlier)}",
        partition_key=str(day.trade_date),
        tags={tag: inputs, "dagster/priority": str(int(urgent))},
    )


def _sensor_from(trade_date: date) -> datetime:
    return datetime.combine(trade_date + timedelta(days=1), RUN_TIME, calendar.NEW_YORK) + SENSOR_FROM


def _next_in_turn(dates: list[date], cursor: str | None) -> list[date]:
    """The next few after the cursor, starting over at the end."""
    return sorted(dates, key=lambda day: str(day) <= (cursor or ""))[:OLDER_DAYS]
