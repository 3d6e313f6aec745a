"""infra/ without a Docker engine: the Dockerfile's steps, and the services as Compose resolves them."""

import json
import os
import re
import shlex
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from lto_reports.storage import open_store
from tests.ops import dockerfile, postgres
from tests.ops.compose import PROJECT, config, services_of, set_up
from tests.ops.container import output_of, require_mounts
from tests.ops.homes import MONDAY, land, manifest, write_reference
from tests.ops.services import eventually, graphql, kill, wait_for_graph
from tests.ops.stack import Stack

USER_ID = 10001
PASSWORD = """p@ss/w:rd $HOME #"it's" 100%41+"""
# Quoted as the manual says.
REQUIRED = {"LTO_POSTGRES_PASSWORD": "'" + PASSWORD.replace("'", r"\'") + "'"}


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    require_mounts()
    postgres.programs()  # skip before the build, not after it
    folder = tmp_path_factory.mktemp("image")
    services = services_of(set_up(folder, **REQUIRED))
    build = services["code"]["build"]
    assert build == services["daemon"]["build"] == services["webserver"]["build"]
    context = PROJECT / Path(build["context"]).relative_to(folder)
    umask = os.umask(0o022)  # Docker's
    try:
        yield dockerfile.build(context, context / build["dockerfile"], folder / "root")
    finally:
        os.umask(umask)
        shutil.rmtree(folder)  # it is a gigabyte, and pytest would keep it


@pytest.fixture
def deployed(image, root, tmp_path):
    """Follows the manual's installation, with `root` as the home and these settings in `.env`."""

    @contextmanager
    def deploy(**settings):
        areas = [root, root / "reference", root / "landing"]
        subprocess.run(["install", "-d", "-o", str(USER_ID), *areas], check=True)
        services = services_of(set_up(tmp_path, **REQUIRED, LTO_HOST_HOME=root, **settings))
        folder = tmp_path / "containers"
        folder.mkdir()
        try:
            with Stack(services, image, folder) as stack:
                yield stack
        finally:
            shutil.rmtree(folder)

    return deploy


