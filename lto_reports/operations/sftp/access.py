"""Who may log in, and with which keys.

A mistake takes away the key or the member that it touches and holds up nothing else, so that it can never
keep a removed member in.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from ...errors import StorageError
from ...home import Home
from ...inputs.findings import Findings
from ...inputs.reference import read_memberships
from ...storage import Entry, Store
from . import KEYS_FOLDER
from .keys import PublicKey, Refusal, read_keys

# A member's last report is made after its last day, and a weekend or a held day can come between.
GRACE = timedelta(days=7)
MAX_KEY_FILE_BYTES = 1 << 20
_SUFFIX = ".pub"
_IGNORED = re.compile(r"(?i)(^|/)(\.|(readme(\.txt|\.md)?|thumbs\.db|desktop\.ini)$)|/$")


@dataclass(frozen=True)
class Login:
    member_id: str
    keys: list[PublicKey]
    last_day: date | None

    @property
    def user(self) -> str:
        # sshd needs the account of that name for itself. No member's id starts with an underscore.
        return "_sshd" if self.member_id == "sshd" else self.member_id


@dataclass
class Access:
    logins: list[Login] = field(default_factory=list)
    without_keys: list[str] = field(default_factory=list)
    ended: list[str] = field(default_factory=list)  # members that have left, and whose keys are still there
    problems: list[str] = field(default_factory=list)


def read_access(home: Home, today: date) -> Access:
    """Raises `InputError` only if it cannot tell who any member is."""
    access, findings = Access(), Findings()
    last_days = read_memberships(home, findings)
    if findings.damage:
        if not last_days:
            findings.raise_if_damaged()
        access.problems += findings.describe_damage().splitlines()

    keys = _keys_by_member(home.reference / KEYS_FOLDER, list(last_days), access.problems)
    for member_id, last_day in sorted(last_days.items()):
        if last_day < today - GRACE:
            access.ended += [member_id] if member_id in keys else []
        elif member_id in keys:
            until = last_day + GRACE if last_day < date.max - GRACE else None
            access.logins.append(Login(member_id, keys[member_id], until))
        else:
            access.without_keys.append(member_id)
    return access


def _keys_by_member(store: Store, member_ids: list[str], problems: list[str]) -> dict[str, list[PublicKey]]:
    spellings = defaultdict(list)
    for member_id in member_ids:
        spellings[member_id.casefold()].append(member_id)

    places: dict[PublicKey, dict[str, str]] = defaultdict(dict)  # each key's first place under each name
    for entry in store.files():
        if _IGNORED.search(entry.key):
            continue
        folder, slash, _ = entry.key.casefold().partition("/")
        name = folder if slash else folder.removesuffix(_SUFFIX)
        for place, key in _keys_in(store, entry, problems):
            places[key].setdefault(name, place)
            if not spellings[name]:
                problems.append(f"{place}: the members table has no such member; add it, or delete the file")
            elif len(spellings[name]) > 1:
                problems.append(f"{place}: the key could be for {' or '.join(spellings[name])}")

    keys = defaultdict(list)
    for key, owners in places.items():
        (name, first), *others = owners.items()
        for _, place in others:
            problems.append(f"{place}: another member has the same key, in {first}; neither can use it")
        if not others and len(spellings[name]) == 1:
            keys[spellings[name][0]].append(key)
    return dict(keys)


def _keys_in(store: Store, entry: Entry, problems: list[str]) -> Iterator[tuple[str, PublicKey]]:
    file = store.locate(entry.key)
    if entry.size_bytes > MAX_KEY_FILE_BYTES:
        problems.append(f"{file}: too large for a file of public keys")
        return
    try:
        found = list(read_keys(store.read(entry.key))) if entry.size_bytes else []
    except StorageError as error:
        problems.append(str(error))
        return
    for line, key in found:
        place = f"{file}, line {line}"
        if isinstance(key, Refusal):
            problems.append(f"{place}: {key.cause}")
        elif not entry.key.lower().endswith(_SUFFIX):  # an editor's backup may hold a withdrawn key
            problems.append(f"{place}: only files named MEMBER{_SUFFIX} or MEMBER/NAME{_SUFFIX} count")
        else:
            yield place, key
