"""The nightly schedule, and the sensor for days that land late, land again or are to be tried again.

Both ask the same questions, of reference data that they read anew at each tick. They never ask them about
one day at the same moment: the schedule has the first minutes after 01:00, and the sensor the rest.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import dagster as dg

from lto_reports.contract import calendar
from lto_reports.delivery import History
from lto_reports.errors import LtoError
from lto_reports.home import Day, Home
from lto_reports.inputs import Listing
from lto_reports.inputs.reference import Reference, read_reference
from lto_reports.storage.dated import dated_folders
from lto_reports.storage.patience import in_a_hurry

from .. import runs
from .memory import expectations
from .retries import Tries
from .settings import Settings
from .settling import Sightings

RUN_TIME = time(1, 0)
SCHEDULE_UNTIL = timedelta(minutes=2)
SENSOR_FROM = timedelta(minutes=5)  # later, so that a run which the schedule asked for is on record
# Each tick looks at the latest landed days, at those that wait for a run, and at the next few in rotation.
RECENT_DAYS = 5
WAITING_DAYS = 20
OLDER_DAYS = 10
MISSED_TICKS = 10  # after which the sensor is taken to be off
_SETTLING = "waiting for its files to stay unchanged"


def nightly_schedule(home: Home, exchange_id: str, settings: Settings) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=f"{exchange_id}_nightly",
        job_name=runs.job_name(exchange_id),
        cron_schedule=f"{RUN_TIME.minute} {RUN_TIME.hour} * * 2-6",
        execution_timezone=str(calendar.NEW_YORK),
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Runs the trading day just ended, if its log has landed.",
    )
    @in_a_hurry()
    def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        instance, tick, now = context.instance, context.scheduled_execution_time, settings.clock()
        day = Day(home, exchange_id, calendar.today(tick) - timedelta(days=1))
        if now - tick > SCHEDULE_UNTIL:
            return dg.SkipReason(f"{day}: this tick is overdue, so the day is left to the sensor")
        earlier = runs.runs_by_day(instance, [day.trade_date])[exchange_id, day.trade_date]
        try:
            listing = Listing.read(day)
            reason = why_not_wanted(instance, listing, read_reference(home), now)
            reason = reason or _why_not_again(instance, day, earlier, now)[0]
        except LtoError as error:
            return dg.SkipReason(str(error))
        sightings, patience = Sightings.load(instance, exchange_id), MISSED_TICKS * settings.poll_seconds
        # With the sensor off, nobody has watched the files, and the marker has to be believed.
        is_watched = sightings.looked_at and abs((now - sightings.looked_at).total_seconds()) < patience
        if not reason and is_watched and sightings.seconds_unchanged(listing, now) < settings.settle_seconds:
            reason = _SETTLING
        return dg.SkipReason(f"{day}: {reason}") if reason else _request(day, earlier, now)

    return nightly


def landing_sensor(
    home: Home, exchange_id: str, partitions: dg.PartitionsDefinition, settings: Settings
) -> dg.SensorDefinition:
    @dg.sensor(
        name=f"{exchange_id}_landing",
        job_name=runs.job_name(exchange_id),
        minimum_interval_seconds=settings.poll_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs days that landed late, were missed, landed again, or failed in an outage.",
    )
    @in_a_hurry()
    def landing(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        instance, now = context.instance, settings.clock()
        try:
            reference, folders = read_reference(home), dated_folders(home.landing / exchange_id)
        except LtoError as error:
            return dg.SkipReason(str(error))
        first_day = expectations(instance, now).first_day_for(reference.exchange(exchange_id))
        landed = [day for day in folders if first_day <= day <= calendar.today(now)]
        sightings = Sightings.load(instance, exchange_id)
        recent, older = landed[-RECENT_DAYS:], _next_in_rotation(landed[:-RECENT_DAYS], context.cursor)
        waiting = set(sightings.days) & set(landed)
        dates = sorted({*recent, *sorted(waiting)[-WAITING_DAYS:], *older}, reverse=True)
        history = runs.runs_by_day(instance, dates)

        def why_not(day: Day) -> str | None:
            """A day stays among the `waiting` for as long as time alone could bring it a run."""
            listing = Listing.read(day)
            if reason := why_not_wanted(instance, listing, reference, now):
                waiting.discard(day.trade_date)
                return reason
            reason, is_final = _why_not_again(instance, day, history[exchange_id, day.trade_date], now)
            (waiting.discard if is_final else waiting.add)(day.trade_date)
            is_settled = sightings.seconds_unchanged(listing, now) >= settings.settle_seconds
            if reason or not is_settled:
                return reason or _SETTLING
            if now < _sensor_start_time(day.trade_date):
                return "left to the schedule"
            if not partitions.has_partition_key(str(day.trade_date)):
                return "the UI has no partition for it yet; reload the code location"
            return None

        requests, reasons = [], []
        for day in (Day(home, exchange_id, trade_date) for trade_date in dates):
            try:
                if not (reason := why_not(day)):
                    is_latest = day.trade_date == max(
                        each for each in dates if _sensor_start_time(each) <= now
                    )
                    requests.append(
                        _request(day, history[exchange_id, day.trade_date], now, urgent=is_latest)
                    )
                    continue
            except LtoError as error:  # one unreadable day must not hold up the others
                context.log.error(reason := str(error))
            reasons.append(f"{day.trade_date}: {reason}")
        sightings.save(instance, exchange_id, waiting, now)
        skip = "; ".join(reasons[:RECENT_DAYS]) or f"No day from {first_day} on has landed"
        return dg.SensorResult(requests, None if requests else skip, cursor=str(older[-1]) if older else None)

    return landing


def why_not_wanted(
    instance: dg.DagsterInstance, listing: Listing, reference: Reference, now: datetime
) -> str | None:
    """Why the automation has no reason to run the day, whatever runs it has had."""
    day, exchange = listing.day, reference.exchange(listing.day.exchange)
    if closed := calendar.why_closed(exchange, day.trade_date):
        return f"not a trading day ({closed})"
    if not (subscribers := reference.subscribers(day.exchange, day.trade_date)):
        return "no subscribers"
    if day.trade_date < (first_day := expectations(instance, now).first_day_for(exchange)):
        return f"before the first day, {first_day}"
    if not listing.is_complete:
        return "waiting for _SUCCESS"
    record = History.read(day).last_complete
    if record and record.landing_signature == listing.signature and not record.withheld:
        served = record.reference.subscriptions
        if all(set(reports) <= set(served.get(member_id, ())) for member_id, reports in subscribers.items()):
            return "delivered"
    return None


def _why_not_again(
    instance: dg.DagsterInstance, day: Day, earlier: Sequence[dg.DagsterRun], now: datetime
) -> tuple[str | None, bool]:
    """Why the day's earlier runs rule out one now, and whether that lasts until its inputs change."""
    if any(not run.is_finished for run in earlier):
        return "a run is under way", False
    if not (tries := Tries.find(instance, day, earlier)).made:
        return None, False
    if (next_try_time := tries.next_try_time()) is None:
        return "tried with these inputs; it runs again when the log or the reference data changes", True
    waiting = f"failed; the next try is at {next_try_time.astimezone(calendar.NEW_YORK):%H:%M} in New York"
    return waiting if now < next_try_time else None, False


def _request(day: Day, earlier: Sequence[dg.DagsterRun], now: datetime, urgent: bool = True) -> dg.RunRequest:
    tag, inputs = runs.inputs_tag(day)
    return dg.RunRequest(
        # With the count, a second try, or a log that is put back as it once was, still gets its run.
        run_key=f"{day.trade_date}/{inputs}/{len(earlier)}",
        partition_key=str(day.trade_date),
        tags={tag: inputs, runs.REQUESTED_AT_TAG: now.isoformat(), "dagster/priority": str(int(urgent))},
    )


def _sensor_start_time(trade_date: date) -> datetime:
    return datetime.combine(trade_date + timedelta(days=1), RUN_TIME, calendar.NEW_YORK) + SENSOR_FROM


def _next_in_rotation(dates: list[date], cursor: str | None) -> list[date]:
    """The next few after the cursor, starting over at the end."""
    return sorted(dates, key=lambda day: str(day) <= (cursor or ""))[:OLDER_DAYS]
