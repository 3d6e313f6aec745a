"""A second pass: find the Standard quotes that other rows name by id. These are always kept."""

from dataclasses import dataclass

import polars as pl

from ..inputs import open_blocks
from ..kernels import Ints
from ..market.vocabulary import IS_QUOTE, IS_TRADE, ints
from .job import PLACED_EVENTS, Job
from .lookup import KeySet, Lookup, id_keys, name_hashes
from .sift import Sifted
from .spill import Spill

_TERMS_OF_AN_ORDER = ("seq", "side", "price", "book_price", "network_ts", "system_ts")
TRADED_QUOTES = pl.Schema(
    {name: PLACED_EVENTS[name] for name in ("underlying", "order_id", *_TERMS_OF_AN_ORDER)}
)


@dataclass(frozen=True)
class Named:
    positions: list[Ints]  # in each of the source's blocks
    traded: Spill  # TRADED_QUOTES


def traded_keys(keyed_events: Spill) -> KeySet:
    """The keys of the orders on either side of any trade."""
    return KeySet(
        keys
        for rows in keyed_events.frames(["event", "order_key", "taker_key"])
        for keys in ints(rows.filter(IS_TRADE), "order_key", "taker_key")
    )


def find_named(job: Job, work: tuple[Sifted, Spill, Spill]) -> Named:
    source, non_quotes, shared_ids = work
    mentioned, traded = [shared_ids.read(["key"])["key"].to_numpy()], []
    for rows in non_quotes.frames(["event", "order_key", "taker_key"]):
        mentioned.append(rows["order_key"].to_numpy())
        traded += ints(rows.filter(IS_TRADE), "order_key", "taker_key")
    mentioned_keys, in_a_trade = KeySet(mentioned + traded), KeySet(traded)
    del mentioned, traded

    hashes, writer, positions = Lookup(name_hashes), job.writer(TRADED_QUOTES), []
    for block in open_blocks(source.blocks):
        rows = block.read(["event", "type", "underlying", "order_id"])
        keys = id_keys(rows["order_id"], hashes(rows["underlying"]))
        named = mentioned_keys.find(keys)
        named = named[rows[named].select(IS_QUOTE).to_series().to_numpy()]
        positions.append(named)
        if (that_traded := named[in_a_trade.find(keys[named])]).size:
            writer.add(rows[that_traded].hstack(block.read(_TERMS_OF_AN_ORDER, that_traded)))
    return Named(positions, writer.finish())
