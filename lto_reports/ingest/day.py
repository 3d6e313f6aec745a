"""The two assets that read landed files, and the check that builds neither."""

from dataclasses import dataclass

import polars as pl

from ..errors import InputError, WarehouseError
from ..home import Day
from ..inputs import Landed, LandedFile, Listing, landing_signature, survey
from ..inputs.findings import Findings, name_some
from ..inputs.reference import read_reference
from ..plausibility.log import check_log
from ..plausibility.profile import Profile
from ..plausibility.quotes import LoggedDay, check_quotes
from ..plausibility.recent_days import check_against_recent_days, usual_classes
from ..plausibility.verdict import Acceptance, Precedent, raise_if_held, settle_contradictions, settle_holds
from ..rule531.calendar import require_finished_session
from ..rule531.reference import DayReference
from ..tasks import run_tasks
from ..warehouse import Build, Draft, InputFile, Warehouse, derived, fingerprint
from .away import IngestedAway, ingest_away
from .books import Books
from .events import Ingested, ingest_log
from .stored import RAW_EVENTS_FORMAT, StoredDay

# The tables of `raw_events` that the away quotes are held against.
_OUTLINE = ("classes", "roots", "trade-prices")


@dataclass(frozen=True)
class _Examined:
    reference: DayReference
    reference_files: list[InputFile]
    landed: Landed
    log: Ingested
    own_markets: tuple[str, ...]
    profile: Profile
    accepted: list[Acceptance]


def ingest_events(day: Day, precedent: Precedent, *, quarantine: bool = False) -> Build:
    """Build `raw_events`."""
    warehouse, findings, listing = Warehouse(day), Findings(), Listing.read(day)
    with warehouse.draft("raw_events") as draft:
        # The away quotes have their own asset, but a refusal or a quarantine must cover them too.
        examined = _examine(day, precedent, draft, findings, away_too=quarantine)
        if not (quarantine and findings.confined):
            findings.raise_if_damaged()
        landed, log = examined.landed, examined.log
        if _leaves_nothing(log.books, findings):
            raise InputError(
                f"{findings.describe_damage()}\n"
                "Every underlying that traded is damaged, so a quarantine would leave nothing to deliver."
            )
        raise_if_held(findings)
        inputs = [*run_tasks(day.home, LandedFile.checksum, landed.files), *examined.reference_files]
        if landing_signature(day) != listing.signature:
            raise InputError(f"{day.landing.locate()}: changed while it was being read; run {day} again")
        tables = {"symbols": log.books.symbols, "legs": log.books.legs} | _outline(log)
        files = log.files | {name: draft.write(name, table) for name, table in tables.items()}

    quarantined = sorted(_quarantined(log.books, findings))
    warnings = findings.warnings()
    if findings.damage:
        left_out = name_some(quarantined) or "nothing, since no report depends on the damaged rows"
        warnings.append(f"quarantined {left_out}: {findings.describe_damage()}")
    details = {
        "reference": examined.reference.model_dump(mode="json"),
        "own_markets": examined.own_markets,
        "quarantine": quarantine,
        "underlyings_by_shard": log.underlyings_by_shard,
    }
    checksums = [file.sha256 for file in inputs[: len(landed.files)]]
    build = Build(
        format_version=RAW_EVENTS_FORMAT,
        asset="raw_events",
        fingerprint=fingerprint(RAW_EVENTS_FORMAT, details, checksums, landed.mapping, day.home.shard_rows),
        files=files,
        figures=log.figures,
        warnings=warnings,
        quarantined=quarantined,
        inputs=inputs,
        details=details
        | {
            "landing_signature": listing.signature,
            "log_signature": listing.log_signature,
            "mapping": landed.mapping,
            "mpids": log.mpids,
            "profile": examined.profile.model_dump(mode="json"),
            "operator": {"accept": sorted(precedent.accepted_now), "reason": precedent.reason},
        }
        | _for_the_audit(examined.accepted, findings),
    )
    return warehouse.publish(build)


