"""Rows that a member was sent as its own, of orders that a corrected log gives to another firm."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from ..engine.shards.stored import StoredDay
from ..errors import StorageError
from ..rule531.excerpt import IS_ORDER
from ..rule531.reference import DayReference
from .audit import DeliveryBasis, Reattributed
from .history import History, sent_revisions

_ORDER = ["client_ref", "known_by"]
_IN_FILE = ["member_id", "revision", "report"]


def find_reattributed(history: History, basis: DeliveryBasis) -> list[Reattributed]:
    """Among the revisions at the target that were made from another log or mapping than `basis`."""
    if not (earlier := list(_orders_sent(history, basis))):
        return []
    sent, stored = pl.concat(earlier), StoredDay.open(history.day)
    senders = pl.concat(_senders(stored, shard, sent, basis.reference) for shard in stored.shards)
    foreign = (
        senders.filter(~pl.col("owner").eq_missing(pl.col("member_id")).any().over(*_ORDER, "member_id"))
        .group_by(_IN_FILE)
        .agg(mpids=pl.col("mpid").unique().sort())
    )
    return [Reattributed(**row) for row in foreign.sort(_IN_FILE).iter_rows(named=True)]


def _orders_sent(history: History, basis: DeliveryBasis) -> Iterator[pl.DataFrame]:
    """A row knows the member's order by its reference and either its network time or its id."""
    latest = {(sent.outcome.member_id, sent.revision): sent for sent in sent_revisions(history.at_target)}
    for (member_id, revision), sent in latest.items():
        if (sent.record.landed_checksums, sent.record.mapping) == (basis.landed_checksums, basis.mapping):
            continue
        for file in (each for each in sent.outcome.files if each.format == "parquet" and each.rows):
            with suppress(StorageError, pl.exceptions.PolarsError):  # withdrawn, or its delivery will tell
                rows = pl.scan_parquet(history.day.outbox_of(member_id).read(file.path))
                if "response_ref" in rows.collect_schema():
                    order = (
                        "response_ref",
                        pl.col("first_response_time").dt.epoch("ns") + pl.col("response_delta_ns"),
                    )
                else:
                    order = "resting_client_ref", pl.col("resting_order_ref")
                yield rows.select(
                    client_ref=order[0],
                    known_by=order[1].cast(pl.String),
                    member_id=pl.lit(member_id),
                    revision=revision,
                    report=pl.lit(file.report),
                ).collect()


def _senders(stored: StoredDay, shard: int, sent: pl.DataFrame, reference: DayReference) -> pl.DataFrame:
    """Each of `sent` that is in this shard, with the `mpid` and `owner` that it has there."""
    file = stored.raw_events.files[f"events-{shard}"]
    orders = stored.warehouse.read(file, ["event", "mpid", "client_ref", "network_ts", "order_id"]).filter(
        IS_ORDER
    )
    known = orders.cast(pl.String).unpivot(
        ["network_ts", "order_id"], index=["mpid", "client_ref"], value_name="known_by"
    )
    return sent.join(known.drop("variable"), on=_ORDER).with_columns(owner=reference.member_of("mpid"))
