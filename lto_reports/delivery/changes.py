"""Finds the changes to the inputs, since a delivery, that could alter a member's rows."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from ..contract.terms import FILE_NAME as TERMS_FILE
from ..contract.terms import load_exchanges
from ..contract.text import name_some
from ..home import Home
from ..inputs import Listing
from ..inputs.events import stand_ins_for_no_mpid
from ..inputs.mapping import load_mapping, mapping_files, stated_conventions
from ..inputs.reference import Reference
from ..rule531.reference import ClassRules, DayReference
from ..rule531.reports import REPORTS
from ..tables.inputs import EVENTS
from ..warehouse import InputFile
from .audit import DeliveryBasis


@dataclass(frozen=True)
class CurrentMapping:
    """How one exchange's log would be read today."""

    stated: dict[str, Any]
    files: list[InputFile]
    stand_ins_for_no_mpid: set[str]

    @classmethod
    def read(cls, home: Home, reference: Reference, exchange_id: str) -> "CurrentMapping":
        mapping = load_mapping(home.reference, exchange_id)
        return cls(stated_conventions(mapping), reference.inputs, stand_ins_for_no_mpid(mapping[EVENTS.name]))

    def differs_from(self, basis: DeliveryBasis) -> bool:
        if basis.mapping is not None:
            return basis.mapping != self.stated
        return self.has_other_files_than(basis, mapping_files(basis.exchange))

    def has_other_files_than(self, basis: DeliveryBasis, names: Collection[str]) -> bool:
        """Whether any of these files in the reference folder has changed since that delivery."""

        def checksums(files: Iterable[InputFile]) -> dict[str, str]:
            named = {file.location.rpartition("/")[2]: file.sha256 for file in files}
            return {name: named[name] for name in names if name in named}

        return checksums(basis.inputs) != checksums(self.files)


def is_same_log(basis: DeliveryBasis, listing: Listing, *, however_large: bool = False) -> bool:
    signatures = [basis.landing_signature, basis.log_signature]
    return listing.is_same_log(signatures, basis.inputs, however_large=however_large)


@dataclass(frozen=True)
class Changes:
    """Compares what one delivery was made from (`then`) with the day's inputs as they are `now`."""

    then: DeliveryBasis
    now: DayReference
    mapping: CurrentMapping | None  # None if it cannot be read
    listing: Listing

    @cached_property
    def log_was_replaced(self) -> bool:
        """A log that has been archived away has not been replaced."""
        return self.listing.has_log and not is_same_log(self.then, self.listing)

    def reference_changes(self, member_id: str, reports: Collection[str]) -> list[str]:
        """The changes to the reference data that bear on these reports of this member, in words."""
        return [
            *self._changes_for_everyone,
            *self._window_changes(reports),
            *self._membership_changes(member_id),
        ]

    @cached_property
    def _changes_for_everyone(self) -> list[str]:
        then, now = self.then.reference, self.now
        found = []
        terms = then.terms if self._may_be_renamed else then.terms.comparable_with(now.terms)
        if (terms.resting_clock, terms.rejects_cancel_quotes, set(terms.own_markets)) != (
            now.terms.resting_clock,
            now.terms.rejects_cancel_quotes,
            set(now.terms.own_markets),
        ):
            found.append("the exchange's terms have changed")
        # Classes decide only which rejected quotes still cancel the one before (Rule 517.02).
        if now.terms.rejects_cancel_quotes and then.classes != now.classes:
            traded, default = self.then.traded_underlyings, ClassRules()
            if changed := [
                name
                for name in ({*then.classes, *now.classes} if traded is None else traded)
                if then.classes.get(name, default) != now.classes.get(name, default)
            ]:
                found.append(f"the classes table now has other quote limits for {name_some(changed)}")
        if self.listing.log_signature and self.mapping and self.mapping.differs_from(self.then):
            found.append("the mapping has changed")
        listed = then.member_of_mpid.keys() ^ now.member_of_mpid.keys()
        if self.mapping and (misread := listed & self.mapping.stand_ins_for_no_mpid):
            found.append(
                f"the members table has changed whether {name_some(misread)} is an MPID or an empty cell"
            )
        return found

    @property
    def _may_be_renamed(self) -> bool:
        """An earlier release did not record the exchange's name, under which its own quotes are left out."""
        is_edited = self.mapping is not None and self.mapping.has_other_files_than(self.then, [TERMS_FILE])
        return is_edited and self.now.terms.own_markets[-1] != _built_in_name(self.then.exchange)

    def _window_changes(self, reports: Collection[str]) -> Iterator[str]:
        then, now = self.then.reference.terms, self.now.terms
        for report in sorted(reports):
            window = REPORTS[report].window
            if window.settings(then, report) != window.settings(now, report):
                yield f"the window of the {report} report has changed"

    def _membership_changes(self, member_id: str) -> Iterator[str]:
        if self._members_are_unchanged:
            return
        then, now = self.then.reference, self.now
        if moved := self._in_log(then.mpids_of(member_id) ^ now.mpids_of(member_id)):
            yield f"the members table has changed the owner of {name_some(moved)}"
        elif self._in_log(then.affiliated_mpids(member_id) ^ now.affiliated_mpids(member_id)):
            yield "affiliations have changed"

    @cached_property
    def _members_are_unchanged(self) -> bool:
        then, now = self.then.reference, self.now
        return (then.member_of_mpid, then.group_of_member) == (now.member_of_mpid, now.group_of_member)

    def _in_log(self, mpids: set[str]) -> set[str]:
        return mpids if self.then.mpids is None else mpids.intersection(self.then.mpids)


@cache
def _built_in_name(exchange_id: str) -> str | None:
    exchange = load_exchanges().get(exchange_id)
    return exchange.name.upper() if exchange else None
