"""Explanations as plain text, fit to paste into a reply to the member."""

from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl

from ...contract.column import PRICE_DECIMALS, Kind
from ...contract.outcomes import OUTCOME, Outcome
from ...contract.reports import CONTRACTS, NEWEST_VERSION
from ...contract.text import printable
from ...rule531.event import is_of_the_opening_book
from ...rule531.reports import WITHDRAWAL_REPORTS
from .trace import Place, Trace
from .verdicts import Explanation, Fact, Row, Verdict

# All that a member is told of an order that is in no report. No sentence may hold a figure or a name.
WHY_NOT = {
    Fact.NO_SUBSCRIPTION: "the member had no subscription to the report that would cover it, on this "
    "exchange and date.",
    Fact.QUARANTINED: "the day is partial, and this underlying was left out of it until its log is mended.",
    Fact.REJECTED: "it was rejected, and a rejected message is no response.",
    Fact.NOT_AN_ORDER: "it is not an order or a quote, so it is no response.",
    Fact.NO_SIZE: "its size is zero, so it only withdraws interest.",
    Fact.PASSIVE: "it was passive (post-only, or for an opening or auction), so it could not take liquidity.",
    Fact.NO_NETWORK_TIME: "it has no network time, so it counts as the exchange's own doing. If the member "
    "sent it, its packet was lost from the exchange's capture.",
    Fact.UNTIMED: "it is untimed: the exchange has no record of when it reached the network, and no time is "
    "ever estimated. Whatever needs that time is left out.",
    Fact.IN_NO_RACE: "it was in no race that the member's reports cover. A response is reported only if its "
    "price reaches a displayed resting order, it comes inside that order's window, and something in the "
    "window trades with the order, with no network time missing. Which of these was not so depends on other "
    "firms' orders, and cannot be told.",
    Fact.IN_NO_HIT: "it is in no row. A hit is reported only if the first cancel, purge or worse price for "
    "the order comes from the same MPID, inside the window that the taker opened, with no network time "
    "missing.",
    Fact.IN_NO_ROW: "no row of the member's reports has a message with this reference. To say more, the "
    "day's log must be put back in the landing area.",
    Fact.IN_NO_ROW_OF_REVISION: "no row of this revision has a message with this reference. The files "
    "cannot show whether the member sent one.",
}
_WHY_NOT_FOR_OPERATOR = WHY_NOT | {
    Fact.NO_SUBSCRIPTION: "the member had no subscription to {report} on this exchange and date.",
    Fact.REACHED_NOTHING: "its price reached no resting order that traded outside an auction.",
    Fact.BEFORE_THE_ORDER: "it reached the network {margin} before resting order {order} did, and did not "
    "trade with it.",
    Fact.FILLED_AHEAD: "it was filled in full by another order before it got as far as resting order "
    "{order}, so it opened no window there.",
    Fact.AFTER_THE_WINDOW: "it came {margin} after the window of resting order {order} in {report}.",
    Fact.ONLY_WINDOW_PASSED: "the one window of resting order {order} in {report} had passed: an earlier "
    "attempt opened it, and this came {margin} after the window.",
    Fact.NOTHING_EXECUTED: "it was inside the window of resting order {order}, but nothing in that window "
    "executed against the order, so there was no race.",
    Fact.FOLLOWED_NO_HIT: "it was not hit itself, and was not the first cancel, purge or worse price to "
    "follow a hit on one of its MPID's orders.",
    Fact.NOT_WITHDRAWN_IN_TIME: "it was hit, but no cancel, purge or worse price for it came inside the "
    "window, or a replacement that did not back away came first.",
    Fact.WITHDREW_TOO_LATE: "it followed a hit on resting order {order}, but came {margin} after the window.",
    Fact.RACE_UNTIMED: "resting order {order} has no race in {report}, since it or one of its takers is "
    "untimed.",
    Fact.HIT_UNTIMED: "the taker or the resting order of the hit is untimed.",
    Fact.HIDDEN: "resting order {order} was hidden, and hidden orders are never reported.",
}
_NS_PER_MS = 10**6
_MOST_ROWS_NAMED = 50  # of one file, for one cell


