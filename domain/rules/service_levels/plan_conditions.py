"""A service-level plan's conditions: the month's transactions, and warnings where a subscription falls short."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import CALENDAR_MONTHS, DAY, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note, NoteStatus, sources
from tollbook.domain.rules.service_levels.late_installs import all_installs
from tollbook.domain.rules.service_levels.outage_credits import qualifying_outages
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.credits import Eligibility

#: The state that each of a plan's services is in, by the service's id.
_ServiceStates = dict[str, Value | None]


@once_per_context
def monthly_transactions(context: BillingContext) -> Counter[tuple[str, date]]:
    """How many orders and outages each plan measures, by the plan's id and the first day of the month.

    Each counts once, however many of the plan's credits measure it.
    """
    transactions: set[tuple[str, date, object]] = set()
    for qualifying in qualifying_outages(context).outages:
        if plan := qualifying.coverage.plan_offering(qualifying.credit_name):
            transactions.add((plan.id, qualifying.coverage.day, qualifying.outage.id))
    for install in all_installs(context):
        for name, credit in install.credits.items():
            plan = install.coverage.plan_offering(name)
            if plan and not install.why_excluded(credit):
                transactions.add((plan.id, install.coverage.day, install.order.id))
    return Counter((plan_id, calendar_month(day).start) for plan_id, day, _ in transactions)


def plan_warnings(context: BillingContext) -> Iterator[Note]:
    """Notes on each plan that lists a service it does not cover, overlaps another plan, or misses a condition."""
    plans = list(context.state.participations.values())
    covered = {plan.id: _covered_services(context, plan) for plan in plans}
    for index, plan in enumerate(plans):
        about, events = f"plan {plan.id}", sources(*plan.events)
        services = covered[plan.id]
        for life_id in sorted(plan.listed_ids - services.keys()):
            yield Note("warning", about, f"it does not cover service {context.state.lives.name_of(life_id)}", events)

        reasons = [
            f"plan {earlier.id} covers some of the same services, and holds for them while it runs"
            for earlier in plans[:index]
            if plan.months.overlap(*earlier.months) and services.keys() & covered[earlier.id].keys()
        ]
        if terms := plan.terms.eligibility:
            reasons += [f"{reason} ({terms.clause})" for reason in _unmet_conditions(context, plan, terms, services)]
        # Once a plan is over, nothing can be done about its conditions: they leave suspense, and stay on record.
        status: NoteStatus = "no_credit" if plan.months.end < context.before else "warning"
        for reason in reasons:
            yield Note(status, about, reason, events)


def _covered_services(context: BillingContext, plan: Participation) -> _ServiceStates:
    """The services that the plan covers at some time."""
    states: _ServiceStates = {}
    for service in context.services.values():
        if served := plan.months.overlap(service.start, service.end):
            with suppress(Unbillable):
                facts = context.describe(service, served.start)
                if plan.covers(service, facts):
                    states[service.id] = facts.get("state")
    return states


def _unmet_conditions(
    context: BillingContext, plan: Participation, terms: Eligibility, services: _ServiceStates
) -> Iterator[str]:
    states = len(set(services.values()))
    if states < terms.states:
        yield f"it needs qualifying services in {terms.states} states, and this account has them in {states}"
    start = plan.months.start
    grace = terms.enrolment_days * DAY
    if terms.enrolment and not any(opens <= start <= closes + grace for opens, closes in terms.enrolment):
        yield f"it starts on {start}, which is not within {terms.enrolment_days} days of an enrolment period"
    if terms.transactions and (reason := _too_few_transactions(context, plan, terms)):
        yield reason


def _too_few_transactions(context: BillingContext, plan: Participation, terms: Eligibility) -> str | None:
    """Describe the first run of months with too few transactions that outlasts the grace months, if there is one.

    Only whole months count: those that began on or after the cut-over, and are over.
    """
    first_whole_month = calendar_month(context.account.opened_on - DAY).end
    first_day = max(plan.months.start, first_whole_month)
    last_day = min(plan.months.end, calendar_month(context.before).start) - DAY
    months_short = 0
    for month in CALENDAR_MONTHS.periods(first_day, last_day):
        if monthly_transactions(context)[plan.id, month.start] < terms.transactions:
            months_short += 1
        else:
            months_short = 0
        if months_short > terms.grace_months:
            run = f"{months_short} months through {month.start:%B %Y}"
            return f"fewer than {terms.transactions} transactions in each of {run}"
    return None
