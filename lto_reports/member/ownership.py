"""Whose a file is, by what it says itself and whatever it is called."""

import html
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

_PAGE_TITLE = re.compile(rb"<title>([^<]*): liquidity taker summary")
_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Owners:
    member_ids: set[str]
    mpids: set[tuple[str, str]] = field(default_factory=set)  # each after its row's trade date
    remarks: str = ""  # a manifest's free text


def stated_owners(content: bytes) -> Owners | None:
    """Of a report, a manifest or a summary page. None for any other file."""
    head = content[:_HEAD_BYTES]
    if title := _PAGE_TITLE.search(head):
        return Owners({html.unescape(title[1].decode(errors="replace"))})
    if head.lstrip().startswith(b"{"):
        with suppress(ValueError, KeyError):
            manifest = json.loads(content)
            remarks = " ".join(str(manifest.get(name, "")) for name in ("reason", "partial_note"))
            return Owners({str(manifest["member_id"])}, remarks=remarks)
        return None
    with suppress(pl.exceptions.PolarsError):
        scan = (
            pl.scan_parquet(content) if head.startswith(b"PAR1") else pl.scan_csv(content, infer_schema=False)
        )
        rows = scan.select(pl.col("member_id", "trade_date", "mpid").cast(pl.String)).unique().collect()
        return Owners(
            set(rows["member_id"].drop_nulls()), set(rows["trade_date", "mpid"].drop_nulls().rows())
        )
    return None
