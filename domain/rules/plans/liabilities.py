"""Termination liability: what a service or a plan owes for leaving before its term ends, or why it owes nothing."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from tollbook.domain.aggregates.plans.commitment import YEAR, CommitmentTracker
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.service import Removal, Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.plans import PlanTerminated
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.early_termination import amount_of, in_months, month_of, rate_increase_waiver
from tollbook.domain.rules.minimum_period import reached_on
from tollbook.domain.rules.plans.arrears import overdue
from tollbook.domain.rules.plans.schedules import remainder
from tollbook.domain.rules.plans.unit_rates import Monthly, money, unit_rate
from tollbook.domain.tariff.conditions import Value, holds
from tollbook.domain.tariff.plans import Liability, Rerating


class Exit(NamedTuple):
    """Quantities of services that leave on `day`, to `heir` if they move to another plan. `service` is set where one
    leaves by itself. The liability counts from `counted_from`, which a minimum period may put later."""

    key: tuple[str, ...]
    day: date
    counted_from: date
    leaving: list[tuple[Service, int]]
    cause: AnyEvent | None
    heir: Subscription | None = None
    service: Service | None = None


def charges(context: BillingContext, tracker: CommitmentTracker) -> list[Outcome]:
    subscription, terms = tracker.subscription, tracker.subscription.plan.liability
    found: list[Outcome] = []
    if terms:
        with suspending(found, subscription.about, *subscription.events):
            for each in _service_exits(context, tracker) if terms.on == "service" else _plan_exits(context, tracker):
                due = each.day if each.service else subscription.ended_on or each.day
                if context.account.opened_on <= due <= context.before:
                    with suspending(found, subscription.about, *subscription.events, each.cause):
                        found.append(_liability(context, tracker, terms, each, due))
    return found


def _plan_exits(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Exit]:
    subscription = tracker.subscription
    # A renewal that is called off before it begins has no term to break.
    if (day := tracker.ended_on) and day >= subscription.start:
        leaving = [(each, each.quantity_on(day - DAY)) for each in tracker.members(day - DAY)]
        yield Exit((), day, day, leaving, subscription.terminated, subscription.successor)


def _service_exits(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Exit]:
    """Disconnections, and the days on which a service that stays passes out of the plan."""
    subscription, enrolment = tracker.subscription, context.plans
    for service in tracker.services:
        for number, gone in enumerate(service.departures()):
            if enrolment.covering(service, gone.last_day) is subscription:
                ending = subscription.terminated if subscription.ended_on == gone.end and not gone.waiver else None
                cause = ending if ending and ending.data.waiver else gone.event
                counted_from = max(gone.end, reached_on(context, service, gone))
                yield Exit(
                    (service.id, str(number)), gone.end, counted_from, [(service, gone.quantity)], cause, None, service
                )
        rivals = enrolment.candidates(service)
        days = {day for each in rivals for day in (each.start, each.ended_on, *(day for day, _ in each.changes)) if day}
        for day in sorted(days):
            if service.serves(day) and tracker.covers(service, day - DAY) and not tracker.covers(service, day):
                cause = subscription.terminated if subscription.ended_on == day else None
                leaving = [(service, min(service.quantity_on(day), service.quantity_on(day - DAY)))]
                yield Exit((service.id, str(day)), day, day, leaving, cause, enrolment.covering(service, day), service)


def _liability(context: BillingContext, tracker: CommitmentTracker, terms: Liability, out: Exit, due: date) -> Outcome:
    subscription = tracker.subscription
    last_day = max(out.day - DAY, subscription.start, *([out.service.start] if out.service else []))
    events = [*subscription.events, *(event for each, _ in out.leaving for event in each.events), out.cause]
    events.append(out.heir.started if out.heir else None)
    subject = f"service {out.service.id} under {subscription.about}" if out.service else subscription.about
    term = subscription.binding_term(out.day)
    excuse = _excuse(context, tracker, terms, out, term, last_day) if term else "no term binds it on that day"
    if excuse or not term:
        reason = f"no termination liability for {subject} on {out.day}: {excuse}"
        return Note("no_credit", subscription.about, reason, sources(*events))
    rest = remainder(context, tracker, terms, term, out.day, out.counted_from)
    inputs = {"plan": subscription.id, "left on": str(out.day)} | rest.inputs
    if out.counted_from > out.day:
        inputs["counted from"] = f"{out.counted_from}, the end of the minimum period"
    month = (
        _committed(context, tracker, out, term, last_day)
        if terms.on_commitment
        else _charged(context, tracker, out, last_day)
    )
    inputs["a month"] = month.derivation
    amount, formula = month.value * rest.months, f"{month.shown} x {rest.formula}"
    if terms.cap and (cap := _rerated(context, tracker, terms.cap, out, term, last_day)) and cap[0] < amount:
        amount, formula = cap[0], f"the lesser of {formula} and {cap[1]} ({terms.cap.clause})"
    if terms.repays and (saved := _rerated(context, tracker, terms.repays, out, term, last_day)) and saved[0]:
        amount, formula = amount + saved[0], f"{formula} + {saved[1]} saved ({terms.repays.clause})"
    if not rounded(amount):
        reason = f"no termination liability for {subject} on {out.day}: it comes to {formula} ({terms.clause})"
        return Note("no_credit", subscription.about, reason, sources(*events))
    return Charge(
        key=("plan", subscription.id, "termination", *out.key),
        kind="termination",
        day=due,
        description=f"Termination liability under plan {subscription.id}",
        clause=terms.clause,
        amount=rounded(amount),
        derivation=Derivation(formula, inputs, sources(*events, *month.events), month.doubts),
        service=out.service.id if out.service else None,
        period=Period(out.counted_from, rest.end) if out.counted_from < rest.end else None,
    )


def _charged(context: BillingContext, tracker: CommitmentTracker, out: Exit, last_day: date) -> Monthly:
    """A month of the charges that stop."""
    wanted = tracker.subscription.plan.elements
    items = [priced for each, n in out.leaving for priced in month_of(context, each, last_day, wanted, quantity=n)]
    counts = Counter(each.formula for each in items)
    derivation = " + ".join(formula if count == 1 else f"{count} x {formula}" for formula, count in counts.items())
    return Monthly.of(amount_of(items), derivation or "no service is left in the plan", items)


def _committed(context: BillingContext, tracker: CommitmentTracker, out: Exit, term: Term, last_day: date) -> Monthly:
    """A month of the commitment. Units are at the review's rate, over the last year."""
    plan, level, served = tracker.subscription.plan, tracker.level(last_day), term.served(out.day)
    if not (plan.commitment and level):
        return _charged(context, tracker, out, last_day)
    committed = f"{format_number(level.value)} {plan.commitment.unit}"
    if plan.commitment.measure != "units":
        return Monthly(
            Fraction(level.value) / (YEAR if plan.commitment.measure == "annual-revenue" else 1), committed, []
        )
    year = [term.month(number + 1) for number in range(max(served - YEAR, 0), served)]
    rate = unit_rate(context, tracker, plan.reviews[0], out.day, year)
    return rate._replace(
        value=rate.value * Fraction(level.value), derivation=f"{committed} x {rate.shown}, which is {rate.derivation}"
    )


