"""Files that a member can read though they are not its own, or were taken back.

A file that no audit record accounts for is judged by its content, whatever it is called.
"""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import lru_cache

from ...contract.manifest import EARLIER_MANIFEST, MANIFEST, earlier_manifest, revision_in
from ...contract.text import name_some
from ...delivery.history import History
from ...delivery.names import FirmNames
from ...delivery.stored_manifest import StoredManifest
from ...errors import NotFoundError, StorageError
from ...home import Home
from ...inputs.reference import Reference
from ...member.ownership import Owners, stated_owners
from ...storage import READ_THREADS, Entry, Store
from ...storage.dated import dated_folders
from ...storage.folder import STAGED_SUFFIX
from .holdings import Listed, checksum, unchanged_since

MOST_TEXT_BYTES = 1024 * 1024  # more of it is no note that someone left for the member


class Exposure:
    """Looks through members' folders, by one reading of the reference data. Threads can share it."""

    def __init__(self, home: Home, reference: Reference) -> None:
        self._home, self._reference, self._names = home, reference, FirmNames(reference.names())

    def member_folders(self) -> list[str]:
        """With any other that holds an exchange's folder, since a former member's login may still work."""
        target, listed, exchanges = self._home.outbox, self._reference.member_ids, self._reference.exchanges

        def has_deliveries(name: str) -> bool:
            with suppress(StorageError):  # as for lost+found
                return not exchanges.keys().isdisjoint((target / name).folders())
            return False

        return [name for name in target.folders() if name in listed or has_deliveries(name)]

    def in_day(self, history: History, member_id: str, listing: Listed) -> Iterator[str]:
        """A line for each kind. Rows that are on record as another's are for `misdelivered` to tell."""
        folder = history.day.outbox_of(member_id)
        if left := _left_by_withdrawals(history, member_id, listing):
            listed = ", ".join(sorted(left))
            yield f"{member_id} can still read files that were withdrawn, in {folder.locate()}: {listed}"

        sent_here = (each for each in history.sent_to(member_id) if each.record.went_to_target(self._home))
        outcomes = [sent.outcome for sent in sent_here]
        unchanged = left.union(*(unchanged_since(outcome, listing) for outcome in outcomes))
        sent = {(file.path, file.sha256) for outcome in outcomes for file in outcome.files}
        sent |= {(earlier_manifest(each.revision or 0), each.manifest_sha256 or "") for each in outcomes}
        others = (entry for name, entry in listing.items() if name not in unchanged)
        unknown = [entry for entry in others if (entry.key, checksum(folder, entry)) not in sent]
        yield from self._not_its_own(folder, unknown, member_id)

    def elsewhere(self, surveyed: Collection[str]) -> list[str]:
        """The same of each member's files that are in no day's folder, or in that of a day with no record.

        `surveyed` has the `Day.key` of days that have been looked at already.
        """
        home, exchanges = self._home, self._reference.exchanges
        known = {
            *surveyed,
            *(f"{name}/{day}" for name in exchanges for day in dated_folders(home.audit / name)),
        }

        def of_member(member_id: str) -> list[str]:
            folder = home.outbox / member_id
            return list(self._not_its_own(folder, _files_outside(folder, known), member_id))

        with ThreadPoolExecutor(READ_THREADS, "status") as pool:
            return [line for lines in pool.map(of_member, self.member_folders()) for line in lines]

    def _not_its_own(self, folder: Store, entries: Iterable[Entry], member_id: str) -> Iterator[str]:
        found = []
        for entry in (each for each in entries if not each.key.endswith(STAGED_SUFFIX)):
            with suppress(NotFoundError):
                if why := self._why_not_own(folder, entry, member_id):
                    found.append(f"{entry.key} ({why})")
        if found:
            yield f"{member_id} can read files that are not its own, in {folder.locate()}: {', '.join(found)}"

    def _why_not_own(self, folder: Store, entry: Entry, member_id: str) -> str | None:
        name = entry.key.rpartition("/")[2]
        if owners := _owners_of(folder, entry):
            mpids = {mpid for day, mpid in owners.mpids if not self._is_own(mpid, member_id, day)}
            if foreign := (owners.member_ids - {member_id}) or mpids:
                return f"of {name_some(foreign)}"
            if not (owners.remarks and EARLIER_MANIFEST.fullmatch(name)):
                return None
            return self._names_in(owners.remarks, member_id)
        if entry.size_bytes <= MOST_TEXT_BYTES:
            with suppress(UnicodeDecodeError):
                return self._names_in(folder.read(entry.key).decode(), member_id)
        # One that has a delivered file's name is damaged, which is told of the day if its manifest names it.
        return None if revision_in(name) else "whose it is cannot be told"

    def _is_own(self, mpid: str, member_id: str, trade_date: str) -> bool:
        with suppress(ValueError):  # a spreadsheet may have written the date its own way
            return mpid in self._reference.mpids_of(member_id, date.fromisoformat(trade_date))
        return not self._names.foreign(mpid, member_id)

    def _names_in(self, text: str, member_id: str) -> str | None:
        named = self._names.foreign(text, member_id)
        return f"it names {name_some(named)}" if named else None


def _left_by_withdrawals(history: History, member_id: str, listing: Listed) -> set[str]:
    """Those that one which was cut short has left, or that have been put back since."""
    if not (withdrawals := history.withdrawals_from(member_id)):
        return set()
    stored, folder = StoredManifest.read(history, member_id), history.day.outbox_of(member_id)
    if stored.withdrawn_by:
        return set(listing) - ({MANIFEST} if stored.manifest == stored.withdrawn_by else set())
    current = {MANIFEST, *(file.path for file in (stored.manifest.files if stored.manifest else ()))}
    taken = (file for each in withdrawals for file in each.files if file.path in listing.keys() - current)
    return {file.path for file in taken if checksum(folder, listing[file.path]) == file.sha256}


def _files_outside(folder: Store, days: Collection[str]) -> Iterator[Entry]:
    yield from folder.top_files()
    for exchange in folder.folders():
        listings = {exchange: (folder / exchange).top_files()}
        for path in (f"{exchange}/{name}" for name in (folder / exchange).folders()):
            listings[path] = [] if path in days else (folder / path).files()
        for path, entries in listings.items():
            yield from (replace(entry, key=f"{path}/{entry.key}") for entry in entries)


@lru_cache(maxsize=100_000)  # the alerts sensor asks at every tick
def _owners_of(folder: Store, entry: Entry) -> Owners | None:
    return stated_owners(folder.read(entry.key))
