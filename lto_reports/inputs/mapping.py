"""Mapping files, which fit an exchange's own export to the tables with no code."""

import codecs
import re
from importlib.resources import files
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, ValidationError, field_validator

from ..errors import InputError, NotFoundError
from ..storage import Store
from ..storage.records import parse_toml
from ..tables.declaration import Kind, Table
from ..tables.inputs import LANDED_TABLES
from .catalog import INPUT_TABLES

FORMAT_VERSION = 1
FILE_NAME = "mapping.toml"
FILE_NAMES = re.compile(r"mapping(\.\w+)?\.toml")
SHIPPED = ("miax_origin_codes",)


class Conventions(BaseModel, frozen=True, extra="forbid"):
    """How one table is written. What is not stated is detected, or refused where it is ambiguous."""

    columns: dict[str, str] = {}  # our name: the file's
    codes: dict[str, dict[str, str]] = {}  # by column, the file's value: ours
    encoding: str | None = None
    decimal_comma: bool | None = None
    price_decimals: int | None = Field(default=None, ge=0, le=9, strict=True)
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    time_origin: Literal["epoch", "midnight"] = "epoch"
    time_zone: str | None = None
    date_order: Literal["month_first", "day_first"] | None = None

    def header_keys(self, table: Table) -> dict[str, str]:
        """What each of the table's columns is called in the file."""
        return {name: header_key(self.columns.get(name, name)) for name in table.names}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{name!r} is not an encoding such as cp1250") from None
        return codecs.lookup(name).name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a zone such as America/New_York or UTC") from None


def header_key(name: str) -> str:
    """One spelling for `Member ID`, `memberId` and `member_id`."""
    return re.sub(r"[\W_]+", "", name).casefold()


def load_mapping(reference: Store, exchange_id: str | None = None) -> dict[str, Conventions]:
    """Every table's conventions: those of `mapping.toml`, with the exchange's own file laid over them."""
    settings: dict[str, Any] = {}
    mapping = dict.fromkeys(INPUT_TABLES, Conventions())
    for key in mapping_files(exchange_id):
        try:
            content = reference.read(key)
        except NotFoundError:
            continue
        place = reference.locate(key)
        settings = _overlaid(settings, _parse(content, place))
        mapping |= {name: _validated(name, own, place) for name, own in settings.items()}
    return mapping


def stated_conventions(mapping: dict[str, Conventions]) -> dict[str, Any]:
    """What the mapping says of the landed tables, whatever its comments and the order of its lines."""
    stated = {name: mapping[name].model_dump(mode="json", exclude_defaults=True) for name in LANDED_TABLES}
    return {name: settings for name, settings in stated.items() if settings}


def mapping_files(exchange_id: str | None) -> list[str]:
    return [FILE_NAME, *([f"mapping.{exchange_id}.toml"] if exchange_id else [])]


def _parse(content: bytes, place: str) -> dict[str, Any]:
    settings = parse_toml(content, place, FORMAT_VERSION)
    included = settings.pop("include", [])
    for name in included if isinstance(included, list) else [included]:
        if name not in SHIPPED:
            raise InputError(f"{place}: cannot include {name!r}; this release ships {', '.join(SHIPPED)}")
        settings = _overlaid(_parse(files(__package__).joinpath(f"{name}.toml").read_bytes(), name), settings)
    return settings


def _overlaid(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = _overlaid(under[key], value) if nested else value
    return merged


def _validated(name: str, settings: object, place: str) -> Conventions:
    if name not in INPUT_TABLES:
        tables = ", ".join(f"[{table}]" for table in INPUT_TABLES)
        raise InputError(f"{place}: {name!r} is not a table; settings go under {tables}")
    try:
        conventions = Conventions.model_validate(settings)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()]
    else:
        faults = _mismatches_with_table(conventions, INPUT_TABLES[name])
    if faults:
        raise InputError(f"{place}: [{name}] {'; '.join(faults)}")
    return conventions


def _mismatches_with_table(conventions: Conventions, table: Table) -> list[str]:
    named = [*conventions.columns, *conventions.codes]
    if unknown := [name for name in named if name not in table.names]:
        return [f"has no column {unknown[0]!r}; its columns are {', '.join(table.names)}"]
    faults, readers = [], dict[str, str]()
    for name, key in conventions.header_keys(table).items():
        # An export with one clock may serve both.
        if readers.setdefault(key, name) != name and table[name].kind is not Kind.TIME:
            faults.append(f"columns: {readers[key]} and {name} would both be read from one column")
    for name, codes in conventions.codes.items():
        column = table[name]
        allowed = ("true", "false") if column.kind is Kind.FLAG else column.codes
        if not allowed and column.kind is not Kind.NAME:
            faults.append(f"codes.{name}: the column holds no codes")
        faults += [
            f"codes.{name}.{theirs}: {ours!r} is not one of {', '.join(allowed)}"
            for theirs, ours in codes.items()
            if allowed and ours not in (*allowed, "")
        ]
    if conventions.time_origin == "midnight" and not conventions.time_zone:
        faults.append("time_origin: midnight needs a time_zone")
    return faults
