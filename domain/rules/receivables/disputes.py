"""A dispute that the customer wins: the credit, and interest where the bill had been paid on time."""

from msgspec.structs import replace

from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Charge, Note, Outcome, Why, sources, suspending
from tollbook.domain.rules.receivables.interest import simple_interest
from tollbook.domain.rules.receivables.settling import balance


def charges(books: Books) -> list[Outcome]:
    found: list[Outcome] = []
    for dispute in balance(books).disputes:
        opened, resolved, bill = dispute.opened, dispute.resolved, dispute.bill
        about, events = f"dispute {opened.data.dispute}", sources(opened, resolved)
        if not (resolved and resolved.data.credited):
            found.append(Note("no_credit", about, "the company won it" if resolved else "it is still open", events))
            continue
        opened_on, resolved_on = books.account.day(opened), books.account.day(resolved)
        terms, won = books.tariff(bill.date).payment, resolved.data.credited
        credit = Charge(
            key=("dispute", opened.data.dispute),
            kind="dispute_credit",
            day=resolved_on,
            description=f"Credit for {about} on bill {bill.number}",
            clause=terms.dispute_clause,
            amount=-won,
            why=Why(f"{won} won of {opened.data.amount} disputed", sources=events),
        )
        found.append(credit)
        if not dispute.paid_on:
            found.append(Note("no_credit", about, "no interest: the bill was not paid in full by its due date", events))
            continue
        delay = (opened_on - bill.due_date).days
        prompt = delay <= terms.dispute_days
        start = dispute.paid_on if prompt else opened_on
        with suspending(found, about, opened, resolved):
            days = Period(start, max(start, resolved_on))
            amount, formula = simple_interest(books, [(days, won)])
            inputs = {"bill due": str(bill.due_date), "paid": str(dispute.paid_on), "disputed": str(opened_on)}
            inputs["interest runs from"] = (
                f"the {'payment' if prompt else 'dispute'}, raised {'within' if prompt else 'over'} "
                f"{terms.dispute_days} days from the due date"
            )
            why = Why(formula, inputs, events)
            found.append(
                replace(
                    credit, kind="interest", description=f"Interest on {about}", amount=-amount, why=why, period=days
                )
            )
    return found
