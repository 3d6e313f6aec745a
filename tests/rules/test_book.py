"""How each event changes the book, seen in the best bid that a later race reports."""

from datetime import date

from tests.rules.cases import Case, as_test

QUOTE = "0 order Q ALD1 buy 10 @2.50 quote"


def bid(name, expected, *lines, on="C50", session=()):
    return Case(name, "\n".join(["strategy S  buy 1 C50  sell 1 C55", *lines]) + f"""
        1_000_000  order R GNK1 sell 1 @9.00 on={on}
        1_050_000  order W DGW1 buy  1 @9.00 on={on} ioc
        .          trade R W 1
        =>  bid
            {expected}
    """, *session)  # fmt: skip


test_orders = as_test(
    bid("an empty side has no price and no size", "-"),
    bid(
        "sizes add at the best price",
        "2.50x7",
        "0 order A ALD1 buy 3 @2.50 day",
        ". order B CED1 buy 4 @2.50 gtc",
        ". order C CED1 buy 5 @2.45",
    ),
    *(
        bid(f"{tif} does not rest", "-", f"0 order A ALD1 buy 3 @2.50 {tif}")
        for tif in ("ioc", "fok", "iso", "opg", "aoc")
    ),
    bid("a market order does not rest", "-", "0 order A ALD1 buy 3 day"),
    bid("a hidden order is not shown", "2.50x10", QUOTE, ". order A CED1 buy 3 @2.55 hidden"),
    bid("an order is shown at its book price", "2.45x3", "0 order A ALD1 buy 3 @2.50 book_price=2.45"),
    bid("or at its display price", "2.40x3", "0 order A ALD1 buy 3 @2.50 book_price=2.45 display_price=2.40"),
    bid(
        "a replacement removes the old order",
        "2.40x2",
        "0 order A ALD1 buy 3 @2.50",
        ". order A ALD1 buy 2 @2.40",
    ),
    bid("even if it does not rest", "-", "0 order A ALD1 buy 3 @2.50", ". order A ALD1 buy 2 @2.40 ioc"),
    bid(
        "a reprice keeps the size and resets the display price",
        "2.45x2",
        "0 order A ALD1 buy 3 @2.50 display_price=2.30",
        ". cancel A 1",
        ". reprice A @2.45",
    ),
    bid("a reprice can give a display price", "2.40x10", QUOTE, ". reprice Q @2.45 display_price=2.40"),
    bid("a reprice brings no order back", "-", QUOTE, ". cancel Q", ". reprice Q @2.45"),
    bid("a cancel removes the order", "-", QUOTE, ". cancel Q"),
    bid("or part of it", "2.50x6", QUOTE, ". cancel Q 4"),
    bid("or all that is left", "-", QUOTE, ". cancel Q 4", ". cancel Q 7"),
    bid(
        "a cancel means the latest order of that id",
        "2.40x1",
        QUOTE,
        ". order Q ALD1 buy 2 @2.40",
        ". cancel Q 1",
    ),
    bid("a late cancel does nothing", "2.40x2", QUOTE, ". order N ALD1 buy 2 @2.40 quote", ". cancel Q"),
    bid("an auction reduces the order", "2.50x7", QUOTE, ". trade Q - 3 auction"),
    bid(
        "a trade reduces the taker",
        "2.50x6",
        "0 order H CED1 sell 4 @2.50 hidden",
        QUOTE,
        ". trade H Q 4",
    ),
    bid(
        "legs do not reduce a complex order, but its own row does",
        "2.50x6",
        "0 order A CED1 sell 4 @3.00 hidden",
        ". order B CED1 buy  4 @0.50 hidden on=C55",
        ". order C ALD1 buy 10 @2.50 on=S",
        ". trade A C 4",
        ". trade B C 4",
        ". trade - C 4 @2.50 on=S",
        on="S",
    ),
)

