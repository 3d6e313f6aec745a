"""One underlying's random log, from an engine that keeps the log valid and no other promise.

It may trade out of priority or not at all, and leave its book crossed. Times fall on a coarse grid, give or
take a nanosecond, so that ties and the edges of windows are common.
"""

from decimal import Decimal

from tests.support.model import terms_on
from tests.support.model_book import OPPOSITE, TECHNICAL_REASONS, Book
from tests.support.scenario import MEMBERS, ten_o_clock_ns

HABITS = (
    *("quote_run", "cancel", "reprice", "reject", "purge", "auction", "late_taker", "replace", "withdrawals"),
    *("strategies", "hidden", "managed", "standing_ids", "carried_over", "uneven_clock"),
)
GRID_NS = 50_000
CANCELS_WINDOW_NS = 200_000  # withdrawals aim at its edge
STEP = Decimal("0.05")
SIDES = ("buy", "sell")
MPIDS = (*MEMBERS, "MOV1", "OLD1", "ZZZ9")  # the last is nobody's
QUOTING_MPIDS = ("ALD1", "ALD2", "ELM1", "ZZZ9")
SISTER_MPIDS = {"ALD1": "ALD2", "ALD2": "ALD1"}
ORIGINS = ("priority_customer", "non_priority_customer", "firm", "broker_dealer", "away_market_maker")
MARKETS = ("XCBO", "XISX", "XMIO", "M", "MPRL", "P", "EMLD", "D", "SPHR", "S")


def _within_limit(order, price):
    if order["price"] is None:
        return price
    return min(price, order["price"]) if order["side"] == "buy" else max(price, order["price"])


