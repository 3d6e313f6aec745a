import hashlib
from datetime import date

import pytest

from lto_reports.contract.column import Column, Kind
from lto_reports.errors import InputError, LtoError
from lto_reports.inputs import read_table
from lto_reports.inputs.reference import read_reference
from lto_reports.rule531.reference import ClassRules
from lto_reports.tables.declaration import Table

MEMBERS = "member_id,mpid,affiliate_group,start_date,end_date\n"
SUBSCRIPTIONS = "member_id,exchange,report,start_date,end_date\n"


def reference(worked, members="ALDER,ALD1,,,\n", subscriptions=""):
    worked.put("members", MEMBERS + members)
    worked.put("subscriptions", SUBSCRIPTIONS + subscriptions)
    return read_reference(worked.day.home)


def test_an_mpid_moves_between_members_on_inclusive_dates(worked):
    read = reference(worked, "ALDER,M1,G1,,2024-08-12\nBIRCH,M1,,2024-08-13,\nALDER,M2,G2,2024-08-13,\n")
    before, after = (read.on("emerald", date(2024, 8, day)) for day in (12, 13))
    assert (before.member_of_mpid, before.group_of_member) == ({"M1": "ALDER"}, {"ALDER": "G1"})
    assert (after.member_of_mpid, after.group_of_member) == ({"M1": "BIRCH", "M2": "ALDER"}, {"ALDER": "G2"})


def test_what_is_owed_follows_the_dates_and_what_the_exchange_offered(worked):
    read = reference(
        worked,
        subscriptions="alder,Emerald,Resting,2021-01-04,2024-08-12\nAlder,MIAX Emerald,SIMPLE,2022-01-03,\n",
    )
    days = [date(2021, 12, 31), date(2023, 2, 16), date(2023, 2, 17), date(2024, 8, 12), date(2024, 8, 13)]
    simple, both = {"ALDER": ("simple",)}, {"ALDER": ("simple", "resting")}
    assert [read.subscribers("emerald", day) for day in days] == [{}, simple, both, both, simple]
    assert read.subscribers("miax", days[-1]) == {}
    with pytest.raises(LtoError, match="'cboe' is not an exchange; choose from miax, pearl"):
        read.subscribers("cboe", days[-1])


def test_classes_have_defaults(clean):
    assert clean.reference.classes == {
        "RJCT": ClassRules(increments="penny", max_price=19_999_500, min_quote_size=2),
        "SIMP": ClassRules(increments="penny_all", max_price=None, min_quote_size=1),
    }


def test_one_plain_date_shows_the_order_of_the_others(worked):
    worked.put("subscriptions", SUBSCRIPTIONS + "ALDER,emerald,simple,9/8/2024,31/12/2024\n")
    read = worked.read()
    assert read.reference.subscriptions == {"ALDER": ("simple",)}
    assert "dates are read day first" in read.warnings


def test_repeated_rows_are_dropped_with_a_count(worked, clean):
    for table in ("members", "strategies"):
        worked.put(table, worked.cells(table) + worked.cells(table)[1:4])
    read = worked.read()
    read.assert_same_as(clean)
    assert read.warnings == "repeated rows dropped: 3 of members, 3 of strategies"


@pytest.mark.parametrize(
    "member_id",
    [
        "..",
        "../BIRCH",
        "A/B",
        "A\\B",
        "A*",
        "A?",
        "${aws:userid}",
        "A B",
        ".hidden",
        "-rf",
        "A.",
        "con",
        "É",
        "A" * 65,
    ],
)
def test_unsafe_member_ids(worked, member_id):
    with pytest.raises(InputError, match=r"members.csv, row 2, column member_id, .*: unsafe in a path"):
        reference(worked, f"{member_id},M1,,,\n")