def in_the_runbook(verb, word):
    """What follows the options of its one `docker compose VERB` command that has this word."""
    pattern = rf"^docker compose {verb}(?: -\S+)* ([^<>\n]*{word}[^<>\n]*)"
    (words,) = re.findall(pattern, (PROJECT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    return shlex.split(words)


DAY_STATUS = f"""{{ assetCheckExecutions(assetKey: {{path: ["emerald", "member_delivery"]}}, limit: 1,
    checkName: "day_status", partition: "{MONDAY}") {{ evaluation {{ description }} }} }}"""


def statuses(url):
    runs = graphql(url, "{ runsOrError { ... on Runs { results { status } } } }")["runsOrError"]["results"]
    return [run["status"] for run in runs]


def state_of_monday(stack):
    only_monday = ["--from", str(MONDAY), "--to", str(MONDAY)]
    days = json.loads(output_of(stack.exec("code", "lto-reports", "status", "--json", *only_monday)))
    return next(day["state"] for day in days["days"] if day["exchange"] == "emerald")


@pytest.mark.parametrize("name", ["LTO_POSTGRES_PASSWORD", "LTO_HOST_HOME"])
def test_a_required_setting_left_blank_is_refused(tmp_path, name):
    result = config(set_up(tmp_path, **REQUIRED | {name: ""}))
    assert result.returncode != 0
    assert f"{name} is missing a value: set it in infra/.env" in result.stderr


def test_a_quoted_password_reaches_every_service_unchanged(tmp_path):
    services = services_of(set_up(tmp_path, **REQUIRED))
    assert services.pop("postgres")["environment"]["POSTGRES_PASSWORD"] == PASSWORD
    assert {service["environment"]["LTO_POSTGRES_PASSWORD"] for service in services.values()} == {PASSWORD}


def test_only_the_ui_is_published_and_only_on_loopback(tmp_path):
    published = [
        (name, port["host_ip"], port["published"])
        for name, service in services_of(set_up(tmp_path, **REQUIRED)).items()
        for port in service.get("ports", [])
    ]
    assert published == [("webserver", "127.0.0.1", "3000")]


def test_only_the_code_location_is_given_the_data_and_the_keys(tmp_path):
    services = services_of(set_up(tmp_path, **REQUIRED, AWS_SECRET_ACCESS_KEY="the-key"))
    for private in ("the-key", '"bind"'):
        assert [name for name, service in services.items() if private in json.dumps(service)] == ["code"]


@pytest.mark.parametrize("path", ["infra/.env", "infra/aws/config", "lto-data/landing", ".git/config"])
def test_secrets_and_data_are_not_sent_to_the_builder(path):
    assert not dockerfile.is_sent(PROJECT / "infra" / "Dockerfile", path)


def test_it_starts_with_only_a_password_filled_in_and_is_unhealthy_without_its_definitions(deployed, root):
    land(root)
    with deployed() as stack:
        stack.up("code")
        eventually(lambda: stack.is_healthy("code"), "the code location")
        assert state_of_monday(stack) == "ready"

        kill(stack.processes["code"].children(recursive=True))
        assert not stack.is_healthy("code")


def test_a_day_landed_on_s3_is_delivered_with_no_command_typed_and_outlasts_an_upgrade(
    deployed, root, tmp_path, s3_bucket, webhook
):
    def upload(folder, prefix):
        for path in sorted(folder.iterdir(), key=lambda path: path.name == "_SUCCESS"):
            open_store(f"{s3_bucket}/{prefix}").write(path.name, path.read_bytes())

    source = tmp_path / "source"
    write_reference(source, f"CEDAR,emerald,simple,{MONDAY},{MONDAY}")
    upload(source / "reference", "reference")
    areas = ("landing", "reference", "warehouse", "audit")
    aws = ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "DEFAULT_REGION", "ENDPOINT_URL", "EC2_METADATA_DISABLED")
    with deployed(
        **{f"LTO_{area.upper()}": f"{s3_bucket}/{area}" for area in areas},
        **{f"AWS_{name}": os.environ[f"AWS_{name}"] for name in aws},
        AWS_PROFILE="writer",
        LTO_DELIVER_TO=f"{s3_bucket}/outbox",
        LTO_FIRST_DAY=MONDAY,
        LTO_POLL_SECONDS=5,
        LTO_SETTLE_SECONDS=5,
        LTO_WEBHOOK_URL=webhook.url,
    ) as stack:
        stack.up()
        url = stack.url("webserver")
        wait_for_graph(url)
        assert eventually(lambda: webhook.alerts, "the late day's alert")[0]["trade_dates"] == [str(MONDAY)]

        upload(land(source), f"landing/emerald/{MONDAY}")
        eventually(lambda: {"SUCCESS", "FAILURE"} & set(statuses(url)), "the sensor's run")
        assert statuses(url) == ["SUCCESS"]
        assert b'"rows": 2' in open_store(s3_bucket).read(f"outbox/CEDAR/emerald/{MONDAY}/manifest.json")
        assert stack.is_healthy("daemon")
        eventually(lambda: f"{MONDAY} is delivered" in str(graphql(url, DAY_STATUS)), "the day's check")
        # Numba's machine code is kept for the next run, although the package's own folder cannot be written.
        assert list(stack.containers["code"].path("/home/lto/.cache").rglob("*.nbc"))
        assert not [path for path in root.rglob("*") if path.is_file()]

        trial = ["--date", str(MONDAY), "--exchange", "emerald", "--deliver-to", "/var/lib/lto/outbox"]
        output_of(stack.exec("code", "lto-reports", "run", *trial))
        assert manifest(root)
        assert (root / "outbox").stat().st_uid == USER_ID

        assert "COPY public.runs " in output_of(stack.exec(*in_the_runbook("exec", "pg_dump")))
        stack.stop(*in_the_runbook("stop", "daemon"))
        output_of(stack.run(*in_the_runbook("run", "migrate")))
        stack.up()
        wait_for_graph(url)
        assert state_of_monday(stack) == "delivered"
        assert statuses(url) == ["SUCCESS", "SUCCESS"]
        assert not list(stack.folder.glob("volume-*/**/*.db"))
    assert len(webhook.alerts) == 1
