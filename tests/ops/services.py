"""Long-running programs under test, all on loopback, and none left behind."""

import json
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
PATIENCE_SECONDS = 480


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running(command, log, **options):
    """A program, which at the end is killed with all its descendants. Its output is shown on a failure."""
    with log.open("wb") as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=subprocess.STDOUT, **options)
    try:
        yield process
    finally:
        kill(family(process))
        process.wait()
        print(f"--- {log.name}\n{log.read_text(errors='replace')[-4000:]}")


def family(process):
    with suppress(psutil.NoSuchProcess):
        process.suspend()  # so that it starts no more
        members = [process, *process.children(recursive=True)]
        process.resume()
        return members
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not alive(processes), "the processes to end")


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)
    return value


def graphql(url, query):
    """The answer's data, or None while the server is not up."""
    request = urllib.request.Request(
        f"{url}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    )
    with suppress(OSError), urllib.request.urlopen(request, timeout=60) as response:
        return json.load(response)["data"]
    return None


def wait_for_graph(url):
    return eventually(lambda: (graphql(url, "{ assetNodes { id } }") or {}).get("assetNodes"), "the graph")
