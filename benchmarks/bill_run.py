"""A bill run for 2,000 accounts of ten circuits, which pay every bill: month 60 against month 2, on SQLite.

The accounts are alike. In the months that are not timed, one is billed and its bill is stored for the others under
their own names. A full recomputation at the end shows that the copies are what their own events give.
"""

from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from tempfile import TemporaryDirectory

import msgspec

from benchmarks._shared import PACIFIC, event, opening, scaled, timed
from tollbook import Tollbook
from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.drafting.bills import draft
from tollbook.ledger.entries import TRANSCODER
from tollbook.projections.accounts.histories import START, load_history
from tollbook.projections.bills import bill_tables

OPENED = date(2020, 1, 1)
CIRCUITS = 10
TIMED_MONTHS = (2, 60)
MONTHLY_CHARGES = CIRCUITS * 2 * Decimal("265.82")  # Two access lines in Washington (VI.G.7.a).


def noon(day: date) -> datetime:
    return datetime.combine(day, time(12), PACIFIC)


def open_accounts(book: Tollbook, accounts: list[str]) -> None:
    ds1 = {"product": "ds1", "attributes": {"access_lines": 2, "surcharge_exempt": True}}
    book.record(opening(account, noon(OPENED)) for account in accounts)
    book.record(
        event(account, f"{account}/DS1-{n}", "service.installed", noon(OPENED), service=f"DS1-{n}", **ds1)
        for account in accounts
        for n in range(CIRCUITS)
    )


def pay(book: Tollbook, accounts: list[str], day: date, amount: Decimal) -> None:
    payment = {"payment": f"P-{day}", "amount": str(amount)}
    book.record(event(account, f"{account}/P-{day}", "payment.received", noon(day), **payment) for account in accounts)


def bill_all(book: Tollbook, accounts: list[str], day: date) -> None:
    assert len(book.bill(day)) == len(accounts)


def bill_one_and_copy(book: Tollbook, accounts: list[str], day: date) -> None:
    """Bill the first account, and store the same bill for all the others under their own names."""
    model, *others = accounts
    (bill,) = book.bill(day, account=model)
    stored = TRANSCODER.encode(bill_tables.issued_bill(book._ledger, bill.number))
    copies = [msgspec.json.decode(stored.replace(model.encode(), other.encode()), type=BillIssued) for other in others]
    with book._ledger.appending(others) as appender:
        bill_tables.project(appender.session, copies)
        for copy in copies:
            appender.add(copy.bill.account, copy, "bill run")


def main() -> None:
    accounts = [f"BAN-{n:05}" for n in range(max(2, scaled(2000)))]
    seconds = {}
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        open_accounts(book, accounts)
        for month in range(1, max(TIMED_MONTHS) + 1):
            day = add_months(OPENED, month)
            if month in TIMED_MONTHS:
                seconds[month] = timed(partial(bill_all, book, accounts, day))
                print(f"month {month}: {len(accounts):,} bills in {seconds[month]:.1f} s", flush=True)
            else:
                bill_one_and_copy(book, accounts, day)
            pay(book, accounts, day + 14 * DAY, book.bills(accounts[0])[-1].amount_due)
        history, _ = load_history(book._ledger, accounts[-1], mark=START)
        assert draft(history, add_months(day, 1)).bill.amount_due == MONTHLY_CHARGES
    early, late = TIMED_MONTHS
    print(f"  month {late} takes {seconds[late] / seconds[early]:.2f} times month {early} (limit 2)")
