import polars as pl
import pytest

from benchmarks.days import realistic
from benchmarks.days.files import Form, landing_folder, write_home
from benchmarks.days.members import EXCHANGE, OPEN_NS, TRADE_DATE
from benchmarks.days.realistic import RealisticDay
from benchmarks.decode import decode
from lto_reports.home import Day, Home
from lto_reports.pipeline import ingest_events

is_quote = pl.col("type") == "quote"


def events_of(root, day, form=None):
    write_home(root, day.content(), form or Form())
    return pl.read_parquet(landing_folder(root) / "events", include_file_paths="part")


@pytest.mark.parametrize("makers", [4, 5])
def test_a_day_has_the_stated_shape(tmp_path, makers):
    events = events_of(tmp_path, RealisticDay(400_000, classes=200, engines=4, makers=makers))
    quotes = events.filter(event="order", type="quote")
    trades = events.filter(event="trade")

    assert len(events) == pytest.approx(400_000, rel=0.01)
    assert decode(landing_folder(tmp_path)) == pytest.approx(2 * len(events), rel=0.01)
    assert len(quotes) / len(events) == pytest.approx(0.97, abs=0.005)
    assert len(trades) / len(events) == pytest.approx(0.002, rel=0.15)
    assert quotes["symbol"].is_in(trades["symbol"].implode()).mean() == pytest.approx(0.5, abs=0.07)
    assert quotes.group_by("symbol").agg(pl.col("mpid").n_unique())["mpid"].median() == makers
    assert set(events["event"]) == {"order", "trade", "cancel", "reprice", "reject", "purge"}
    assert events.select((pl.col("part").n_unique().over("underlying") == 1).all()).item()
    assert events.sort("seq").select((pl.col("system_ts").diff().over("part") >= 0).all()).item()


def test_every_engine_has_the_traits_of_a_real_log(tmp_path):
    day = RealisticDay(200_000, classes=40, engines=4, trade_share=0.02)
    for events in events_of(tmp_path, day).partition_by("part"):
        orders, trades = events.filter(event="order"), events.filter(event="trade")
        quotes, others = (orders.filter(is_quote == each) for each in (True, False))
        takers = trades.join(orders, left_on="taker_id", right_on="order_id", suffix="_of_taker")
        repriced = events.filter(event="reprice")["order_id"].implode()

        assert quotes["order_id"].max() < others["order_id"].min()
        assert takers.filter(pl.col("symbol") != pl.col("symbol_of_taker"), type_of_taker="quote").height
        assert trades["taker_id"].is_in(repriced).any()
        assert 0 < (events["seq"].diff() < 0).sum() < 10
        assert orders.filter(pl.col("system_ts") < OPEN_NS, tif="gtc").height


def test_a_day_of_many_stretches_passes_every_check(tmp_path, monkeypatch):
    monkeypatch.setattr(realistic, "_EVENTS_PER_STRETCH", 5_000)
    write_home(tmp_path, RealisticDay(40_000, classes=6, engines=2, trade_share=0.02).content(), Form())

    assert not ingest_events(Day(Home.open(tmp_path), EXCHANGE, TRADE_DATE)).warnings


def test_the_seed_decides_the_day(tmp_path):
    first, again, other = (
        events_of(tmp_path / name, RealisticDay(5_000, classes=5, engines=2, seed=seed)).drop("part")
        for name, seed in (("first", 1), ("again", 1), ("other", 2))
    )

    assert first.equals(again)
    assert not first.equals(other)


def test_shuffling_keeps_the_rows_and_spreads_each_underlying_over_the_parts(tmp_path):
    day = RealisticDay(5_000, classes=4, engines=2)
    ordered = events_of(tmp_path / "ordered", day).drop("part")
    shuffled = events_of(tmp_path / "shuffled", day, Form(row_order="shuffled"))

    assert shuffled.drop("part").sort("underlying", "seq").equals(ordered.sort("underlying", "seq"))
    assert shuffled.select((pl.col("part").n_unique().over("underlying") == 2).all()).item()
    assert 0.4 < (shuffled["system_ts"].diff() < 0).mean() < 0.6
