"""How names are compared, and how counts, lists and other people's text go into messages and pages."""

import re
from collections.abc import Iterable

_NAMES_SHOWN = 10
# A name that is shorter, or all digits, turns up in any text by chance.
TELLING_NAME = r"\D..|.\D.|..\D"


def header_key(name: str) -> str:
    """One spelling for `Member ID`, `memberId` and `member_id`."""
    return re.sub(r"[\W_]+", "", name).casefold()


def is_telling(name: str) -> bool:
    return re.search(TELLING_NAME, name) is not None


def name_some(subjects: Iterable[str]) -> str:
    """The first few in order, and how many more there are."""
    names = sorted(subjects)
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def counted(value: int, noun: str) -> str:
    plural = "" if value == 1 else "es" if noun.endswith("s") else "s"
    return f"{value:,} {noun}{plural}"


def printable(text: str) -> str:
    """Other people's text, with its control characters spelled out, so that it cannot drive a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
