"""The double-entry journal. It is made from issued bills alone, so its receivables always equal their balances."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.calendar import DAY
from tollbook.domain.money import total
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_to, ledger_accounts

RECEIVABLE, CASH = "Assets:Receivable", "Assets:Cash"
DEFERRED, DEPOSITS, OPENING = "Liabilities:DeferredRevenue", "Liabilities:Deposits", "Equity:OpeningBalances"
_NOT_INCOME = {
    "tax": "Liabilities:Taxes",
    "deposit": DEPOSITS,
    "write_off": "Expenses:BadDebt",
    "interest": "Expenses:Interest",
}


class JournalEntry(NamedTuple):
    """`postings` are amounts by ledger account, debits positive. They come to zero."""

    date: date
    customer: str
    bill: str
    narration: str
    postings: dict[str, Decimal]


def journal(ledger: Ledger, through: date, account: str | None = None) -> Iterator[JournalEntry]:
    """Account by account, each in order of date."""
    for each in ledger_accounts(ledger, account):
        issued = issued_to(ledger, each)
        yield from sorted((entry for entry in entries(issued) if entry.date <= through), key=lambda entry: entry.date)


def entries(bills: Iterable[BillIssued]) -> Iterator[JournalEntry]:
    """One account's entries. Cash is dated when it came, but never before a bill that did not report it."""
    last = None
    for issued in bills:
        yield from (entry for entry in _entries_of(issued, last) if entry.postings)
        last = issued.bill.date


def _entries_of(issued: BillIssued, last: date | None) -> Iterator[JournalEntry]:
    bill = issued.bill

    def entry(day: date, narration: str, balancing: str, credits: Iterable[tuple[str, Decimal]]) -> JournalEntry:
        postings: dict[str, Decimal] = defaultdict(Decimal)
        for name, amount in credits:
            postings[balancing] += amount
            postings[name] -= amount
        assert not total(postings.values())
        return JournalEntry(day, bill.account, bill.number, narration, {k: v for k, v in postings.items() if v})

    if last is None:
        first_day = min((basis.day for basis in issued.bases.values()), default=bill.date)
        yield entry(min(first_day, bill.date), "Opening balance", RECEIVABLE, [(OPENING, bill.previous_balance)])
    for line in bill.receipts:
        owing = DEPOSITS if line.kind == "deposit_received" else RECEIVABLE
        yield entry(max(issued.bases[line.id].day, last or date.min), line.description, CASH, [(owing, -line.amount)])
    ahead: dict[date, list[Line]] = defaultdict(list)
    credits = []
    for line in bill.lines:
        advance = issued.bases[line.id].periodic and line.kind != "tax" and (line.period_start or date.min) >= bill.date
        if advance and line.period_end:
            ahead[line.period_end].append(line)
        credits.append((DEFERRED if advance else _account_of(line, issued), line.amount))
    yield entry(bill.date, f"Bill {bill.number}", RECEIVABLE, credits)
    for end, lines in ahead.items():
        earned = [(_account_of(line, issued), line.amount) for line in lines]
        yield entry(end - DAY, "Advance billing earned", DEFERRED, earned)


def _account_of(line: Line, issued: BillIssued) -> str:
    if issued.bases[line.id].key == "adjustment\topening-balance":
        return OPENING
    return _NOT_INCOME.get(line.kind) or "Income:" + line.kind.title().replace("_", "")


def beancount(found: Iterable[JournalEntry]) -> Iterator[str]:
    """Lines of Beancount text. Customers are metadata, since an account's id may hold any character."""
    yield 'option "operating_currency" "USD"'
    opened: set[str] = set()
    for entry in found:
        for name in sorted(entry.postings.keys() - opened):
            opened.add(name)
            yield f"\n1970-01-01 open {name} USD"
        yield f"\n{entry.date} * {_quoted(entry.customer)} {_quoted(entry.narration)}"
        yield f"  account: {_quoted(entry.customer)}\n  bill: {_quoted(entry.bill)}"
        yield from (f"  {name:<32} {amount:>14f} USD" for name, amount in entry.postings.items())


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
