"""Floods and fuzzed files, read in a process of their own that has a cap on its time and memory.

python -m tests.inputs.capped fuzz FOLDER FIRST_SEED SEEDS
python -m tests.inputs.capped check HOME
"""

import gzip
import io
import json
import os
import random
import resource
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from lto_reports import pipeline
from lto_reports.errors import InputError
from lto_reports.home import Day, Home
from tests.inputs.days import TABLES, WorkedDay
from tests.support.scenario import TRADE_DATE

MOST_BYTES, MOST_CPU_SECONDS = 1 << 30, 30  # for each file. The time is far above the usual, and finds a hang
TOKENS = [
    b'"',
    b'\\"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\0",
    b"-",
    b".",
    b"e9",
    b"\xff",
    b"NULL",
    b"0",
    b"9" * 19,
    b" ",
]
TOKENS += [
    b"-9223372036854775808",
    b"9223372036854775807",
    b"\xff\xff\xff\x7f",
    b"20240812-14:00:00",
    b" EST",
]


def capped(*arguments):
    """What the process printed for each file."""
    command = [sys.executable, "-m", "tests.inputs.capped", *map(str, arguments)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, f"status {done.returncode} after {done.stdout[-300:]}\n{done.stderr[-3000:]}"
    return [json.loads(line) for line in done.stdout.splitlines()]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        # Half of the changes go near an end, where headers and footers are.
        near_an_end = rng.choice([rng.randrange(200), len(content) - rng.randrange(1, 2_000)])
        at = max(0, rng.choice([rng.randrange(len(content) + 1), near_an_end]))
        token, length = rng.choice([*TOKENS, rng.randbytes(1)]), rng.choice([1, 4, 60])
        content[at : at + length] = rng.choice(
            [
                token[:length] + content[at + len(token[:length]) : at + length],
                token,
                b"",
                token * 5_000,
                content[at : at + length] * 2,
            ]
        )
    return bytes(content)


def fuzzed(worked, rng):
    """One table in one form, damaged before or after it is packed. Returns the table and its ending."""
    table, form = (
        rng.choice(["events", "events", *TABLES]),
        rng.choice(["csv", "csv.gz", "parquet", "parquet", "xlsx"]),
    )
    text, packed = worked.path(table).read_bytes(), io.BytesIO()
    if form == "parquet":
        rows = rng.choice([worked.typed, worked.frame])(table).to_arrow()
        options = {"compression": rng.choice(["none", "none", "zstd"]), "use_dictionary": rng.random() < 0.5}
        pq.write_table(
            rows, packed, row_group_size=rng.choice([7, 100]), store_schema=rng.random() < 0.5, **options
        )
    elif form == "xlsx":
        worked.frame(table).write_excel(packed)
    content = {"csv": text, "csv.gz": gzip.compress(text, mtime=0)}.get(form) or packed.getvalue()
    if form == "csv.gz" and rng.random() < 0.7:
        return table, form, gzip.compress(mutated(text, rng), mtime=0)
    return table, form, mutated(content, rng)


def check(day):
    """Anything but findings or an `InputError` ends the process."""
    resource.setrlimit(
        resource.RLIMIT_CPU, (int(time.process_time()) + MOST_CPU_SECONDS, resource.RLIM_INFINITY)
    )
    try:
        findings = pipeline.check_day(day)
    except InputError as error:
        return str(error)
    return findings.describe_damage() if findings.damage else ""


def watch_memory():
    while psutil.Process().memory_info().rss <= MOST_BYTES:
        time.sleep(0.01)
    print("over the cap on memory", file=sys.stderr, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)


def main(command, folder, first_seed=0, seeds=0):
    worked = WorkedDay(Path(folder) / "sound")
    pipeline.check_day(worked.day)  # any compiling is done before the caps apply
    pa.default_memory_pool().release_unused()
    threading.Thread(target=watch_memory, daemon=True).start()
    if command == "check":
        print(json.dumps(check(Day(Home.open(folder), "emerald", TRADE_DATE))))
    for seed in range(int(first_seed), int(first_seed) + int(seeds)):
        table, form, content = fuzzed(worked, random.Random(seed))
        original = worked.path(table).read_bytes()
        path = worked.put(table, content, f".{form}")
        print(f'["seed {seed}", "{path.name}", ', end="", flush=True)
        print(f"{json.dumps(check(worked.day)[:400])}]", flush=True)
        path.unlink()
        worked.put(table, original)


if __name__ == "__main__":
    main(*sys.argv[1:])
