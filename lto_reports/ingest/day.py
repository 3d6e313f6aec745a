"""The two assets that read landed files, and the check that builds neither."""

from dataclasses import dataclass

import polars as pl

from ..errors import InputError, WarehouseError
from ..home import Day
from ..inputs import Landed, LandedFile, Listing, landing_signature, survey
from ..inputs.findings import Findings, name_some
from ..inputs.reference import read_reference
from ..rule531.calendar import require_finished_session
from ..rule531.reference import DayReference
from ..tasks import run_tasks
from ..warehouse import Build, Draft, InputFile, Warehouse, derived, fingerprint
from .away import ingest_away
from .books import Books
from .events import Ingested, ingest_log
from .stored import RAW_EVENTS_FORMAT, StoredDay


@dataclass(frozen=True)
class _Examined:
    reference: DayReference
    reference_files: list[InputFile]
    landed: Landed
    log: Ingested


def ingest_events(day: Day, *, quarantine: bool = False) -> Build:
    """Build `raw_events`. With `quarantine`, damage within some underlyings leaves only those out."""
    warehouse, findings, listing = Warehouse(day), Findings(), Listing.read(day)
    with warehouse.draft("raw_events") as draft:
        # The away quotes have their own asset, but a refusal or a quarantine must cover them too.
        examined = _examine(day, draft, findings, away_too=quarantine)
        if not (quarantine and findings.confined):
            findings.raise_if_damaged()
        landed, log = examined.landed, examined.log
        if _leaves_nothing(log.books, findings):
            raise InputError(
                f"{findings.describe_damage()}\n"
                "Every underlying that traded is damaged, so a quarantine would leave nothing to deliver."
            )
        inputs = [*run_tasks(day.home, LandedFile.checksum, landed.files), *examined.reference_files]
        if landing_signature(day) != listing.signature:
            raise InputError(f"{day.landing.locate()}: changed while it was being read; run {day} again")
        books = {"symbols": log.books.symbols, "legs": log.books.legs}
        files = log.files | {name: draft.write(name, table) for name, table in books.items()}

    quarantined = sorted(_quarantined(log.books, findings))
    warnings = findings.warnings()
    if findings.damage:
        left_out = name_some(quarantined) or "nothing, since no report depends on the damaged rows"
        warnings.append(f"quarantined {left_out}: {findings.describe_damage()}")
    details = {
        "reference": examined.reference.model_dump(mode="json"),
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
        },
    )
    return warehouse.publish(build)


def ingest_away_quotes(day: Day) -> Build:
    """Build `away_quotes`."""
    stored, findings = StoredDay.open(day), Findings()
    raw_events, warehouse = stored.raw_events, stored.warehouse
    with warehouse.draft("away_quotes") as draft:
        files, landed_rows = ingest_away(
            day.home,
            survey(day, findings),
            stored.reference.terms.own_markets,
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
    named = {f"quotes-{number}": file for number, file in enumerate(files)}
    build = derived(
        "away_quotes", [raw_events], named, rows=sum(f.rows for f in files), landed_rows=landed_rows
    )
    warnings = [warning for warning in findings.warnings() if warning not in raw_events.warnings]
    return warehouse.publish(build.model_copy(update={"warnings": warnings}))


def check_day(day: Day) -> Findings:
    """Every check of the day's files and the reference data. Nothing is kept."""
    findings = Findings()
    with Warehouse(day).draft("check") as draft:
        books = _examine(day, draft.discardable(), findings, away_too=True).log.books
    findings.confined &= not _leaves_nothing(books, findings)
    return findings


def _quarantined(books: Books, findings: Findings) -> set[str]:
    return findings.damaged_underlyings | books.underlyings_of(findings.damaged_symbols)


def _leaves_nothing(books: Books, findings: Findings) -> bool:
    """Whether a quarantine would take every underlying that traded, so that all files would be empty."""
    left_out = _quarantined(books, findings)
    return bool(left_out) and left_out >= set(books.symbols["underlying"])


def _examine(day: Day, draft: Draft, findings: Findings, *, away_too: bool) -> _Examined:
    reference = read_reference(day.home, findings)
    if day.exchange not in reference.exchanges:
        findings.raise_if_damaged()  # a broken exchanges.toml may be why
    require_finished_session(reference.exchange(day.exchange), day.trade_date)
    today = reference.on(day.exchange, day.trade_date)
    landed = survey(day, findings)
    log = ingest_log(day, landed, today, draft, findings)
    if away_too or findings.damage:
        moments = pl.concat(
            Warehouse(day).read(file) for name, file in log.files.items() if name.startswith("moments")
        )
        ingest_away(
            day.home,
            landed,
            today.terms.own_markets,
            log.books,
            moments,
            log.underlyings_by_shard,
            draft.discardable(),
            findings,
        )
    return _Examined(today, reference.inputs, landed, log)
