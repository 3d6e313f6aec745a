"""Each window, to the nanosecond. R reaches the network at 0 and the engine at 10 µs."""

from datetime import date

from tests.rules.cases import Case, as_test

ON_A_STRATEGY = """
    strategy S  buy 1 C50  sell 1 C55
    0        order R ALD1 sell 5 @1.00 on=S
    50_000   order W DGW1 buy  5 @1.00 on=S ioc
    .        trade R W 5
    210_000  order A CED1 buy  5 @1.00 on=S ioc
    210_001  order B CED1 buy  5 @1.00 on=S ioc
    400_000  order C CED1 buy  5 @1.00 on=S ioc
    400_001  order D CED1 buy  5 @1.00 on=S ioc
    410_000  order E CED1 buy  5 @1.00 on=S ioc
    410_001  order F CED1 buy  5 @1.00 on=S ioc
"""

test_window_from_arrival = as_test(
    Case("the simple window ends 200 us after the engine took the order", """
        0        order R ALD1 sell 5 @1.00
        50_000   order W DGW1 buy  5 @1.00 ioc
        .        trade R W 5
        210_000  order I CED1 buy  5 @1.00 ioc
        210_001  order O CED1 buy  5 @1.00 ioc
        =>  report  response  response_delta_ns  resting_to_first_response_ns  resting_time
            simple  w         0                  40000    2024-08-12T14:00:00.000010000Z
            simple  i         160000             40000    2024-08-12T14:00:00.000010000Z
    """),
    Case("on Sapphire it ends 200 us after the network saw the order", """
        0        order R ALD1 sell 5 @1.00
        50_000   order W DGW1 buy  5 @1.00 ioc
        .        trade R W 5
        200_000  order I CED1 buy  5 @1.00 ioc
        200_001  order O CED1 buy  5 @1.00 ioc
        =>  report  response  resting_to_first_response_ns  resting_time
            simple  w         50000                         2024-08-12T14:00:00.000000000Z
            simple  i         50000                         2024-08-12T14:00:00.000000000Z
    """, "sapphire"),
    Case("it opens when the network saw the order", """
        0   order R ALD1 sell 5 @1.00
        5   order W DGW1 buy  5 @1.00 ioc
        .   trade R W 5
        0   order I CED1 buy  5 @1.00 ioc lag=20_000
        -1  order O CED1 buy  5 @1.00 ioc lag=20_001
        =>  response  response_delta_ns  resting_to_first_response_ns
            w         0                  -9995
            i         -5                 -9995
    """),
    Case("a response sent before the order is in the window if it traded with it", """
        0        order R ALD1 sell 5 @1.00
        -900_000 order W DGW1 buy  2 @1.00 ioc lag=920_000
        20_000   trade R W 2
        -700     order T CED1 buy  3 @1.00 ioc lag=40_000
        40_000   trade R T 3
        =>  report  response  response_delta_ns  resting_to_first_response_ns
            simple  w         0                  -910000
            simple  t         899300             -910000
    """),
    Case("but not once the window has closed, as it can on a faulty network clock", """
        900_000  order R ALD1 sell 5 @1.00 lag=-900_000
        200_001  order W DGW1 buy  5 @1.00 ioc
        .        trade R W 5
        =>  report   response
            resting  w
    """),
    Case("attempts with no execution in the window are no race", """
        0       order R ALD1 sell 5 @1.00
        50_000  order L CED1 buy  9 @1.00 fok
        =>  report
    """),
    Case("the complex window is 400 us", ON_A_STRATEGY + """
        =>  report   response
            complex  w
            complex  a
            complex  b
            complex  c
            complex  d
            complex  e
    """),
    Case("on Sapphire it runs from the network time", ON_A_STRATEGY + """
        =>  response
            w
            a
            b
            c
    """, "sapphire"),
    Case("before 2024-04-15 it was 200 us", ON_A_STRATEGY + """
        =>  response
            w
            a
    """, "emerald", date(2024, 4, 12)),
    Case("an order long at rest on a strategy is in no report", """
        strategy S  buy 1 C50  sell 1 C55
        0        order R ALD1 sell 5 @1.00 on=S
        410_001  order W DGW1 buy  5 @1.00 on=S ioc
        .        trade R W 5
        =>  report
    """),
)  # fmt: skip