def describe(explanation: Explanation) -> str:
    lines = [_order(explanation.message)] if explanation.message else []
    for verdict in explanation.verdicts:
        lines += ["", *_verdict(verdict)] if lines else _verdict(verdict)
    return "\n".join(map(printable, lines))


def describe_trace(trace: Trace, landing: str) -> str:
    kinds = {column.name: column.kind for column in CONTRACTS[trace.report].columns(NEWEST_VERSION)}
    formats = {Kind.TIME: _time, Kind.PRICE: _price}
    cells = {
        name: "(empty)" if value is None else printable(formats.get(kinds[name], str)(value))
        for name, value in trace.cells.items()
    }
    names_width, cells_width = (max(map(len, texts)) for texts in (cells, cells.values()))
    lines = [
        f"Operator only: the input rows behind its {trace.report} row for resting order "
        f"{cells['resting_order_ref']}. "
        f"The landed files are in {landing}"
    ]
    for name, cell in cells.items():
        behind = (
            "the landing folder's name"
            if name in ("trade_date", "exchange")
            else _places(trace.places.get(name))
        )
        lines.append(f"  {name:{names_width}}  {cell:{cells_width}}  {behind}")
    return "\n".join(map(printable, lines))


def _places(places: list[Place] | None) -> str:
    if not places:
        return "not traced" if places is None else "no row"
    by_file: dict[str, set[int]] = {}
    for file, row in places:
        by_file.setdefault(file, set()).add(row)
    return "; ".join(
        f"{file} {'row' if len(rows) == 1 else 'rows'} {', '.join(map(str, sorted(rows)[:_MOST_ROWS_NAMED]))}"
        + (f" and {len(rows) - _MOST_ROWS_NAMED:,} more" if len(rows) > _MOST_ROWS_NAMED else "")
        for file, rows in by_file.items()
    )


