"""Events that have been read, and wait until no unread row is likely to come before them in `seq`."""

from typing import NamedTuple

import numpy as np

from ...jit import EMPTY, Array, compiled
from ..containers.records import NUMBER, lengthened
from .encoder import EVENT


class ShuffledError(Exception):
    """The rows are too far out of order to be put right as they are read."""


class Ready(NamedTuple):
    numbers: Array  # of the events to replay now, an underlying at a time and each in `seq` order
    same_seq: (
        Array  # the positions of events that share an underlying and a `seq`. Only the first is replayed
    )


class Pending:
    """Each event has a `turn`, which says how far the reading had come; see `ingest.merging`."""

    def __init__(self) -> None:
        self._events, self.count = np.zeros(0, EVENT), 0
        # Apart from the events, so that sorting need not touch those.
        self._seqs, self._turns = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._underlyings = np.zeros(0, NUMBER)
        self._last_seqs = np.zeros(0, [("seq", np.int64), ("is_set", bool)])  # replayed, by underlying
        self._waiting, self._settled = np.zeros(0, NUMBER), 0

    @property
    def events(self) -> Array:
        return self._events[: self.count]

    def room_for(self, rows: int) -> Array:
        """The records to fill before `add`."""
        self._events = lengthened(self._events, self.count + rows)
        return self._events[self.count : self.count + rows]

    def add(self, seqs: Array, underlyings: Array, turns: Array) -> None:
        start, self.count = self.count, self.count + len(seqs)
        self._seqs, self._underlyings, self._turns = (
            lengthened(each, self.count) for each in (self._seqs, self._underlyings, self._turns)
        )
        added = slice(start, self.count)
        self._seqs[added], self._underlyings[added], self._turns[added] = seqs, underlyings, turns

    def settle_all(self) -> None:
        """No unread row comes before any so far."""
        self._turns[self._settled : self.count], self._settled = EMPTY, self.count

    def ready(self, settled_before: int, underlyings: int) -> Ready:
        """Those of an earlier turn, up to each underlying's first that is not. Call `drop_ready` next."""
        self._last_seqs = lengthened(self._last_seqs, underlyings)
        numbers, seqs = np.empty(self.count, NUMBER), np.empty(self.count, np.int64)
        ends, is_disordered = np.zeros(underlyings + 1, np.int64), np.zeros(underlyings, bool)
        _group(self._underlyings[: self.count], self._seqs, numbers, seqs, ends, is_disordered)
        for start, end in zip(ends[:-1][is_disordered], ends[1:][is_disordered], strict=True):
            order = seqs[start:end].argsort(kind="stable")  # which is quick where most are in order
            numbers[start:end], seqs[start:end] = numbers[start:end][order], seqs[start:end][order]

        ready, waiting, twins = (np.empty(self.count, NUMBER) for _ in range(3))
        counts = _decide(
            numbers, seqs, ends, self._turns, settled_before, self._last_seqs, ready, waiting, twins
        )
        if counts[0] < 0:
            raise ShuffledError
        self._waiting, twins = waiting[: counts[1]], twins[: counts[2]]
        same_seq = self._events["position"][numbers[np.union1d(twins - 1, twins)]]
        return Ready(ready[: counts[0]], np.sort(same_seq))

    def drop_ready(self) -> None:
        self.count, self._settled = len(self._waiting), 0
        as_bytes = self._events.view(f"V{EVENT.itemsize}")  # many times faster than field by field
        for each in (as_bytes, self._seqs, self._underlyings, self._turns):
            each[: self.count] = each.take(self._waiting)


@compiled
def _group(
    underlyings: Array, seqs: Array, numbers: Array, grouped_seqs: Array, ends: Array, is_disordered: Array
) -> None:
    """A counting sort by underlying. Those of underlying `n` are then from `ends[n]` to `ends[n + 1]`."""
    for underlying in underlyings:
        ends[underlying] += 1
    for underlying in range(1, len(ends)):
        ends[underlying] += ends[underlying - 1]
    for number in range(len(underlyings) - 1, -1, -1):
        place = ends[underlyings[number]] - 1
        ends[underlyings[number]], numbers[place], grouped_seqs[place] = place, number, seqs[number]
    for underlying in range(len(is_disordered)):
        own = grouped_seqs[ends[underlying] : ends[underlying + 1]]
        falls = False
        for place in range(len(own) - 1):
            falls |= own[place + 1] < own[place]
        is_disordered[underlying] = falls


@compiled
def _decide(
    numbers: Array,
    seqs: Array,
    ends: Array,
    turns: Array,
    settled_before: int,
    last_seqs: Array,
    ready: Array,
    waiting: Array,
    twins: Array,
) -> tuple[int, int, int]:
    """Lists the numbers that are ready, those that wait, and the places that repeat the `seq` before them.

    Returns how many there are of each, or -1 if an event belongs before one that has been replayed.
    """
    ready_count = 0
    waiting_count = 0
    twin_count = 0
    for underlying in range(len(ends) - 1):
        start, end, last, waits = ends[underlying], ends[underlying + 1], last_seqs[underlying], False
        if start < end and last.is_set and seqs[start] <= last.seq:
            return -1, -1, -1
        for place in range(max(start, 0), end):
            if place > start and seqs[place] == seqs[place - 1]:
                twins[twin_count] = place
                twin_count += 1
            elif waits or turns[numbers[place]] >= settled_before:
                waiting[waiting_count], waits = numbers[place], True
                waiting_count += 1
            else:
                ready[ready_count], last.seq, last.is_set = numbers[place], seqs[place], True
                ready_count += 1
    return ready_count, waiting_count, twin_count
