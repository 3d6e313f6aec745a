"""Quotes in delimited text: doubled as in RFC 4180, or after a backslash, as Spark writes them."""

import re

_DOUBLED = rb'"(?:[^"]++|"")*+"'
_BACKSLASHED = rb'"(?:[^"\\]++|\\.|"")*+"'


def well_quoted_bytes(text: bytes, end: int, delimiter: str, *, backslashed: bool) -> int:
    """Where the rows stop being whole and well quoted, at `end` at most."""
    mark = re.escape(delimiter).encode()
    field = rb'(?:%b *+|(?!")[^%b\r\n]*+)' % (_BACKSLASHED if backslashed else _DOUBLED, mark)
    rows = re.compile(rb"(?s)(?:%b(?:%b%b)*+(?:\r\n?|\n|\Z))*+" % (field, mark, field)).match(text, 0, end)
    return rows.end() if rows else 0


def with_quotes_doubled(text: bytes, delimiter: str) -> bytes:
    """Backslashed text as RFC 4180. Outside quotes, a backslash is only itself."""

    def doubled(field: re.Match[bytes]) -> bytes:
        return re.sub(rb'\\(["\\])', lambda escape: b'""' if escape[1] == b'"' else b"\\", field[0])

    return re.sub(rb"(?s)(?<![^%b\r\n])%b" % (re.escape(delimiter).encode(), _BACKSLASHED), doubled, text)
