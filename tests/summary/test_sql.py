"""Each figure on the page, worked out again with plain SQL from the files that `export` writes."""

import json
import re
from datetime import date
from fractions import Fraction
from pathlib import Path

import duckdb
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.member.summary.wording import dollars, duration, percent, tenths
from tests.summary.deliveries import deliver
from tests.summary.pages import BUSY_DAYS, DATES, SPLIT_AT, busy_rows
from tests.summary.rows import text_of

FASTER_NS = 5_000
MEDIAN = "floor(median({}))::BIGINT"
TENTH = "list(reaction_ns ORDER BY reaction_ns)[count(reaction_ns) // 10 + 1]"
LATE = "CASE WHEN miss_ns >= 0 THEN {} END"
GAINED = "miss_ns < {0} AND max_gain_ns >= {0}"
STAKES = "count(*), sum(missed_contracts), sum(missed_strategy_units), sum(missed_dollars)"
TALLY = f"""
    count(*), count_if(outcome = 'won'), count_if(outcome = 'missed'),
    {MEDIAN.format(LATE.format("miss_ns"))}, {MEDIAN.format("reaction_ns")}, sum(missed_dollars),
    count(*) FILTER ({GAINED.format(FASTER_NS)} AND report <> 'resting'),
    count(*) FILTER ({GAINED.format(FASTER_NS)})
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, reports = tmp_path_factory.mktemp("sql"), busy_rows()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for exchange, trade_date in BUSY_DAYS:
            own = {
                name: [one for one in rows if (one["exchange"], one["trade_date"]) == (exchange, trade_date)]
                for name, rows in reports.items()
            }
            deliver(exchange=exchange, trade_date=trade_date, columns_version=2, **own)
        for command in (["export", "--to", "."], ["summary", "--faster", "5us", "--split", str(SPLIT_AT)]):
            assert CliRunner().invoke(main, [*command, "out"], catch_exceptions=False).exit_code == 0
    return folder


@pytest.fixture(autouse=True)
def _beside_the_files(folder, monkeypatch):
    monkeypatch.chdir(folder)


def sql(select, rest="", file="races"):
    with duckdb.connect() as database:
        return database.sql(f"SELECT {select} FROM '{file}.parquet' {rest}").fetchall()


def page():
    return Path("summary.html").read_text()


def says(words):
    return " ".join(words.split()) in text_of(page().encode())


def time(time_ns):
    return "–" if time_ns is None else duration(time_ns)


def as_row(label, races, won, missed, miss_ns, reaction_ns, worth, least, most):
    edge = "–" if missed and worth is None else dollars(worth or 0)
    gained = f"{least} to {most}" if most > least else least
    return f"{label} {races} {won} {missed} {time(miss_ns)} {time(reaction_ns)} {edge} {gained} "


def test_the_opening_sentence_and_the_table_of_speeds():
    def stakes(faster_ns):
        return [
            [
                each or 0
                for each in sql(STAKES, f"WHERE {GAINED.format(faster_ns)} AND report {test} 'resting'")[0]
            ]
            for test in ("<>", "=")
        ]

    new, old = stakes(FASTER_NS)
    [(missed,)] = sql("count(*)", "WHERE outcome = 'missed' AND report <> 'resting'")
    assert says(
        f"in {new[0]} of the {missed} races that you missed for new orders, worth an estimated "
        f"{dollars(new[3])}. "
        f"Orders long at rest would add at most {old[0]} races and {dollars(old[3])}."
    )
    for faster_ns in (200, 500, 1_000, 2_000, 5_000, 10_000):
        new, old = stakes(faster_ns)
        assert says(
            f"{duration(faster_ns)} {new[0]} {new[1]:,} {new[2]:,} {dollars(new[3])} {old[0]} {old[1]:,} "
            f"{dollars(old[3])}"
        )


def test_the_tiles_and_the_outcomes():
    outcomes = dict(sql("outcome, count(*)", "GROUP BY ALL"))
    races = sum(outcomes.values())
    [(missed, contracts, units, worth)] = sql(STAKES, "WHERE outcome = 'missed'")
    [(unpriced, first)] = sql(
        "count_if(missed_dollars IS NULL), count_if(miss_ns < 0)", "WHERE outcome = 'missed'"
    )
    late = ", ".join(map(MEDIAN.format, ["miss_ns", "reaction_ns", "winner_reaction_ns"]))
    [(miss_ns, own_ns, winners_ns)] = sql(late, "WHERE miss_ns >= 0")
    assert says(f"""
        Races missed {missed} of {races}; you won {percent(outcomes["won"], races)}
        Median miss {duration(miss_ns)} behind the winner
        Your reaction when late {duration(own_ns)} same races’ winners: {duration(winners_ns)}
        Edge missed, estimated {dollars(worth)} {contracts:,} contracts and {units:,} strategy units
        {percent(unpriced, missed)} of them had no usable away quote
    """)
    for outcome, count in outcomes.items():
        assert says(f"{outcome.replace('_', ' ').capitalize()} {count} {percent(count, races)}")
    [(timed, median_ns, tenth_ns)] = sql(f"count(reaction_ns), {MEDIAN.format('reaction_ns')}, {TENTH}")
    assert says(f"""
        first at the network {first} Over all {timed} races for new orders, wins included, your median
        reaction was {duration(median_ns)}, and the fastest tenth were within {duration(tenth_ns)}.
    """)


@pytest.mark.parametrize(
    "label",
    [
        "report",
        "if(exchange = 'miax', 'MIAX Options', 'MIAX Emerald')",
        "mpid",
        "coalesce(response_session, 'Not known')",
        "response_type",
        "replace(origin, 'non_priority_', 'non-priority ')",
        "half_hour",
        "trade_date",
        """
        CASE WHEN underlying IS NULL THEN 'Not known' WHEN underlying IN (
            SELECT underlying FROM 'races.parquet' WHERE underlying NOT NULL
            GROUP BY ALL ORDER BY sum(missed_dollars) DESC LIMIT 10
        ) THEN underlying ELSE '4 others' END
        """,
    ],
)
def test_each_row_of_a_breakdown(label):
    rows = sql(f"{label}, {TALLY}", "GROUP BY 1")
    assert len(rows) > 1
    assert [row for row in rows if not says(as_row(*row))] == []


@pytest.mark.parametrize(
    "choice", ["WHERE outcome = 'missed' ORDER BY missed_dollars DESC", "WHERE miss_ns >= 0 ORDER BY miss_ns"]
)
def test_the_dearest_and_the_closest_misses(choice):
    columns = "missed_dollars, missed_contracts + missed_strategy_units, miss_ns, response_ref, mpid, symbol"
    misses = sql(columns, f"{choice} LIMIT 10")
    assert len(misses) == 10
    for worth, size, miss_ns, *names in misses:
        assert says(f"{'–' if worth is None else dollars(worth)} {size} {miss_ns:,} ns {' '.join(names)}")


def test_the_charts():
    curve = re.search(r'class="callout[^>]*>([^<]*)', page())[1]
    [(won,)] = sql("count(*)", f"WHERE {GAINED.format(FASTER_NS)} AND report <> 'resting'")
    assert curve == f"{won} at {duration(FASTER_NS)}"
    bins = re.findall(r"From ([\d.]+).(ns|µs) to under ([\d.]+).(ns|µs): (\d+) race", page())
    assert sum(int(count) for *_, count in bins) == sql("count(*)", "WHERE miss_ns >= 0")[0][0]
    for low, low_unit, high, high_unit, count in bins:
        low_ns, high_ns = (
            int(Fraction(n) * {"ns": 1, "µs": 1000}[unit]) for n, unit in ((low, low_unit), (high, high_unit))
        )
        assert sql("count(*)", f"WHERE miss_ns >= {low_ns} AND miss_ns < {high_ns}") == [(int(count),)]
    for day, outcome, count in sql("trade_date, outcome, count(*)", "GROUP BY ALL"):
        assert says(f"{day}: {count} {outcome.replace('_', ' ')}")
    for day, *times_ns in sql(f"trade_date, {MEDIAN.format('reaction_ns')}, {TENTH}", "GROUP BY 1"):
        assert all(says(f"{day}: {duration(time_ns)}") for time_ns in times_ns)


@pytest.mark.parametrize("where", ["true", "mpid = 'CED2'", "response_session = 'port 1'"])
def test_the_days_before_and_since(where):
    daily = {
        "Median reaction": (MEDIAN.format("reaction_ns"), duration),
        "Fastest tenth": (TENTH, duration),
        "Races won": ("100 * count_if(outcome = 'won') / count(*)", lambda share: f"{tenths(share)}%"),
        "Misses a day": ("count_if(outcome = 'missed')", tenths),
        "Edge missed a day": ("sum(missed_dollars)", dollars),
    }
    for title, (figure, in_words) in daily.items():
        days: dict[date, float] = dict(sql(f"trade_date, {figure}", f"WHERE {where} GROUP BY 1"))
        before, since = (
            in_words(sum(Fraction(days[day]) for day in side) / 4) for side in (DATES[:4], DATES[4:])
        )
        assert says(f"{title} {before} {since}" if where == "true" else f"{before} → {since}")


def test_the_hits():
    cost = """
        CASE WHEN abbo_bid_price <= abbo_ask_price THEN execution_size * if(side = 'sell', 1, -1)
        * (50 * (abbo_bid_price + abbo_ask_price) - 100 * execution_price) END
    """
    late = MEDIAN.format("CASE WHEN withdrawal_delta_ns >= 0 THEN withdrawal_delta_ns END")
    tally = f"count(*), {late}, count_if(withdrawal_time > execution_time), sum({cost})"
    [(hits, late_ns, _, worth)] = sql(tally, file="cancels")
    assert says(f"Hit while pulling away {hits} times estimated cost {dollars(worth)}")
    assert says(f"Median lateness {duration(late_ns)}")
    for column in ("mpid", "withdrawal_type", "trade_date"):
        for label, hits, late_ns, after, worth in sql(f"{column}, {tally}", "GROUP BY 1", "cancels"):
            assert says(f"{label} {hits} {duration(late_ns)} {after} {dollars(worth)}")


def test_the_query_of_each_link_finds_as_many_races_as_it_says():
    filters = json.loads(re.search(r'id="races">(.*?)</script>', page())[1])["filters"]
    links = re.findall(r'data-races="(\d+)" data-where="([\d ]*)"', page())
    wheres = [
        " AND ".join(filters[int(each)]["sql"] for each in numbers.split()) or "true" for _, numbers in links
    ]
    assert len(links) > 150
    assert sql(", ".join(f"count(*) FILTER ({where})" for where in wheres)) == [
        tuple(int(count) for count, _ in links)
    ]