def test_safe_member_ids_stay_as_they_are(worked):
    ids = ["007", "NA", "TRUE", "Firm_01", "a-b.c", "CONTOSO", "A" * 64]
    read = reference(worked, "".join(f"{member},{member[:4]},,,\n" for member in ids))
    assert read.on("emerald", date(2024, 8, 12)).member_of_mpid == {member[:4]: member for member in ids}


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        (
            "ALDER,M1,,,\nBIRCH,M1,,,\n",
            "row 3, column mpid, value 'M1': the MPID has two members on one date",
        ),
        ("ALDER,M1,,,2024-01-02\nBIRCH,M1,,2024-01-02,\n", "ALDER (row 2) and BIRCH"),
        ("A,M1,,2020-01-01,\nA,M1,,2021-01-01,2021-01-02\nB,M1,,2022-01-01,\n", "A (row 2) and B"),
        ("ALDER,M1,G1,,\nALDER,M2,,,\n", "ALDER has another affiliate group on the same dates, in row 2"),
        ("ALDER,M1,,,\nAlder,M2,,,\n", "value 'Alder': differs from ALDER only in letter case"),
        ("ALDER,M1,G1,,\nBIRCH,M2,g1,,\n", "value 'g1': differs from G1 only in letter case"),
        ("ALDER,M1,,2024-01-02,2024-01-01\n", "column end_date, value '2024-01-01': earlier than start_date"),
        ("ALDER,,,,\n", "column mpid, value '': empty"),
        ("ALDER,M1,,,\nBIRCH,M", "row 3, value 'BIRCH,M': the last row is incomplete"),
        ("ALDER,M1,,,,extra\n", "row 2, value 'ALDER,M1,,,,extra': does not have the header's 5 fields"),
        ("".join(f"A{n},M{n},,,\n" for n in range(10_001)), "more than the limit of 10,000 members"),
    ],
    ids=lambda text: text[:30],
)
def test_damaged_members(worked, members, expected):
    with pytest.raises(InputError) as refusal:
        reference(worked, members)
    assert expected in str(refusal.value)


@pytest.mark.parametrize(
    ("subscription", "expected"),
    [
        (
            "OAK,emerald,simple,2024-01-02,",
            "member_id, value 'OAK': the subscription is for a member that is not",
        ),
        ("ALDER,pearl,complex,2024-01-02,", "report, value 'complex': MIAX Pearl never offers this report"),
        ("ALDER,cboe,simple,2024-01-02,", "exchange, value 'cboe': unknown exchange; expected one of miax"),
        ("ALDER,miax,simple,1/2/2024,", "start_date, value '1/2/2024': day and month could be swapped"),
        ("ALDER,miax,simple,,", "start_date, value '': empty"),
    ],
)
def test_damaged_subscriptions(worked, subscription, expected):
    with pytest.raises(InputError) as refusal:
        reference(worked, subscriptions=f"{subscription}\n")
    assert str(refusal.value).startswith(f"{worked.path('subscriptions')}, row 2, column {expected}")


def test_a_long_list_of_damage_is_cut_off(worked):
    with pytest.raises(InputError, match=r"\n  and 10 more kinds$"):
        reference(worked, "".join(f"A{n},M{n},,,\nB{n},M{n},,,\n" for n in range(60)))


def test_a_class_with_two_sets_of_rules(worked):
    worked.append("classes", "RJCT,nickel,,")
    assert "row 4, column underlying, value 'RJCT': the class is listed twice" in worked.read().message


def test_missing_members_are_not_blamed_on_the_subscriptions(worked):
    worked.path("members").unlink()
    [line] = worked.read().message.splitlines()
    assert line.startswith(f"{worked.reference / 'members'}: the table is missing")


def test_an_optional_table_in_an_unknown_form_is_not_passed_over(worked):
    worked.put("classes", b"\xd0\xcf\x11\xe0", ".xls")
    assert "classes.xls: not in a form that can be read" in worked.read().message


def test_every_file_that_counts_has_its_checksum(worked):
    for name in ("mapping.toml", "mapping.pearl.toml", "exchanges.toml", "notes.md"):
        worked.map("# nothing yet", name)
    assert {file.location: file.sha256 for file in read_reference(worked.day.home).inputs} == {
        str(path): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in worked.reference.iterdir()
        if path.name != "notes.md"
    }


def test_any_declared_table_can_be_read_from_one_file(tmp_path):
    table = Table("orders", "", (Column("order_id", Kind.ID, "", nullable=False),))
    path = tmp_path / "mine.txt"
    path.write_text("Order ID\n007\n\n12.0")
    assert read_table(table, path).rows() == [("007", 2), ("12", 4)]
    path.write_text("Order ID\n6.41278E+12")
    with pytest.raises(InputError, match=r"mine.txt, row 2, column order_id, .*: rounded"):
        read_table(table, path)
