"""Termination liability: what a service or a plan owes for leaving before its term ends, or why it owes nothing.

The liability is an amount a month, times the months that the plan's schedule says are owed.
"""

from collections import Counter
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.plans.commitment import MONTHS_A_YEAR, CommitmentTracker
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.monthly_prices import exact_total
from tollbook.domain.rules.plans.arrears import overdue_shares
from tollbook.domain.rules.plans.exits import Exit, exits
from tollbook.domain.rules.plans.rerating import term_savings
from tollbook.domain.rules.plans.schedules import MonthsOwed, months_owed
from tollbook.domain.rules.plans.unit_rates import MonthlyAmount, unit_rate
from tollbook.domain.rules.rate_increases import rate_increase_waiver
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.plans import Liability


def charges(context: BillingContext, tracker: CommitmentTracker) -> list[Outcome]:
    """For each of a subscription's exits since the cut-over, its liability or the note that says why it has none."""
    subscription = tracker.subscription
    terms = subscription.plan.liability
    if not terms:
        return []
    outcomes: list[Outcome] = []
    with suspending(outcomes, subscription.about, *subscription.events):
        for exit_ in exits(context, tracker, terms):
            if context.account.opened_on <= exit_.due_on <= context.before:
                # An exit that has no price must not hold back the others.
                with suspending(outcomes, subscription.about, *subscription.events, exit_.cause):
                    outcomes.append(_liability(context, tracker, terms, exit_))
    return outcomes


def _liability(context: BillingContext, tracker: CommitmentTracker, terms: Liability, exit_: Exit) -> Outcome:
    subscription = tracker.subscription
    term = exit_.binding.binding_term(exit_.day)
    if not term:
        return _nothing_owed(exit_, "no term binds it on that day")
    if transfer := _transfer(tracker, exit_):
        return transfer
    if exemption := _exemption(context, terms, exit_, term):
        return _nothing_owed(exit_, exemption)

    owed = months_owed(context, tracker, terms, term, exit_)
    if terms.on_commitment:
        monthly = _month_of_commitment(context, tracker, exit_, term)
    else:
        monthly = _month_of_charges(context, exit_)
    amount, formula = _amount(context, terms, exit_, term, monthly, owed)
    if not rounded(amount):
        return _nothing_owed(exit_, f"it comes to {formula} ({terms.clause})")

    events = sources(*exit_.events, *monthly.events)
    return Charge(
        key=("plan", subscription.id, "termination", *exit_.key),
        kind="termination",
        day=exit_.due_on,
        description=f"Termination liability under plan {subscription.id}",
        clause=terms.clause,
        amount=rounded(amount),
        derivation=Derivation(formula, _inputs(exit_, monthly, owed), events, monthly.doubts),
        service=exit_.service.id if exit_.service else None,
        period=Period(exit_.counted_from, owed.end) if exit_.counted_from < owed.end else None,
    )


def _transfer(tracker: CommitmentTracker, exit_: Exit) -> Note | None:
    """The note that nothing is owed, where all that leaves goes to another account."""
    if exit_.service:
        account = exit_.departure.transfer_to if exit_.departure else None
    else:
        accounts = {service.transfer_to or "" for service in tracker.members(exit_.day - DAY)}
        account = None if exit_.leaving else ", ".join(sorted(accounts))
    return _nothing_owed(exit_, f"account {account} takes it over") if account else None


def _amount(
    context: BillingContext, terms: Liability, exit_: Exit, term: Term, monthly: MonthlyAmount, owed: MonthsOwed
) -> tuple[Fraction, str]:
    """The exact liability, and its formula. What the term has saved the customer may cap it, or be repaid on top."""
    amount = monthly.amount * owed.months
    formula = f"{monthly.formatted} x {owed.formula}"
    if terms.cap:
        cap = term_savings(context, terms.cap, exit_, term)
        if cap and cap.amount < amount:
            amount = cap.amount
            formula = f"the lesser of {formula} and {cap.formula} ({terms.cap.clause})"
    if terms.repays:
        saved = term_savings(context, terms.repays, exit_, term)
        if saved and saved.amount:
            amount += saved.amount
            formula += f" + {saved.formula} saved ({terms.repays.clause})"
    return amount, formula


