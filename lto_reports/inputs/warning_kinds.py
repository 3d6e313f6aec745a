"""The kinds of warning about a day's input."""

from enum import StrEnum


class WarningKind(StrEnum):
    """The words with which a warning begins. They are fixed, so an alert can carry them out of the building.

    Audit records hold the names, so a name stays though its words change.
    """

    UNLISTED_MPIDS = "MPIDs that are not in members, and so get no rows"
    UNLISTED_CLASSES = (
        "underlyings missing from the classes table, so their rejects with no reason were judged by defaults"
    )
    NO_AWAY_QUOTES = "series that traded but have no away quotes, so their ABBO is empty"
    UNQUOTED_LEGS = "legs of traded strategies that have no away quotes, so their net prices are empty"
    UNTIMED_ORDERS = (
        "orders are untimed, since the capture lacks them, and what needs their times is left out"
    )
    UNTIMED_OPENING_BOOK = (
        "orders in the opening book are untimed, and what needs their network times is left out"
    )
    UNCAPTURED_CANCELS = (
        "most cancels and purges that have a member's reference have no capture, and are passed over"
    )
    NO_SESSIONS = "session_column is on, but the log has no session, so members get an empty column"
    UNKNOWN_CANCELS = "cancels or reprices of ids that the log never had"
    UNTIMED_CANCELS = "no cancel or purge has a network time, so none is reported as a member's withdrawal"
    TIME_STEPS_BACK = "system time steps back a little along seq, in underlyings"
    CLASSES_ABSENT = "classes that are usually in the log, but have no events"
    MARKET_HALTED = "the log and the away quotes fall silent together, as in a market-wide halt"
    SENDER_ABSENT = "a usual kind of row is absent, but so is a member that could have sent them all"
    ACCEPTED = "would be held, but was accepted"
    NO_REASON = "--accept was given with no --reason, so the audit record cannot say why"
    DELIVERED_BEFORE = "would now be stopped, but was delivered before from the same files"
    NETWORK_AFTER_SYSTEM = "network time later than system time, in underlyings"
    OLD_ORDERS = "underlyings with an order from an earlier day that does not open their log"
    REPEATED_ROWS = "repeated rows dropped"
    UNREAD_FILES = "files named like a table, but not read"
    ODD_MARKER_LINES = (
        "_SUCCESS has lines that are not a table's file and then its rows, and are not enforced"
    )
    NO_LAST_LINE_END = "the last row has no line end, so its last value may be cut short"
    NOT_UTF_8 = "not UTF-8, so read as Windows-1252 (mapping.toml can name another)"
    DAY_FIRST = "dates are read day first, as some of them can only be"
    MONTH_FIRST = "dates are read month first, as some of them can only be"


def kinds_of(warnings: list[str]) -> list[str]:
    """The names of the kinds that these warnings are of."""
    return [kind.name for kind in WarningKind if any(warning.startswith(kind) for warning in warnings)]
