"""A first mapping, from samples of an exchange's own exports.

A guess that a run would show to be wrong is written as a setting. One that could deliver wrong rows is left
as a comment, so that the run stops until the operator has decided.
"""

import json
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib.resources import files

import polars as pl
import pyarrow as pa

from ...contract.column import TICKS_PER_DOLLAR, Column, Kind
from ...contract.text import header_key, printable
from ...errors import InputError
from ...inputs.catalog import INPUT_TABLES
from ...inputs.findings import CODES_SHOWN
from ...inputs.mapping import FORMAT_VERSION, Conventions, shipped_codes
from ...inputs.raw import UnreadableError
from ...inputs.values import Parsed, parse_column
from ...inputs.values.parsed import as_text
from ...inputs.values.times import NO_ZONE, UNIT_DIGITS, UNIT_NAMES
from ...tables.declaration import Table
from .samples import Sample

_USUAL = tomllib.loads(files(__package__).joinpath("usual_names.toml").read_text(encoding="utf-8"))
_DAY_NS = 86_400 * 10**9
_EPOCH_DIGITS = 19  # of a time in nanoseconds, from 2001 to 2286


def draft_mapping(samples: Sequence[Sample]) -> tuple[str, list[str]]:
    """The file's text, and what it leaves for the operator to decide."""
    drafts: dict[str, _Draft] = {}
    for sample in samples:
        table = _likeliest_table(sample)
        if table.name in drafts:
            raise InputError(
                f"{sample.name} and {drafts[table.name].sample.name} both look like {table.name}; give one"
            )
        drafts[table.name] = _Draft(table, sample)
    heading = "# Drafted from samples. Check each line, and settle those marked DECIDE."
    sections = ["\n".join(draft.lines()) for draft in drafts.values()]
    text = "\n\n".join([f"{heading}\nformat_version = {FORMAT_VERSION}", *sections]) + "\n"
    return text, [question for draft in drafts.values() for question in draft.questions]


def _likeliest_table(sample: Sample) -> Table:
    if named := INPUT_TABLES.get(sample.name.lower().partition(".")[0]):
        return named

    def fit(table: Table) -> tuple[float, int]:
        matched = _match_columns(table, sample)
        needed = [column.name for column in table.columns if not column.optional]
        return len(matched) / len(sample.columns) + sum(name in matched for name in needed) / len(
            needed
        ), len(matched)

    return max(INPUT_TABLES.values(), key=fit)


def _match_columns(table: Table, sample: Sample) -> dict[str, str]:
    """Our names for the file's: the same name, then a usual one, then a close one."""
    spare, matched = {header_key(name): name for name in sample.columns}, dict[str, str]()
    usual = {
        name: [header_key(each) for each in _USUAL["columns"].get(name, "").split()] for name in table.names
    }
    own = {name: [header_key(name)] for name in table.names}
    either = {name: own[name] + usual[name] for name in table.names}
    for candidates, likeness in ((own, 1.0), (usual, 1.0), (either, 0.85)):
        for name in (name for name in table.names if name not in matched):
            if alike := [
                key for each in candidates[name] for key in get_close_matches(each, spare, 1, likeness)
            ]:
                matched[name] = spare.pop(alike[0])
    return matched


