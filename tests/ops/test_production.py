"""infra/ without Docker: its dagster.yaml and its compose file's commands, against a real PostgreSQL."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from lto_reports.storage import open_store
from tests.ops.homes import MONDAY, land, write_reference
from tests.ops.services import BIN, alive, eventually, free_port, graphql, kill, running, wait_for_graph
from tests.support.tools import require

INFRA = Path(__file__).parents[2] / "infra"
SERVICES = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"]
PASSWORD = "p@ss/w:rd"


@pytest.fixture
def postgres_port(tmp_path):
    on_debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = on_debian[-1] if on_debian else shutil.which("initdb")
    programs = Path(require(initdb, "PostgreSQL", "`apt-get install postgresql`")).parent
    port, user = free_port(), "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    # Not in tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        create = [
            "--username=dagster",
            "--auth=scram-sha-256",
            "--pwfile=password",
            "--encoding=UTF8",
            "--no-sync",
        ]
        subprocess.run(
            [programs / "initdb", *create, "data"], cwd=folder, user=user, check=True, capture_output=True
        )
        serve = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with running(serve, tmp_path / "postgres.log", cwd=folder, user=user) as server:
            database = [programs / "createdb", "-h", "127.0.0.1", "-p", str(port), "-U", "dagster", "dagster"]
            options = {"env": {"PGPASSWORD": PASSWORD}, "capture_output": True}
            eventually(lambda: subprocess.run(database, **options).returncode == 0, "PostgreSQL")
            try:
                yield port
            finally:
                server.terminate()  # killing it would leak its shared memory
                server.wait(60)


def test_only_the_ui_is_published_and_only_on_loopback():
    assert {name: service["ports"] for name, service in SERVICES.items() if "ports" in service} == {
        "webserver": ["127.0.0.1:3000:3000"]
    }


def test_the_aws_config_is_mounted_where_the_code_location_looks_for_it():
    folder = Path(SERVICES["code"]["environment"]["AWS_CONFIG_FILE"]).parent
    assert f"./aws:{folder}:ro" in SERVICES["code"]["volumes"]


def test_a_day_landed_on_s3_is_delivered_with_no_command_typed(
    root, tmp_path, postgres_port, s3_bucket, webhook
):
    def upload(folder, prefix):
        for path in sorted(folder.iterdir(), key=lambda path: path.name == "_SUCCESS"):
            open_store(f"{s3_bucket}/{prefix}").write(path.name, path.read_bytes())

    write_reference(root, f"CEDAR,emerald,simple,{MONDAY},{MONDAY}")
    upload(root / "reference", "reference")
    dagster_home = tmp_path / "opt"
    dagster_home.mkdir()
    for name in ("dagster.yaml", "workspace.yaml"):
        shutil.copy(INFRA / name, dagster_home)

    code_port, ui_port = str(free_port()), str(free_port())
    of_the_image = {
        "DAGSTER_HOME": str(dagster_home),
        "LTO_HOME": str(tmp_path / "unused"),
        "LTO_DAGSTER_FILES": str(tmp_path / "files"),
    }
    of_this_machine = {
        **dict.fromkeys(
            ["LTO_POSTGRES_HOST", "LTO_CODE_HOST", "DAGSTER_CODE_SERVER_HOST", "DAGSTER_WEBSERVER_HOST"],
            "127.0.0.1",
        ),
        **dict.fromkeys(["LTO_CODE_PORT", "DAGSTER_CODE_SERVER_PORT"], code_port),
        "DAGSTER_WEBSERVER_PORT": ui_port,
        "LTO_POSTGRES_PORT": str(postgres_port),
        "LTO_POSTGRES_PASSWORD": PASSWORD,
        "AWS_CONFIG_FILE": str(INFRA / "aws" / "config.example"),
    }
    env_file = {
        **{
            f"LTO_{area.upper()}": f"{s3_bucket}/{area}"
            for area in ("landing", "reference", "warehouse", "audit")
        },
        "LTO_DELIVER_TO": f"{s3_bucket}/outbox",
        "LTO_FIRST_DAY": str(MONDAY),
        "LTO_POLL_SECONDS": "5",
        "LTO_SETTLE_SECONDS": "5",
        "AWS_PROFILE": "writer",
        "LTO_WEBHOOK_URL": webhook.url,
    }

    def inside(name):
        declared = {
            key: of_this_machine.get(key, value) for key, value in SERVICES[name]["environment"].items()
        }
        extra = env_file if "env_file" in SERVICES[name] else {}
        return {"cwd": dagster_home, "env": os.environ | of_the_image | extra | declared}

    def is_healthy(name):
        _, program, *arguments = SERVICES[name]["healthcheck"]["test"]
        command = [BIN / program, *(code_port if word == "4000" else word for word in arguments)]
        return subprocess.run(command, capture_output=True, **inside(name)).returncode == 0

    url = f"http://127.0.0.1:{ui_port}"
    with ExitStack() as services:
        processes = {}
        for name in ("code", "daemon", "webserver"):
            program, *arguments = SERVICES[name]["command"]
            processes[name] = services.enter_context(
                running([BIN / program, *arguments], tmp_path / f"{name}.log", **inside(name))
            )
            if name == "code":
                eventually(lambda: is_healthy("code"), "the code location")
        wait_for_graph(url)
        assert eventually(lambda: webhook.alerts, "the late day's alert")[0]["trade_dates"] == [str(MONDAY)]

        upload(land(root), f"landing/emerald/{MONDAY}")
        query = "{ runsOrError { ... on Runs { results { status } } } }"

        def finished():
            statuses = [run["status"] for run in graphql(url, query)["runsOrError"]["results"]]
            return statuses if {"SUCCESS", "FAILURE"} & set(statuses) else None

        assert eventually(finished, "the sensor's run") == ["SUCCESS"]
        assert b'"rows": 2' in open_store(s3_bucket).read(f"outbox/CEDAR/emerald/{MONDAY}/manifest.json")
        assert is_healthy("daemon")
        status = subprocess.run(
            [BIN / "lto-reports", "status"], capture_output=True, text=True, **inside("code")
        )
        assert "delivered" in status.stdout

        kill(processes["code"].children(recursive=True))
        assert alive([processes["code"]])
        assert not is_healthy("code")
    assert len(webhook.alerts) == 1
    assert not list(tmp_path.rglob("*.db"))
    assert not (tmp_path / "unused").exists()
