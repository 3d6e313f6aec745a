"""Rule 517.02: a Standard quote rejected for a technical reason still cancels the one it was to replace."""

from collections.abc import Iterable

import numpy as np

from ..compiled import EMPTY, HIGHEST, Array, Record, inlined
from ..contract.column import TICKS_PER_DOLLAR
from .event import Event
from .reference import ClassRules

TECHNICAL_REASONS = ["negative_price", "max_price", "increment", "negative_size", "min_size"]
NO_REASON, TECHNICAL, NOT_TECHNICAL = range(3)

_CENT = TICKS_PER_DOLLAR // 100
_COARSE_FROM = 3 * TICKS_PER_DOLLAR
_INCREMENTS = {"penny_all": (_CENT, _CENT), "penny": (_CENT, 5 * _CENT), "nickel": (5 * _CENT, 10 * _CENT)}
CLASS_RULES = np.dtype([(name, np.int64) for name in ("fine_step", "coarse_step", "max_price", "min_size")])


def classify_reason(reason: str | None) -> int:
    return NO_REASON if reason is None else TECHNICAL if reason in TECHNICAL_REASONS else NOT_TECHNICAL


def class_rules(classes: Iterable[ClassRules]) -> Array:
    rows = [
        (*_INCREMENTS[each.increments], each.max_price or HIGHEST, each.min_quote_size) for each in classes
    ]
    return np.array(rows, CLASS_RULES)


@inlined
def is_technical(reject: Event, rules: Record, on_strategy: bool) -> bool:
    """A reject that gives no reason is technical if its size is below the class's minimum or, on a series,
    if its price is negative, above the class's maximum or off its increment.

    Ruling: the rule holds for Standard quotes on strategies too.
    """
    if reject.reason != NO_REASON:
        return bool(reject.reason == TECHNICAL)
    if reject.qty != EMPTY and reject.qty < rules.min_size:
        return True
    if on_strategy or reject.price == EMPTY:
        return False
    step = rules.fine_step if reject.price < _COARSE_FROM else rules.coarse_step
    return bool(reject.price < 0 or reject.price > rules.max_price or reject.price % step != 0)
