import gzip

import pytest

from lto_reports.errors import InputError
from tests.support.foreign_files import imported, message_file, story
from tests.support.scenario import as_text, build_reports

RACE = """
    0    a1 New_Order Ask 10.02 100.0
    11   a1 Accepted Ask 100.0 MEOrderID=E1
    5000 b1 New_Order Bid 10.02 300.0 TIF=IOC
    5007 c1 New_Order Bid 10.02 300.0 TIF=IOC
    5101 b1 Executed Bid T1 Aggressive 10.02 100.0 200.0 MEOrderID=E2
    5105 a1 Executed Ask T1 Passive 10.02 100.0 0.0 MEOrderID=E1
    5110 b1 Expired Bid MEOrderID=E2
    5115 c1 Expired Bid MEOrderID=E3
"""
STORIES = {
    "a replacement has the size that is left, and a refused one changes nothing": (
        """0 a1 New_Order Bid 9.990000000000002 100
           1 a1 Accepted Bid 100 MEOrderID=E1
           2 a1.2 Cancel_Replace_Request Bid 10 100
           3 a1.2 Replaced Bid 60 MEOrderID=E2
           4 a1.3 Cancel_Replace_Request Bid 99 100
           5 a1.3 Cancel_Reject Bid
           6 a1.4 Cancel_Request Bid
           7 a1.4 Cancelled Bid""",
        "order E1 buy 100 @9.99; cancel E1; order E2 buy 60 @10; reject buy 100 @99; cancel E2",
    ),
    "a quote changes only the sides that the engine answers for": (
        """0 a1 New_Quote 9 5 11 6
           1 a1 Accepted Bid 5 MEOrderID=E1
           2 a1 Accepted Ask 6 MEOrderID=E2
           3 a1.2 New_Quote 9 5 12 6
           4 a1.2 Replaced Ask 6 MEOrderID=E2
           5 a1.3 New_Quote 13 5 12 6
           6 a1.3 Rejected Bid
           7 a1.4 Cancel_Request
           8 a1.4 Cancelled""",
        "order E1 buy 5 @9 quote; order E2 sell 6 @11 quote; order E2 sell 6 @12 quote; "
        "reject buy 5 @13 quote; reject sell 6 @12 quote; cancel E1; cancel E2",
    ),
    "an iceberg takes with its whole size, and rests with what it shows": (
        """0 a1 New_Order Ask 10 30
           1 a1 Accepted Ask 30 MEOrderID=E1
           2 b1 New_Order Bid 10 100 DisplayQty=10
           3 b1 Accepted Bid 100 DisplayQty=10 MEOrderID=E2
           4 a1 Executed Ask T1 Passive 10 30 0
           5 b1 Executed Bid T1 Aggressive 10 30 70 DisplayQty=10
           6 c1 New_Order Ask 0 15 OrderType=Market TIF=IOC
           7 c1 Executed Ask T2 Aggressive 10 15 0 MEOrderID=E3
           8 b1 Executed Bid T2 Passive 10 15 55 DisplayQty=5""",
        "order E1 sell 30 @10; order E2 buy 100 @10; trade E1 by E2 30 @10; cancel E2 60; "
        "order E3 sell 15 market ioc; trade E2 by E3 10 @10; order x7 buy 5 @10 hidden passive; "
        "trade x7 by E3 5 @10; order E2 buy 5 @10 passive",
    ),
    "a trade stands though its second report comes after the cancel of the rest": (
        """0 a1 New_Order Ask 10 30 DisplayQty=0
           1 a1 Accepted Ask 30 DisplayQty=0 MEOrderID=E1
           2 b1 New_Order Bid 10 20 TIF=FOK
           3 a1 Executed Ask T1 Passive 10 20 10 DisplayQty=0
           4 a1.2 Cancelled Ask
           5 b1 Executed Bid T1 Aggressive 10 20 0 MEOrderID=E2""",
        "order E1 sell 30 @10 hidden; order E2 buy 20 @10 fok; trade E1 by E2 20 @10; cancel E1",
    ),
    "an auction has no taker": (
        """0 a1 New_Order Ask 10 30 RegularHour=False
           1 a1 Accepted Ask 30 MEOrderID=E1
           2 b1 New_Order Bid 11 20 RegularHour=False TIF=GFA
           3 b1 Accepted Bid 20 MEOrderID=E2
           4 b1 Executed Bid T1 Other 10 20 0 AuctionTrade=True
           5 a1 Executed Ask T1 Other 10 20 10 AuctionTrade=True""",
        "order E1 sell 30 @10 passive; order E2 buy 20 @11 opg passive; trade E1 20 @10 auction",
    ),
    "stops and pegs appear when they trade": (
        """0 a1 New_Order Ask 10 30 OrderType=Pegged
           1 a1 Accepted Ask 30 MEOrderID=E1
           2 b1 New_Order Bid 11 20 OrderType=Stop_Limit
           3 b1 Accepted Bid 20 MEOrderID=E2
           7 b1 Executed Bid T1 Aggressive 10.5 20 0
           8 a1 Executed Ask T1 Passive 10.5 20 10""",
        "order x1 buy 20 @10.5 ioc passive; order x2 sell 20 @10.5 hidden passive; trade x2 by x1 20 @10.5",
    ),
    "a suspended order is off the book until it is restated": (
        """0 a1 New_Order Ask 10 30 OrderType=Passive_Only
           1 a1 Accepted Ask 30
           2 a1 Suspended Ask 30
           3 a1 Restated Ask 25
           4 b1 New_Order Bid 11 20
           5 b1 Other_Reject
           6 b2 New_Order Bid 11 20""",
        "order x1 sell 30 @10 passive; cancel x1; order x1 sell 25 @10 passive; reject buy 20 @11",
    ),
}


