"""Where an installation keeps its files, and how it may use its machines."""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from .errors import LtoError
from .storage import Store, open_store

DEFAULT_HOME = "lto-data"
DEFAULT_SHARD_ROWS = 1_000_000
_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True)
class Home:
    root: Path
    landing: Store
    reference: Store
    warehouse: Store
    audit: Store
    outbox: Store
    shard_rows: int = DEFAULT_SHARD_ROWS  # rows that one task holds at a time, which sets the peak memory
    dask_scheduler: str | None = None
    require_reason: bool = False  # whether a hold may be accepted only with a reason

    @classmethod
    def open(cls, root: str | Path | None = None, deliver_to: str | Path | None = None) -> "Home":
        """The home at `root`. The `LTO_*` environment variables fill in what is not given."""
        path = Path(root or os.environ.get("LTO_HOME") or DEFAULT_HOME).expanduser().absolute()

        def area(name: str) -> Store:
            return open_store(os.environ.get(f"LTO_{name.upper()}") or path / name)

        shard_rows = os.environ.get("LTO_SHARD_ROWS") or str(DEFAULT_SHARD_ROWS)
        if not shard_rows.isdecimal() or int(shard_rows) < 1:
            raise LtoError(f"LTO_SHARD_ROWS is {shard_rows!r}, but must be a whole number above zero")
        require_reason = (os.environ.get("LTO_REQUIRE_REASON") or "false").strip().lower()
        if require_reason not in (*_YES, *_NO):
            raise LtoError(f"LTO_REQUIRE_REASON is {require_reason!r}, but must be true or false")
        return cls(
            root=path,
            landing=area("landing"),
            reference=area("reference"),
            warehouse=area("warehouse"),
            audit=area("audit"),
            outbox=open_store(deliver_to or os.environ.get("LTO_DELIVER_TO") or path / "outbox"),
            shard_rows=int(shard_rows),
            dask_scheduler=os.environ.get("LTO_DASK_SCHEDULER") or None,
            require_reason=require_reason in _YES,
        )


@dataclass(frozen=True)
class Day:
    """One exchange's trading day in one home: the unit of every run."""

    home: Home
    exchange: str
    trade_date: date

    def __str__(self) -> str:
        return f"{self.exchange} {self.trade_date}"

    @property
    def key(self) -> str:
        """The day's folder in every area of the home."""
        return f"{self.exchange}/{self.trade_date}"

    @property
    def landing(self) -> Store:
        return self.home.landing / self.key

    def outbox_of(self, member_id: str) -> Store:
        """Where one member finds this day."""
        return self.home.outbox / member_id / self.key
