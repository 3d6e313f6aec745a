"""Who gets a row, what it says, and where it is sorted."""

from datetime import date

from tests.rules.cases import Case, as_test
from tests.support.inputs import write_home
from tests.support.scenario import as_text, build_reports, scenario

EVERYONE_RACES = """
    0       order R {resting} sell 5 @1.00
    50_000  order W ALD2 buy 5 @1.00 ioc
    .       trade R W 5
    60_000  order A ALD1 buy 5 @1.00 ioc
    .       order B BRC1 buy 5 @1.00 ioc
    .       order C CED1 buy 5 @1.00 ioc
    .       order D DGW1 buy 5 @1.00 ioc
    .       order E ELM1 buy 5 @1.00 ioc
    .       order Z ZZZ9 buy 5 @1.00 ioc
"""

test_recipients = as_test(
    Case("a member's MPIDs are one, and its group are affiliates", EVERYONE_RACES.format(resting="ALD1") + """
        =>  member_id  mpid  affiliate  first_response_by_recipient
            ALDER      ALD2  Y          Y
            ALDER      ALD1  Y          Y
            BIRCH      BRC1  Y          -
            CEDAR      CED1  N          -
            DOGWOOD    DGW1  N          -
            ELM        ELM1  N          -
    """),
    Case("a member with no group is its own only affiliate", EVERYONE_RACES.format(resting="CED1") + """
        =>  mpid  affiliate
            ALD2  N
            ALD1  N
            BRC1  N
            CED1  Y
            DGW1  N
            ELM1  N
    """),
    Case("an MPID that is not listed gets no rows and is nobody's affiliate", """
        0       order R ZZZ9 sell 5 @1.00
        50_000  order W ZZZ9 buy  5 @1.00 ioc
        .       trade R W 5
        60_000  order L CED1 buy  5 @1.00 ioc
        =>  response  affiliate  first_response_by_recipient
            l         N          -
    """),
)  # fmt: skip


def test_a_whole_row(tmp_path):
    inputs = scenario("""
        0       order B ELM1 buy   7 @1.20 quote
        0       away  XCBO 1.15x20 1.30x15
        0       order R ALD1 sell 10 @1.25 origin=priority_customer
        50_000  order W DGW1 buy  12 @1.25 ioc
        .       trade R W 10
        51_234  order L CED1 buy   5 @1.30 equote iso client_ref=007
    """)
    row = as_text(build_reports(write_home(tmp_path, inputs))["simple"])[0]
    assert list(row.items()) == [
        ("trade_date", "2024-08-12"),
        ("exchange", "emerald"),
        ("resting_time", "2024-08-12T14:00:00.000010000Z"),
        ("symbol", "XYZ   271217C00050000"),
        ("resting_order_ref", "R"),
        ("affiliate", "N"),
        ("origin", "priority_customer"),
        ("side", "sell"),
        ("display_price", "1.2500"),
        ("display_size", "10"),
        ("bbo_bid_price", "1.2000"),
        ("bbo_bid_size", "7"),
        ("bbo_ask_price", "1.2500"),
        ("bbo_ask_size", "10"),
        ("abbo_bid_price", "1.1500"),
        ("abbo_bid_size", "20"),
        ("abbo_ask_price", "1.3000"),
        ("abbo_ask_size", "15"),
        ("first_response_time", "2024-08-12T14:00:00.000050000Z"),
        ("execution_size", "10"),
        ("first_response_type", "limit_ioc"),
        ("resting_to_first_response_ns", "40000"),
        ("first_response_by_recipient", ""),
        ("member_id", "CEDAR"),
        ("mpid", "CED1"),
        ("response_delta_ns", "1234"),
        ("response_size", "5"),
        ("response_type", "equote_iso"),
        ("response_ref", "007"),
        ("response_executed_size", "0"),
        ("response_total_executed_size", "0"),
    ]


