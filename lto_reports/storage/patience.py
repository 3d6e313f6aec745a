"""How long a request to S3 is tried again after throttling, a 5xx, a timeout or a broken connection."""

import logging
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_S = 75  # which rides out a minute's outage, wherever in it the request began
BRIEF_PATIENCE_S = 1
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.1, 8

_log = logging.getLogger(__name__)
_hurried: list[object] = []  # one for each block that is in a hurry
_gave_up_at_s: dict[str, float] = {}  # by endpoint, on the monotonic clock


@contextmanager
def in_a_hurry() -> Iterator[None]:
    """For `status` and the sensors, which must tell of an outage and not wait for its end.

    It holds for every thread of the process.
    """
    _hurried.append(mark := object())
    try:
        yield
    finally:
        _hurried.remove(mark)


def pause_before_retry(endpoint: str, attempts: int, waited_s: float) -> float | None:
    """None if the request is to fail.

    Once one has, others are not kept waiting until the endpoint has answered again, or each of hundreds of
    members would cost another minute.
    """
    now_s = time.monotonic()
    is_known_to_be_down = now_s < _gave_up_at_s.get(endpoint, -PATIENCE_S) + PATIENCE_S
    if waited_s >= (BRIEF_PATIENCE_S if _hurried or is_known_to_be_down else PATIENCE_S):
        if not _hurried:
            _gave_up_at_s[endpoint] = now_s
        return None
    pause_s: float = min(FIRST_PAUSE_S * 2 ** (attempts - 1), LONGEST_PAUSE_S) * random.uniform(0.5, 1)
    if waited_s < LONGEST_PAUSE_S <= waited_s + pause_s:
        _log.warning("%s is failing; trying again for up to %d s in all", endpoint, PATIENCE_S)
    return pause_s


def note_answer(endpoint: str) -> None:
    _gave_up_at_s.pop(endpoint, None)
