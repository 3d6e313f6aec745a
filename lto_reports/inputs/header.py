"""Finding a table's columns among a file's."""

from collections.abc import Sequence
from difflib import get_close_matches

from ..contract.text import header_key
from ..tables.declaration import Table
from ..tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from .files import LandedFile
from .findings import VALUE_CHARACTERS_SHOWN, Findings
from .mapping import FILE_NAME, Conventions
from .raw import UnreadableError
from .warning_kinds import WarningKind

_HEADERS_SHOWN = 40


def find_header(rows: Sequence[Sequence[str]], table: Table, conventions: Conventions) -> tuple[int, int]:
    """Which of the first rows names the most of the table's columns, and how many it names."""
    wanted = set(conventions.header_keys(table).values())
    best, most = 0, 0
    for index, cells in enumerate(rows[: MAX_TITLE_ROWS + 1]):
        named = len(wanted.intersection(map(header_key, cells[:MAX_COLUMNS])))
        if named > most:
            best, most = index, named
        if named * 2 > len(wanted):
            break
    return best, most


def require_only_titles(rows_above: Sequence[Sequence[str]], width: int, table: Table) -> None:
    """Refuse data above the header, which would be lost if it were passed over as a title."""
    fewest_values = max(2, sum(not column.nullable for column in table.columns))
    for number, cells in enumerate(rows_above, start=1):
        is_comment = bool(cells) and cells[0].startswith("# ")
        if (
            not is_comment
            and len(cells) >= width
            and sum(bool(cell.strip()) for cell in cells) >= fewest_values
        ):
            raise UnreadableError("looks like data, but is above the header; was the file sorted?", number)


def match_columns(
    header: Sequence[str], table: Table, conventions: Conventions, file: LandedFile, findings: Findings
) -> dict[str, int]:
    """The position in `header` of each of the table's columns that is there."""
    if len(header) > MAX_COLUMNS:
        raise UnreadableError(f"has more than the limit of {MAX_COLUMNS:,} columns")
    wanted, keys = conventions.header_keys(table), [header_key(name) for name in header]
    found = [name.strip() for name in (*header, *file.folder_values)]
    spare = {key: name for name in found if (key := header_key(name)) not in wanted.values()}
    in_folders = conventions.from_folders(table, file.folder_values)
    positions, missing = {}, []
    for name, key in wanted.items():
        if keys.count(key) > 1:
            raise UnreadableError("the header has this column twice", column=name)
        if key in keys:
            positions[name] = keys.index(key)
            continue
        if name in in_folders or (name in conventions.constants and name not in conventions.columns):
            continue
        alike = [repr(spare[close]) for close in get_close_matches(key, spare, n=1, cutoff=0.85)]
        if name in conventions.columns:
            missing.append(f"{name} (mapped to {conventions.columns[name]!r})")
        elif not table[name].optional:
            missing.append(f"{name} (is it {alike[0]}?)" if alike else name)
        elif alike:
            findings.warn(WarningKind.UNREAD_COLUMNS, [f"{alike[0]} in {file.location} (is it {name}?)"])
    if not positions:
        raise UnreadableError(
            f"has no header that names the columns of {table.name} ({', '.join(table.names[:3])}, ...); "
            f"{FILE_NAME} can give other names. {_headers_found(found)}"
        )
    if missing:
        raise UnreadableError(
            f"missing column{'s' * (len(missing) > 1)} {', '.join(missing)}; "
            f"{FILE_NAME} can give other names, or a constant. {_headers_found(found)}"
        )
    return positions


def _headers_found(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:VALUE_CHARACTERS_SHOWN]) for name in names[:_HEADERS_SHOWN])
    return f"Found: {shown or 'nothing'}{' and more' * (len(names) > _HEADERS_SHOWN)}"
