"""For the operator: the file and row behind each cell of a report's row, which is what a dispute needs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...engine.shards.stored import StoredDay
from ...inputs import symbol_key
from ...inputs.reference import Reference
from ...jit import EMPTY
from ...rule531.away import finds, is_own_market, replaces, with_quote
from ...rule531.excerpt import IS_TRADE_OUTSIDE_AUCTION
from ...rule531.prices import BUY, SELL, opposite
from ...rule531.reports import REPORTS, WITHDRAWAL_REPORTS
from ...tables.inputs import AWAY_QUOTES, CAPTURES, EVENTS
from .for_member import delivered_row
from .landed import landed_as_built, rows_in
from .standing import PlainBook, replay
from .verdicts import Row, Verdict

Place = tuple[str, int]  # a file, and a row of it as messages number them
_SIDES = {"bid": BUY, "ask": SELL}
_KEY = symbol_key(pl.col("symbol").cast(pl.String))


@dataclass(frozen=True)
class Trace:
    report: str
    cells: Row  # as they are delivered, with times and prices as integers
    places: dict[str, list[Place]]  # by column


def trace_rows(
    stored: StoredDay, reference: Reference, member_id: str, verdicts: Sequence[Verdict]
) -> Iterator[Trace]:
    """Of these reported verdicts. It reads the landed files once for them all."""
    rows = [each.row for each in verdicts]
    files = _Files(stored, reference, rows)
    for verdict in verdicts:
        report = verdict.report or ""
        built = stored.warehouse.current(f"{report}_report").files[member_id]
        cells = delivered_row(stored.warehouse.read(built), verdict.row)
        version = reference.exchange(stored.warehouse.day.exchange).columns_versions[-1]
        offered = {name: cells[name] for name in REPORTS[report].contract.names(version) if name in cells}
        of_the_row = _OfOneRow(files, verdict.row)
        yield Trace(
            report, offered, of_the_row.of_a_hit() if report in WITHDRAWAL_REPORTS else of_the_row.of_a_race()
        )


class _Files:
    """All that the landed files have on the symbols of some report rows."""

    def __init__(self, stored: StoredDay, reference: Reference, rows: Sequence[Row]) -> None:
        self.stored, self.reference, self._rows = stored, reference, rows
        self._landed, self._home = landed_as_built(stored), stored.warehouse.day.home
        books = {row["book"] for row in rows}
        books |= set(stored.books.legs.filter(pl.col("book").is_in(books))["leg_book"])
        self._keys = stored.books.symbols["key"].gather(list(books)).implode()
        self._underlyings = pl.col("underlying").cast(pl.String).is_in({row["underlying"] for row in rows})

    @cached_property
    def kept(self) -> pl.DataFrame:
        """The warehouse's events, whose trades name their orders by `seq`."""
        shards = {self.stored.shard_of(row["underlying"]) for row in self._rows}
        return pl.concat(
            log.events.with_columns(
                order_seq=log.look_up("seq", "order_row"), taker_seq=log.look_up("seq", "taker_row")
            ).filter(self._underlyings)
            for log in map(self.stored.shard, sorted(shards))
        )

    @cached_property
    def named(self) -> pl.DataFrame:
        """The kept orders and withdrawals that the report rows name."""
        seqs = {seq for row in self._rows for name, seq in row.items() if name.endswith("_seq")}
        return self.kept.filter(pl.col("seq").is_in(seqs))

    @cached_property
    def events(self) -> pl.DataFrame:
        is_named = pl.col("seq").is_in(self.named["seq"].implode())
        wanted = _KEY.is_in(self._keys) | is_named | pl.col("event").cast(pl.String).is_in(["purge", "trade"])
        sources = [*self._landed.events, *self._landed.opening_book]
        rows = rows_in(self._home, EVENTS, sources, self._underlyings & wanted)
        return rows.unique(["underlying", "seq"], keep="first").sort("seq").with_columns(key=_KEY)

    def legs_of(self, strategy: str) -> list[Place]:
        """None for a series."""
        folder = self.stored.warehouse.day.landing.locate()
        rows = self._landed.strategies.filter(strategy=strategy)
        return _places(rows.with_columns(pl.col("file").str.strip_prefix(f"{folder.rstrip('/')}/")))

    @cached_property
    def captures(self) -> pl.DataFrame:
        wanted = pl.col("network_ts").is_in(self.named["network_ts"].implode())
        return rows_in(self._home, CAPTURES, self._landed.captures, wanted)

    @cached_property
    def away_quotes(self) -> pl.DataFrame:
        rows = rows_in(self._home, AWAY_QUOTES, self._landed.away_quotes, _KEY.is_in(self._keys))
        markets = rows["market"].drop_nulls().unique()
        own = [market for market in markets if is_own_market(market, self.stored.own_markets)]
        return rows.filter(~pl.col("market").cast(pl.String).is_in(own).fill_null(False)).with_columns(
            key=_KEY
        )


