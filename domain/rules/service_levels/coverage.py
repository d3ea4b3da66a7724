"""Which credits cover a service on a day: its product's, and those of a service-level plan."""

from dataclasses import dataclass
from datetime import date

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import pricing_facts
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.credits import Credit, ServiceLevels

NO_LEVELS = ServiceLevels()


@dataclass(frozen=True)
class Coverage:
    """`credits` are in force; the plan has `displaced` the others. A plan's credits are named `product/credit`."""

    service: Service
    day: date
    facts: Facts
    levels: ServiceLevels
    credits: dict[str, Credit]
    displaced: list[Credit]
    plan: Participation | None

    def plan_of(self, name: str) -> Participation | None:
        """The plan, if this credit is one of its own."""
        return None if name in self.levels.credits else self.plan

    def displacement(self, credit: Credit) -> str:
        assert self.plan
        terms = self.plan.terms
        return f"{credit.title} ({credit.clause}): {terms.title} takes its place ({terms.clause})"


def cover(context: BillingContext, service: Service, day: date, **overrides: Value) -> Coverage:
    """Where two plans would cover a service, the earlier subscription does."""
    facts = pricing_facts(context, service, day) | overrides
    levels = context.product(service, day).service_levels or NO_LEVELS
    plans = context.state.participations.values()
    plan = next((each for each in plans if each.months.holds(day) and each.covers(service, facts)), None)
    offered = dict(levels.credits)
    if plan:
        # Under a later version of the tariff, the plan's credits are that version's.
        terms = context.tariff(day).service_level_plans.get(plan.started.data.product, plan.terms)
        offered |= {f"{plan.started.data.product}/{name}": credit for name, credit in terms.credits.items()}
    credits = {
        name: credit
        for name, credit in sorted(offered.items())
        if holds(credit.when, facts) and _still_offered(context, service, credit, day)
    }
    displaced = [credits.pop(name) for name in (plan.terms.replaces if plan else ()) if name in credits]
    return Coverage(service, day, facts, levels, credits, displaced, plan)


def _still_offered(context: BillingContext, service: Service, credit: Credit, day: date) -> bool:
    last = credit.grandfathered
    return (
        last is None or day <= last or (service.start <= last and context.plans.under_term(service, day, begun_by=last))
    )
