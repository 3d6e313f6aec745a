"""Which members and days an auditor asks about, and their records."""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date

from ...contract.terms import load_exchanges
from ...delivery.history import History, audited_exchanges
from ...errors import LtoError
from ...home import Day, Home
from ...storage import READ_THREADS
from ...storage.dated import dated_folders


@dataclass(frozen=True)
class Question:
    """An empty collection means all. Dates are trade dates, and both are included."""

    member_ids: Collection[str] = ()
    exchange_ids: Collection[str] = ()
    first: date = date.min
    last: date = date.max

    def is_about(self, member_id: str) -> bool:
        return not self.member_ids or any(member_id.casefold() == each.casefold() for each in self.member_ids)

    def histories(self, home: Home) -> Iterator[History]:
        """In order of date and exchange. Only a few are in memory at once."""
        days = sorted(
            (trade_date, exchange_id)
            for exchange_id in self.exchange_ids or audited_exchanges(home.audit)
            for trade_date in dated_folders(home.audit / exchange_id)
            if self.first <= trade_date <= self.last
        )
        with ThreadPoolExecutor(READ_THREADS, "audit") as pool:
            for start in range(0, len(days), READ_THREADS):
                batch = (
                    Day(home, name, trade_date) for trade_date, name in days[start : start + READ_THREADS]
                )
                yield from pool.map(History.read, batch)


def known_exchanges(home: Home) -> list[str]:
    """Records outlive an exchange's place in the reference data, and can be read while that is broken."""
    try:
        listed = load_exchanges(home.reference)
    except LtoError:
        listed = load_exchanges()
    return list(dict.fromkeys([*listed, *audited_exchanges(home.audit)]))