class _OfOneRow:
    def __init__(self, files: _Files, row: Row) -> None:
        self._files, self._row, self._books = files, row, files.stored.books
        self._kept, self._events = (
            rows.filter(underlying=row["underlying"]) for rows in (files.kept, files.events)
        )
        self._legs = self._books.legs.filter(book=row["book"]).to_dicts()
        self._leg_rows = files.legs_of(self._key(row["book"]))
        self._replayed: dict[int, PlainBook] = {}

    def of_a_race(self) -> dict[str, list[Place]]:
        resting, first, response = (
            self._row[f"{name}_seq"] for name in ("resting", "first_response", "response")
        )
        order = self._book(self._row["book"], first).by_id[self._row["resting_order_ref"]]
        as_taker = self._kept.filter(taker_seq=response, book=self._message(response)["book"])
        return {
            **dict.fromkeys(("symbol", "resting_order_ref", "origin", "side"), self._logged([resting])),
            "resting_time": self._resting_time(),
            "affiliate": self._senders(resting, response),
            "display_price": self._logged([order.priced_by]),
            "display_size": self._logged([resting, *order.reduced_by]),
            **self._bbo(first),
            **self._abbo(first),
            "first_response_time": self._network_time(first),
            "execution_size": self._logged(self._trades(first)),
            "first_response_type": self._logged([first]),
            "resting_to_first_response_ns": self._resting_time() + self._network_time(first),
            "first_response_by_recipient": self._senders(first, response),
            "member_id": self._senders(response),
            **dict.fromkeys(
                ("mpid", "response_size", "response_type", "response_ref", "response_session"),
                self._logged([response]),
            ),
            "response_delta_ns": self._network_time(first) + self._network_time(response),
            "response_executed_size": self._logged(self._trades(response)),
            "response_total_executed_size": self._logged(as_taker["seq"]),
        }

    def of_a_hit(self) -> dict[str, list[Place]]:
        resting, taker, withdrawal = (self._row[f"{name}_seq"] for name in ("resting", "taker", "withdrawal"))
        of_the_order = ("mpid", "symbol", "resting_order_ref", "resting_client_ref", "resting_type", "side")
        of_the_withdrawal = (f"withdrawal_{name}" for name in ("type", "ref", "price", "size", "session"))
        return {
            "member_id": self._senders(resting),
            **dict.fromkeys(of_the_order, self._logged([resting])),
            "resting_time": self._resting_time(),
            **dict.fromkeys(("execution_time", "execution_price"), self._logged(self._trades(taker)[:1])),
            "execution_size": self._logged(self._trades(taker)),
            **self._abbo(taker),
            "taker_time": self._network_time(taker),
            **dict.fromkeys(of_the_withdrawal, self._logged([withdrawal])),
            "withdrawal_time": self._network_time(withdrawal),
            "withdrawal_delta_ns": self._network_time(taker) + self._network_time(withdrawal),
        }

    def _message(self, seq: int) -> Row:
        return self._kept.row(by_predicate=pl.col("seq") == seq, named=True)

    def _logged(self, seqs: Iterable[int]) -> list[Place]:
        return _places(self._events.filter(pl.col("seq").is_in(list(seqs))))

    def _trades(self, taker: int) -> list[int]:
        """With the resting order."""
        trades = self._kept.filter(
            IS_TRADE_OUTSIDE_AUCTION, order_seq=self._row["resting_seq"], taker_seq=taker
        )
        return trades["seq"].to_list()

    def _senders(self, *seqs: int) -> list[Place]:
        """Those messages, and the members table's rows for their MPIDs while it still says the same."""
        then, day = self._files.stored.reference, self._files.stored.warehouse.day
        mpids = {self._message(seq)["mpid"] for seq in seqs}
        return self._logged(seqs) + [
            (row["file"], row["row"])
            for row in self._files.reference.member_rows(day.trade_date)
            if row["mpid"] in mpids
            and row["member_id"] == then.member_of_mpid.get(row["mpid"])
            and (row["affiliate_group"] or None) == then.group_of_member.get(row["member_id"])
        ]

    def _resting_time(self) -> list[Place]:
        seq, is_at_the_network = (
            self._row["resting_seq"],
            self._files.stored.reference.terms.resting_clock == "network",
        )
        return self._network_time(seq) if is_at_the_network else self._logged([seq])

    def _network_time(self, seq: int) -> list[Place]:
        """The log's row, and the capture that gave it its time if it had none."""
        if not self._events.filter(seq=seq)["network_ts"].has_nulls():
            return self._logged([seq])
        sent = self._message(seq)
        captures = self._files.captures.filter(
            **{name: sent[name] for name in ("network_ts", "mpid", "client_ref")}
        )
        in_session = captures.filter(pl.col("session").eq_missing(sent["session"]))
        return self._logged([seq]) + _places((in_session if in_session.height else captures).head(1))

    def _book(self, book: int, before_seq: int) -> PlainBook:
        if book not in self._replayed:
            is_wide_purge = (pl.col("event") == "purge") & pl.col("symbol").is_null()
            rows = self._events.filter(
                pl.col("seq") < before_seq, (pl.col("key") == self._key(book)) | is_wide_purge
            )
            on_strategy = bool(self._legs) and book == self._row["book"]
            reference = self._files.stored.reference
            self._replayed[book] = replay(rows, self._row["underlying"], reference, on_strategy=on_strategy)
        return self._replayed[book]

    def _key(self, book: int) -> str:
        return str(self._books.symbols["key"][book])

    def _sides_of_legs(self, side: int) -> Iterator[tuple[Row, int]]:
        return ((leg, side if leg["leg_side"] == "buy" else opposite(side)) for leg in self._legs)

    def _bbo(self, taker: int) -> dict[str, list[Place]]:
        """For a strategy, its own best orders and all that its implied price is made of."""
        places = {}
        for name, side in _SIDES.items():
            orders, stocks = self._book(self._row["book"], taker).at_the_best(side, by_book_price=False), []
            for leg, its_side in self._sides_of_legs(side):
                if leg["leg_type"] == "stock":
                    stocks += self._best_away(leg["leg_book"], its_side, taker)
                else:
                    orders += self._book(leg["leg_book"], taker).at_the_best(its_side, by_book_price=True)
            sized_by = (seq for order in orders for seq in (order.sent_by, *order.reduced_by))
            places[f"bbo_{name}_price"] = (
                self._logged(order.priced_by for order in orders) + stocks + self._leg_rows
            )
            places[f"bbo_{name}_size"] = self._logged(sized_by) + stocks + self._leg_rows
        return places

    def _abbo(self, taker: int) -> dict[str, list[Place]]:
        places = {}
        for name, side in _SIDES.items():
            books = [(leg["leg_book"], its_side) for leg, its_side in self._sides_of_legs(side)]
            quotes = [
                place
                for each in books or [(self._row["book"], side)]
                for place in self._best_away(*each, taker)
            ]
            places[f"abbo_{name}_price"] = places[f"abbo_{name}_size"] = quotes + self._leg_rows
        return places

    def _best_away(self, book: int, side: int, taker: int) -> list[Place]:
        ts, name = pl.col("ts"), "bid" if side == BUY else "ask"
        latest = (
            self._files.away_quotes.filter(finds(self._message(taker)["system_ts"], ts), key=self._key(book))  # type: ignore[arg-type]
            .filter(replaces(ts, ts.max().over("market")))  # type: ignore[arg-type]
            .unique("market", keep="last", maintain_order=True)
        )
        quotes = latest.select(pl.col(f"{name}_price", f"{name}_size").fill_null(EMPTY)).rows()
        ranks = [with_quote((EMPTY, 0), side, price, size)[0] for price, size in quotes]
        return [
            place for place, rank in zip(_places(latest), ranks, strict=True) if rank == max(ranks) != EMPTY
        ]


def _places(rows: pl.DataFrame) -> list[Place]:
    return rows["file", "row"].rows()
