"""Which orders are responses, and which of them is the first."""

from tests.rules.cases import Case, as_test

R_IS_TAKEN = """
    0       order R ALD1 sell 5 @1.00
    50_000  order W DGW1 buy  5 @1.00 ioc
    .       trade R W 5
"""

test_responses = as_test(
    Case("a response is at or through the price, or at market", R_IS_TAKEN + """
        60_000  order AT      CED1 buy 1 @1.00 ioc
        .       order THROUGH CED1 buy 1 @1.05 ioc
        .       order MARKET  CED1 buy 1 ioc
        .       order SHORT   CED1 buy 1 @0.9999 ioc
        =>  response
            w
            at
            through
            market
    """),
    Case("a resting bid is reached from above", """
        0       order R       ALD1 buy  5 @1.00
        50_000  order W       DGW1 sell 5 @1.00 ioc
        .       trade R W 5
        60_000  order THROUGH CED1 sell 1 @0.95 ioc
        .       order SHORT   CED1 sell 1 @1.05 ioc
        =>  side  response
            buy   w
            buy   through
    """),
    Case("every type from any member can be one, the resting member included", R_IS_TAKEN + """
        60_000  order A ALD1 buy 1 @1.00 gtc
        .       order B ELM1 buy 2 @1.00 quote
        .       order C ELM1 buy 3 @1.00 equote iso
        .       order D CED1 buy 4 fok
        =>  response  member_id  response_size  response_type
            w         DOGWOOD    5              limit_ioc
            a         ALDER      1              limit_gtc
            b         ELM        2              quote_day
            c         ELM        3              equote_iso
            d         CEDAR      4              market_fok
    """),
    Case("what could not have taken the order is none", R_IS_TAKEN + """
        60_000  order SAME_SIDE    CED1 sell 1 @1.00 ioc
        .       order OTHER_SERIES CED1 buy  1 @1.00 ioc on=C55
        .       order WITHDRAWAL   ELM1 buy  0 @1.00 quote
        .       order POST_ONLY    CED1 buy  1 @1.00 passive
        .       order OPENING      CED1 buy  1 @1.00 opg
        .       order AUCTION      CED1 buy  1 @1.00 aoc
        .       reject             CED1 buy  1 @1.00 limit client_ref=rejected
        =>  response
            w
    """),
    Case("an order that the engine took earlier is none, though it later trades", """
        100     order E CED1 buy  5 @1.00 book_price=0.95
        0       order R ALD1 sell 9 @1.00 lag=20_000
        30_000  reprice E @1.00
        .       trade R E 5
        50_000  order W DGW1 buy  4 @1.00 ioc
        .       trade R W 4
        =>  response  display_size  first_response_by_recipient
            w         4             Y
    """),
    Case("whatever traded with the order is one", """
        0       order R ALD1 sell 5 @1.00
        50_000  order W DGW1 buy  5 @1.00 passive
        .       trade R W 5
        =>  response
            w
    """),
    Case("the price to reach is the book price, and the price that counts is the limit as sent", """
        0       order R     ALD1 sell 5 @0.90 book_price=1.00 display_price=1.10
        40_000  order SHORT CED1 buy  1 @0.95 ioc
        50_000  order W     DGW1 buy  5 @1.00 ioc
        .       trade R W 5
        60_000  order SLID  CED1 buy  1 @1.00 book_price=0.95
        =>  response
            w
            slid
    """),
    Case("each response meets the book price of its moment, even once the order is gone", """
        0       order R ALD1 sell 5 @1.00 book_price=1.10
        20_000  order A CED1 buy  1 @1.00 ioc
        30_000  reprice R @1.00
        50_000  order W DGW1 buy  5 @1.00 ioc
        .       trade R W 5
        60_000  order B CED1 buy  1 @1.00 ioc
        70_000  reprice R @1.10
        80_000  order C CED1 buy  1 @1.00 ioc
        =>  response
            w
            b
    """),
    Case("a complex order that legs in is one, and one that fails to is not", """
        strategy S  buy 2 C50  sell 1 C55
        0       order R ALD1 sell 9 @1.00
        0       order B ELM1 buy  9 @0.50 on=C55
        50_000  order W DGW1 buy  4 @1.50 on=S ioc
        .       trade R W 6
        .       trade B W 3
        .       trade - W 3 @1.50 on=S
        60_000  order F CED1 buy  4 @1.50 on=S ioc
        =>  report  resting  response  response_size  response_executed_size  response_total_executed_size
            simple  R        w         4              6                       3
            simple  B        w         4              3                       3
    """),
    Case("a quote or an eQuote that rests can be the resting order", """
        strategy S  buy 1 C50  sell 1 C55
        0       order Q ALD1 sell 5 @1.00 on=S quote
        0       order E ELM1 sell 5 @1.00 on=S equote
        50_000  order W DGW1 buy 10 @1.00 on=S ioc
        .       trade Q W 5
        .       trade E W 5
        =>  report   resting  response
            complex  Q        w
            complex  E        w
    """),
    Case("a hidden order is in no race", """
        0       order R ALD1 sell 5 @1.00 hidden
        50_000  order W DGW1 buy  5 @1.00 ioc
        .       trade R W 5
        =>  report
    """),
    Case("the first response made the first trade, though another came first", """
        0       order R ALD1 sell 5 @1.00
        40_000  order A CED1 buy  2 @1.00 book_price=0.95
        50_000  order W DGW1 buy  3 @1.00 equote iso
        .       trade R W 3
        60_000  reprice A @1.00
        .       trade R A 2
        =>  response  first_response_type  execution_size  response_delta_ns  response_executed_size
            w         equote_iso           3               0                  3
            a         equote_iso           3               -10000             2
    """),
    Case("a trade by an order outside the window does not make it the first", """
        0        order R ALD1 sell 5 @1.00
        210_001  order O CED1 buy  2 @1.00 ioc
        .        trade R O 2
        210_000  order W DGW1 buy  3 @1.00 ioc lag=20_000
        220_000  trade R W 3
        =>  report   response  execution_size  display_size
            simple   w         3               3
            resting  o         2               5
    """),
    Case("an auction makes no race", """
        0       order R ALD1 sell 5 @1.00
        50_000  order A DGW1 buy  5 @1.00 ioc
        .       trade R A 5 auction
        =>  report
    """),
    Case("an auction reduces the order and is a fill, but no execution against it", """
        0       order R ALD1 sell 9 @1.00
        20_000  trade R - 1 auction
        50_000  order W DGW1 buy  7 @1.00 ioc
        .       trade R W 2 auction
        .       trade R W 1
        .       trade R W 3
        =>  display_size  execution_size  response_executed_size  response_total_executed_size
            8             4               4                       6
    """),
    Case("what a response later trades while resting is not among its fills", """
        0       order R ALD1 sell 5 @1.00
        50_000  order W DGW1 buy  8 @1.00
        .       trade R W 5
        70_000  order X CED1 sell 3 @1.00 ioc
        .       trade W X 3
        =>  resting  response  display_size  response_size  response_total_executed_size
            R        w         5             8              5
            W        x         3             3              3
    """),
    Case("a response that is replaced is two responses", """
        0       order R ALD1 sell 5 @1.00
        40_000  order W DGW1 buy  1 @1.00 book_price=0.95 client_ref=old
        50_000  order W DGW1 buy  5 @1.00 client_ref=new
        .       trade R W 5
        =>  response  response_delta_ns  response_executed_size
            old       -10000             0
            new       0                  5
    """),
)  # fmt: skip
