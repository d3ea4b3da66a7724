"""A dispute that the customer wins: the credit, and interest where the bill had been paid on time."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, NoteStatus, sources
from tollbook.domain.events.receivables import DisputeResolved
from tollbook.domain.money import rounded
from tollbook.domain.rules.receivables.interest import rate_or_accounts, simple_interest
from tollbook.domain.rules.receivables.open_items import DisputedBill, open_items


def charges(context: BillingContext) -> list[Outcome]:
    """Each dispute's credit and interest, with a note in place of whichever is not owed, and its warnings."""
    outcomes: list[Outcome] = []
    for disputed in open_items(context).disputes:
        dispute = disputed.award.dispute
        outcomes += [_note("warning", dispute, warning) for warning in disputed.award.warnings]
        if not dispute.resolved:
            outcomes.append(_note("no_credit", dispute, "it is still open"))
            continue
        if not dispute.won:
            outcomes.append(_note("no_credit", dispute, "the company won it"))
            continue
        credit = _credit(context, disputed, dispute.resolved)
        outcomes.append(credit)
        if not disputed.paid_on:
            outcomes.append(_note("no_credit", dispute, "no interest: the bill was not paid in full by its due date"))
            continue
        with suspending(outcomes, dispute.about, dispute.opened, dispute.resolved):
            outcomes.append(_interest(context, disputed, credit, disputed.paid_on))
    return outcomes


def _note(status: NoteStatus, dispute: Dispute, reason: str) -> Note:
    return Note(status, dispute.about, reason, sources(dispute.opened, dispute.resolved))


def _credit(context: BillingContext, disputed: DisputedBill, resolved: Event[DisputeResolved]) -> Charge:
    award = disputed.award
    dispute = award.dispute
    formula = f"{dispute.won} won of {dispute.opened.data.amount} disputed"
    if award.corrected:
        formula += f" - {award.corrected} credited by corrections"
    if award.amount < dispute.won:
        formula += f" - {dispute.won - award.amount} beyond what was left to credit"
    return Charge(
        key=("dispute", dispute.id),
        kind="dispute_credit",
        day=context.account.day(resolved),
        description=f"Credit for {dispute.about} on bill {disputed.item.bill.number}",
        clause=context.tariff(dispute.bill_date).payment.dispute_clause,
        amount=-award.credit,
        derivation=Derivation(formula, sources=sources(dispute.opened, resolved)),
    )


def _interest(context: BillingContext, disputed: DisputedBill, credit: Charge, paid_on: date) -> Charge:
    """The interest on what was won, up to the day of the resolution, even where a correction credits it.

    It runs from the payment where the dispute was raised promptly, and otherwise from the dispute.
    """

    def rate_on(day: date) -> Decimal:
        return rate_or_accounts(context, context.tariff(day).payment.dispute_interest_percent, day)

    dispute = disputed.award.dispute
    due_date = disputed.item.due_date
    opened_on = context.account.day(dispute.opened)
    days_allowed = context.tariff(dispute.bill_date).payment.dispute_days
    if (opened_on - due_date).days <= days_allowed:
        start = paid_on
        runs_from = f"the payment, raised within {days_allowed} days from the due date"
    else:
        start = opened_on
        runs_from = f"the dispute, raised over {days_allowed} days from the due date"
    days_owed = Period(start, max(start, credit.day))
    interest, formula = simple_interest(context, [(days_owed, disputed.overpaid)], rate_on)

    inputs = {
        "bill due": str(due_date),
        "paid": str(paid_on),
        "disputed": str(opened_on),
        "interest runs from": runs_from,
    }
    return replace(
        credit,
        kind="interest",
        description=f"Interest on {dispute.about}",
        amount=-rounded(interest),
        derivation=Derivation(formula, inputs, credit.derivation.sources),
        period=days_owed,
    )
