"""Folders that are a Delta, Iceberg or Hudi table. They keep files that are no longer part of the table."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError
from ..storage import Store
from ..tables.limits import MAX_UNPACKED_BYTES

DELTA_LOG = re.compile(r"[^/]+/_delta_log/(?P<version>[0-9]{20})\.(?P<form>json|checkpoint\.parquet)")
_NOT_READ = {
    "an Iceberg": re.compile(r"[^/]+/metadata/.*\.metadata\.json"),
    "a Hudi": re.compile(r"[^/]+/\.hoodie/.*"),
}
_ADVICE = "export its rows as plain Parquet"
_ACTIONS = ("add", "remove", "metaData")


def live_keys(store: Store, folder: str, keys: Sequence[str]) -> set[str] | None:
    """Of the keys in a table's folder, those that hold its rows now. None if it is a plain folder.

    Raises `InputError` for a table that cannot be read as its own tools would read it.
    """
    for name, sign in _NOT_READ.items():
        if any(map(sign.fullmatch, keys)):
            raise InputError(f"is {name} table, whose folder keeps replaced rows; {_ADVICE}")
    if not any(key.startswith(f"{folder}/_delta_log/") for key in keys):
        return None
    try:
        live = {f"{folder}/{path}" for path in _replay_delta_log(store, keys)}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OSError, pa.ArrowException):
        raise InputError(f"is a Delta table whose log cannot be read; {_ADVICE}") from None
    if absent := live.difference(keys):
        raise InputError(f"is a Delta table whose log names a file that has not landed ({min(absent)!r})")
    if not live:
        raise InputError("is a Delta table with no files; a table with no rows still has its columns")
    return live


def _replay_delta_log(store: Store, keys: Sequence[str]) -> set[str]:
    log = {
        (int(match["version"]), match["form"]): match[0] for match in map(DELTA_LOG.fullmatch, keys) if match
    }
    checkpoints = [entry for entry in log if entry[1] != "json"]
    first = max(checkpoints, default=(0, "json"))
    needed = [first, *((version, "json") for version in range(first[0] + 1, max(log, default=first)[0] + 1))]
    if any(entry not in log for entry in needed):
        raise InputError(f"is a Delta table whose log is incomplete, or in a form not read; {_ADVICE}")

    paths: set[str] = set()
    for entry in needed:
        actions = list(_actions(store, log[entry]))
        paths -= {unquote(action["remove"]["path"]) for action in actions if action.get("remove")}
        for action in actions:
            settings = dict((action.get("metaData") or {}).get("configuration") or {})
            if settings.get("delta.columnMapping.mode", "none") != "none":
                raise InputError(f"is a Delta table with column mapping; {_ADVICE}")
            if added := action.get("add"):
                if added.get("deletionVector"):
                    raise InputError(f"is a Delta table with deletion vectors; {_ADVICE}")
                paths.add(unquote(added["path"]))
    return paths


def _actions(store: Store, key: str) -> Iterator[dict[str, Any]]:
    with store.open(key) as file:
        content = file.read(MAX_UNPACKED_BYTES + 1)
    if len(content) > MAX_UNPACKED_BYTES:
        raise ValueError(key)
    if key.endswith(".json"):
        return map(json.loads, filter(bytes.strip, content.splitlines()))
    checkpoint = pq.ParquetFile(io.BytesIO(content))
    columns = [name for name in _ACTIONS if name in checkpoint.schema_arrow.names]
    actions: list[dict[str, Any]] = checkpoint.read(columns).to_pylist()
    return iter(actions)
