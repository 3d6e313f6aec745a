"""`_SUCCESS`, and what the automation sees of a day."""

import pytest

from lto_reports.inputs import is_complete, landing_signature

LIST = "# written by the exporter\nevents/engine 1.csv 50\nevents/engine 2.parquet,34\nstrategies.csv\t6\n"


@pytest.fixture
def marker(worked):
    events = worked.typed("events")
    worked.put("events", events[:50], "/engine 1.csv")
    worked.put("events", events[50:], "/engine 2.parquet", row_group_size=2)
    return worked.landing / "_SUCCESS"


@pytest.mark.parametrize("content", [b"", LIST.encode(), LIST.encode("utf-16"), b"./away_quotes.csv\r\n"])
def test_a_day_that_matches_its_list(worked, clean, marker, content):
    marker.write_bytes(content)
    read = worked.read()
    read.assert_same_as(clean)
    assert read.warnings == ""


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        (
            LIST + "events/engine 3.csv 9\n",
            "row 5, value 'events/engine 3.csv': lists a file that has not landed",
        ),
        (LIST.replace("50", "51"), "engine 1.csv: has 50 rows, but _SUCCESS says 51"),
        (LIST.replace("34", "0"), "engine 2.parquet: has 34 rows, but _SUCCESS says 0"),
        (LIST.replace("\t6", " 7"), "strategies.csv: has 6 rows, but _SUCCESS says 7"),
        ("events/engine 1.csv\n", "engine 2.parquet: not among the files that _SUCCESS lists"),
    ],
)
def test_the_list_is_enforced(worked, marker, listed, expected):
    marker.write_text(listed)
    read = worked.read()
    assert read.message.endswith(expected)
    assert not read.findings.confined


def test_other_text_is_a_warning(worked, marker):
    marker.write_text('{"committer": "magic"}')
    read = worked.read()
    assert read.message == ""
    assert "not enforced" in read.warnings


def test_the_signature_follows_the_parts_and_the_marker_alone(worked):
    signatures = [landing_signature(worked.day)]
    for name in (".DS_Store", "events.csv.tmp", "notes.md"):
        (worked.landing / name).touch()
    assert (landing_signature(worked.day), is_complete(worked.day)) == (signatures[0], False)
    (worked.landing / "_SUCCESS").touch()
    assert is_complete(worked.day)
    signatures.append(landing_signature(worked.day))
    worked.append("events", "")
    assert landing_signature(worked.day) not in signatures
    assert len(set(signatures)) == 2
    worked.day.landing.clear()
    assert landing_signature(worked.day) is None
