"""Files that a member can read though they are not its own, or were taken back.

A file that no audit record accounts for is judged by its content, whatever it is called.
"""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from ...contract.manifest import MANIFEST, revision_in
from ...contract.text import name_some
from ...delivery.history import History
from ...delivery.names import FirmNames
from ...delivery.stored_manifest import StoredManifest
from ...errors import NotFoundError
from ...home import Home
from ...inputs.reference import Reference
from ...member.ownership import Owners, stated_owners
from ...rule531.reference import DayReference
from ...storage import Entry, Store
from ...storage.dated import dated_folders
from ...storage.folder import STAGED_SUFFIX
from .holdings import Listed, checksum, unchanged_since

THREADS = 8  # S3 is slow to answer each request
MOST_TEXT_BYTES = 1024 * 1024  # more of it is no note that someone left for the member


def exposed_in_day(
    history: History, reference: DayReference, names: FirmNames, member_id: str, listing: Listed
) -> Iterator[str]:
    """A line for each kind. Delivered rows of another's MPID are for `misdelivered` to tell."""
    folder, outcomes = history.day.outbox_of(member_id), [sent.outcome for sent in history.sent_to(member_id)]
    if left := _left_by_withdrawals(history, member_id, listing):
        listed = ", ".join(sorted(left))
        yield f"{member_id} can still read files that were withdrawn, in {folder.locate()}: {listed}"

    unchanged = left.union(*(unchanged_since(outcome, listing) for outcome in outcomes))
    sent = {(file.path, file.sha256) for outcome in outcomes for file in outcome.files}
    others = (entry for name, entry in listing.items() if name not in unchanged)
    unknown = [entry for entry in others if (entry.key, checksum(folder, entry)) not in sent]
    yield from _not_its_own(folder, unknown, member_id, names, reference)


def exposed_elsewhere(home: Home, reference: Reference, surveyed: Collection[str]) -> list[str]:
    """The same of each member's files that are in no day's folder, or in that of a day with no record.

    `surveyed` has the `Day.key` of days that have been looked at already.
    """
    names, known = FirmNames(reference.names()), set(surveyed)
    known |= {f"{name}/{day}" for name in reference.exchanges for day in dated_folders(home.audit / name)}

    def of_member(member_id: str) -> list[str]:
        folder = home.outbox / member_id
        return list(_not_its_own(folder, _files_outside(folder, known), member_id, names))

    with ThreadPoolExecutor(THREADS, "status") as pool:
        member_ids = sorted(reference.member_ids.intersection(home.outbox.folders()))
        return [line for lines in pool.map(of_member, member_ids) for line in lines]


def _left_by_withdrawals(history: History, member_id: str, listing: Listed) -> set[str]:
    if not (withdrawals := history.withdrawals_from(member_id)):
        return set()
    stored = StoredManifest.read(history, member_id)
    if stored.withdrawn_by:
        return set(listing) - ({MANIFEST} if stored.manifest == stored.withdrawn_by else set())
    current = {MANIFEST, *(file.path for file in (stored.manifest.files if stored.manifest else ()))}
    to_go = {file.path for each in withdrawals if not each.finished_at for file in each.files}
    return to_go.intersection(listing) - current


def _files_outside(folder: Store, days: Collection[str]) -> Iterator[Entry]:
    yield from folder.top_files()
    for exchange in folder.folders():
        listings = {exchange: (folder / exchange).top_files()}
        for path in (f"{exchange}/{name}" for name in (folder / exchange).folders()):
            listings[path] = [] if path in days else (folder / path).files()
        for path, entries in listings.items():
            yield from (replace(entry, key=f"{path}/{entry.key}") for entry in entries)


def _not_its_own(
    folder: Store, entries: Iterable[Entry], member_id: str, names: FirmNames, day: DayReference | None = None
) -> Iterator[str]:
    found = []
    for entry in (each for each in entries if not each.key.endswith(STAGED_SUFFIX)):
        with suppress(NotFoundError):
            found += (
                [f"{entry.key} ({why})"]
                if (why := _why_not_own(folder, entry, member_id, names, day))
                else []
            )
    if found:
        yield f"{member_id} can read files that are not its own, in {folder.locate()}: {', '.join(found)}"


def _why_not_own(
    folder: Store, entry: Entry, member_id: str, names: FirmNames, day: DayReference | None
) -> str | None:
    if owners := _owners_of(folder, entry):
        mpids = {mpid for mpid in owners.mpids if day and day.member_of_mpid.get(mpid) != member_id}
        foreign = (owners.member_ids - {member_id}) or mpids
        return f"of {name_some(foreign)}" if foreign else None
    with suppress(UnicodeDecodeError), folder.open(entry.key) as file:
        if entry.size_bytes <= MOST_TEXT_BYTES:
            named = names.foreign(file.read().decode(), member_id, day.mpids_of(member_id) if day else ())
            return f"it names {name_some(named)}" if named else None
    # One that has a delivered file's name is damaged, which is told of the day if its manifest names it.
    return None if revision_in(entry.key.rpartition("/")[2]) else "whose it is cannot be told"


@lru_cache(maxsize=100_000)  # the alerts sensor asks at every tick
def _owners_of(folder: Store, entry: Entry) -> Owners | None:
    return stated_owners(folder.read(entry.key))
