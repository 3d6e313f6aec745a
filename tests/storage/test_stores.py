"""What every store promises, in a folder and on a real S3 server."""

import io
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pyarrow.parquet as pq
import pytest

from lto_reports.errors import ConflictError, NotFoundError, StorageError
from lto_reports.storage import folder, open_store
from lto_reports.storage.s3 import RangedReader


@pytest.fixture(params=["folder", pytest.param("s3", marks=pytest.mark.slow)])
def store(request, tmp_path):
    root = tmp_path if request.param == "folder" else request.getfixturevalue("s3_bucket")
    return open_store(f"{root}/area")


def test_files_are_read_listed_and_cleared_by_folder(store):
    for key in ("A/x", "AB/deep/y", "AB/a b+é", "top"):
        store.write(key, key.encode())
    assert store.folders() == ["A", "AB"]
    assert [(entry.key, entry.size_bytes) for entry in (store / "AB").files()] == [
        ("a b+é", 9),
        ("deep/y", 9),
    ]
    assert pickle.loads(pickle.dumps(store / "AB")).read("deep/y") == b"AB/deep/y"
    (store / "A").clear()
    assert [entry.key for entry in store.files()] == ["AB/a b+é", "AB/deep/y", "top"]


def test_some_folders_are_listed_at_once(store):
    for key in ("1/a", "2/a", "2/deep/b", "2.txt", "3/a", "4/a", "40/a", "5/a"):
        store.write(key, b"x")
    listed = store.files_by_folder(["4", "2", "25"])
    assert listed == {"2": (store / "2").files(), "25": [], "4": (store / "4").files()}
    assert [entry.key for entry in listed["2"]] == ["a", "deep/b"]


def test_what_is_missing_is_named(store):
    assert (store.files(), store.folders()) == ([], [])
    for read in (store.read, store.open):
        with pytest.raises(NotFoundError, match="/area/x: no such file"):
            read("x")


def test_create_never_overwrites(store):
    store.create("x", b"first")
    with pytest.raises(ConflictError):
        store.create("x", b"second")
    assert store.read("x") == b"first"


def test_one_of_many_rivals_replaces_a_file_and_nothing_else_is_left(store):
    store.create("x", b"first")
    _, token = store.read_versioned("x")

    def wins(rival):
        try:
            store.replace("x", bytes([rival]), token)
        except ConflictError:
            return False
        return True

    with ThreadPoolExecutor(8) as pool:
        outcomes = list(pool.map(wins, range(8)))
    assert outcomes.count(True) == 1
    assert store.read("x") == bytes([outcomes.index(True)])
    assert [entry.key for entry in store.files()] == ["x"]


def test_parquet_and_empty_files_are_read_through_open(store):
    frame, buffer = pl.select(a=pl.int_range(100_000), b=pl.int_range(100_000).hash()), io.BytesIO()
    frame.write_parquet(buffer, row_group_size=50_000)
    store.write("t.parquet", buffer.getvalue())
    store.write("empty", b"")
    with store.open("t.parquet") as file, store.open("empty") as empty:
        assert pl.from_arrow(pq.ParquetFile(file).read_row_group(1, ["b"])).equals(frame[50_000:, ["b"]])
        assert empty.read() == b""


def test_a_file_replaced_on_s3_while_it_is_read_is_refused(s3_bucket):
    store = open_store(s3_bucket)
    store.write("x", b"a" * 1_000_000)
    with store.open("x") as file:
        file.read(10)
        store.write("x", b"b" * 1_000_000)
        with pytest.raises(ConflictError, match="changed by another writer"):
            file.read()


def test_ranged_reads_fetch_little_after_a_seek_and_seldom_in_a_stream():
    content, fetched = random.Random(1).randbytes(8_000_000), []

    def fetch(start, end):
        fetched.append(end - start)
        return content[start:end]

    file = RangedReader("x", len(content), fetch)
    file.seek(-3_000_000, io.SEEK_END)
    assert file.read(100_000) == content[5_000_000:5_100_000]
    assert len(fetched) == 1
    assert fetched[0] < 200_000
    file.seek(0)
    assert b"".join(iter(lambda: file.read(1000), b"")) == content
    assert len(fetched) < 12


def test_a_lock_that_is_never_released_is_an_error_and_not_a_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "LOCK_WAIT_S", 0.05)
    store = open_store(tmp_path)
    store.create("x", b"first")
    with (tmp_path / "x").open("rb") as reader:
        folder.fcntl.flock(reader, folder.fcntl.LOCK_SH)
        with pytest.raises(StorageError, match="locked by another process"):
            store.replace("x", b"second", store.read_versioned("x")[1])


@pytest.mark.parametrize("location", ["s3:/bucket", "S3://bucket", "gs://bucket", "https://host/bucket"])
def test_a_mistyped_url_does_not_become_a_folder(location):
    with pytest.raises(StorageError, match="neither a folder nor s3://"):
        open_store(location)
