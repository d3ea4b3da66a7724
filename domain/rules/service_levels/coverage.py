"""Which credits cover a service on a day: its product's, and those of a service-level plan."""

from dataclasses import dataclass
from datetime import date

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.credits import Credit, ServiceLevels

_NO_SERVICE_LEVELS = ServiceLevels()


@dataclass(frozen=True)
class Coverage:
    """The credits that a service can earn on one day.

    `credits` are those in force, by name. A plan's are named `plan product/credit`. `replaced` are the product's
    credits that would be in force but for the plan.
    """

    service: Service
    day: date
    facts: Facts
    product_terms: ServiceLevels
    credits: dict[str, Credit]
    replaced: list[Credit]
    plan: Participation | None

    def plan_offering(self, credit_name: str) -> Participation | None:
        """The plan that offers a credit, or None if the product does."""
        return None if credit_name in self.product_terms.credits else self.plan

    def why_replaced(self, credit: Credit) -> str:
        assert self.plan
        terms = self.plan.terms
        return f"{credit.title} ({credit.clause}): {terms.title} takes its place ({terms.clause})"


def coverage_on(context: BillingContext, service: Service, day: date, **outage_facts: Value) -> Coverage:
    """A service's coverage on a day. A credit's conditions see the service's facts and any `outage_facts`."""
    facts = pricing_facts(context, service, day) | outage_facts
    product_terms = context.product(service, day).service_levels or _NO_SERVICE_LEVELS
    plan = _covering_plan(context, service, day, facts)
    offered = dict(product_terms.credits)
    if plan:
        offered |= _plan_credits(context, plan, day)
    credits = {
        name: credit
        for name, credit in sorted(offered.items())
        if holds(credit.when, facts) and _still_offered(context, service, credit, day)
    }
    replaced = []
    if plan:
        replaced = [credits.pop(name) for name in plan.terms.replaces if name in credits]
    return Coverage(service, day, facts, product_terms, credits, replaced, plan)


def _covering_plan(context: BillingContext, service: Service, day: date, facts: Facts) -> Participation | None:
    """The service-level plan over a service. Where two would cover it, the earlier subscription does."""
    for plan in context.state.participations.values():
        if plan.months.holds(day) and plan.covers(service, facts):
            return plan
    return None


def _plan_credits(context: BillingContext, plan: Participation, day: date) -> dict[str, Credit]:
    """A plan's credits, as the day's version of the tariff has them if that version still has the plan."""
    product = plan.started.data.product
    terms = context.tariff(day).service_level_plans.get(product, plan.terms)
    return {f"{product}/{name}": credit for name, credit in terms.credits.items()}


def _still_offered(context: BillingContext, service: Service, credit: Credit, day: date) -> bool:
    """A grandfathered credit outlasts its last day only within a term that was running on that day."""
    last_day = credit.grandfathered
    if last_day is None or day <= last_day:
        return True
    return service.in_service_since <= last_day and context.plans.under_term(service, day, begun_by=last_day)
