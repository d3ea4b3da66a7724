"""Repaying a term's discount: a customer who gives the term up early pays for its calls at the rates of no term."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_terms import BrokenTerm, TermHistory
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.meters.usage_notes import events_by_end_of
from tollbook.domain.rules.usage.portions import Portion
from tollbook.domain.rules.usage.rating import charges_for, rating_of


class _Rerating(NamedTuple):
    """One period's calls in a term: the charges as they were, and as they would have been without the term."""

    period: Period
    actual: list[Charge]
    standard: list[Charge]


def repayments(context: BillingContext, period: Period) -> list[Outcome]:
    """What is repaid for each term that was given up in a period.

    The charge is periodic, so that a term's calls are not rated again for every later bill.
    """
    outcomes: list[Outcome] = []
    last_day = min(period.end - DAY, context.before)
    products = context.tariff(last_day).products
    for service in context.services.values():
        terms = products[service.product].term if service.product in products else None
        if not (terms and terms.repayment and terms.chosen_by):
            continue
        events = events_by_end_of(context, service, period)
        with suspending(outcomes, service.about, *events, day=period.start):
            for broken in TermHistory(context, service, terms, last_day).broken:
                if not period.holds(broken.day) or broken.day < context.account.opened_on:
                    continue
                reratings = list(_rerate(context, service, broken, terms.chosen_by))
                outcomes.append(_charge(service, broken, reratings, terms.repayment))
                for omission in _omissions(context, service, broken, reratings):
                    warning = f"the repayment of its term's discount ({terms.repayment}) {omission}"
                    outcomes.append(Note("warning", service.about, warning, sources(*events), period.start))
    return outcomes


def _rerate(context: BillingContext, service: Service, broken: BrokenTerm, attribute: str) -> Iterator[_Rerating]:
    """Price the term's calls, period by period, with and without the attribute that chose the term."""
    days = Period(max(broken.term.start, context.account.opened_on), broken.calls_until)
    for period in context.account.cycle.periods(days.start, days.end - DAY):
        portions = [portion for portion in rating_of(context, period).portions_on(service) if days.holds(portion.day)]
        if portions:
            actual = charges_for(context, period, portions)
            standard = charges_for(context, period, [_without(attribute, portion) for portion in portions])
            yield _Rerating(period, actual, standard)


def _without(attribute: str, portion: Portion) -> Portion:
    return replace(portion, facts={name: value for name, value in portion.facts.items() if name != attribute})


def _charge(service: Service, broken: BrokenTerm, reratings: list[_Rerating], clause: str) -> Charge:
    actual = [charge for rerating in reratings for charge in rerating.actual]
    standard = [charge for rerating in reratings for charge in rerating.standard]
    actual_total = total(charge.amount for charge in actual)
    standard_total = total(charge.amount for charge in standard)
    amount = max(standard_total - actual_total, ZERO)

    inputs = {"term": f"{broken.term.months} months from {broken.term.start}", "given up": str(broken.day)}
    for rerating in reratings:
        inputs[f"period from {rerating.period.start}"] = f"{_formula(rerating.standard)} - {_formula(rerating.actual)}"
    derivations = [charge.derivation for charge in (*actual, *standard)]
    identities = [*sources(*service.events), *(source for derivation in derivations for source in derivation.sources)]
    doubts = [doubt for derivation in derivations for doubt in derivation.doubts]
    return Charge(
        key=("repayment", service.id, str(broken.day)),
        kind="cancellation",
        day=broken.day,
        description=f"Discount of the {broken.term.months}-month term repaid",
        clause=clause,
        amount=amount,
        derivation=Derivation(
            formula=f"{standard_total} at the rates of no term - {actual_total} charged",
            inputs=inputs,
            sources=tuple(dict.fromkeys(identities)),
            doubts=tuple(dict.fromkeys(doubts)),
        ),
        service=service.id,
        periodic=True,
    )


def _formula(charges: list[Charge]) -> str:
    formula = " + ".join(charge.derivation.formula for charge in charges) or "0"
    return f"({formula})"


def _omissions(context: BillingContext, service: Service, broken: BrokenTerm, reratings: list[_Rerating]) -> list[str]:
    """What a repayment leaves out, and so must be posted manually."""
    omissions = []
    cut_over = context.account.opened_on
    if broken.term.start < cut_over:
        omissions.append(f"leaves out the calls from before the cut-over on {cut_over}: post what they saved")
    if service.transfer_from and broken.term.start < service.start:
        omissions.append(f"leaves out the calls on account {service.transfer_from}: post what they saved")
    actual = (charge for rerating in reratings for charge in rerating.actual)
    if any(context.contract_price(service, charge.element or "", charge.day) for charge in actual):
        omissions.append("leaves out the calls at a contract price: post what the contract asks for them")
    return omissions