def ingest_away_quotes(day: Day, precedent: Precedent) -> Build:
    """Build `away_quotes`."""
    stored, findings = StoredDay.open(day), Findings()
    raw_events, warehouse = stored.raw_events, stored.warehouse
    with warehouse.draft("away_quotes") as draft:
        landed = survey(day, findings)
        findings.holds.clear()  # what the survey finds was settled for `raw_events`
        away = ingest_away(
            day.home,
            landed,
            raw_events.details.get("own_markets", stored.reference.terms.own_markets),
            stored.books,
            pl.concat(stored.table(f"moments-{number}") for number in stored.shards),
            stored.underlyings_by_shard,
            draft,
            findings,
        )
        if (signature := landing_signature(day)) != raw_events.details["landing_signature"]:
            change = "landed again" if signature else "left the landing area"
            raise WarehouseError(f"{day} {change} after its raw_events were built; run the whole day")
        if not (raw_events.details["quarantine"] and findings.confined):
            findings.raise_if_damaged()
        # A quarantine has judged the away quotes already, and an earlier release stored nothing to judge by.
        if not raw_events.details["quarantine"] and raw_events.files.keys() >= set(_OUTLINE):
            _check_away(
                day, away, stored.books, {name: stored.table(name) for name in _OUTLINE}, precedent, findings
            )
        accepted = settle_holds(findings, precedent)
        raise_if_held(findings)
    named = {f"quotes-{number}": file for number, file in enumerate(away.files)}
    rows = sum(file.rows for file in away.files)
    build = derived("away_quotes", [raw_events], named, rows=rows, landed_rows=away.rows_read)
    warnings = [warning for warning in findings.warnings() if warning not in raw_events.warnings]
    return warehouse.publish(
        build.model_copy(update={"warnings": warnings, "details": _for_the_audit(accepted, findings)})
    )


def check_day(day: Day, precedent: Precedent) -> Findings:
    """Every check of the day's files and the reference data. Nothing is kept."""
    findings = Findings()
    with Warehouse(day).draft("check") as draft:
        books = _examine(day, precedent, draft.discardable(), findings, away_too=True).log.books
    findings.confined &= not _leaves_nothing(books, findings)
    return findings


def _for_the_audit(accepted: list[Acceptance], findings: Findings) -> dict[str, object]:
    return {"accepted": [each.model_dump() for each in accepted], "skipped_rows": dict(findings.skipped)}


def _outline(log: Ingested) -> dict[str, pl.DataFrame]:
    return dict(zip(_OUTLINE, (log.tally.classes, log.roots, log.trade_prices), strict=True))


def _quarantined(books: Books, findings: Findings) -> set[str]:
    return findings.damaged_underlyings | books.underlyings_of(findings.damaged_symbols)


def _leaves_nothing(books: Books, findings: Findings) -> bool:
    """Whether a quarantine would take every underlying that traded, so that all files would be empty."""
    left_out = _quarantined(books, findings)
    return bool(left_out) and left_out >= set(books.symbols["underlying"])


def _examine(
    day: Day, precedent: Precedent, draft: Draft, findings: Findings, *, away_too: bool
) -> _Examined:
    reference = read_reference(day.home, findings)
    if day.exchange not in reference.exchanges:
        findings.raise_if_damaged()  # a broken exchanges.toml may be why
    require_finished_session(reference.exchange(day.exchange), day.trade_date)
    today = reference.on(day.exchange, day.trade_date)
    landed = survey(day, findings)
    log = ingest_log(day, landed, today, draft, findings)
    settle_contradictions(findings, precedent)
    own_markets, profile = (
        reference.exchange(day.exchange).own_market_names,
        Profile.of(day.trade_date, log.tally, today.member_of_mpid),
    )

    accepted, left_out = [], _quarantined(log.books, findings)
    # Rows that were refused leave holes, which would look like further faults.
    if findings.confined and not _leaves_nothing(log.books, findings):
        sound = log.tally.classes.filter(~pl.col("underlying").is_in(left_out))
        if sound.height or not left_out:
            check_log(sound, log.trade_prices["trade_price"], landed.conventions, findings)
        check_against_recent_days(profile, precedent.recent_days, left_out, findings)
        accepted += settle_holds(findings, precedent)
    # Whatever stops the day, the operator is told all of it at once.
    if away_too or findings.damage or findings.holds:
        moments = pl.concat(
            Warehouse(day).read(file) for name, file in log.files.items() if name.startswith("moments")
        )
        away = ingest_away(
            day.home,
            landed,
            own_markets,
            log.books,
            moments,
            log.underlyings_by_shard,
            draft.discardable(),
            findings,
        )
        if findings.confined:
            _check_away(day, away, log.books, _outline(log), precedent, findings)
            accepted += settle_holds(findings, precedent)
    return _Examined(today, reference.inputs, landed, log, own_markets, profile, accepted)


def _check_away(
    day: Day,
    away: IngestedAway,
    books: Books,
    outline: dict[str, pl.DataFrame],
    precedent: Precedent,
    findings: Findings,
) -> None:
    left_out = _quarantined(books, findings)
    classes, roots, trade_prices = (outline[name] for name in _OUTLINE)
    prices = away.prices.join(trade_prices, on="book").join(
        books.symbols["book", "underlying", "symbol"], on="book"
    )
    is_sound = ~pl.col("underlying").is_in(left_out)
    log = LoggedDay(
        day.trade_date, classes.filter(is_sound), roots, left_out, usual_classes(precedent.recent_days)
    )
    check_quotes(away.tally, prices.filter(is_sound), log, findings)