def _excuse(
    context: BillingContext, tracker: CommitmentTracker, terms: Liability, out: Exit, term: Term, last_day: date
) -> str | None:
    subscription = tracker.subscription
    data = out.cause.data if out.cause else None
    if waiver := subscription.plan.waivers.get(getattr(data, "waiver", None) or ""):
        return f"waived for {waiver.title} ({waiver.clause})"
    if out.heir and (conversion := subscription.conversion(out.heir, out.day)):
        looked_at = [] if conversion.paid_months is None else range(conversion.paid_months + 1)
        if not any(overdue(context, add_months(out.day, -back)) for back in looked_at):
            return f"it converts to plan {out.heir.id} ({conversion.clause})"
    if terms.rate_rise and holds(terms.rate_rise.when, subscription.attributes(date.max)):
        services = [each for each, _ in out.leaving]
        since = max(term.start, subscription.start)
        notice_on = getattr(data, "requested_on", None) or out.day
        wanted = subscription.plan.elements
        return rate_increase_waiver(
            context, terms.rate_rise, services, wanted, since=since, day=last_day, notice_on=notice_on
        )
    return None


def _rerated(
    context: BillingContext, tracker: CommitmentTracker, terms: Rerating, out: Exit, term: Term, last_day: date
) -> tuple[Fraction, str] | None:
    """What the time served would have cost more on the term that it matches."""
    if term.start > (terms.begun_by or date.max) or not holds(terms.when, {"term_months": term.months}):
        return None
    wanted = tracker.subscription.plan.elements
    days = context.tariff(last_day).payment.days_a_month
    served = term.months - term.months_left(out.day, days)
    if terms.round_up:
        shorter = min((each for each in terms.terms if each >= ceil(served) > YEAR), default=None)
    else:
        shorter = max((each for each in terms.terms if each <= served), default=min(terms.terms))
    facts: dict[str, Value] = {"term_months": shorter} if shorter else {"plan": False, "term_months": False}
    own = amount_of(
        each for service, n in out.leaving for each in month_of(context, service, last_day, wanted, quantity=n)
    )
    other = amount_of(
        each
        for service, n in out.leaving
        for each in month_of(context, service, last_day, wanted, None, quantity=n, **facts)
    )
    return max(other - own, Fraction(0)) * served, f"({money(other)} - {money(own)}) x {in_months(served, days)}"


