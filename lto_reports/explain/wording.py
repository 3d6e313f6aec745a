"""Explanations as plain text, fit to paste into a reply to the member."""

from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal

from ..tables.declaration import PRICE_DECIMALS
from .verdicts import Explanation, Fact, Row, Verdict

_WHY_NOT = {
    Fact.NO_SUBSCRIPTION: "the member had no subscription to {report} on this exchange and date.",
    Fact.QUARANTINED: "the day is partial, and this underlying was left out of it until its log is mended.",
    Fact.REJECTED: "it was rejected, and a rejected message is no response.",
    Fact.NOT_AN_ORDER: "it is not an order or a quote, so it is no response.",
    Fact.NO_SIZE: "its size is zero, so it only withdraws interest.",
    Fact.PASSIVE: "it was passive (post-only, or for an opening or auction), so it could not take liquidity.",
    Fact.REACHED_NOTHING: "its price reached no displayed resting order that traded outside an auction.",
    Fact.BEFORE_THE_ORDER: "it reached the network {margin} before resting order {order} did, and did not "
    "trade with it.",
    Fact.FILLED_AHEAD: "it was filled in full before it got as far as resting order {order}, so it opened no "
    "window there.",
    Fact.AFTER_THE_WINDOW: "it came {margin} after the window of resting order {order} in {report}.",
    Fact.ONLY_WINDOW_PASSED: "the one window of resting order {order} in {report} had passed: an earlier "
    "attempt opened it, and this came {margin} after the window.",
    Fact.NOTHING_EXECUTED: "it was inside the window of resting order {order}, but nothing in that window "
    "executed against the order, so there was no race.",
    Fact.HIDDEN: "resting order {order} was hidden, and hidden orders are never reported.",
}


def describe(explanation: Explanation) -> str:
    lines = [_order(explanation.message)] if explanation.message else []
    for verdict in explanation.verdicts:
        lines += ["", *_verdict(verdict)] if lines else _verdict(verdict)
    # Symbols and references are other people's text, and must not drive the terminal.
    return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines)


def _verdict(verdict: Verdict) -> Iterator[str]:
    report = f"the {verdict.report} report" if verdict.report else "any report"
    if verdict.fact is Fact.REPORTED:
        yield f"Reported in {report}: {_outcome(verdict.race)}."
        yield from _timeline(verdict.race)
    else:
        margin = f"{verdict.margin_ns or 0:,} ns"
        why = _WHY_NOT[verdict.fact].format(report=report, order=verdict.resting_order_ref, margin=margin)
        yield f"Left out: {why}"
    for part, order in verdict.others.items():
        sender = order["member_id"] or "no listed member"
        yield f"  Operator only: the {part} is {sender}'s, at seq {order['seq']}: {_order(order)}"


def _outcome(race: Row) -> str:
    delta_ns, executed = race["response_delta_ns"], race["response_executed_size"]
    if race["response_seq"] == race["first_response_seq"]:
        return f"it was the first response, and traded {executed:,}"
    lag = (
        f"{abs(delta_ns):,} ns {'before' if delta_ns < 0 else 'after'}" if delta_ns else "at the same time as"
    )
    return (
        f"it reached the network {lag} the first response, and traded {executed or 'nothing'} with the order"
    )


def _timeline(race: Row) -> Iterator[str]:
    first_ts = race["first_response_time"]
    shown = f"{race['side']} {race['display_size']:,} at {_price(race['display_price'])}"
    first = f"first response: {race['first_response_type']}, traded {race['execution_size']:,}"
    responses = [(first_ts, first), (first_ts + race["response_delta_ns"], "this response")]
    if race["response_seq"] == race["first_response_seq"]:
        responses = [(first_ts, f"this response, the {first}")]
    steps = [
        (race["resting_time"], f"resting order {race['resting_order_ref']}: {shown}"),
        (race["opens_ts"], "window opens"),
        *responses,
        (race["closes_ts"], "window closes"),
    ]
    offsets = {ts: f"{ts - first_ts:+,} ns" for ts, _ in steps}
    width = max(map(len, offsets.values()))
    for ts, step in sorted(steps, key=lambda step: step[0]):
        yield f"  {_time(ts)}  {offsets[ts]:>{width}}  {step}"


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
