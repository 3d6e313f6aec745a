"""The three reports in DuckDB SQL: what an exchange would write without this product.

It follows the same rules and writes the same rows, but checks nothing, and takes its inputs to be tidy: the
standard column names, integer times, and one spelling of each symbol.
"""

from datetime import date
from pathlib import Path

import duckdb

from lto_reports.contract.terms import load_exchanges

_SQL_FOLDER = Path(__file__).parent
_PRICE = "DECIMAL(18, 4)"
# Each table's columns, with the type that a CSV cell is read as, or that an absent column is given.
_TABLES = {
    "events": dict.fromkeys(("seq", "network_ts", "system_ts", "qty"), "BIGINT")
    | dict.fromkeys(("event", "underlying", "symbol", "order_id", "taker_id", "mpid"), "VARCHAR")
    | dict.fromkeys(("client_ref", "origin", "type", "tif", "side", "reason"), "VARCHAR")
    | dict.fromkeys(("price", "book_price", "display_price"), _PRICE)
    | dict.fromkeys(("displayed", "passive"), "BOOLEAN"),
    "away_quotes": dict.fromkeys(("ts", "bid_size", "ask_size"), "BIGINT")
    | dict.fromkeys(("symbol", "market"), "VARCHAR")
    | dict.fromkeys(("bid_price", "ask_price"), _PRICE),
    "strategies": dict.fromkeys(("strategy", "leg_symbol", "leg_type", "leg_side"), "VARCHAR")
    | {"ratio": "BIGINT"},
    "members": dict.fromkeys(("member_id", "mpid", "affiliate_group"), "VARCHAR")
    | dict.fromkeys(("start_date", "end_date"), "DATE"),
    "subscriptions": dict.fromkeys(("member_id", "exchange", "report"), "VARCHAR")
    | dict.fromkeys(("start_date", "end_date"), "DATE"),
    "classes": dict.fromkeys(("underlying", "increments"), "VARCHAR")
    | {"max_price": _PRICE, "min_quote_size": "BIGINT"},
}
_LANDED = ("events", "away_quotes", "strategies")


def write_reports(home: Path, exchange: str, trade_date: date, target: Path) -> None:
    """Writes `<member>/<report>.csv` and `.parquet` under `target`, for each subscription."""
    terms = load_exchanges()[exchange].terms_on(trade_date)
    spill = str(target / "spill")
    with duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": spill}) as db:
        variables = terms.model_dump(exclude={"windows_ns"}) | {"trade_date": trade_date}
        for name, value in variables.items():
            db.execute(f"SET VARIABLE {name} = ?", [value])
        db.execute("CREATE TABLE offered (report VARCHAR, window_ns BIGINT)")
        db.executemany("INSERT INTO offered VALUES (?, ?)", list(terms.windows_ns.items()))
        for table in _TABLES:
            folder = home / "landing" / exchange / str(trade_date) if table in _LANDED else home / "reference"
            _attach(db, table, sorted([*folder.glob(f"{table}.*"), *folder.glob(f"{table}/**/*.*")]))

        db.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
        for script in ("races", "book", "away", "reports", "output"):
            db.execute((_SQL_FOLDER / f"{script}.sql").read_text())

        for member, report in db.execute("SELECT member_id, report FROM owed").fetchall():
            (target / member).mkdir(parents=True, exist_ok=True)
            omitted = "report, line" + (", resting_to_first_response_ns" if report == "resting" else "")
            for suffix, options in (("csv", "FORMAT csv"), ("parquet", "FORMAT parquet, COMPRESSION zstd")):
                rows = f"SELECT * EXCLUDE ({omitted}) FROM {suffix}_rows WHERE member_id = $1 AND report = $2"
                path = target / member / f"{report}.{suffix}"
                db.execute(f"COPY ({rows} ORDER BY line) TO $3 ({options})", [member, report, str(path)])


def _attach(db: duckdb.DuckDBPyConnection, table: str, files: list[Path]) -> None:
    """A view of the table with all its columns, and `position`, which grows in the order of the files."""
    types = _TABLES[table]
    db.execute(f"SET VARIABLE {table}_files = ?", [[str(file) for file in files]])
    if not files:
        source, position = "(SELECT 1 WHERE false)", "0"
    elif files[0].suffix == ".parquet":
        source = f"read_parquet(getvariable('{table}_files'))"
        position = "(file_index::BIGINT << 40) + file_row_number"
    else:
        # Text is parsed once, into a table, because the queries pass over the log several times.
        options = f"getvariable('{table}_files'), header = true, delim = ','"
        present = db.sql(f"FROM read_csv({options}, all_varchar = true)").columns
        db.execute(
            f"CREATE TABLE {table}_parsed AS FROM read_csv({options}, types = ?)",
            [{name: types[name] for name in present if name in types}],
        )
        source, position = f"{table}_parsed", "rowid"
    present = db.sql(f"FROM {source}").columns
    columns = ", ".join(
        name if name in present else f"NULL::{kind} AS {name}" for name, kind in types.items()
    )
    db.execute(f"CREATE VIEW {table} AS SELECT {columns}, {position} AS position FROM {source}")
