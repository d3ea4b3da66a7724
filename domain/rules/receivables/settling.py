"""What was billed against what has settled it. Cash and credit bills settle the oldest bill first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from tollbook.domain.bill import Summary
from tollbook.domain.books import Books
from tollbook.domain.charges import Note, sources, total
from tollbook.domain.events import AnyEvent, Data, Event
from tollbook.domain.events.receivables import (
    BalanceWrittenOff,
    DisputeOpened,
    DisputeResolved,
    PaymentReceived,
    PaymentReversed,
    RefundIssued,
)
from tollbook.domain.money import ZERO

D = TypeVar("D", bound=Data)


class Settlement(NamedTuple):
    """An amount that reduces the debt from the day after `day`. A refund's is negative."""

    day: date
    amount: Decimal
    event: AnyEvent | None


@dataclass(frozen=True)
class Dispute:
    """`paid_on` is set where the bill was paid in full by its due date."""

    opened: Event[DisputeOpened]
    resolved: Event[DisputeResolved] | None
    bill: Summary
    paid_on: date | None


class Balance:
    """`debts` are the bills as issued, with the first carrying the opening balance, less what was withheld and won."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self.notes: list[Note] = []
        self.bills = [bill for bill in books.history.bills if bill.date <= books.before]
        self.debts = {bill.date: bill.total for bill in self.bills}
        if self.bills:
            self.debts[self.bills[0].date] += self.bills[0].previous_balance
        # Write-offs and dispute credits count from their own days, so not again with the bill that reports them.
        for carried in books.history.carried:
            if carried.line.kind in ("write_off", "dispute_credit") and carried.bill_date in self.debts:
                self.debts[carried.bill_date] -= carried.line.amount
        self.cash = list(self._cash())
        self._won: list[Settlement] = []
        self.disputes = list(self._disputes())

    @property
    def settlements(self) -> list[Settlement]:
        credit_bills = [Settlement(day, -amount, None) for day, amount in self.debts.items() if amount < 0]
        return sorted([*self.cash, *self._won, *credit_bills], key=lambda each: each.day)

    def paid_on_time(self, bill: Summary) -> date | None:
        """The day from which a bill stood paid in full, if that was by its due date."""
        owed = total(amount for day, amount in self.debts.items() if day <= bill.date and amount > 0)
        paid_on = bill.date if owed <= 0 else None
        for each in self.settlements:
            if each.day <= bill.due_date:
                owed -= each.amount
                paid_on = None if owed > 0 else paid_on or max(each.day, bill.date)
        return paid_on

    def unpaid(self) -> tuple[list[tuple[Summary, Decimal]], Decimal]:
        """The bills that are not settled, oldest first, each with what is left of it; and any credit beyond them."""
        credit, found = total(each.amount for each in self.settlements), []
        for bill in self.bills:
            left = max(self.debts[bill.date], ZERO) - credit
            credit = max(-left, ZERO)
            if left > 0:
                found.append((bill, left))
        return found, credit

    def firsts(self, kind: type[D]) -> dict[str, Event[D]]:
        """The first event of this kind for each id, from the cut-over on. Any other gets a note."""
        found: dict[str, Event[D]] = {}
        for event in self._books.facts.of(kind):
            name = event.data.aggregate_id
            if name in found:
                self.wait(event, "its id is used by an earlier event: void one, or send it under its own id")
            elif self._counts(event):
                found[name] = event
        return found

    def wait(self, event: AnyEvent, reason: str) -> None:
        about = f"{event.data.AGGREGATE} {event.data.aggregate_id or event.subject}"
        self.notes.append(Note("waiting", about, f"{event.type}: {reason}", sources(event)))

    def _counts(self, event: AnyEvent) -> bool:
        early = self._books.account.day(event) < self._books.account.opened_on
        if early and event.data.AGGREGATE != "deposit":
            self.wait(event, "it is dated before the account's opening, so it belongs in the opening balance")
            return False
        return True

    def _cash(self) -> Iterator[Settlement]:
        day, payments = self._books.account.day, self.firsts(PaymentReceived)
        reversals = {event.data.payment: event for event in self._books.facts.of(PaymentReversed)}
        for name in sorted(reversals.keys() - payments.keys()):
            self.wait(reversals[name], "the payment has not arrived")
        yield from (
            Settlement(day(each), each.data.amount, each) for name, each in payments.items() if name not in reversals
        )
        yield from (Settlement(day(each), -each.data.amount, each) for each in self.firsts(RefundIssued).values())
        write_offs = filter(self._counts, self._books.facts.of(BalanceWrittenOff))
        yield from (Settlement(day(each), each.data.amount, each) for each in write_offs)

    def _disputes(self) -> Iterator[Dispute]:
        openings, resolutions = self.firsts(DisputeOpened), self.firsts(DisputeResolved)
        for name in sorted(resolutions.keys() - openings.keys()):
            self.wait(resolutions[name], "no dispute.opened has arrived")
        for name, opened in sorted(openings.items(), key=lambda each: each[1].data.bill_date):
            bill = next((bill for bill in self.bills if bill.date == opened.data.bill_date), None)
            resolved = resolutions.get(name)
            if not bill:
                self.wait(opened, f"no bill is dated {opened.data.bill_date}")
                continue
            if resolved and resolved.data.credited > opened.data.amount:
                self.wait(resolved, f"it credits {resolved.data.credited}, and only {opened.data.amount} was disputed")
                resolved = None
            paid_on = self.paid_on_time(bill)
            if resolved and paid_on:
                self._won.append(Settlement(self._books.account.day(resolved), resolved.data.credited, resolved))
            elif resolved:
                self.debts[bill.date] -= resolved.data.credited
            yield Dispute(opened, resolved, bill, paid_on)


def balance(books: Books) -> Balance:
    return books.once(Balance)
