"""One account that has all the traffic, in the month that is running. The read tables always rate as of today."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from benchmarks._traffic import START, ZONE, Call, accounts, json_lines
from tollbook import Tollbook

ACCOUNT = "BAN-0"
#: January's calls are drawn together, so that they fit any month.
_SHORTEST_MONTH = 27 / 31


def _month_start() -> datetime:
    return datetime.now(ZoneInfo(ZONE)).replace(day=1, hour=0, minute=0, second=0, microsecond=0)


def open_account(book: Tollbook, tariff: str, product: str) -> None:
    opening, install = accounts(1, tariff, product)
    book.record([opening | {"time": _month_start().isoformat()}, install])


def this_months_calls(calls: Iterable[Call]) -> Iterator[bytes]:
    """January's calls of many accounts as this month's calls of one, in JSON lines."""
    start = _month_start()
    moved = (call._replace(account=ACCOUNT, time=start + (call.time - START) * _SHORTEST_MONTH) for call in calls)
    return json_lines(moved)
