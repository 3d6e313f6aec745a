"""The ways in which the away quotes can contradict themselves, or the log."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ..compiled import Array
from ..holds import Hold
from ..inputs.findings import Findings, name_some
from ..inputs.mapping import FILE_NAME
from ..inputs.markets import SEVERAL_MARKETS_CAUSE
from .log_tally import ROWS
from .quote_tally import QuoteTally
from .session import QUARTERS, clock_time, gap_sums, hours, in_session, unpacked
from .strength import HANDFUL_OF_ROWS, many_classes, widespread

_MINUTE_NS = 60 * 10**9
_LEAST_SHIFT_NS = 50 * _MINUTE_NS  # zones are whole hours apart
_ENOUGH_QUOTES, _ENOUGH_TIES, _ENOUGH_QUOTES_FOR_HOURS = 8, 50, 50
_BUSY_QUARTER_ROWS = 500
_OTHER_SCALE = 7.5  # ten times, less a wide spread. One option can be that far off, but not most of them
_ENOUGH_PRICES_OF_A_PART = 8


@dataclass(frozen=True)
class LoggedDay:
    """What the away quotes are held against."""

    trade_date: date
    classes: pl.DataFrame  # from the log's tally
    roots: pl.DataFrame  # each `root` of the log's series, with its `underlying`
    left_out: Collection[str]  # the classes in quarantine
    usual_classes: Collection[str] | None  # those of recent days, if there are enough


def check_quotes(quotes: QuoteTally, prices: pl.DataFrame, log: LoggedDay, findings: Findings) -> None:
    """`prices` has, for each traded `symbol` and `market`, a `trade_price`, `bid_price` and `ask_price`."""
    if how_many := widespread(quotes.markets, "crossed", "two_sided", share=0.5, enough=4):
        evidence = f"{how_many} away quotes that were looked at have a bid above their own ask"
        findings.hold(Hold.CROSSED_QUOTES, evidence, "Bid and ask are probably the wrong way round")
    # One feed can change twice in a tick of its clock, but not as a rule, and hardly three times.
    in_threes = quotes.unmarked >= _ENOUGH_QUOTES and 5 * quotes.tied_in_threes >= quotes.unmarked
    if in_threes or quotes.tied >= max(_ENOUGH_TIES, quotes.unmarked / 2):
        evidence = (
            f"{quotes.tied:,} of {quotes.unmarked:,} away quotes that were looked at have no market, and "
            "differ from "
            "another of the same symbol and time, so they come from several markets"
        )
        findings.hold(Hold.SEVERAL_MARKETS, evidence, SEVERAL_MARKETS_CAUSE)
    _check_price_scale(prices, findings)
    if log.classes.filter(pl.col("last_ts") > 0).height:
        _check_against_log(quotes, log, findings)


def _check_price_scale(prices: pl.DataFrame, findings: Findings) -> None:
    trade, bid, ask = pl.col("trade_price"), pl.col("bid_price"), pl.col("ask_price")
    prices = prices.filter(trade > 0, (bid > 0) | (ask > 0))
    for direction, ratio in (("higher", bid / trade), ("lower", pl.when(ask > 0).then(trade / ask))):
        off = _on_another_scale(prices.with_columns(ratio=ratio.fill_null(1)))
        # Two quotes at a hundred times the price say as much as four at ten times.
        if off.height > 1 and off["ratio"].log10().sum() >= 3:
            example = off.sort("ratio", "symbol").row(off.height // 2, named=True)
            findings.hold(
                Hold.PRICE_SCALE,
                f"away prices are about {example['ratio']:,.0f} times {direction} than the log's trade "
                f"prices, in {off['symbol'].n_unique():,} of {prices['symbol'].n_unique():,} series, "
                f"such as {example['symbol']}",
                f"One table's prices probably have implied decimals; state price_decimals in {FILE_NAME}",
            )


def _on_another_scale(prices: pl.DataFrame) -> pl.DataFrame:
    """The rows with a high `ratio`, if they are most of the day's, of one market's or of some classes'."""
    is_off = pl.col("ratio") >= _OTHER_SCALE
    is_most = is_off.mean() > 0.5
    in_bulk = is_most & (is_off.sum() >= _ENOUGH_PRICES_OF_A_PART)
    # An engine's classes may each have few series that traded, so those must be further off.
    is_far_off = (pl.col("ratio").median() >= _OTHER_SCALE**2).over("underlying")
    far_off_series = pl.col("symbol").filter(is_far_off).n_unique()
    in_classes = is_far_off & (far_off_series >= many_classes(prices["underlying"].n_unique()))
    series = pl.col("symbol").n_unique()
    in_a_class = (is_off.all() & (series >= _ENOUGH_PRICES_OF_A_PART)).over("underlying")
    return prices.filter(is_off, is_most | in_bulk.over("market") | in_classes | in_a_class)


def _check_against_log(quotes: QuoteTally, log: LoggedDay, findings: Findings) -> None:
    # Stocks are quoted long before and after the session, and a symbol need not be an OSI series.
    by_root = quotes.roots.drop_nulls("root") if quotes.roots["root"].count() else quotes.roots
    by_root = by_root.join(log.roots.unique("root", keep="first"), on="root", how="left")
    by_root = by_root.filter(~pl.coalesce("underlying", "root", pl.lit("")).is_in(list(log.left_out)))
    if by_root.is_empty() or _is_shifted(by_root, log.classes, findings):
        return
    classes = log.classes.with_columns(rows=ROWS)
    if classes["rows"].sum() < HANDFUL_OF_ROWS:
        return
    _check_classes(by_root, classes, log.usual_classes, findings)

    is_open = in_session(log.trade_date)
    number = pl.col("underlying").replace_strict(
        classes["underlying"], range(classes.height), default=classes.height
    )
    in_hours = by_root.filter(pl.col("quarter").is_between(0, QUARTERS - 1)).with_columns(
        number=number.fill_null(classes.height)
    )
    quoted = np.zeros((classes.height + 1, QUARTERS))  # the last is for classes that the log lacks
    np.add.at(
        quoted, (in_hours["number"].to_numpy(), in_hours["quarter"].to_numpy()), in_hours["quotes"].to_numpy()
    )
    _check_hours(unpacked(classes["quarters"]) & is_open, quoted * is_open, classes, findings)


