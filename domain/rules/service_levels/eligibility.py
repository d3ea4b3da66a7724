"""A service-level plan's conditions: the month's transactions, and warnings where a subscription falls short."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Cycle, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules.service_levels.downtime import counted
from tollbook.domain.rules.service_levels.installs import installs
from tollbook.domain.tariff.credits import Eligibility


def transactions(context: BillingContext) -> Counter[tuple[str, date]]:
    """The orders and outages that each plan measures, by plan and month."""
    outages = {
        (plan.id, each.cover.day, each.outage.id)
        for each in context.once(counted)[0]
        if (plan := each.cover.plan_of(each.name))
    }
    orders = {
        (plan.id, each.cover.day, each.order.id)
        for each in context.once(installs)
        for name, credit in each.credits.items()
        if (plan := each.cover.plan_of(name)) and not each.exclusion(credit)
    }
    return Counter((plan, calendar_month(day).start) for plan, day, _ in (*outages, *orders))


def notes(context: BillingContext) -> Iterator[Note]:
    """Once a plan is over, nothing can be done about its conditions: they leave suspense, and stay on record."""
    plans = list(context.state.participations.values())
    covered = {plan.id: _covered(context, plan) for plan in plans}
    for place, plan in enumerate(plans):
        about, events, reasons = f"plan {plan.id}", sources(*plan.events), []
        for name in plan.started.data.services or []:
            if name not in covered[plan.id]:
                yield Note("warning", about, f"it does not cover service {name}", events)
        for other in plans[:place]:
            if plan.months.overlap(*other.months) and covered[plan.id].keys() & covered[other.id].keys():
                reasons.append(f"plan {other.id} covers some of the same services, and holds for them while it runs")
        if terms := plan.terms.eligibility:
            states = {*covered[plan.id].values()}
            reasons += [f"{reason} ({terms.clause})" for reason in _shortfalls(context, plan, terms, states)]
        over = plan.months.end < context.before
        yield from (Note("no_credit" if over else "warning", about, reason, events) for reason in reasons)


def _covered(context: BillingContext, plan: Participation) -> dict[str, object]:
    """The state of each service that the plan covers at some time."""
    found: dict[str, object] = {}
    for service in context.services.values():
        if served := plan.months.overlap(service.start, service.end):
            with suppress(Unbillable):
                if plan.covers(service, facts := context.describe(service, served.start)):
                    found[service.id] = facts.get("state")
    return found


def _shortfalls(context: BillingContext, plan: Participation, terms: Eligibility, states: set[object]) -> Iterator[str]:
    if len(states) < terms.states:
        yield f"it needs qualifying services in {terms.states} states, and this account has them in {len(states)}"
    start, slack = plan.months.start, terms.enrolment_days * DAY
    if terms.enrolment and not any(opens <= start <= closes + slack for opens, closes in terms.enrolment):
        yield f"it starts on {start}, which is not within {terms.enrolment_days} days of an enrolment period"
    if not terms.transactions:
        return
    short, first = 0, max(start, calendar_month(context.account.opened_on - DAY).end)
    for month in Cycle(1).periods(first, min(plan.months.end, calendar_month(context.before).start) - DAY):
        short = short + 1 if context.once(transactions)[plan.id, month.start] < terms.transactions else 0
        if short > terms.grace_months:
            yield f"fewer than {terms.transactions} transactions in each of {short} months through {month.start:%B %Y}"
            return