@pytest.mark.parametrize("name", STORIES)
def test_messages_become_events(tmp_path, name):
    messages, events = STORIES[name]
    assert story(imported(tmp_path, message_file(messages)).day) == events.split("; ")


def test_a_failed_attempt_is_reported_to_its_firm_and_names_no_other(tmp_path):
    result = imported(tmp_path, gzip.compress(message_file(RACE)), message_file(RACE, symbol="WXYZ"))
    assert result.subscribers == ["Firm_A", "Firm_B", "Firm_C"]
    rows = as_text(build_reports(result.day)["resting"].filter(member_id="Firm_C"))
    columns = (
        "symbol resting_order_ref first_response_time response_ref response_delta_ns response_executed_size"
    )
    assert [[row[name] for name in columns.split()] for row in rows] == [
        [symbol, "E1", "2023-02-17T08:00:00.005000000Z", "c1", "7000", "0"] for symbol in ("ABCD", "WXYZ")
    ]
    assert not any(other in str(rows) for other in ("_A", "_B", "a1", "b1"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"10.02", b"ten", "row 2, column LimitPrice, value 'ten': not a price"),
        (b"10.02", b"10.00005", "row 3: the price 10.00005 has more than 4 decimals"),
        (b"100.0", b"100.5", "row 2, column OrderQty, value '100.5': not a whole number"),
        (b"IOC", b"GTX", "row 4, column TIF, value 'GTX': not one of GoodTill, IOC, FOK, GFA"),
        (b"08:00:00.005007", b"8 o'clock", "row 5, column MessageTimestamp.*not a time"),
        (b"00.005007", b"00.004007", "row 5, column MessageTimestamp.*earlier than the row before"),
        (b"Firm_B", b"", "row 4, column FirmID.*needs a value"),
        (b"Firm_B", b"Firm_X", "'User_B' has two FirmIDs"),
        (b"LeavesQty", b"Leaves", "has no column LeavesQty"),
        (b"Order_Accepted", b"Order_Accepted,extra", "not readable as CSV"),
    ],
)
def test_damage_is_refused_with_its_place(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"source-0.*{cause}"):
        imported(tmp_path, message_file(RACE).replace(old, new, 1))
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_cut_short_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match=r"source-0: .*cut short"):
        imported(tmp_path, pack(message_file(RACE))[:-6])


def test_a_firm_that_is_unsafe_in_a_path_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'\.\./C' cannot be a member"):
        imported(tmp_path, message_file(RACE).replace(b"Firm_C", b"../C"))
    assert not (tmp_path / "home").exists()