def test_members_and_subscriptions_are_those_of_the_trade_date(tmp_path):
    friday, monday, tuesday = date(2024, 8, 9), date(2024, 8, 12), date(2024, 8, 13)
    inputs = scenario(EVERYONE_RACES.format(resting="GNK1"), trade_date=monday)
    inputs.members = [
        {"member_id": "GINKGO", "mpid": "GNK1", "affiliate_group": "OLD", "end_date": friday},
        {"member_id": "GINKGO", "mpid": "GNK1", "affiliate_group": "NEW", "start_date": monday},
        {"member_id": "ALDER", "mpid": "ALD1", "affiliate_group": "OLD"},
        {"member_id": "ALDER", "mpid": "ALD2", "affiliate_group": "OLD", "end_date": friday},
        {"member_id": "BIRCH", "mpid": "ALD2", "affiliate_group": "NEW", "start_date": monday},
        {"member_id": "CEDAR", "mpid": "CED1"},
        {"member_id": "DOGWOOD", "mpid": "DGW1"},
        {"member_id": "ELM", "mpid": "ELM1"},
    ]
    simple = {"exchange": "emerald", "report": "simple", "start_date": friday}
    inputs.subscriptions = [
        simple | {"member_id": "ALDER", "end_date": monday},
        simple | {"member_id": "BIRCH", "start_date": monday},
        simple | {"member_id": "CEDAR", "end_date": friday},
        simple | {"member_id": "DOGWOOD", "start_date": tuesday},
        simple | {"member_id": "ELM", "report": "resting"},
        simple | {"member_id": "ELM", "exchange": "miax"},
    ]
    report = build_reports(write_home(tmp_path, inputs))["simple"]
    assert report.select("member_id", "mpid", "affiliate", "first_response_by_recipient").rows() == [
        ("ALDER", "ALD1", "N", None),
        ("BIRCH", "ALD2", "Y", "Y"),
    ]


def test_rows_sort_by_time_then_by_the_bytes_of_their_references_then_by_seq(tmp_path):
    inputs = scenario(
        LATE="""
            0       order 1 ALD1 sell 1 @1.00
            90_000  order 2 CED1 buy  1 @1.00 ioc client_ref=late
            .       trade 1 2 1
        """,
        REFS="""
            0       order 9  ALD1 sell 1 @1.00
            0       order 10 ALD1 sell 1 @1.00
            -1      order 99 ALD1 sell 1 @1.00
            50_000  order 11 CED1 buy  3 @1.00 ioc client_ref=sweep
            .       trade 9  11 1
            .       trade 10 11 1
            .       trade 99 11 1
        """,
        TIES="""
            0       order 1 ALD1 sell 1 @1.00
            50_000  order 2 CED1 buy  1 @1.00 ioc client_ref=é
            .       trade 1 2 1
            .       order 3 CED1 buy  5 @1.00 ioc client_ref=a
            .       order 4 CED1 buy  4 @1.00 ioc client_ref=a
            .       order 5 CED1 buy  1 @1.00 ioc client_ref=Z
            49_999  order 6 CED1 buy  1 @1.00 ioc client_ref=z
        """,
        TWINS="""
            0       order 1 ALD1 sell 8 @1.00
            50_000  order 2 DGW1 buy  8 @1.00 ioc
            .       trade 1 2 8
            0       order 1 ALD1 sell 7 @1.00
            50_000  order 3 CED1 buy  7 @1.00 ioc client_ref=both
            .       trade 1 3 7
        """,
    )
    report = build_reports(write_home(tmp_path, inputs))["simple"].filter(member_id="CEDAR")
    assert report.select("resting_order_ref", "display_size", "response_ref", "response_size").rows() == [
        ("99", 1, "sweep", 3),
        ("10", 1, "sweep", 3),
        ("9", 1, "sweep", 3),
        ("1", 1, "z", 1),
        ("1", 1, "Z", 1),
        ("1", 1, "a", 5),
        ("1", 1, "a", 4),
        ("1", 1, "é", 1),
        ("1", 8, "both", 7),
        ("1", 7, "both", 7),
        ("1", 1, "late", 1),
    ]