def _is_shifted(by_root: pl.DataFrame, classes: pl.DataFrame, findings: Findings) -> bool:
    away, log = (
        each.filter(pl.col("last_ts") > 0).select(pl.col("first_ts").min(), pl.col("last_ts").max()).row(0)
        for each in (by_root, classes)
    )
    shifts_ns = away[0] - log[0], away[1] - log[1]
    is_shifted = (
        by_root["quotes"].sum() >= _ENOUGH_QUOTES
        and (min(shifts_ns) >= _LEAST_SHIFT_NS or max(shifts_ns) <= -_LEAST_SHIFT_NS)
        and away[1] - away[0] >= (log[1] - log[0]) / 2 >= _MINUTE_NS
    )
    if is_shifted:
        away_hours, log_hours = (" to ".join(map(clock_time, span)) for span in (away, log))
        findings.hold(
            Hold.HOURS_DIFFER,
            f"the away quotes run from {away_hours} in New York, but the log from {log_hours}",
            "One table's times are probably in another zone than they were taken to be",
        )
    return bool(is_shifted)


def _check_classes(
    named: pl.DataFrame, classes: pl.DataFrame, usual: Collection[str] | None, findings: Findings
) -> None:
    roots = (
        named.drop_nulls("root").group_by("root").agg(pl.col("quotes").sum(), pl.col("underlying").first())
    )
    logged = roots.drop_nulls("underlying")
    rows_per_quote = int(classes["rows"].sum()) / (
        float(logged["quotes"].sum() or roots["quotes"].sum()) or 1
    )
    # Only a class whose quotes would have come with a good many rows. A full feed also quotes classes that
    # the exchange does not list, which its recent days show.
    unlogged = roots.filter(pl.col("underlying").is_null(), pl.col("quotes") >= max(5, 20 / rows_per_quote))
    unlogged = unlogged.filter(
        ~pl.col("root").str.strip_chars_end("0123456789").is_in(classes["underlying"].implode())
    )
    if usual is not None:
        unlogged = unlogged.filter(pl.col("root").is_in(list(usual)))
    if unlogged.height >= max(3, many_classes(roots.height)):
        findings.hold(
            Hold.CLASSES_NOT_LOGGED,
            f"{unlogged.height:,} of the {roots.height:,} classes in the away quotes have no events: "
            f"{name_some(unlogged['root'])}",
            "An engine's log is probably missing",
        )


def _check_hours(logged: Array, quoted: Array, classes: pl.DataFrame, findings: Findings) -> None:
    """Both have a row for each class, and a column for each quarter hour."""
    any_logged, any_quoted = (np.atleast_2d(each.any(axis=0)) for each in (logged, quoted))
    tables = (
        (
            "the log has no events",
            "the away quotes go on",
            any_logged,
            any_quoted,
            classes["rows"].sum(),
            HANDFUL_OF_ROWS,
        ),
        (
            "there are no away quotes",
            "the log goes on",
            any_quoted,
            any_logged,
            quoted.sum(),
            _ENOUGH_QUOTES_FOR_HOURS,
        ),
    )
    cause = "Part of the export is probably missing, or it was taken before the close"
    for lack, contrast, covered, other, rows, enough in tables:
        is_busy = rows >= _BUSY_QUARTER_ROWS * max(covered.sum(), 2)
        # A feed that only opens with each series' quote is not cut short, but a busy log of an hour is.
        gap = _gaps(covered, other, 2 if is_busy else 4, 1 if is_busy and covered is any_logged else 3)[0]
        if rows >= enough and gap.any():
            findings.hold(Hold.HOURS_DIFFER, f"{lack} from {hours(gap)} in New York, while {contrast}", cause)
            return
    gaps = _gaps(logged, quoted[:-1] > 0, 4, 3) & (classes["rows"].to_numpy() >= HANDFUL_OF_ROWS)[:, None]
    is_cut = gaps[:, gaps.sum(axis=0).argmax()]
    if is_cut.sum() >= many_classes(classes.height):
        findings.hold(
            Hold.HOURS_DIFFER,
            f"{is_cut.sum():,} classes have no events from {hours(gaps[is_cut].all(axis=0))} in New York, "
            "while their "
            f"away quotes go on: {name_some(classes['underlying'].filter(is_cut))}",
            "One engine's log is probably cut short",
        )


def _gaps(covered: Array, other: Array, least_gap: int, least_covered: int) -> Array:
    """Where one table is silent for that many quarter hours of the other, and seldom at other times."""
    gaps = gap_sums(other, ~covered) >= least_gap
    shared, elsewhere = (covered & other).sum(axis=1), (other & ~gaps).sum(axis=1)
    is_steady = (shared >= least_covered) & (shared >= 0.9 * elsewhere)
    # A sparse table has several long silences, and a cut one has one, or one at each end.
    silences = (gaps & ~np.pad(gaps, ((0, 0), (1, 0)))[:, :-1]).sum(axis=1)
    found: Array = gaps & other & (is_steady & (silences <= 2))[:, None]
    return found