class RandomLog:
    def __init__(self, rng, inputs, listing, habits, names_markets, text_ids):
        self.rng, self.inputs, self.underlying, self.habits = rng, inputs, listing.stock, habits
        self.names_markets, self.text_ids = names_markets, text_ids
        self.rows, self.seq, self.last_id, self.standing_ids = [], 0, rng.choice([0, 80, 2**60]), {}
        self.now_ns = ten_o_clock_ns(inputs.trade_date)
        self.pace = rng.choice([(0, 0, 0, 1), (0, 0, 1, 1, 2), (0, 1, 1, 4, 9)])
        self.stock, self.series = listing.stock, listing.series
        self.strategies, self.centres = listing.strategies, listing.centres
        # Some series may be quoted but never taken, or matter only as a leg.
        self.taken = [*self.series[: rng.randint(1, 3)], *self.strategies]
        terms = terms_on(inputs.exchange, inputs.trade_date)
        self.book = Book(self.strategies, listing.class_rules, terms.rejects_cancel_quotes)

    def run(self, steps):
        if "carried_over" in self.habits:
            for days in (4, 3):
                sent_ns = self.now_ns - days * 86_400 * 10**9
                self._send(self._pick(self.taken), tif="gtc", network_ts=sent_ns, system_ts=sent_ns + 9)
        actions = {self._maker: 5, self._quote: 5, self._taker: 4, self._race: 2, self._away_quotes: 3}
        for habit in HABITS[: HABITS.index("strategies")]:
            if habit in self.habits:
                actions[getattr(self, f"_{habit}")] = self._pick([0.5, 1, 2])
        for action in self.rng.choices(list(actions), list(actions.values()), k=steps):
            self.now_ns += GRID_NS * self._pick(self.pace)
            action()
        return self.rows

    # What members and the exchange do

    def _maker(self):
        self._match(self._send(self._pick([*self.series, *self.strategies]), tif=self._pick(["day", "gtc"])))

    def _race(self):
        """Several takers at one new order, while the exchange moves it and the best quote is in doubt."""
        maker = self._send(self._pick(self.taken))
        place = {"mpid": self._pick(QUOTING_MPIDS), "symbol": maker["symbol"], "side": maker["side"]}
        if "reject" in self.habits:
            self._send(maker["symbol"], reach=2, type="quote", mpid=place["mpid"], side=place["side"])
            self._reject(place)
        self.now_ns += GRID_NS * self._pick([1, 1, 3, 8])
        for _ in range(self.rng.randint(2, 5)):
            self._taker(maker["symbol"], side=OPPOSITE[maker["side"]])
            self.now_ns += GRID_NS * self._pick([0, 0, 1, 2])
            if "reprice" in self.habits and self._chance(0.3):
                self._reprice(maker)

    def _taker(self, name=None, **cells):
        kind = self._pick(["limit", "limit", "limit", "equote", "market"])
        tif = self._pick(["ioc", "ioc", "ioc", "iso", "fok", "day", "day", "opg", "aoc"])
        self._match(self._send(name or self._pick(self.taken), type=kind, tif=tif, reach=2, **cells))

    def _quote(self, trades=True):
        mpid, name = self._pick(QUOTING_MPIDS), self._pick([*self.series, *self.series, *self.strategies])
        cells = {"mpid": mpid, "side": self._pick(SIDES), "type": "quote", "origin": "market_maker"}
        if "standing_ids" in self.habits and mpid != "ALD2":
            cells["order_id"] = self.standing_ids.setdefault((mpid, name, cells["side"]), self._new_id())
        if self._chance(0.1):
            cells |= self._pick([{"qty": 0}, {"qty": 0, "price": None}, {"tif": "ioc"}])
        quote = self._send(name, **cells)
        if trades:
            self._match(quote)

    def _quote_run(self):
        """Many updates and no trade, with now and then something else that touches a quote."""
        others = [
            getattr(self, f"_{h}") for h in ("cancel", "reprice", "reject", "purge") if h in self.habits
        ]
        for _ in range(self._pick([5, 15, 40])):
            self.now_ns += GRID_NS * self._chance(0.15)
            self._quote(trades=False)
            if others and self._chance(0.1):
                self._pick(others)()

    def _replace(self):
        if old := self._known_order():
            mpid = SISTER_MPIDS.get(old["mpid"]) if self._chance(0.5) else None
            cells = {"order_id": old["order_id"], "side": old["side"], "mpid": mpid or old["mpid"]}
            kind, tif = self._pick([("limit", "day"), ("limit", "ioc"), ("quote", "day"), ("quote", "day")])
            self._match(self._send(old["symbol"], type=kind, tif=tif, **cells))

    def _withdrawals(self):
        """Takers hit one MPID's new orders while it tries to pull them, now and then in two rounds."""
        mpid = self._pick([*QUOTING_MPIDS, *MPIDS[:4]])
        kind = self._pick(["quote", "quote", "quote", "limit", "limit", "equote"])
        makers = [self._send(self._pick(self.taken), mpid=mpid, type=kind) for _ in range(self._pick([1, 3]))]
        for _ in range(self._pick([1, 2])):
            self.now_ns += GRID_NS * self._pick([0, 1, 2])
            hits = [(maker, self._hit(maker)) for maker in makers if maker.left]
            for maker, taker in self.rng.sample(hits * 2, len(hits) + bool(hits)):
                self._pull(maker, taker)

    def _hit(self, maker):
        if "reprice" in self.habits and self._chance(0.3):
            self._reprice(maker)
        if "cancel" in self.habits and maker.left > 1 and self._chance(0.2):
            self._cancel(maker, qty=1)
        cells = {"side": OPPOSITE[maker["side"]], "price": maker["price"], "tif": "ioc", "passive": None}
        taker = self._send(maker["symbol"], reach=2, **cells)
        for _ in range(self._pick([1, 1, 2])):
            if most := min(taker.left, maker.left):
                self._trade(maker, taker["order_id"], self._pick([most, most, 1]))
        return taker

    def _pull(self, maker, taker):
        """One message that may withdraw the maker, timed against its taker."""
        edge_ns = CANCELS_WINDOW_NS
        sent_ns = taker["network_ts"] + self._pick(
            [-GRID_NS, -1, 0, 1, GRID_NS, edge_ns, edge_ns, edge_ns + 1]
        )
        while self.now_ns < sent_ns:
            self.now_ns += GRID_NS
        place = {column: maker[column] for column in ("mpid", "symbol", "side")}
        if "reject" in self.habits and self._chance(0.35):
            self._reject(place)
        way = self._pick(["quote", *(h for h in ("cancel", "purge", "replace") if h in self.habits)])
        if way == "cancel":
            for _ in range(self._pick([1, 2, 3])):  # the first may be the exchange's, or a stranger's
                self._cancel(maker, sent_ns)
        elif way == "purge":
            astray = {"mpid": self._pick(MPIDS), "symbol": self._pick(self.taken), "side": self._pick(SIDES)}
            self._purge({k: astray[k] if self._chance(0.2) else v for k, v in place.items()}, sent_ns)
        else:
            cells = place | {"type": "quote"} | (self._same_id(maker) if way == "replace" else {})
            steps = self._pick([1, 1, 1, 0, -1])
            cells["price"] = self._behind(maker["price"], maker["side"], steps)
            if maker["symbol"] in self.series:  # no price that follows from this one may go negative
                cells["price"] = max(cells["price"], 3 * STEP)
            cells |= self._pick([{"qty": 0}, {"qty": 0, "price": None}, *[{}] * 6])
            if cells["type"] == "market":
                cells |= {"price": None, "tif": "ioc"}
            self._send(cells.pop("symbol"), network_ts=sent_ns, **cells)

    def _same_id(self, maker):
        """The cells of an order that repeats the maker's id. A live order's id must stay with its member."""
        holder = self.book.latest[maker["order_id"]]
        mpid = holder["mpid"]
        if self._chance(0.25):
            is_filled = sum(holder.taken_by.values()) == holder["qty"] > 0
            is_free = is_filled and maker["order_id"] not in self.standing_ids.values()
            mpid = self._pick(MPIDS) if is_free else SISTER_MPIDS.get(mpid, mpid)
        kind = self._pick(["limit", "limit", "limit", "quote", "equote", "market"])
        return {"order_id": maker["order_id"], "mpid": mpid, "type": kind}

    def _cancel(self, order=None, sent_ns=None, qty=None):
        if order := order or self._known_order():
            size = qty or self._pick([None, None, None, 1, 1, 2, 30])
            own = order["mpid"]
            mpid = self._pick([own, own, own, None, None, SISTER_MPIDS.get(own, own), self._pick(MPIDS)])
            cells = {"symbol": order["symbol"], "order_id": order["order_id"], "mpid": mpid}
            self._log("cancel", qty=size, **cells, **self._as_sent(sent_ns))

    def _reprice(self, order=None):
        if (order := order or self._known_order()) and order.rested:
            price = self._price(order["symbol"], order["side"], reach=self._pick([-2, 0, 0, 2]))
            price = _within_limit(order, price)
            shown = self._behind(price, order["side"]) if self._chance(0.4) else None
            cells = {"symbol": order["symbol"], "order_id": order["order_id"]}
            self._log("reprice", book_price=price, display_price=shown, **cells)

    def _reject(self, place=None):
        price = self._pick(["-0.05", "0", "2.97", "2.995", "3.02", "3.05", "3.10", "9.90", "10", None])
        self._log(
            "reject",
            **(place or self._quoted_place()),
            type=self._pick(["quote"] * 8 + ["equote", "limit"]),
            price=price and Decimal(price),
            qty=self._pick([-1, 0, 1, 2, 2, 5, 5, 5, 5, 5]),
            reason=self._pick([None] * 14 + [*TECHNICAL_REASONS, "halted", "risk_limit"]),
            network_ts=self._pick([None, self.now_ns]),
        )

    def _purge(self, place=None, sent_ns=None):
        place = place or self._quoted_place()
        cells = {k: v for k, v in place.items() if k == "mpid" or self._chance(0.5)}
        self._log("purge", **cells, **self._as_sent(sent_ns))

    def _auction(self):
        maker = self._known_order()
        if not maker or maker["price"] is None or not self._unfilled(maker):
            return
        size, taker_id = self._pick([1, 2, 6]), None
        if self._chance(0.7):
            cells = {"side": OPPOSITE[maker["side"]], "tif": self._pick(["aoc", "opg", "day", "ioc"])}
            price = self._behind(maker["price"], maker["side"], self._pick([0, 2]))
            taker = self._send(maker["symbol"], reach=2, price=price, **cells)
            size, taker_id = self._pick([1, taker.left]), taker["order_id"]
        self._trade(maker, taker_id, min(size, self._unfilled(maker)), type="auction")
        if taker_id:
            self._match(taker)

    def _late_taker(self):
        """An order takes liquidity some rows after its own, perhaps because it was moved."""
        if order := self._known_order():
            if "reprice" in self.habits and self._chance(0.5):
                self._reprice(order)
            self._match(order)

    def _away_quotes(self):
        for _ in range(self.rng.randint(1, 6)):
            name = self._pick([*self.series, self.stock])
            row = {"ts": self.now_ns + self._pick([0, 0, 0, -1, 1, GRID_NS, -GRID_NS]), "symbol": name}
            row["market"] = self._pick([*MARKETS[:2], self._pick(MARKETS)]) if self.names_markets else None
            for prefix, side in (("bid", "buy"), ("ask", "sell")):
                price, size = self._price(name, side), self._pick([1, 2, 7, 20])
                if name == self.stock:
                    price, size = price + Decimal(self._pick(["0", "0.0001", "0.0037"])), size * 40
                empty = self._pick([(None, None), (price, 0), (price, None), (None, size)])
                row[f"{prefix}_price"], row[f"{prefix}_size"] = empty if self._chance(0.1) else (price, size)
            self.inputs.away_quotes.append(row)

    # The engine

    def _send(self, name, reach=0, **given):
        side = given.get("side") or self._pick(SIDES)
        cells = {
            "network_ts": self.now_ns
            - GRID_NS * self._pick([0, 1, 1, 1, 2, 5])
            + self._pick([0, 0, 0, -1, 1]),
            "order_id": self._new_id(),
            "mpid": self._pick(MPIDS),
            "client_ref": self._new_ref(),
            "origin": self._pick(ORIGINS),
            "type": "limit",
            "tif": "day",
            "side": side,
            "price": None if given.get("type") == "market" else self._price(name, side, reach),
            "qty": self._pick([1, 2, 2, 5, 12] if reach else [1, 2, 5, 12, 30]),
            "displayed": self._pick([False, True, None, None, None]) if "hidden" in self.habits else None,
            "passive": self._pick([True, False, *[None] * 8]) if "managed" in self.habits else None,
        } | given
        if "uneven_clock" not in self.habits:
            cells["network_ts"] = min(cells["network_ts"], self.now_ns)
        if "managed" in self.habits and cells["price"] is not None:
            cells["book_price"] = self._behind(cells["price"], side) if self._chance(0.2) else None
            cells["display_price"] = self._behind(cells["price"], side, 2) if self._chance(0.2) else None
        self._log("order", symbol=name, **cells)
        return self.book.latest[cells["order_id"]]

    def _match(self, taker):
        if taker["symbol"] not in self.taken or self._chance(0.9 if taker["passive"] else 0.15):
            return
        if taker["symbol"] in self.strategies and self._chance(0.35):
            self._leg_in(taker)
        sign = 1 if taker["side"] == "buy" else -1
        makers = self.book.on(taker["symbol"], OPPOSITE[taker["side"]])
        makers.sort(key=lambda order: sign * order.book_price)
        for maker in makers[::-1] if self._chance(0.3) else makers:
            reaches = _within_limit(taker, maker.book_price) == maker.book_price
            # A managed order can trade at up to its own limit, with a taker that is short of its book price.
            could = _within_limit(taker, maker["price"]) == maker["price"]
            while (
                (reaches or (could and self._chance(0.3))) and taker.left and maker.left and self._chance(0.8)
            ):
                most = min(taker.left, maker.left)
                self._trade(maker, taker["order_id"], self._pick([most, most, 1]))

    def _leg_in(self, taker):
        legs = self.strategies[taker["symbol"]]
        makers = []
        for leg in legs:
            side = OPPOSITE[taker["side"]] if leg["leg_side"] == "buy" else taker["side"]
            enough = [order for order in self.book.on(leg["leg_symbol"], side) if order.left >= leg["ratio"]]
            if not enough or not taker.left:
                return
            makers.append(self._pick(enough))
        size = min(taker.left, *(maker.left // leg["ratio"] for maker, leg in zip(makers, legs, strict=True)))
        for maker, leg in zip(makers, legs, strict=True):
            self._trade(maker, taker["order_id"], size * leg["ratio"])
        price = _within_limit(taker, self._price(taker["symbol"], taker["side"]))
        self._log("trade", symbol=taker["symbol"], taker_id=taker["order_id"], price=price, qty=size)
        if "withdrawals" in self.habits and taker["network_ts"] > self.now_ns - 10 * GRID_NS:
            self._pull(self._pick(makers), taker)

    def _trade(self, maker, taker_id, size, **cells):
        price = maker.book_price + (STEP if self._chance(0.05) else 0)
        for order in (self.book.latest.get(taker_id), maker):
            if order and order["symbol"] == maker["symbol"]:
                price = _within_limit(order, price)
        ids = {"order_id": maker["order_id"], "taker_id": taker_id}
        self._log("trade", symbol=maker["symbol"], price=price, qty=size, **ids, **cells)

    def _log(self, event, **cells):
        self.seq += self._pick([1, 1, 1, 3])
        drift_ns = self._pick([0, 0, 1, -1, -GRID_NS]) if "uneven_clock" in self.habits else 0
        row = {
            "seq": self.seq,
            "event": event,
            "underlying": self.underlying,
            "system_ts": self.now_ns + drift_ns,
        }
        self.rows.append(row | cells)
        self.book.apply(self.rows[-1])

    # Ingredients

    def _unfilled(self, order):
        """What an auction may still trade of an order, whether or not it is on the book."""
        since = [row for row in self.rows if row["seq"] > order["seq"] and row["event"] == "trade"]
        own = (row for row in since if order["order_id"] in (row.get("order_id"), row.get("taker_id")))
        unfilled = order["qty"] - sum(row["qty"] for row in own if row["symbol"] == order["symbol"])
        return min(unfilled, order.left) if order.left else 0

    def _known_order(self):
        """Mostly one on the book; else a recent one that may be gone, or may never have rested."""
        orders = self.book.resting if self._chance(0.6) else self.book.orders[-8:]
        return self.book.latest[self._pick(orders)["order_id"]] if orders else None

    def _quoted_place(self):
        quotes = [order.row for order in self.book.resting if order["type"] == "quote"]
        unquoted = {"mpid": self._pick(MPIDS), "symbol": self._pick(self.series), "side": self._pick(SIDES)}
        place = self._pick([*quotes, unquoted])
        return {column: place[column] for column in unquoted}

    def _as_sent(self, sent_ns):
        """A cancel's or a purge's network time and reference. With no time it is the exchange's own doing."""
        sent_ns = sent_ns or self.now_ns - GRID_NS * self._pick([0, 1, 1, 2, 5])
        return {
            "network_ts": sent_ns if self._chance(0.75) else None,
            "client_ref": self._new_ref() if self._chance(0.75) else None,
        }

    def _new_ref(self):
        return self._pick(["Z", "a", "é"]) if self._chance(0.1) else f"c{self.rng.getrandbits(32):x}"

    def _new_id(self):
        self.last_id += 1
        # As text, "07" and "007" are two orders.
        return f"{'0' * (1 + self.last_id % 2)}{self.last_id // 2}" if self.text_ids else str(self.last_id)

    def _price(self, name, side, reach=0):
        steps = self._pick([-2, -1, -1, 0, 0, 1]) + reach
        return self.centres[name] + STEP * (steps if side == "buy" else -steps)

    def _behind(self, price, side, steps=1):
        return price - STEP * (steps if side == "buy" else -steps)

    def _pick(self, choices):
        return self.rng.choice(choices)

    def _chance(self, probability):
        return self.rng.random() < probability
