"""Rule 517.02: a Standard quote rejected for a technical reason still cancels the one it was to replace."""

from collections.abc import Iterable

import numpy as np

from ..contract.column import TICKS_PER_DOLLAR
from ..contract.terms import Terms
from ..jit import EMPTY, HIGHEST, Array, Record, inlined
from .event import QUOTE, Event
from .reference import ClassRules

TECHNICAL_REASONS = ["negative_price", "max_price", "increment", "negative_size", "min_size"]
NO_REASON, TECHNICAL, NOT_TECHNICAL = range(3)

_CENT = TICKS_PER_DOLLAR // 100
_COARSE_FROM = 3 * TICKS_PER_DOLLAR
_INCREMENTS = {"penny_all": (_CENT, _CENT), "penny": (_CENT, 5 * _CENT), "nickel": (5 * _CENT, 10 * _CENT)}
_CLASS_RULES = np.dtype(
    [("applies", bool), *((name, np.int64) for name in ("fine_step", "coarse_step", "max_price", "min_size"))]
)


def classify_reason(reason: str | None) -> int:
    return NO_REASON if reason is None else TECHNICAL if reason in TECHNICAL_REASONS else NOT_TECHNICAL


def class_rules(classes: Iterable[ClassRules], terms: Terms) -> Array:
    """For each option class: whether the exchange has this rule on the day, and what makes a quote valid."""
    rows = [
        (
            terms.rejects_cancel_quotes,
            *_INCREMENTS[each.increments],
            each.max_price or HIGHEST,
            each.min_quote_size,
        )
        for each in classes
    ]
    return np.array(rows, _CLASS_RULES)


@inlined
def cancels_last_quote(reject: Event, rules: Record, on_strategy: bool) -> bool:
    """Ruling: the rule holds for Standard quotes on strategies too."""
    return bool(rules.applies) and reject.type == QUOTE and _is_technical(reject, rules, on_strategy)


@inlined
def _is_technical(reject: Event, rules: Record, on_strategy: bool) -> bool:
    """A reject that gives no reason is technical if its size is below the class's minimum or, on a series,
    if its price is negative, above the class's maximum or off its increment."""
    if reject.reason != NO_REASON:
        return bool(reject.reason == TECHNICAL)
    if reject.qty != EMPTY and reject.qty < rules.min_size:
        return True
    if on_strategy or reject.price == EMPTY:
        return False
    step = rules.fine_step if reject.price < _COARSE_FROM else rules.coarse_step
    return bool(reject.price < 0 or reject.price > rules.max_price or reject.price % step != 0)
