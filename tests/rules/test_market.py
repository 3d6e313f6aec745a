"""The BBO and ABBO at the execution, for series and for strategies."""

from tests.rules.cases import Case, as_test

# The engine takes W at 60 µs.
RACE = """
    0       order R GNK1 sell 1 @9.00
    50_000  order W DGW1 buy  1 @9.00 ioc
    .       trade R W 1
"""
STRATEGY_RACE = RACE.replace("@9.00", "@99.00 on=S")

test_market = as_test(
    Case("the book is as the first response found it", """
        0       order R ALD1 sell 5 @1.00
        0       order S ELM1 sell 2 @1.00
        49_000  order B ELM1 buy  3 @0.90 quote
        50_000  order W DGW1 buy  6 @1.00
        .       cancel B
        .       trade R W 5
        60_000  order L CED1 buy  1 @1.00 ioc
        =>  response  bid     ask
            w         0.90x3  1.00x7
            l         0.90x3  1.00x7
    """),
    Case("away quotes count up to the response's system time", RACE + """
        60_000  away XCBO 1.10x5 1.30x5
        60_001  away XCBO 1.20x5 1.25x5
        =>  away_bid  away_ask
            1.10x5    1.30x5
    """),
    Case("of quotes with one time the later in the file wins, and else the later time", RACE + """
        200  away XCBO 1.20x1 1.25x1
        200  away XCBO 1.10x2 1.30x2
        100  away XCBO 1.15x3 1.20x3
        =>  away_bid  away_ask
            1.10x2    1.30x2
    """),
    Case("sizes add across markets, and sister exchanges count", RACE + """
        0  away XCBO 1.10x5 1.35x5
        0  away XMIO 1.10x2 1.30x1
        0  away P    1.05x9 1.30x3
        =>  away_bid  away_ask
            1.10x7    1.30x4
    """),
    Case("the exchange's own MIC and OPRA code do not", RACE + """
        0  away XCBO 1.10x5 1.35x5
        0  away EMLD 1.20x2 1.30x1
        0  away D    1.10x9 1.25x3
        =>  away_bid  away_ask
            1.10x5    1.35x5
    """),
    Case("a side with no price, no size or a size of zero withdraws the last", RACE + """
        0  away XCBO 1.10x5 1.30x5
        0  away XISX 1.10x5 1.30x5
        0  away ARCO 1.05x1 -
        1  away XCBO 1.20x0 x5
        1  away XISX 1.20x  -
        =>  away_bid  away_ask
            1.05x1    -
    """),
    Case("without a market each row is the ABBO", RACE + """
        0  away - 1.20x5 1.25x5
        1  away - 1.10x2 1.30x2
        =>  away_bid  away_ask
            1.10x2    1.30x2
    """, "miax"),
    Case("a net price takes bids of legs bought and asks of legs sold", """
        strategy S  buy 2 C55  sell 1 C50
        0  order A ELM1 buy  10 @5.10
        0  order B ELM1 sell 10 @5.20
        0  order C ELM1 buy  15 @1.95 on=C55
        0  order D ELM1 sell 30 @2.05 on=C55
        0  away XCBO 5.00x30 5.30x30
        0  away XCBO 2.65x25 2.70x1 on=C55
    """ + STRATEGY_RACE + """
        =>  bid      ask       away_bid  away_ask
            -1.30x7  -1.00x10  0.00x12   0.40x0
    """),
    Case("a leg that lacks the side needed empties that side alone", """
        strategy S  buy 1 C50  sell 1 C55
        0  order A ELM1 buy  10 @5.10
        0  order C ELM1 buy  10 @1.95 on=C55
        0  away XCBO 5.00x3 5.30x3
        0  away XCBO -      2.10x4 on=C55
    """ + STRATEGY_RACE + """
        =>  bid  ask      away_bid  away_ask
            -    99.00x1  2.90x3    -
    """),
    Case("a stock leg is in shares at its NBBO, and prices round outward", """
        strategy S  buy 47 stock  sell 1 C50
        0  order A ELM1 buy  10 @5.10
        0  order B ELM1 sell 10 @5.20
        0  away XCBO 5.00x30      5.30x30
        0  away XNAS 51.2101x400  51.2375x200 on=stock
        0  away ARCX 51.2101x100  51.2400x900 on=stock
    """ + STRATEGY_RACE + """
        =>  bid         ask        away_bid    away_ask
            18.8687x10  18.9817x4  18.7687x10  19.0817x4
    """),
    Case("outward is away from zero for a negative bid and toward it for a negative ask", """
        strategy S  sell 47 stock  buy 1 C50
        0  away XCBO 5.00x30      5.30x30
        0  away XNAS 51.2101x400  51.2375x200 on=stock
    """ + STRATEGY_RACE + """
        =>  away_bid    away_ask
            -19.0817x4  -18.7687x8
    """),
    Case("the better of the strategy's book and the implied price wins, and equal prices add", """
        strategy S  buy 1 C50  sell 1 C55
        0  order A ELM1 buy  10 @5.10
        0  order B ELM1 sell 10 @5.20
        0  order C ELM1 buy   8 @1.95 on=C55
        0  order D ELM1 sell  8 @2.05 on=C55
        0  order E CED1 buy   3 @3.05 on=S
        0  order F CED1 sell  2 @3.20 on=S
        0  order G CED1 sell  2 @3.15 on=S hidden
    """ + STRATEGY_RACE + """
        =>  bid      ask
            3.05x11  3.20x2
    """),
    Case("implied prices use book prices, and hidden orders set the price but add no size", """
        strategy S  buy 1 C50  buy 1 C55
        0  order A ELM1 buy  4 @5.10 display_price=5.05
        0  order B ELM1 buy  5 @5.10 hidden
        0  order C ELM1 buy  9 @2.00 on=C55
        0  order D ELM1 sell 5 @5.15 hidden
        0  order E ELM1 sell 5 @5.20
        0  order F ELM1 sell 9 @2.10 on=C55
    """ + STRATEGY_RACE + """
        =>  bid     ask
            7.10x4  7.25x0
    """),
)  # fmt: skip