def _inputs(exit_: Exit, monthly: MonthlyAmount, owed: MonthsOwed) -> dict[str, str]:
    inputs = {"plan": exit_.subscription.id, "left on": str(exit_.day), **owed.inputs}
    if exit_.counted_from > exit_.day:
        inputs["counted from"] = f"{exit_.counted_from}, the end of the minimum period"
    if exit_.departure:
        inputs |= {f"{name} removed": str(count) for name, count in exit_.departure.pieces_removed.items()}
    inputs["a month"] = monthly.explanation
    return inputs


def _month_of_charges(context: BillingContext, exit_: Exit) -> MonthlyAmount:
    """A month of the charges that stop."""
    items = exit_.price_month(context)
    formula_counts = Counter(item.formula for item in items)
    addends = [formula if count == 1 else f"{count} x {formula}" for formula, count in formula_counts.items()]
    explanation = " + ".join(addends) or "no service is left in the plan"
    return MonthlyAmount.from_items(exact_total(items), explanation, items)


def _month_of_commitment(context: BillingContext, tracker: CommitmentTracker, exit_: Exit, term: Term) -> MonthlyAmount:
    """A month of the commitment, or of the charges that stop where the customer committed to nothing.

    Committed units are priced at the review's rate, over the last year of the term that was served.
    """
    plan = tracker.subscription.plan
    level = tracker.level(exit_.last_day)
    if not (plan.commitment and level):
        return _month_of_charges(context, exit_)
    committed = Fraction(level.value)
    explanation = f"{format_number(level.value)} {plan.commitment.unit}"
    if plan.commitment.measure == "monthly-revenue":
        return MonthlyAmount(committed, explanation, events=[])
    if plan.commitment.measure == "annual-revenue":
        return MonthlyAmount(committed / MONTHS_A_YEAR, explanation, events=[])

    months_served = term.served(exit_.day)
    last_year = [term.month(number + 1) for number in range(max(months_served - MONTHS_A_YEAR, 0), months_served)]
    rate = unit_rate(context, tracker, plan.reviews[0], exit_.day, last_year)
    explanation += f" x {rate.formatted}, which is {rate.explanation}"
    return MonthlyAmount(committed * rate.amount, explanation, rate.events, rate.doubts)


def _nothing_owed(exit_: Exit, reason: str) -> Note:
    about = exit_.subscription.about
    subject = f"{exit_.service.about} under {about}" if exit_.service else about
    reason = f"no termination liability for {subject} on {exit_.day}: {reason}"
    return Note("no_credit", about, reason, sources(*exit_.events))


def _exemption(context: BillingContext, terms: Liability, exit_: Exit, term: Term) -> str | None:
    """The ground on which an exit from a binding term is free, or None where there is none."""
    return _named_waiver(exit_) or _free_conversion(context, exit_) or _rate_increase(context, terms, exit_, term)


def _named_waiver(exit_: Exit) -> str | None:
    name = exit_.cause.data.waiver if exit_.cause else None
    waiver = exit_.subscription.plan.waivers.get(name or "")
    return f"waived for {waiver.title} ({waiver.clause})" if waiver else None


def _free_conversion(context: BillingContext, exit_: Exit) -> str | None:
    """A move to a plan that this one converts to. It may be open only to a customer who has been paying on time."""
    if not exit_.successor:
        return None
    conversion = exit_.binding.conversion(exit_.successor, exit_.day)
    if not conversion:
        return None
    if conversion.paid_months is not None and _was_in_arrears(context, exit_.day, conversion.paid_months):
        return None
    return f"it converts to plan {exit_.successor.id} ({conversion.clause})"


def _was_in_arrears(context: BillingContext, day: date, months: int) -> bool:
    """Whether a bill was overdue on a day, or on the same day of any of so many months before it."""
    return any(overdue_shares(context, add_months(day, -months_back)) for months_back in range(months + 1))


def _rate_increase(context: BillingContext, terms: Liability, exit_: Exit, term: Term) -> str | None:
    subscription = exit_.subscription
    if not (terms.rate_rise and holds(terms.rate_rise.when, subscription.attributes(date.max))):
        return None
    return rate_increase_waiver(
        context,
        terms.rate_rise,
        [service for service, _ in exit_.leaving],
        subscription.plan.elements,
        since=max(term.start, subscription.start),
        last_day=exit_.last_day,
        notice_on=exit_.notice_on,
    )
