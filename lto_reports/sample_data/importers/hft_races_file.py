"""Reads and checks a message file of the HFT-Races research code."""

import polars as pl

from ...errors import InputError
from ...inputs.findings import Findings

_CODES = {
    "MessageType": "New_Order New_Quote Cancel_Request Cancel_Replace_Request Other_Inbound "
    "Execution_Report Cancel_Reject Other_Reject Other_Outbound",
    "Side": "Bid Ask",
    "OrderType": "Limit Market Stop Stop_Limit Pegged Passive_Only",
    "TIF": "GoodTill IOC FOK GFA",
    "ExecType": "Order_Accepted Order_Cancelled Order_Executed Order_Expired Order_Rejected "
    "Order_Replaced Order_Suspended Order_Restated",
    "TradeInitiator": "Aggressive Passive Other",
}
_IDS = ("Symbol", "UserID", "FirmID", "ClientOrderID", "MEOrderID", "UniqueOrderID", "TradeMatchID")
_SIZES = ("OrderQty", "DisplayQty", "LeavesQty", "ExecutedQty", "BidSize", "AskSize")
_PRICES = ("LimitPrice", "ExecutedPrice", "BidPrice", "AskPrice")
_FLAGS = ("RegularHour", "AuctionTrade")
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def is_message_file(start: bytes) -> bool:
    return b"MessageTimestamp" in start.partition(b"\n")[0]


def read_messages(content: bytes, file: str) -> pl.DataFrame:
    """The messages, with times in nanoseconds, prices in billionths and a `row` for use in errors."""
    parsers = _parsers()
    try:
        text = pl.read_csv(content, infer_schema=False, null_values=["NA", "NaN", "nan"])
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{file}: not readable as CSV: {str(error).splitlines()[0]}") from None
    text = text.rename(str.strip)
    if missing := [name for name in (*_IDS, *parsers) if name not in text.columns]:
        raise InputError(f"{file}: has no column {', '.join(missing)}")
    if content.rstrip().rpartition(b"\n")[2].count(b",") < text.width - 1:
        raise InputError(f"{file}: the file is cut short")
    text = (
        text.select(pl.col(*_IDS, *parsers).str.strip_chars().replace("", None))
        .with_row_index("row", offset=2)
        .filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    )
    messages = text.with_columns(**{name: parsed for name, (parsed, _) in parsers.items()})

    findings = Findings()

    def refuse(column: str, cause: str, broken: pl.Series) -> None:
        findings.refuse_rows(
            cause, column, text.filter(broken).select("row", file=pl.lit(file), value=column)
        )

    for column, (_, cause) in parsers.items():
        refuse(column, cause, messages[column].is_null() & text[column].is_not_null())
    for column, where in _needs():
        refuse(column, "this message needs a value here", text.select(where & pl.col(column).is_null())[:, 0])
    refuse("MessageTimestamp", "earlier than the row before", messages["MessageTimestamp"].diff() < 0)
    executed = messages["ExecType"] == "Order_Executed"
    refuse("ExecutedQty", "a trade's size must be above zero", executed & (messages["ExecutedQty"] == 0))
    findings.raise_if_damaged()
    return messages


def _parsers() -> dict[str, tuple[pl.Expr, str]]:
    """By column: its value, null where the text is bad; and what is then wrong with it."""
    time = pl.col("MessageTimestamp").str.replace("T", " ").str.strip_suffix("Z").str.strip_suffix("+00:00")
    parsers = {
        "MessageTimestamp": (
            time.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ns", strict=False).cast(pl.Int64),
            "not a time such as 2015-08-17 08:00:01.135780",
        )
    }
    for name, codes in _CODES.items():
        known = pl.when(pl.col(name).is_in(codes.split())).then(name)
        parsers[name] = known, f"not one of {codes.replace(' ', ', ')}"
    for name in _SIZES:
        whole = pl.col(name).str.extract(r"^([0-9]{1,15})(?:\.0*)?$").cast(pl.Int64)
        parsers[name] = whole, "not a whole number"
    for name in _PRICES:
        # Files come from pandas. Nine places hold any real price, and drop the noise of 9.990000000000002.
        decimal = pl.col(name).str.extract(r"^(-?[0-9]{1,9}(?:\.[0-9]{0,20})?)$").cast(pl.Decimal(38, 20))
        parsers[name] = (decimal.round(9).cast(pl.Decimal(38, 9)) * 10**9).cast(pl.Int64), "not a price"
    for name in _FLAGS:
        flag = pl.col(name).str.to_lowercase().replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
        parsers[name] = flag, "neither True nor False"
    return parsers


def _needs() -> list[tuple[str, pl.Expr]]:
    """Columns, each with the messages in which it cannot be empty."""
    kind, executed = pl.col("MessageType"), pl.col("ExecType") == "Order_Executed"
    new_order = kind == "New_Order"
    matters = ~kind.is_in(["Other_Inbound", "Other_Outbound", "Other_Reject"])
    return [
        ("MessageTimestamp", pl.lit(True)),
        ("MessageType", pl.lit(True)),
        *((name, matters) for name in ("Symbol", "UserID", "FirmID", "UniqueOrderID")),
        ("Side", new_order | executed),
        ("OrderQty", new_order),
        ("LimitPrice", new_order & pl.col("OrderType").is_in(["Limit", "Passive_Only"])),
        ("OrderType", new_order),
        ("ExecType", kind == "Execution_Report"),
        ("ExecutedPrice", executed),
        ("ExecutedQty", executed),
    ]
