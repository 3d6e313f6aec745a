"""The operator's record."""

import hashlib
import json

import pytest

from lto_reports import __version__
from lto_reports.delivery import DeliveryError, deliver_day, delivery_history
from lto_reports.errors import LtoError, StorageError
from tests.delivery.days import contents, folder, inputs, interrupted, outcomes, tamper, with_areas
from tests.support.inputs import write_home
from tests.support.scenario import build_reports


def test_the_record_says_what_went_to_whom_and_from_what(tmp_path):
    build_reports(day := write_home(tmp_path, inputs()))
    record = deliver_day(day)
    assert delivery_history(day) == [record]
    assert (record.software_version, record.target) == (__version__, str(day.home.root / "outbox"))
    assert record.reference.terms.windows_ns["simple"] == 200_000
    assert record.reference.member_of_mpid["CED1"] == "CEDAR"
    checksums = {file.location: file.sha256 for file in record.inputs}
    for path in [*day.home.root.glob("landing/*/*/*.csv"), *day.home.root.glob("reference/*")]:
        assert checksums[str(path)] == hashlib.sha256(path.read_bytes()).hexdigest()
    cedar = record.members[1]
    manifest = json.loads((folder(day, "CEDAR") / "manifest.json").read_text())
    assert [file.model_dump() for file in cedar.files] == manifest["files"]
    assert record.started_at <= cedar.delivered_at <= record.finished_at


def test_reruns_add_to_it_and_failures_are_in_it(day):
    deliver_day(day)
    before = contents(day.home.audit)
    tamper(day, "CEDAR", lambda _, alders: alders)
    with pytest.raises(DeliveryError):
        deliver_day(day)
    first, second = delivery_history(day)
    assert (first.complete, second.complete) == (True, False)
    assert outcomes(second) == {"ALDER": ("unchanged", 1), "CEDAR": ("failed", None), "ELM": ("unchanged", 1)}
    assert before.items() < contents(day.home.audit).items()


def test_an_interrupted_run_leaves_its_inputs_on_record(day):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        deliver_day(interrupted(day, "create", "manifest.json", interrupt))
    (begun,) = contents(day.home.audit / day.key).values()
    assert any(file["location"].endswith("events.csv") for file in json.loads(begun)["inputs"])
    assert delivery_history(day) == []


def test_nothing_is_sent_that_cannot_be_recorded(day):
    (day.home.root / "audit").touch()
    with pytest.raises(StorageError, match="audit"):
        deliver_day(day)
    assert day.home.outbox.files() == []


def test_no_area_of_the_operators_may_be_at_the_target(day, tmp_path):
    root = day.home.root
    (tmp_path / "link").symlink_to(root / "outbox")
    for areas, name in [
        ({"outbox": root}, "audit"),
        ({"audit": root / "outbox"}, "audit"),
        ({"audit": tmp_path / "link" / "audit"}, "audit"),
        ({"outbox": root / "warehouse"}, "warehouse"),
        ({"outbox": "s3://bucket", "audit": "s3://bucket/audit"}, "audit"),
    ]:
        with pytest.raises(LtoError, match=f"the {name} area, .* is inside the delivery target"):
            deliver_day(with_areas(day, **areas))
    assert list(root.rglob("manifest.json")) == []