def missing_terms(context: BillingContext) -> Iterator[Note]:
    """A service that is sold only for a term, and left early in no plan, has a liability that nothing prices."""
    enrolment = context.plans
    for service in context.services.values():
        for gone in service.departures():
            if not context.account.opened_on <= gone.end <= context.before:
                continue
            for name, plan in sorted(context.tariff(gone.last_day).plans.items()):
                early = service.product in plan.products and gone.end < add_months(gone.start, plan.required_months)
                if early and not any(
                    enrolment.covering(service, day) is each
                    for each in enrolment.candidates(service)
                    for day in (max(each.start, gone.start), gone.last_day)
                    if day <= gone.last_day
                ):
                    reason = (
                        f"it left on {gone.end} in no plan, so no liability is billed, yet it is sold for at least "
                        f"{plan.required_months} months ({plan.clause}): send plan.started for {name} from {gone.start}"
                    )
                    yield Note("warning", f"service {service.id}", reason, sources(*service.events))


def unused_waivers(context: BillingContext) -> Iterator[Note]:
    """A waiver that an event names, and that the plan in force does not offer."""
    enrolment = context.plans
    claims: list[tuple[Subscription | None, Removal | Event[PlanTerminated], str]] = [
        (each, each.terminated, each.about) for each in enrolment.subscriptions.values() if each.terminated
    ]
    for service in context.services.values():
        claims += [
            (enrolment.covering(service, gone.last_day), gone.event, f"service {service.id}")
            for gone in service.departures()
            if gone.event and gone.waiver
        ]
    for subscription, event, about in claims:
        name, offered = event.data.waiver, sorted(subscription.plan.waivers) if subscription else []
        if name and name not in offered:
            lack = (
                f"{subscription.plan.title} has {', '.join(offered) or 'none'}" if subscription else "it is in no plan"
            )
            yield Note(
                "warning",
                about,
                f"the waiver {name!r} is not applied{did_you_mean(name, offered)}: {lack}",
                sources(event),
            )