test_window_from_first_attempt = as_test(
    Case("an execution on the last nanosecond is simple and one on the next is resting", """
        0        order R ALD1 sell 5 @1.00
        210_000  order A DGW1 buy  2 @1.00 ioc
        .        trade R A 2
        210_001  order B CED1 buy  3 @1.00 ioc
        .        trade R B 3
        =>  report   response  display_size  execution_size
            simple   a         5             2
            resting  b         3             3
    """),
    Case("the window ends 200 us after the first attempt and not after the execution", """
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A CED1 buy  9 @1.00 fok
        1_150_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        1_200_000  order I ELM1 buy  5 @1.00 ioc
        1_200_001  order O ELM1 buy  5 @1.00 ioc
        =>  report   response  response_delta_ns
            resting  a         -150000
            resting  w         0
            resting  i         50000
    """),
    Case("the first attempt is the first at the network and not at the engine", """
        0          order R ALD1 sell 5 @1.00
        1_000_800  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        1_000_000  order A CED1 buy  5 @1.00 ioc lag=30_000
        1_200_001  order O ELM1 buy  5 @1.00 ioc
        =>  response  response_delta_ns
            w         0
            a         -800
    """),
    Case("a failed attempt uses up the only window, whoever sent it", """
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A ZZZ9 buy  9 @1.00 fok
        1_200_001  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  report
    """),
    Case("a quote that crosses and does not trade uses it up too", """
        0          order R  ALD1 sell 5 @1.00
        1_000_000  order Q1 ELM1 buy  5 @0.90 quote
        2_000_000  order Q2 ELM1 buy  5 @1.00 quote
        2_000_001  order Q3 ELM1 buy  5 @0.90 quote
        3_000_000  order W  DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  report
    """),
    Case("a second execution after the window opens no other", """
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A DGW1 buy  2 @1.00 ioc
        .          trade R A 2
        5_000_000  order B CED1 buy  3 @1.00 ioc
        .          trade R B 3
        =>  report   response
            resting  a
    """),
    Case("a response filled ahead in the queue opens no window but is listed inside one", """
        0          order P ELM1 sell 9 @1.00 hidden
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A CED1 buy  5 @1.00 ioc
        .          trade P A 5
        5_000_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        5_000_100  order B CED1 buy  4 @1.00 ioc
        .          trade P B 4
        =>  resting  response  response_executed_size  response_total_executed_size
            R        w         5                       5
            R        b         0                       4
    """),
    Case("fills at a better price and in an auction count as ahead", """
        0          order P ELM1 sell 9 @0.95 hidden
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A CED1 buy  5 @1.00 ioc
        .          trade P A 3
        .          trade P A 2 auction
        5_000_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  resting  response
            R        w
    """),
    Case("a response filled only in part got as far as the order", """
        0          order P ELM1 sell 4 @1.00 hidden
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A ALD2 buy  5 @1.00 ioc
        .          trade P A 4
        5_000_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  report
    """),
    Case("so did one filled at a worse price", """
        0          order P ELM1 sell 5 @1.05 hidden
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A ALD2 buy  5 @1.05 ioc
        .          trade P A 5
        5_000_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  report
    """),
    Case("a cancel and replace starts the windows again", """
        0          order R ALD1 sell 5 @1.00
        1_000_000  order A CED1 buy  9 @1.00 fok
        5_000_000  order R ALD1 sell 4 @1.00
        5_050_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 4
        =>  report  response  display_size  resting_time
            simple  w         4             2024-08-12T14:00:00.005010000Z
    """),
    Case("a reprice does not", """
        0          order R ALD1 sell 5 @1.00 book_price=1.10
        5_000_000  reprice R @1.00
        5_050_000  order W DGW1 buy  5 @1.00 ioc
        .          trade R W 5
        =>  report   response  display_price  resting_time
            resting  w         1.0000         2024-08-12T14:00:00.000010000Z
    """),
    Case("an order carried over keeps its original time", """
        -259_200_000_000_000  order R ALD1 sell 5 @1.00 gtc
        0                     order W DGW1 buy  5 @1.00 ioc
        .                     trade R W 5
        =>  report   response  resting_time
            resting  w         2024-08-09T14:00:00.000010000Z
    """),
)  # fmt: skip
