"""Work that must grow no faster than an account's age: 120 months against 30, on SQLite.

- `verify`, of an account that has circuits and calls, pays monthly, and has a ticket and a late payment twice a year.
- Catching up: all the bills, in one run, of a prepaid account that calls and tops up every month.
"""

import shutil
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks._shared import PACIFIC, event, opening, timed
from tollbook import Tollbook
from tollbook.domain.calendar import DAY, add_months

ACCOUNT = "BAN-1"
OPENED = date(2015, 1, 1)
YOUNG, OLD = 30, 120
CIRCUITS = 3
CALLS_A_MONTH = 200
REPEATS = 3


def happening(kind: str, name: str, day: date, hours: float = 12, /, **data: object) -> dict[str, Any]:
    moment = datetime.combine(day, time(), PACIFIC) + timedelta(hours=hours)
    return event(ACCOUNT, f"{kind}/{name}", kind, moment, **data)


def calls(month: date, service: str, **fields: str) -> Iterator[dict[str, Any]]:
    for n in range(CALLS_A_MONTH):
        day = month + n % 28 * DAY
        yield happening("usage.recorded", f"{month}/{n}", day, n % 20 + 2, service=service, seconds=30 + n, **fields)


def bill_month_by_month(book: Tollbook, months: int) -> None:
    ds1 = {"product": "ds1", "attributes": {"access_lines": 2, "surcharge_exempt": True}}
    fgd = {"product": "fgd", "attributes": {"end_office": "EVRTWAXA", "zone": 1, "route": "direct", "piu": 60}}
    services = {f"DS1-{n}": ds1 for n in range(CIRCUITS)} | {"FGD-1": fgd}
    book.record([opening(ACCOUNT, datetime.combine(OPENED, time(), PACIFIC))])
    book.record(happening("service.installed", name, OPENED, service=name, **data) for name, data in services.items())
    for number in range(months):
        month = add_months(OPENED, number)
        book.record(calls(month, "FGD-1", direction="originating", jurisdiction="interstate"))
        if number % 6 == 2:
            ticket = f"T-{month}"
            reported = happening("ticket.opened", ticket, month + 9 * DAY, 8, ticket=ticket, service="DS1-0")
            restored = happening("ticket.closed", ticket, month + 9 * DAY, 14, ticket=ticket, cause="company")
            book.record([reported, restored])
        (bill,) = book.bill(add_months(month, 1))
        paid_on = bill.due_date + 10 * DAY if number % 6 == 4 else bill.date + 14 * DAY
        book.record([happening("payment.received", bill.number, paid_on, payment=bill.number, amount=str(bill.total))])


def record_prepaid_months(book: Tollbook, months: int) -> None:
    terms = {"name": ACCOUNT, "tariff": "verizon-ld", "bill_day": 1, "timezone": "America/Los_Angeles"}
    book.record([happening("account.opened", ACCOUNT, OPENED, 0, interest_percent="12", **terms)])
    book.record([happening("service.installed", "CARD", OPENED, 1, service="CARD", product="subscription-prepaid")])
    for number in range(months):
        month = add_months(OPENED, number)
        top_up = {"service": "CARD", "element": "top-up", "attributes": {"amount": "200.00"}}
        book.record([happening("charge.incurred", str(month), month, **top_up), *calls(month, "CARD")])
        book.record([happening("payment.received", str(month), month, payment=str(month), amount="200.00")])


def verify(book: Tollbook, months: int) -> None:
    verification = book.verify()
    assert (verification.outcome, verification.bills) == ("verified", months)


def catch_up(book: Tollbook, months: int) -> None:
    bills = book.bill(add_months(OPENED, months))
    assert len(bills) == months
    assert any(line.element == "prepaid-balance" for line in bills[-1].lines)


def least_seconds(
    prepare: Callable[[Tollbook, int], None], work: Callable[[Tollbook, int], None], months: int
) -> float:
    """The quickest of a few runs of some work, each on a copy of one prepared ledger."""
    seconds = []
    with TemporaryDirectory() as folder:
        prepared = Path(folder, "prepared.db")
        with Tollbook(f"sqlite:///{prepared}") as book:
            prepare(book, months)
        for run in range(REPEATS):
            copy = shutil.copy(prepared, Path(folder, f"{run}.db"))
            with Tollbook(f"sqlite:///{copy}") as book:
                seconds.append(timed(partial(work, book, months)))
    return min(seconds)


def main() -> None:
    for title, prepare, work in (
        ("verify", bill_month_by_month, verify),
        ("catch-up", record_prepaid_months, catch_up),
    ):
        young, old = (least_seconds(prepare, work, months) for months in (YOUNG, OLD))
        print(f"{title}: {YOUNG} months in {young:.2f} s, {OLD} months in {old:.2f} s")
        print(f"  {OLD} months take {old / young:.1f} times {YOUNG} (linear is {OLD // YOUNG})", flush=True)
