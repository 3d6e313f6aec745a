"""Reads a day's landed files, and gathers all that is damaged, held or odd in them."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ...home import Day
from ...inputs import Landed, survey
from ...inputs.findings import Findings
from ...inputs.reference import read_reference
from ...plausibility.coverage import LoggedDay
from ...plausibility.log import check_log
from ...plausibility.profile import Profile
from ...plausibility.quotes import check_quotes
from ...plausibility.recent_days import check_against_recent_days, usual_classes
from ...plausibility.verdict import Acceptance, HoldContext, settle_contradictions, settle_holds
from ...rule531.historical import require_finished_session
from ...rule531.reference import DayReference
from ...warehouse import Draft, InputFile, Warehouse
from ..shards.books import Books
from .away import IngestedAway, ingest_away
from .log import Ingested, ingest_log
from .quarantine import leaves_nothing, place_damage, quarantined

# The tables of `raw_events` that the away quotes are held against.
TALLIES = ("classes", "roots", "trade-prices")


@dataclass(frozen=True)
class Examined:
    reference: DayReference
    reference_files: list[InputFile]
    landed: Landed
    log: Ingested
    profile: Profile
    accepted: list[Acceptance]


def examine(day: Day, context: HoldContext, draft: Draft, findings: Findings, *, away_too: bool) -> Examined:
    """Write the log's shards into `draft`. The holds that stay in `findings` are those not accepted."""
    reference = read_reference(day.home, findings)
    if day.exchange not in reference.exchanges:
        findings.raise_if_damaged()  # a broken exchanges.toml may be why
    exchange = reference.exchange(day.exchange)
    require_finished_session(exchange, day.trade_date)
    today = reference.on(day.exchange, day.trade_date)
    landed = survey(day, findings, today.member_of_mpid)
    log = ingest_log(day, landed, today, draft, findings)
    settle_contradictions(findings, context)
    place_damage(log, today, day.landing.locate("events"), findings)
    profile = Profile.of(day.trade_date, log.tally, today.member_of_mpid)

    # Rows that were refused leave holes, which would look like further faults.
    if findings.confined and not leaves_nothing(log.books, findings):
        left_out = quarantined(log.books, findings)
        sound = log.tally.classes.filter(~pl.col("underlying").is_in(left_out))
        if sound.height or not left_out:
            check_log(sound, log.trade_prices["trade_price"], landed.conventions, findings)
        check_against_recent_days(profile, context.recent_days, left_out, findings)
    accepted = settle_holds(findings, context)

    # Whatever stops the day, the operator is told all of it at once.
    if away_too or findings.damage or findings.holds:
        moments = pl.concat(
            Warehouse(day).read(file) for name, file in log.files.items() if name.startswith("moments")
        )
        shards, own_markets = log.underlyings_by_shard, today.terms.own_markets
        away = ingest_away(
            day.home, landed, own_markets, log.books, moments, shards, draft.discardable(), findings
        )
        place_damage(log, today, day.landing.locate("events"), findings)  # the quotes may add classes
        if findings.confined:
            judge_away_quotes(day, away, log.books, tallies_of(log), context, findings)
            accepted += settle_holds(findings, context)
    return Examined(today, reference.inputs, landed, log, profile, accepted)


def judge_away_quotes(
    day: Day,
    away: IngestedAway,
    books: Books,
    tallies: Mapping[str, pl.DataFrame],
    context: HoldContext,
    findings: Findings,
) -> None:
    left_out = quarantined(books, findings)
    is_sound = ~pl.col("underlying").is_in(left_out)
    classes, roots, trade_prices = (tallies[name] for name in TALLIES)
    prices = (
        books.symbols.filter(is_sound)
        .join(trade_prices, on="book", how="left")
        .join(away.prices, on="book", how="left")
    )
    log = LoggedDay(
        day.trade_date, classes.filter(is_sound), roots, left_out, usual_classes(context.recent_days)
    )
    check_quotes(away.tally, prices, log, findings)


def tallies_of(log: Ingested) -> dict[str, pl.DataFrame]:
    return dict(zip(TALLIES, (log.tally.classes, log.roots, log.trade_prices), strict=True))
