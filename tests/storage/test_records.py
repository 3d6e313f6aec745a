import pytest
from pydantic import BaseModel

from lto_reports.errors import InputError, LtoError
from lto_reports.storage.records import DamagedRecordError, parse_json, parse_toml

LATER = "^there: in format 4, but .* reads up to format 3; upgrade it"


class Record(BaseModel):
    format_version: int
    rows: int


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_up_to_the_newest_is_read(version):
    record = Record(format_version=version, rows=7)
    assert parse_json(Record, record.model_dump_json(), "there", 3) == record
    assert parse_toml(f"format_version = {version}\nrows = 7".encode(), "there", 3) == {"rows": 7}


def test_settings_need_not_give_their_format():
    assert parse_toml(b"rows = 7", "there", 3) == {"rows": 7}


def test_a_later_format_is_refused_and_not_taken_for_damage():
    with pytest.raises(LtoError, match=LATER) as refusal:
        parse_json(Record, '{"format_version": 4, "rows": "another shape"}', "there", 3)
    assert not isinstance(refusal.value, DamagedRecordError)
    with pytest.raises(InputError, match=LATER):
        parse_toml(b"format_version = 4", "there", 3)


@pytest.mark.parametrize("version", ["0", "-1", "1.5", "true", '"1"', "[1]"])
def test_a_malformed_version_is_refused(version):
    with pytest.raises(DamagedRecordError, match=r"^there: format_version is .*, but must be a whole number"):
        parse_json(Record, f'{{"format_version": {version}, "rows": 7}}', "there", 3)
    with pytest.raises(InputError, match=r"^there: format_version is"):
        parse_toml(f"format_version = {version}".encode(), "there", 3)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("{", "Invalid JSON"),
        ("[]", "object"),
        ('{"rows": 7}', "format_version"),
        ('{"format_version": 1}', "rows"),
    ],
)
def test_damage_is_named(content, fault):
    with pytest.raises(DamagedRecordError, match=rf"^there: damaged \(.*{fault}"):
        parse_json(Record, content, "there", 3)
