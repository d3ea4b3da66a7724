"""A dispute that the customer wins: the credit, and interest where the bill had been paid on time."""

from msgspec.structs import replace

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules.receivables.balance import balance
from tollbook.domain.rules.receivables.interest import simple_interest


def charges(context: BillingContext) -> list[Outcome]:
    found: list[Outcome] = []
    for dispute in balance(context).disputes:
        opened, resolved, bill = dispute.opened, dispute.resolved, dispute.bill
        about, events = f"dispute {opened.data.dispute}", sources(opened, resolved)
        if not (resolved and resolved.data.credited):
            found.append(Note("no_credit", about, "the company won it" if resolved else "it is still open", events))
            continue
        opened_on, resolved_on = context.account.day(opened), context.account.day(resolved)
        terms, won = context.tariff(bill.date).payment, resolved.data.credited
        credit = Charge(
            key=("dispute", opened.data.dispute),
            kind="dispute_credit",
            day=resolved_on,
            description=f"Credit for {about} on bill {bill.number}",
            clause=terms.dispute_clause,
            amount=-won,
            derivation=Derivation(f"{won} won of {opened.data.amount} disputed", sources=events),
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
            amount, formula = simple_interest(context, [(days, won)])
            inputs = {"bill due": str(bill.due_date), "paid": str(dispute.paid_on), "disputed": str(opened_on)}
            inputs["interest runs from"] = (
                f"the {'payment' if prompt else 'dispute'}, raised {'within' if prompt else 'over'} "
                f"{terms.dispute_days} days from the due date"
            )
            why = Derivation(formula, inputs, events)
            found.append(
                replace(
                    credit,
                    kind="interest",
                    description=f"Interest on {about}",
                    amount=-amount,
                    derivation=why,
                    period=days,
                )
            )
    return found
