"""What every member's command says of a day that is withdrawn, partial or not as its manifest has it."""

from collections.abc import Collection

from ..contract.manifest import MANIFEST, Manifest, is_overtaken, later_files, revision_in
from ..contract.reports import CONTRACTS
from ..contract.text import name_some
from ..errors import InputError
from ..storage import Store


def withdrawal_notice(manifest: Manifest) -> str:
    when = f" on {manifest.restated_at:%Y-%m-%d}" if manifest.restated_at else ""
    return (
        f"{manifest.member_id} {manifest.exchange} {manifest.trade_date} was withdrawn{when}, so none of its "
        f"rows count. The reason given: {manifest.reason or 'none'}"
    )


def partial_notice(manifest: Manifest) -> str:
    """What the day lacks, as in `without XYZ`."""
    without = f"without {', '.join(manifest.missing_underlyings)}" if manifest.missing_underlyings else None
    note = f"of which the exchange says: {manifest.partial_note}" if manifest.partial_note else None
    return ", and ".join(filter(None, (without, note)))


def unlisted_files_notice(folder: Store, current: Manifest, names: Collection[str]) -> str | None:
    """Names the files that suggest that the current manifest is not the last word on its day.

    Raises `InputError` if a whole later revision lies beside it.
    """
    later = later_files(current.exchange, current.trade_date, current.revision, names)
    if is_overtaken(later):
        raise InputError(
            f"{folder.locate(MANIFEST)}: older than the files beside it ({name_some(later)}); fetch the day "
            "again, and tell the exchange if that does not mend it"
        )
    stems = tuple(current.stem_of(report) for report in CONTRACTS.keys() - current.reports)
    unlisted = later + [
        name for name in names if revision_in(name) == current.revision and name.startswith(stems)
    ]
    if not unlisted:
        return None
    return (
        f"{folder.locate(MANIFEST)} does not list {name_some(unlisted)}; `lto-reports verify` checks the day."
    )
