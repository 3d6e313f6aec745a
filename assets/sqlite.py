"""Dagster's default SQLite files, written through connections that stay open.

Dagster's own classes make an engine, compile the statement and sync the disk for every event, which adds
about 40% to a small day. The files are the same, so the webserver and daemon read them as ever.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Self

import sqlalchemy as db

# Private: Dagster has no setting for its SQLite connections, and exports no storage class to extend.
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage

_BUSY_TIMEOUT_S = 30
_INDEX_SHARD = "index"  # the file that holds every run's asset events


def _engine(url: str) -> db.Engine:
    engine = db.create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S})
    # With a write-ahead log, a power cut can then lose the last events but cannot damage the file.
    db.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL"))
    return engine


class PooledRunStorage(SqliteRunStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls.from_local(inst_data=inst_data, **config_value)

    @cached_property
    def _pool(self) -> db.Engine:
        return _engine(self._conn_string)

    @contextmanager
    def connect(self) -> Iterator[db.Connection]:
        with self._pool.begin() as connection:
            yield connection

    def dispose(self) -> None:
        self._pool.dispose()


class PooledEventLogStorage(SqliteEventLogStorage):
    """Each run has a file of its own. Only the index and the latest run's file are kept open."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._pools: dict[str, db.Engine] = {}
        super().__init__(base_dir, inst_data)
        self.has_table("")  # lists them now, since Dagster may first ask while it holds the lock

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    @cached_property
    def _tables(self) -> list[str]:
        with self.index_connection() as connection:
            return db.inspect(connection).get_table_names()

    @contextmanager
    def _connect(self, shard: str) -> Iterator[db.Connection]:
        with self._db_lock:
            if shard not in self._pools:
                for earlier in self._pools.keys() - {_INDEX_SHARD}:
                    self._pools.pop(earlier).dispose()
                self._pools[shard] = _engine(self.conn_string_for_shard(shard))
                if shard != _INDEX_SHARD:  # which the base class has set up
                    self._initdb(self._pools[shard])
            with self._pools[shard].begin() as connection:
                yield connection

    def dispose(self) -> None:
        super().dispose()
        for pool in self._pools.values():
            pool.dispose()