def duration(ns: int) -> str:
    """Exact up to a millisecond, and beyond that to three decimals of a unit that a person can read."""
    if ns <= _NS_PER_MS:
        return f"{ns:,} ns"
    if (microseconds := (ns + 500) // 1000) < 10**6:
        return f"{_thousandths(microseconds)} ms"
    minutes, milliseconds = divmod((ns + _NS_PER_MS // 2) // _NS_PER_MS, 60_000)
    parts = {"h": str(minutes // 60), "min": str(minutes % 60), "s": _thousandths(milliseconds)}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count != "0")


def _thousandths(count: int) -> str:
    return f"{count // 1000}.{count % 1000:03}".rstrip("0").rstrip(".")


def _verdict(verdict: Verdict) -> Iterator[str]:
    report = f"the {verdict.report} report"
    is_of_withdrawals = verdict.report in WITHDRAWAL_REPORTS
    left_out = f"Left out of {report}" if is_of_withdrawals else "Left out"
    if verdict.fact is Fact.REPORTED:
        outcome, timeline = (_lateness, _hit_timeline) if is_of_withdrawals else (_outcome, _race_timeline)
        yield f"Reported in {report}: {outcome(verdict.row)}."
        yield from timeline(verdict.row, verdict.window)
    elif verdict.window or verdict.fact not in WHY_NOT:
        margin = duration(verdict.window.get("margin_ns", 0))
        why = _WHY_NOT_FOR_OPERATOR[verdict.fact]
        yield f"{left_out}: {why.format(report=report, order=verdict.resting_order_ref, margin=margin)}"
    else:
        yield f"{left_out}: {WHY_NOT[verdict.fact]}"
    for part, order in verdict.others.items():
        sender = order["member_id"] or "no listed member"
        place = "in the opening book" if is_of_the_opening_book(order["seq"]) else f"at seq {order['seq']}"
        yield f"  Operator only: the {part} is {sender}'s, {place}: {_order(order)}"


def _outcome_of(race: Row) -> Outcome:
    cells = pl.DataFrame([race], schema_overrides={"first_response_by_recipient": pl.String})
    return Outcome(cells.select(OUTCOME).item())


def _outcome(race: Row) -> str:
    executed, outcome = race["response_executed_size"], _outcome_of(race)
    if outcome is Outcome.WON:
        return f"it was the first response, and traded {executed:,}"
    when = _relative(race["response_delta_ns"])
    told = (
        f"it reached the network {when} the first response, and traded {executed or 'nothing'} with the order"
    )
    return f"{told}. It was filled in full by another order" if outcome is Outcome.FILLED_ELSEWHERE else told


def _lateness(hit: Row) -> str:
    when = _relative(hit["withdrawal_delta_ns"])
    traded = f"which traded {hit['execution_size']:,} with the order"
    return f"the {hit['withdrawal_type']} reached the network {when} the taker, {traded}"


def _relative(delta_ns: int) -> str:
    if not delta_ns:
        return "at the same time as"
    return f"{duration(abs(delta_ns))} {'before' if delta_ns < 0 else 'after'}"


def _race_timeline(race: Row, window: Row) -> Iterator[str]:
    first_ts = race["first_response_time"]
    shown = f"{race['side']} {race['display_size']:,} at {_price(race['display_price'])}"
    first = f"first response: {race['first_response_type']}, traded {race['execution_size']:,}"
    responses = [(first_ts, first), (first_ts + race["response_delta_ns"], "this response")]
    if _outcome_of(race) is Outcome.WON:
        responses = [(first_ts, f"this response, the {first}")]
    steps = [
        (race["resting_time"], f"resting order {race['resting_order_ref']}: {shown}"),
        *([(window["opens_ts"], "window opens")] if window else []),
        *responses,
        *([(window["closes_ts"], "window closes")] if window else []),
    ]
    return _timeline(steps, first_ts)


def _hit_timeline(hit: Row, window: Row) -> Iterator[str]:
    order = f"{hit['resting_client_ref']}, {hit['resting_type']} {hit['side']} {hit['symbol']}"
    steps = [
        (hit["resting_time"], f"resting order {hit['resting_order_ref']}: {order}"),
        (hit["taker_time"], "the taker reaches the network"),
        (hit["withdrawal_time"], f"{hit['withdrawal_type']} {hit['withdrawal_ref'] or ''}".rstrip()),
        (hit["execution_time"], f"the engine makes their first trade, at {_price(hit['execution_price'])}"),
        *([(window["closes_ts"], "window closes")] if window else []),
    ]
    return _timeline(steps, hit["taker_time"])


def _timeline(steps: list[tuple[int, str]], zero_ts: int) -> Iterator[str]:
    steps = sorted(steps, key=lambda step: step[0])
    offsets = [f"{'-' if ts < zero_ts else '+'}{duration(abs(ts - zero_ts))}" for ts, _ in steps]
    for (ts, step), offset in zip(steps, offsets, strict=True):
        yield f"  {_time(ts)}  {offset:>{max(map(len, offsets))}}  {step}"


def _order(row: Row) -> str:
    kind = "_".join(filter(None, (row["type"], row["tif"]))) if row["event"] == "order" else row["event"]
    price = None if row["price"] is None else f"at {_price(row['price'])}"
    reason = row["reason"] and f"({row['reason']})"
    terms = (kind, reason, row["side"], row["qty"], row["symbol"], price)
    sent = _time(row["network_ts"] or row["system_ts"])
    what = " ".join(str(term) for term in terms if term is not None)
    return f"{row['client_ref']} from {row['mpid']} at {sent}: {what}"


def _price(ticks: int) -> str:
    return f"{Decimal(ticks).scaleb(-PRICE_DECIMALS):.{PRICE_DECIMALS}f}"


def _time(ts: int) -> str:
    seconds, nanoseconds = divmod(ts, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}Z"
