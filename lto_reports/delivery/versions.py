"""Which version of the reports' columns a member's day is delivered in."""

from ..contract.reports import NEWEST_VERSION, VERSIONS
from ..errors import LtoError
from .history import History
from .stored_manifest import StoredManifest


def require_known_version(version: int | None) -> None:
    if version is not None and version not in VERSIONS:
        raise LtoError(
            f"the reports' columns have no version {version} in this release; choose from "
            f"{', '.join(map(str, VERSIONS))}"
        )


def version_for(history: History, member_id: str, asked_for: int | None) -> int:
    """Unless the operator asks for another, a day keeps its version, so that an upgrade restates nobody."""
    version = asked_for or version_held(history, member_id)
    require_known_version(version)
    return version


def version_held(history: History, member_id: str) -> int:
    """By the member's manifest, or else by the audit record. A new subscriber gets what the others have."""
    if manifest := StoredManifest.read(history, member_id).manifest:
        return manifest.columns_version
    sent = history.last_sent
    held = [sent[member_id]] if member_id in sent else sent.values()
    return max((each.outcome.columns_version for each in held), default=NEWEST_VERSION)
