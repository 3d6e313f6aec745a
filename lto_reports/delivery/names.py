"""Keeping other firms' names out of the operator's words to a member (Rule 531(a)(3))."""

import re
import threading
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial

from pydantic import BaseModel, ValidationError

from ..contract.text import header_key, is_telling
from ..home import Day
from ..inputs.reference import Reference
from ..storage import READ_THREADS, Store
from ..storage.dated import dated_folders
from .history import audited_exchanges, is_of_a_delivery, record_keys

Name = tuple[str, str | None]  # with the member whose it is, if the members table has it

# Between words, between letters and digits, and where the case changes, as in BirchCapital and BIRCHs.
_WORD_BREAK = re.compile(
    r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[a-z])|(?<=[A-Z])(?=[A-Z][a-z])"
)


class FirmNames:
    """Finds firms' names in a text. The time that it takes follows the text, and not the number of names."""

    def __init__(self, names: Iterable[Name]) -> None:
        self._owners: dict[str, dict[str, set[str | None]]] = defaultdict(lambda: defaultdict(set))
        for name, owner in names:
            self._owners[header_key(_normal(name))][name].add(owner)
        self._longest = max(map(len, self._owners), default=0)

    def foreign(self, text: str, member_id: str | None = None, own: Collection[str] = ()) -> list[str]:
        """The names in the text, but for the member's `own` and those that have never been another's."""
        found = {
            name
            for spelling in self._spellings(text)
            for name, owners in self._owners.get(spelling.casefold(), {}).items()
            if is_telling(name) or spelling == _WORD_BREAK.sub("", name)  # or A would match every "a"
            if not (member_id and (name in own or owners == {member_id}))
        }
        return sorted(found)

    def _spellings(self, text: str) -> Iterator[str]:
        """Each run of words as one, so that "Two Oaks" spells TWO_OAKS."""
        words = [word for word in _WORD_BREAK.split(_normal(text)) if word]
        for start in range(len(words)):
            spelling = ""
            for word in words[start : start + self._longest]:
                if len(spelling := spelling + word) > self._longest:
                    break
                yield spelling


class NameFilter:
    """Knows every name in the members table, the day's log and the records of any day's deliveries.

    It reads those records only when it is first asked. Threads can share it.
    """

    def __init__(self, day: Day, tables: Reference, mpids_in_log: Collection[str] = ()) -> None:
        self._audit, self._tables = day.home.audit, tables
        self._today, self._mpids_in_log = tables.on(day.exchange, day.trade_date), mpids_in_log
        self._names: FirmNames | None = None
        self._reading = threading.Lock()

    def foreign(self, text: str, member_id: str | None = None) -> list[str]:
        """The names in the text that this member may not be told, or without a member, all of them."""
        with self._reading:
            if self._names is None:
                in_log = ((mpid, self._today.member_of_mpid.get(mpid)) for mpid in self._mpids_in_log)
                self._names = FirmNames([*self._tables.names(), *in_log, *_names_on_record(self._audit)])
        if member_id is None:
            return self._names.foreign(text)
        own = {member_id, *self._today.mpids_of(member_id), self._today.group_of_member.get(member_id, "")}
        return self._names.foreign(text, member_id, own)


class _Members(BaseModel):
    member_of_mpid: dict[str, str]


class _NamesInRecord(BaseModel):
    reference: _Members
    mpids: list[str] | None = None


def _names_on_record(audit: Store) -> set[Name]:
    read, names = _already_read(audit)
    exchanges = (audit / name for name in audited_exchanges(audit))
    records = [
        (exchange / day, key)
        for exchange in exchanges
        for day, entries in exchange.files_by_folder(list(map(str, dated_folders(exchange)))).items()
        for key in record_keys(entries)
        if is_of_a_delivery(key) and key not in read
    ]
    with ThreadPoolExecutor(READ_THREADS, "names") as pool:
        list(pool.map(partial(_add_names, names), records))
    read.update(key for _, key in records)
    return names


@lru_cache(maxsize=1)
def _already_read(audit: Store) -> tuple[set[str], set[Name]]:
    """The records' keys and their names. A record never changes, so a backfill reads each only once."""
    return set(), set()


def _add_names(names: set[Name], place: tuple[Store, str]) -> None:
    folder, key = place
    try:
        record = _NamesInRecord.model_validate_json(folder.read(key))
    except ValidationError:
        return  # `status` and `audit` tell of a damaged record
    owners = record.reference.member_of_mpid
    names.update([(mpid, owners.get(mpid)) for mpid in (*owners, *(record.mpids or ()))])
    names.update([(member_id, member_id) for member_id in owners.values()])


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text)