test_quotes = as_test(
    bid("a quote replaces the last", "2.40x2", QUOTE, ". order N ALD1 buy 2 @2.40 quote"),
    bid("a size of zero withdraws it", "-", QUOTE, ". order N ALD1 buy 0 @2.55 quote"),
    bid("another MPID of the member does not", "2.50x10", QUOTE, ". order N ALD2 buy 2 @2.40 quote"),
    bid("unless it repeats the id", "2.40x2", QUOTE, ". order Q ALD2 buy 2 @2.40 quote"),
    bid("nor does the other side", "2.50x10", QUOTE, ". order N ALD1 sell 2 @9.50 quote"),
    bid("nor another series", "2.50x10", QUOTE, ". order N ALD1 buy 2 @2.40 quote on=C55"),
    bid("nor an eQuote", "2.50x10", QUOTE, ". order N ALD1 buy 2 @2.40 equote"),
    bid(
        "a quote that took an order's id removed it for good",
        "2.30x1",
        "0 order A ALD1 buy 3 @2.50",
        ". order A ALD1 buy 2 @2.40 quote",
        ". order N ALD1 buy 1 @2.30 quote",
    ),
    bid(
        "an order that took a quote's id is not replaced by the next quote",
        "2.45x3",
        QUOTE,
        ". order Q ALD1 buy 3 @2.45",
        ". order N ALD1 buy 1 @2.30 quote",
    ),
    bid(
        "a purge removes quotes and leaves orders",
        "2.40x2",
        QUOTE,
        ". order A ALD1 buy 2 @2.40",
        ". purge ALD1",
    ),
    bid("on strategies too", "-", f"{QUOTE} on=S", ". purge ALD1", on="S"),
    bid("but not later quotes", "2.50x10", "0 purge ALD1", QUOTE),
    bid("nor those of another MPID", "2.50x10", QUOTE, ". purge ALD2"),
    bid("a purge of this side", "-", QUOTE, ". purge ALD1 buy"),
    bid("a purge of the other side", "2.50x10", QUOTE, ". purge ALD1 sell"),
    bid("a purge of this series", "-", QUOTE, ". purge ALD1 on=C50"),
    bid("a purge of another series", "2.50x10", QUOTE, ". purge ALD1 on=C55"),
    bid("a purge of this series on the other side", "2.50x10", QUOTE, ". purge ALD1 sell on=C50"),
)

CANCELLED, STANDS = "-", "2.50x10"


def after_reject(expected, reject, class_rules=None, on="C50", session=()):
    name = ", ".join(map(str, filter(None, [reject, class_rules, on, *session])))
    listing = [f"class {class_rules}"] if class_rules else []
    lines = [*listing, f"{QUOTE} on={on}", f". reject {reject} on={on}"]
    return bid(name, expected, *lines, on=on, session=session)


test_rule_517_02 = as_test(
    *(
        after_reject(CANCELLED, f"ALD1 buy 5 @2.60 reason={reason}")
        for reason in ("negative_price", "max_price", "increment", "negative_size", "min_size")
    ),
    after_reject(STANDS, "ALD1 buy -5 @2.605 reason=halted"),
    after_reject(STANDS, "ALD1 buy 5 @2.605 equote reason=increment"),
    after_reject(STANDS, "ALD1 sell 5 @2.605 reason=increment"),
    after_reject(STANDS, "ALD2 buy 5 @2.605 reason=increment"),
    # With no reason, the quote is held against its class's rules.
    after_reject(STANDS, "ALD1 buy 1 @9999.99"),
    after_reject(STANDS, "ALD1 buy 5 @0"),
    after_reject(CANCELLED, "ALD1 buy 5 @-0.01"),
    after_reject(CANCELLED, "ALD1 buy 5 @2.605"),
    after_reject(CANCELLED, "ALD1 buy 0 @2.60"),
    after_reject(CANCELLED, "ALD1 buy -1 @2.60"),
    after_reject(STANDS, "ALD1 buy 5 @2.60", "penny_all - 5"),
    after_reject(CANCELLED, "ALD1 buy 4 @2.60", "penny_all - 5"),
    after_reject(STANDS, "ALD1 buy 5 @100.00", "penny_all 100 -"),
    after_reject(CANCELLED, "ALD1 buy 5 @100.01", "penny_all 100 -"),
    after_reject(STANDS, "ALD1 buy 5 @2.99", "penny - -"),
    after_reject(CANCELLED, "ALD1 buy 5 @3.01", "penny - -"),
    after_reject(STANDS, "ALD1 buy 5 @3.05", "penny - -"),
    after_reject(STANDS, "ALD1 buy 5 @2.95", "nickel - -"),
    after_reject(CANCELLED, "ALD1 buy 5 @2.99", "nickel - -"),
    after_reject(CANCELLED, "ALD1 buy 5 @3.05", "nickel - -"),
    after_reject(STANDS, "ALD1 buy 5 @3.10", "nickel - -"),
    # A strategy's price can be anything, but a stated reason and the size still count.
    after_reject(STANDS, "ALD1 buy 5 @-2.605", on="S"),
    after_reject(CANCELLED, "ALD1 buy 0 @2.60", on="S"),
    after_reject(CANCELLED, "ALD1 buy 5 @2.60 reason=increment", on="S"),
    after_reject(STANDS, "ALD1 buy 5 @2.605 reason=increment", session=("emerald", date(2023, 12, 12))),
    bid("the log may state the cancel as well", "-", QUOTE, ". reject ALD1 buy 5 @2.605", ". cancel Q"),
)
