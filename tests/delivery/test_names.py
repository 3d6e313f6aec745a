"""The operator's own words reach a member only if they name no other firm."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from lto_reports.delivery import DeliveryError, deliver_day
from lto_reports.delivery.names import FirmNames
from lto_reports.delivery.preview import preview_delivery
from lto_reports.delivery.request import Request
from tests.delivery.days import built, contents, edit_reference, folder, inputs, outcomes
from tests.support.inputs import write_home
from tests.support.scenario import build_reports

NAMES = FirmNames(
    [
        ("BIRCH", "BIRCH"),
        ("BRC1", "BIRCH"),
        ("TWO_OAKS", "TWO_OAKS"),
        ("A", "A"),
        ("ELM", "ELM"),
        ("CED1", "CEDAR"),
    ]
)


def cedars_manifest(day):
    return json.loads((folder(day, "CEDAR") / "manifest.json").read_text())


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("BIRCH (BRC1) joined only on the 12th", ["BIRCH", "BRC1"]),
        ("asked for by Birch's desk", ["BIRCH"]),
        ("BirchCapital, or the BIRCHs", ["BIRCH"]),
        ("brc1_gateway, brc-1", ["BRC1"]),
        ("\uff22\uff29\uff32\uff23\uff28 and BR\u200bC1", ["BIRCH", "BRC1"]),
        ("Two Oaks asked", ["TWO_OAKS"]),
        ("Member A asked", ["A"]),
        ("a slip at the helm of CED1, in BRC12", []),
    ],
)
def test_a_name_is_found_however_it_is_spelled(text, named):
    assert NAMES.foreign(text, "CEDAR") == named


def only_in_the_members_table_later(day):
    edit_reference(day, "members", "CEDAR,CED1", "HAZEL,HZL1,,2025-01-02,\nCEDAR,CED1")


def only_in_the_log(day):
    landed = inputs("corrected")
    landed.events[0]["mpid"] = "HZL1"
    build_reports(write_home(day.home.root, landed))


def only_in_another_days_record(day):
    other = replace(day, exchange="pearl", trade_date=day.trade_date - timedelta(days=400))
    (copied := day.home.root / "audit" / other.key).mkdir(parents=True)
    (copied / "20220101T000000.000000Z-0.json").write_text("{")
    source = next(path for path in (day.home.root / "audit" / day.key).iterdir() if "begun" in path.name)
    (copied / "20230101T000000.000000Z-0.begun.json").write_text(source.read_text().replace("DGW1", "HZL1"))


@pytest.mark.parametrize(
    "plant", [only_in_the_members_table_later, only_in_the_log, only_in_another_days_record]
)
def test_a_reason_with_a_name_that_was_ever_known_stays_in_the_audit(day, plant):
    deliver_day(day)
    built(day.home.root, "corrected")
    plant(day)
    previewed = {
        each.member_id: each.notes for each in preview_delivery(day, Request("HZL1 was late")).members
    }
    record = deliver_day(day, reason="HZL1 was late")
    (cedar,) = (each for each in record.members if each.member_id == "CEDAR")
    assert (record.reason, cedar.revision, cedar.warnings) == ("HZL1 was late", 2, previewed["CEDAR"])
    assert "(HZL1); --member-reason" in cedar.warnings[0]
    assert not any(b"HZL1" in content for content in contents(day.home.outbox).values())


@pytest.mark.parametrize(
    ("member_reason", "shown"),
    [("CEDAR's CED1 was corrected", "CEDAR's CED1 was corrected"), ("As Alder asked", None)],
)
def test_members_can_be_given_a_wording_of_their_own(day, member_reason, shown):
    deliver_day(day)
    record = deliver_day(
        built(day.home.root, "corrected"), reason="BIRCH complained", member_reason=member_reason
    )
    assert (record.reason, cedars_manifest(day).get("reason")) == ("BIRCH complained", shown)


class TestADayThatIsDeclaredPartial:
    NOTE = "Classes M to Z are missing after 12:00 <b>"

    def test_says_so_in_the_manifest_and_on_the_page(self, day):
        deliver_day(day, partial=self.NOTE)
        assert (cedars_manifest(day)["partial"], cedars_manifest(day)["partial_note"]) == (True, self.NOTE)
        assert "missing after 12:00 &lt;b&gt;" in next(folder(day, "CEDAR").glob("*.html")).read_text()

    def test_stays_so_until_that_is_unsaid_or_its_log_is_replaced(self, day):
        deliver_day(day)
        assert outcomes(deliver_day(day, partial=self.NOTE))["ELM"] == ("restated", 2)
        assert outcomes(deliver_day(day, unattended=True))["ELM"] == ("unchanged", 2)
        assert outcomes(deliver_day(day, partial=""))["ELM"] == ("restated", 3)
        deliver_day(day, partial=self.NOTE)
        record = deliver_day(built(day.home.root, "mended"))
        assert (outcomes(record)["ELM"], cedars_manifest(day)["partial"]) == (("restated", 5), False)
        assert "now counts as whole" in record.warnings[-1]

    def test_is_refused_if_the_note_names_a_firm(self, day):
        with pytest.raises(DeliveryError, match="may not name BIRCH"):
            deliver_day(day, partial="Birch's orders are missing")
        assert contents(day.home.outbox) == {}
