"""The double-entry journal. It is made from issued bills alone, so its receivables always equal their balances."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.billing.charges import OPENING_BALANCE
from tollbook.domain.calendar import DAY
from tollbook.domain.money import CURRENCY, total
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_to, ledger_accounts

RECEIVABLE = "Assets:Receivable"
CASH = "Assets:Cash"
DEFERRED = "Liabilities:DeferredRevenue"
DEPOSITS = "Liabilities:Deposits"
OPENING = "Equity:OpeningBalances"
#: The ledger accounts of the kinds of line that are not income. Any other kind has an income account of its own name.
_NOT_INCOME = {
    "tax": "Liabilities:Taxes",
    "deposit": DEPOSITS,
    "write_off": "Expenses:BadDebt",
    "interest": "Expenses:Interest",
}


class JournalEntry(NamedTuple):
    """One transaction of the journal. `postings` are amounts by ledger account, debits positive. They come to zero."""

    date: date
    customer: str
    bill: str
    narration: str
    postings: dict[str, Decimal]


class _Credit(NamedTuple):
    ledger_account: str
    amount: Decimal


def journal(ledger: Ledger, through: date, account: str | None = None) -> Iterator[JournalEntry]:
    """The journal's entries up to a day: customer by customer, and each one's in order of date."""
    for customer in ledger_accounts(ledger, account):
        bills = issued_to(ledger, customer)
        entries_so_far = [entry for entry in entries(bills) if entry.date <= through]
        yield from sorted(entries_so_far, key=lambda entry: entry.date)


def entries(bills: Iterable[BillIssued]) -> Iterator[JournalEntry]:
    """The entries for all of one customer's bills, bill by bill. An entry that moves nothing is left out."""
    previous_bill_date = None
    for issued in bills:
        for entry in _entries_of_bill(issued, previous_bill_date):
            if entry.postings:
                yield entry
        previous_bill_date = issued.bill.date


def _entries_of_bill(issued: BillIssued, previous_bill_date: date | None) -> Iterator[JournalEntry]:
    if previous_bill_date is None:
        yield _opening_entry(issued)
    for receipt in issued.bill.receipts:
        yield _cash_entry(issued, receipt, previous_bill_date)
    yield _billing_entry(issued)
    yield from _earning_entries(issued)


def _opening_entry(first: BillIssued) -> JournalEntry:
    """The balance that the account was opened with, dated no later than anything on its first bill."""
    day = min([first.bill.date, *(basis.day for basis in first.bases.values())])
    credit = _Credit(OPENING, first.bill.previous_balance)
    return _entry(first, day, "Opening balance", debit=RECEIVABLE, credits=[credit])


def _cash_entry(issued: BillIssued, receipt: Line, previous_bill_date: date | None) -> JournalEntry:
    """A payment, refund or deposit. It is dated when it came, but never before a bill that did not report it."""
    day = max(issued.bases[receipt.id].day, previous_bill_date or date.min)
    ledger_account = DEPOSITS if receipt.kind == "deposit_received" else RECEIVABLE
    received = -receipt.amount  # On a bill, money that came in is negative.
    return _entry(issued, day, receipt.description, debit=CASH, credits=[_Credit(ledger_account, received)])


def _billing_entry(issued: BillIssued) -> JournalEntry:
    """The bill's lines, which become receivable. What is billed in advance is deferred revenue, and not yet income."""
    credits = []
    for line in issued.bill.lines:
        ledger_account = DEFERRED if _is_billed_in_advance(line, issued) else _ledger_account_of(line, issued)
        credits.append(_Credit(ledger_account, line.amount))
    return _entry(issued, issued.bill.date, f"Bill {issued.bill.number}", debit=RECEIVABLE, credits=credits)


def _earning_entries(issued: BillIssued) -> Iterator[JournalEntry]:
    """What was billed in advance, becoming income on the last day of its period."""
    credits_by_period_end: dict[date, list[_Credit]] = defaultdict(list)
    for line in issued.bill.lines:
        if line.period_end and _is_billed_in_advance(line, issued):
            credits_by_period_end[line.period_end].append(_Credit(_ledger_account_of(line, issued), line.amount))
    for period_end, credits in credits_by_period_end.items():
        yield _entry(issued, period_end - DAY, "Advance billing earned", debit=DEFERRED, credits=credits)


def _entry(issued: BillIssued, day: date, narration: str, *, debit: str, credits: list[_Credit]) -> JournalEntry:
    """An entry that debits one ledger account with the sum of some credits. A posting of zero is left out."""
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for credit in credits:
        amounts[debit] += credit.amount
        amounts[credit.ledger_account] -= credit.amount
    assert not total(amounts.values())
    postings = {ledger_account: amount for ledger_account, amount in amounts.items() if amount}
    return JournalEntry(day, issued.bill.account, issued.bill.number, narration, postings)


def _is_billed_in_advance(line: Line, issued: BillIssued) -> bool:
    """Whether a line charges for a period that begins on or after the bill's date. A tax is never deferred."""
    if line.kind == "tax" or not issued.bases[line.id].periodic:
        return False
    return line.period_start is not None and line.period_start >= issued.bill.date


def _ledger_account_of(line: Line, issued: BillIssued) -> str:
    """The ledger account that a line ends up in, such as `Income:MinimumPeriod` for the kind `minimum_period`."""
    if issued.bases[line.id].key == OPENING_BALANCE:
        return OPENING
    if line.kind in _NOT_INCOME:
        return _NOT_INCOME[line.kind]
    return "Income:" + line.kind.title().replace("_", "")


def beancount(journal_entries: Iterable[JournalEntry]) -> Iterator[str]:
    """A journal as lines of Beancount text. Customers are metadata, since an account's id may hold any character."""
    yield f'option "operating_currency" "{CURRENCY}"'
    opened_accounts: set[str] = set()
    for entry in journal_entries:
        for ledger_account in sorted(entry.postings.keys() - opened_accounts):
            opened_accounts.add(ledger_account)
            yield f"\n1970-01-01 open {ledger_account} {CURRENCY}"
        yield f"\n{entry.date} * {_quoted(entry.customer)} {_quoted(entry.narration)}"
        yield f"  account: {_quoted(entry.customer)}\n  bill: {_quoted(entry.bill)}"
        for ledger_account, amount in entry.postings.items():
            yield f"  {ledger_account:<32} {amount:>14f} {CURRENCY}"


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