def _quoted(text: str) -> str:
    """As a TOML string, which is also safe inside a comment."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


@dataclass
class _Draft:
    table: Table
    sample: Sample
    questions: list[str] = field(default_factory=list)

    def lines(self) -> Iterator[str]:
        matched = _match_columns(self.table, self.sample)
        found = [
            (column, self.sample.columns[matched[column.name]])
            for column in self.table.columns
            if column.name in matched
        ]
        found = [(column, values) for column, values in found if values.null_count < len(values)]
        yield f"[{self.table.name}]  # from {printable(self.sample.name)}"
        settings = (self._setting(column, values) for column, values in found)
        for setting, question in dict(filter(None, settings)).items():
            yield self._open(setting, question)

        yield f"\n[{self.table.name}.columns]  # our name = the file's"
        for column in self.table.columns:
            if column.name not in matched and not column.optional:
                yield self._open(
                    f'{column.name} = ""', f"which column is {column.name}? {column.description}"
                )
            elif column.name not in matched:
                yield f'# {column.name} = ""  # may be absent. {column.description}'
            elif header_key(matched[column.name]) != header_key(column.name):
                yield f"{column.name} = {_quoted(matched[column.name])}"
        if unread := [name for name in self.sample.columns if name not in matched.values()]:
            yield f"# Not read: {', '.join(map(_quoted, unread))}"
        if "origin" in self.table.names and "origin" not in matched:
            yield f"\n[{self.table.name}.constants]  # instead of a column"
            yield '# origin = "firm"'
        for column, values in found:
            if column.kind in (Kind.CODE, Kind.FLAG):
                yield from self._codes(column, values)

    def _open(self, setting: str, question: str) -> str:
        self.questions.append(f"{self.table.name}: {question}")
        return f"# {setting}  # DECIDE: {question}"

    def _setting(self, column: Column, values: pa.Array) -> tuple[str, str] | None:
        if column.kind not in (Kind.TIME, Kind.PRICE) or (parsed := _parsed(column, values)) is None:
            return None
        numbers = parsed.values.drop_nulls().filter(parsed.values.drop_nulls() > 0).sort()
        if column.kind is Kind.PRICE:
            is_whole = len(numbers) > 1 and (numbers % TICKS_PER_DOLLAR == 0).all()
            return (
                ("price_decimals = 4", "the prices are whole numbers; how many decimals are implied?")
                if is_whole
                else None
            )
        if parsed.causes is not None and (parsed.causes == NO_ZONE).any():
            return 'time_zone = "America/New_York"', "the times name no zone; which are they in?"
        typical = numbers[len(numbers) // 2] if len(numbers) else None
        for unit, name in UNIT_NAMES.items():
            if typical and len(str(typical)) + UNIT_DIGITS[unit] == _EPOCH_DIGITS:
                return (
                    f'time_unit = "{unit}"',
                    f"the times are in {name}, too coarse to time a race; is there no finer export?",
                )
        if typical and typical < _DAY_NS:
            return (
                'time_origin = "midnight"',
                "the times look like times of day; in which time_zone and time_unit?",
            )
        return None

    def _codes(self, column: Column, values: pa.Array) -> Iterator[str]:
        parsed = _parsed(column, values)
        if parsed is None or parsed.causes is None:
            return
        unknown = Counter(pl.Series(as_text(values)).filter(parsed.causes.is_not_null()).str.strip_chars())
        guesses = {
            header_key(each): (ours, "")
            for ours, usual in _USUAL["codes"].get(column.name, {}).items()
            for each in usual.split()
        }
        digits = {"FIX": _USUAL["fix"].get(column.name, {}), "MIAX's protocols": shipped_codes(column.name)}
        for source, codes in digits.items():
            if unknown.keys() <= codes.keys():
                guesses |= {theirs: (ours, f", as in {source}") for theirs, ours in codes.items()}
        ours = ", ".join(column.codes or ("true", "false"))
        yield f"\n[{self.table.name}.codes.{column.name}]  # the file's = one of {ours}"
        for code, rows in unknown.most_common(CODES_SHOWN):
            if guess := guesses.get(header_key(code)):
                yield f'{_quoted(code)} = "{guess[0]}"  # in {rows:,} of the rows{guess[1]}'
            else:
                yield self._open(
                    f'{_quoted(code)} = ""',
                    f"what is {column.name} {printable(_quoted(code))}, in {rows:,} of the rows?",
                )


def _parsed(column: Column, values: pa.Array) -> Parsed | None:
    try:
        return parse_column(column, pa.chunked_array([values]), Conventions(), None)
    except UnreadableError:
        return None
