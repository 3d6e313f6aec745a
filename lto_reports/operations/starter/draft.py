"""A first mapping, from samples of an exchange's own exports.

A guess that a run would show to be wrong is written as a setting. One that could deliver wrong rows is left
as a comment, so that the run stops until the operator has decided.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl
import pyarrow as pa

from ...contract.column import Column, Kind
from ...contract.text import header_key, name_some, printable
from ...inputs.catalog import INPUT_TABLES
from ...inputs.mapping import FORMAT_VERSION
from ...tables.declaration import Table
from ...tables.inputs import CAPTURES, EVENTS, OPENING_BOOK
from .globs import with_globs
from .guesses import filled_columns, settings_of, shared_settings, unknown_codes
from .id_counters import IdCounters
from .recognising import Part, related_column
from .samples import joined

# What a file of Standard quotes need not say, since it is so of them all.
_OF_A_QUOTE = {"type": "quote", "tif": "day", "origin": "market_maker"}


def draft_mapping(parts: Sequence[Part]) -> tuple[str, list[str], dict[str, list[str]]]:
    """The file's text, what it leaves for the operator to decide, and each table's unread columns."""
    counters = IdCounters([part for part in parts if part.table in (EVENTS, OPENING_BOOK)])
    has_captures = any(part.table is CAPTURES for part in parts)
    drafts = [
        _Draft(table, own, counters, has_captures)
        for table in INPUT_TABLES.values()
        if (own := [part for part in parts if part.table is table])
    ]
    heading = "# Drafted from samples. Check each line, and settle those marked DECIDE."
    sections = ["\n".join(draft.lines()) for draft in drafts]
    text = "\n\n".join([f"{heading}\nformat_version = {FORMAT_VERSION}", *sections]) + "\n"
    unread = {draft.table.name: list(draft.unread) for draft in drafts if draft.unread}
    return text, [question for draft in drafts for question in draft.questions], unread


def _quoted(text: str) -> str:
    """As a TOML string, which is also safe inside a comment."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


