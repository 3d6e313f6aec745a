"""A small day to deliver, and ways to look at its deliveries that share no code with the product."""

import atexit
import hashlib
import io
import json
import shutil
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl

from lto_reports.home import Day, Home
from lto_reports.storage import Store, open_store
from lto_reports.warehouse import Warehouse
from tests.support.inputs import write_home
from tests.support.scenario import TRADE_DATE, build_reports, scenario

RACE = """
    0       order  R  BRC1  sell 10 @1.25
    50_000  order  W  ALD1  buy  10 @1.25  ioc
    .       trade  R  W  10
    51_234  order  L  CED1  buy   5 @1.30  ioc
"""
SUBSCRIPTIONS = {("ALDER", "simple"), ("ALDER", "resting"), ("CEDAR", "simple"), ("ELM", "simple")}


def inputs(cedar_ref="l", subscriptions=SUBSCRIPTIONS):
    day = scenario(RACE)
    day.events[-1]["client_ref"] = cedar_ref
    day.subscriptions = [s for s in day.subscriptions if (s["member_id"], s["report"]) in subscriptions]
    return day


def built(root, cedar_ref="l", subscriptions=SUBSCRIPTIONS):
    """Land the day at `root`, over any that is there, with its reports built."""
    shutil.copytree(_built_once(cedar_ref, frozenset(subscriptions)), root, dirs_exist_ok=True)
    return Day(Home.open(root), "emerald", TRADE_DATE)


@cache
def _built_once(cedar_ref, subscriptions):
    root = Path(tempfile.mkdtemp(prefix="lto-built-"))
    atexit.register(shutil.rmtree, root)
    build_reports(write_home(root, inputs(cedar_ref, subscriptions)))
    return root


def with_areas(day, **areas):
    """The same day, in a home that has these stores or locations in place of its own."""
    stores = {name: area if isinstance(area, Store) else open_store(area) for name, area in areas.items()}
    return replace(day, home=replace(day.home, **stores))


def folder(day, member_id):
    return day.home.root / "outbox" / member_id / day.key


def edit_reference(day, table, old, new):
    path = day.home.root / "reference" / f"{table}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def outcomes(record):
    return {member.member_id: (member.outcome, member.revision) for member in record.members}


def contents(store):
    return {entry.key: store.read(entry.key) for entry in store.files()}


def follow_manifests(store):
    """Read as a member's loader would. Returns {(member, revision): {(report, format): content}}."""
    files, found = contents(store), {}
    for key, content in files.items():
        parent, _, name = key.rpartition("/")
        if name.startswith("manifest"):
            manifest, named = json.loads(content), {}
            for entry in manifest["files"]:
                data = named[entry["report"], entry["format"]] = files[f"{parent}/{entry['path']}"]
                assert (len(data), hashlib.sha256(data).hexdigest()) == (entry["bytes"], entry["sha256"])
            assert found.setdefault((manifest["member_id"], manifest["revision"]), named) == named
    return found


def cedar_refs(store):
    """The response_ref that each of CEDAR's revisions gives."""
    return {
        revision: pl.read_parquet(files["simple", "parquet"])["response_ref"].item()
        for (member, revision), files in follow_manifests(store).items()
        if member == "CEDAR"
    }


def tamper(day, member_id, change, *, cover_up=True, report="simple"):
    """Rewrite a member's report in the warehouse. `change` gets its rows and ALDER's."""
    warehouse = Warehouse(day)
    record = json.loads(warehouse.store.read(f"{report}_report.json"))
    entry, buffer = record["files"][member_id], io.BytesIO()
    own, alders = (
        pl.read_parquet(warehouse.store.read(record["files"][m]["key"])) for m in (member_id, "ALDER")
    )
    changed = change(own, alders)
    changed.write_parquet(buffer)
    warehouse.store.write(entry["key"], buffer.getvalue())
    if cover_up:
        entry.update(rows=changed.height, sha256=hashlib.sha256(buffer.getvalue()).hexdigest())
        warehouse.store.write(f"{report}_report.json", json.dumps(record).encode())


class Watched:
    """A store whose every call goes through `watcher(operation, place, call)`, which returns its result."""

    def __init__(self, store, watcher):
        self._store, self._watcher = store, watcher
        self.locate = store.locate

    def __truediv__(self, folder):
        return Watched(self._store / folder, self._watcher)

    def __getattr__(self, operation):
        method = getattr(self._store, operation)
        return lambda *arguments: self._watcher(
            operation,
            self.locate(*(key for key in arguments[:1] if isinstance(key, str))),
            lambda: method(*arguments),
        )


Store.register(Watched)
WRITES = ("create", "replace", "write", "clear")


def interrupted(day, operation, name, interruption, area="outbox"):
    """The day, with `interruption()` run once, just before that call on CEDAR's file of that name."""
    pending = [interruption]

    def watcher(called, place, call):
        if called == operation and "CEDAR" in place and place.endswith(name) and pending:
            pending.pop()()
        return call()

    return with_areas(day, **{area: Watched(getattr(day.home, area), watcher)})
