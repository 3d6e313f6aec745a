"""Which classes a quarantine leaves out.

Members are told their names, and take every other class to be whole. So a damaged row's `underlying` is
believed only if the rest of the day bears it out.
"""

from collections import defaultdict
from collections.abc import Collection

import polars as pl

from ...contract.text import header_key
from ...inputs.findings import Findings, Place
from ...rule531.reference import DayReference
from ..shards.books import Books
from .log import Ingested

_NO_CLASS = (
    "a damaged row has this for its underlying, and nothing else in the log shows which class the row is of, "
    "so no quarantine can leave it out; are its cells shifted?"
)


def quarantined(books: Books, findings: Findings) -> set[str]:
    return findings.damaged_underlyings | books.underlyings_of(findings.damaged_symbols)


def leaves_nothing(books: Books, findings: Findings) -> bool:
    """Whether a quarantine would take every underlying that traded, so that all files would be empty."""
    left_out = quarantined(books, findings)
    return bool(left_out) and left_out >= set(books.symbols["underlying"])


def place_damage(log: Ingested, reference: DayReference, place: str, findings: Findings) -> None:
    """Move the damage to the classes that it is really in, or refuse the day if they cannot be told."""
    if not (findings.damage and findings.confined):
        return
    roots_of: dict[str, set[str | None]] = defaultdict(set)
    for name, root in (*log.roots["underlying", "root"].iter_rows(), *findings.damaged_roots):
        roots_of[name].add(root)
    classes = _classes(log, reference, roots_of)
    classes_with: dict[str | None, set[str]] = defaultdict(set)
    for name in classes:
        for root in filter(None, roots_of[name]):
            classes_with[root].add(name)

    traded, strangers = set(log.books.symbols["underlying"]), quarantined(log.books, findings) - classes
    for name in sorted(strangers):
        if name in traded or not roots_of[name] or not all(classes_with[root] for root in roots_of[name]):
            findings.refuse(_NO_CLASS, Place(place, column="underlying", value=name))
    roots = {root for _, root in findings.damaged_roots}.union(*(roots_of[name] for name in strangers))
    findings.damaged_underlyings -= strangers
    findings.damaged_underlyings.update(*(classes_with[root] for root in roots))


def _classes(log: Ingested, reference: DayReference, roots_of: dict[str, set[str | None]]) -> set[str]:
    """The names that are option classes, by evidence that no single misplaced cell can give."""
    firms = {*log.mpids, *reference.member_of_mpid, *reference.member_of_mpid.values()}
    has_both = (pl.col("orders") + pl.col("quotes") > 0) & (pl.col("trades") > 0)
    active = set(log.tally.classes.filter(has_both)["underlying"]) - firms
    rooted = {name for name, roots in roots_of.items() if _has_own_root(name, roots, name in firms)}
    return {*reference.classes, *active, *rooted}


def _has_own_root(name: str, roots: Collection[str | None], is_a_firms: bool) -> bool:
    """A root may add to its class's name, as SPXW and AAPL1 do, or drop a dot from it, as BRKB does."""
    key, keys = header_key(name), [header_key(root) for root in roots if root]
    return key in keys if is_a_firms else bool(key) and any(each.startswith(key) for each in keys)