@dataclass
class _Draft:
    table: Table
    parts: list[Part]
    counters: IdCounters
    has_captures: bool
    questions: list[str] = field(default_factory=list)
    unread: dict[str, None] = field(default_factory=dict)  # in the order met

    def lines(self) -> Iterator[str]:
        """What the parts share stands under the table, and the rest under an entry for each."""
        name, first, settings = self.table.name, self.parts[0], shared_settings(self.parts)
        are_alike = not first.kind and all(
            (part.matched, part.kind) == (first.matched, None) and set(settings_of(part)) <= set(settings)
            for part in self.parts
        )
        yield f"[{name}]" + _from(self.parts) * are_alike
        yield from (self._open(*each) for each in settings.items())
        if are_alike:
            yield from self._of_part(first, name, {})
            yield from self._codes()
            return
        if self.table is EVENTS:
            yield '# gapless_seq = "underlying"  # or "engine", if seq skips no number. A gap is then refused'
        if shared := self._shared_names():
            yield f"\n[{name}.columns]  # our name = the file's, in whichever files have it"
            yield from (f"{ours} = {_quoted(theirs)}" for ours, theirs in shared.items())
        yield from self._codes()
        for glob, part in with_globs(self.parts):
            yield f"\n[[{name}.files]]{_from([part])}"
            yield f"match = {_quoted(glob)}"
            for setting, question in settings_of(part).items():
                if setting not in settings:
                    yield self._open(setting, question, part)
            yield from self._of_part(part, f"{name}.files", shared)

    def _own_names(self, part: Part) -> dict[str, str]:
        """Those that `columns` has to state.

        It states the log's optional columns whatever their names, so that an export that loses one is
        refused.
        """
        composed = {name for name, each in self.counters.composed(part).items() if not each.question}
        return {
            name: part.matched[name]
            for name in self.table.names
            if name in part.matched
            and name not in composed
            and (
                header_key(part.matched[name]) != header_key(name)
                or (self.table is EVENTS and EVENTS[name].optional)
            )
        }

    def _shared_names(self) -> dict[str, str]:
        """Only a part of the log may lack a column that its table names."""
        stated = Counter(pair for part in self.parts for pair in self._own_names(part).items())
        return {
            ours: theirs
            for (ours, theirs), count in stated.items()
            if count > 1
            and count == sum(ours in part.matched or self.table is not EVENTS for part in self.parts)
        }

    def _of_part(self, part: Part, section: str, shared: Collection[str]) -> Iterator[str]:
        matched, composed = part.matched, self.counters.composed(part)
        constants = {"event": part.event} if part.event else {}
        if part.kind == "quote":
            constants |= {name: value for name, value in _OF_A_QUOTE.items() if name not in matched}
        needed = [name for name in self._needed(part) if name not in (*matched, *constants)]

        read = {*matched.values(), *(name for each in composed.values() for name in each.columns)}
        unread = [name for name in part.sample.columns if name not in read]
        own = {name: theirs for name, theirs in self._own_names(part).items() if name not in shared}
        if own or needed or unread or not part.kind:
            yield f"[{section}.columns]  # our name = the file's"
        for column in self.table.columns:
            if column.name in needed:
                question = f"which column is {column.name}? {column.description}"
                yield self._open(f'{column.name} = ""', question, part)
            elif column.name in own:
                yield f"{column.name} = {_quoted(own[column.name])}"
            elif column.name not in matched and (related := related_column(column.name, unread)):
                theirs, how = _quoted(related[0]), related[1]
                yield self._open(
                    f"{column.name} = {theirs}",
                    f"does {printable(theirs)} give {column.name}? If so, {how}.",
                    part,
                )
            elif column.name not in matched and not part.kind:
                yield f'# {column.name} = ""  # may be absent. {column.description}'
        if unread:
            self.unread.update(dict.fromkeys(unread))
            yield f"# Not read: {', '.join(map(_quoted, unread))}"
        if constants or {"event", "origin"}.intersection(needed):
            yield f"[{section}.constants]  # instead of a column"
            yield from (f'{name} = "{value}"' for name, value in constants.items())
            yield from (
                f'# {name} = "{value}"'
                for name, value in (("event", "order"), ("origin", "firm"))
                if name in needed
            )
        if composed:
            yield f"[{section}.compose]  # orders and quotes count their ids apart"
            for name, each in composed.items():
                setting = f"{name} = {_quoted(each.template)}"
                yield self._open(setting, printable(each.question), part) if each.question else setting

    def _needed(self, part: Part) -> list[str]:
        """The columns that the part's rows cannot do without."""
        if self.table is not EVENTS or not (part.kind or len(self.parts) > 1):
            needed = [column.name for column in self.table.columns if not column.optional]
        else:
            event = pl.lit(part.event, EVENTS["event"].dtype)
            row = EVENTS.empty().clear(1).with_columns(event=event)
            rules = (rule for rule in EVENTS.rules if rule.only_if_empty and row.select(rule.broken).item())
            needed = [column.name for column in EVENTS.columns if not column.nullable]
            needed += [rule.column for rule in rules] + {"order": ["price"], "trade": ["order_id"]}.get(
                part.event or "", []
            )
        return [
            name
            for name in needed
            if not (name == "network_ts" and self.table is EVENTS and self.has_captures)
        ]

    def _open(self, setting: str, question: str, part: Part | None = None) -> str:
        where = printable(part.sample.name) if part and len(self.parts) > 1 else self.table.name
        self.questions.append(f"{where}: {question}")
        return f"# {setting}  # DECIDE: {question}"

    def _codes(self) -> Iterator[str]:
        by_column: dict[Column, list[pa.Array]] = defaultdict(list)
        for column, values in (each for part in self.parts for each in filled_columns(part)):
            if column.kind in (Kind.CODE, Kind.FLAG):
                by_column[column].append(values)
        for column, columns in by_column.items():
            if codes := list(unknown_codes(column, joined(columns))):
                ours = ", ".join(column.codes or ("true", "false"))
                yield f"\n[{self.table.name}.codes.{column.name}]  # the file's = one of {ours}"
            for code, rows, guess in codes:
                if guess:
                    yield f'{_quoted(code)} = "{guess[0]}"  # in {rows:,} of the rows{guess[1]}'
                else:
                    question = f"what is {column.name} {printable(_quoted(code))}, in {rows:,} of the rows?"
                    yield self._open(f'{_quoted(code)} = ""', question)


def _from(parts: Sequence[Part]) -> str:
    return f"  # from {printable(name_some(part.sample.name for part in parts))}"
