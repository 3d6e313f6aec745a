"""This system's PostgreSQL, set up from the variables that the `postgres` image takes."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.ops.container import output_of
from tests.ops.services import running
from tests.support.tools import require


def programs():
    on_debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = on_debian[-1] if on_debian else shutil.which("initdb")
    return Path(require(initdb, "PostgreSQL", "`apt-get install postgresql`")).parent


@contextmanager
def serving(environment, port, log):
    """Yields a function that runs a command as `docker compose exec postgres` would."""
    # Not in tmp_path, which only its owner may enter: PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, "nobody")
        settings = {"PATH": f"{programs()}:{os.defpath}", "PGDATA": "data", "PGHOST": folder, "PGPORT": port}
        options = {"cwd": folder, "user": "nobody", "env": settings}

        def run(*words, input=None):
            return subprocess.run(words, input=input, capture_output=True, text=True, **options)

        Path(folder, "password").write_text(environment["POSTGRES_PASSWORD"])
        account = [f"--username={environment['POSTGRES_USER']}", "--pwfile=password"]
        # As in the image, only connections from other containers need the password.
        access = ["--auth-local=trust", "--auth-host=scram-sha-256"]
        output_of(run("initdb", *account, *access, "--encoding=UTF8", "--no-sync"))
        create = f"CREATE DATABASE {environment['POSTGRES_DB']}"
        output_of(run("postgres", "--single", "-F", "postgres", input=create))
        with running(["postgres", "-h", "127.0.0.1", "-k", folder, "-F"], log, **options) as server:
            try:
                yield run
            finally:
                server.terminate()  # killing it would leak its shared memory
                server.wait(60)
