"""A dispute that the customer wins: the credit, and interest where the bill had been paid on time."""

from datetime import date

from msgspec.structs import replace

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import DisputeResolved
from tollbook.domain.rules.receivables.balance import DisputedBill, balance
from tollbook.domain.rules.receivables.interest import simple_interest


def charges(context: BillingContext) -> list[Outcome]:
    """Each dispute's credit and interest, with a note in place of whichever is not owed."""
    outcomes: list[Outcome] = []
    for dispute in balance(context).disputes:
        resolved = dispute.resolved
        if not resolved:
            outcomes.append(_nothing_owed(dispute, "it is still open"))
            continue
        if not resolved.data.credited:
            outcomes.append(_nothing_owed(dispute, "the company won it"))
            continue
        credit = _credit(context, dispute, resolved)
        outcomes.append(credit)
        if not dispute.paid_on:
            outcomes.append(_nothing_owed(dispute, "no interest: the bill was not paid in full by its due date"))
            continue
        with suspending(outcomes, _about(dispute), dispute.opened, resolved):
            outcomes.append(_interest(context, dispute, credit, dispute.paid_on))
    return outcomes


def _about(dispute: DisputedBill) -> str:
    return f"dispute {dispute.opened.data.dispute}"


def _nothing_owed(dispute: DisputedBill, reason: str) -> Note:
    return Note("no_credit", _about(dispute), reason, sources(dispute.opened, dispute.resolved))


def _credit(context: BillingContext, dispute: DisputedBill, resolved: Event[DisputeResolved]) -> Charge:
    opened = dispute.opened
    won = resolved.data.credited
    return Charge(
        key=("dispute", opened.data.dispute),
        kind="dispute_credit",
        day=context.account.day(resolved),
        description=f"Credit for {_about(dispute)} on bill {dispute.bill.number}",
        clause=context.tariff(dispute.bill.date).payment.dispute_clause,
        amount=-won,
        derivation=Derivation(f"{won} won of {opened.data.amount} disputed", sources=sources(opened, resolved)),
    )


def _interest(context: BillingContext, dispute: DisputedBill, credit: Charge, paid_on: date) -> Charge:
    """The interest on what was won, up to the day of the credit.

    It runs from the payment where the dispute was raised promptly, and otherwise from the dispute.
    """
    bill = dispute.bill
    opened_on = context.account.day(dispute.opened)
    days_allowed = context.tariff(bill.date).payment.dispute_days
    if (opened_on - bill.due_date).days <= days_allowed:
        start = paid_on
        runs_from = f"the payment, raised within {days_allowed} days from the due date"
    else:
        start = opened_on
        runs_from = f"the dispute, raised over {days_allowed} days from the due date"
    days_owed = Period(start, max(start, credit.day))
    interest, formula = simple_interest(context, [(days_owed, -credit.amount)])

    inputs = {
        "bill due": str(bill.due_date),
        "paid": str(paid_on),
        "disputed": str(opened_on),
        "interest runs from": runs_from,
    }
    return replace(
        credit,
        kind="interest",
        description=f"Interest on {_about(dispute)}",
        amount=-interest,
        derivation=Derivation(formula, inputs, credit.derivation.sources),
        period=days_owed,
    )
