"""Which credits cover a service on a day: its product's, and those of a service-level plan."""

from dataclasses import dataclass
from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import DAY, Period, add_months, calendar_month
from tollbook.domain.charges import Note, sources
from tollbook.domain.errors import nearest
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.facts import first, only
from tollbook.domain.pricing import context_of
from tollbook.domain.subscriptions import under_term_plan
from tollbook.domain.tariff.conditions import Context, Value, holds, matches
from tollbook.domain.tariff.credits import Credit, ServiceLevelPlan, ServiceLevels

NO_LEVELS = ServiceLevels()


@dataclass(frozen=True)
class Participation:
    """A subscription to a service-level plan, in force for `months`."""

    started: Event[PlanStarted]
    terminated: Event[PlanTerminated] | None
    terms: ServiceLevelPlan
    months: Period

    @property
    def id(self) -> str:
        return self.started.data.plan

    @property
    def events(self) -> list[AnyEvent]:
        return [self.started, *filter(None, [self.terminated])]

    def covers(self, service: Service, context: Context) -> bool:
        data = self.started.data
        states = data.attributes.get("states", [])
        return (
            service.product in self.terms.products
            and (data.services is None or service.id in data.services)
            and matches(states if isinstance(states, str) else "|".join(states), context.get("state"))
        )


def participations(books: Books) -> tuple[list[Participation], list[Note]]:
    """The accepted subscriptions, earliest first, and notes on the rest."""
    found: list[Participation] = []
    notes: list[Note] = []
    for name, events in books.facts.streams("plan").items():
        started = first(PlanStarted, events)
        terms = started and books.tariff(books.account.day(started)).service_level_plans.get(started.data.product)
        if not (started and terms):
            continue
        terminated = next((each for each in only(PlanTerminated, events) if each.time >= started.time), None)
        joined = Participation(started, terminated, terms, _months(books, terms, started, terminated))
        if refusal := _refusal(books, joined, found):
            notes.append(Note("waiting", f"plan {name}", refusal, sources(*events)))
            continue
        found.append(joined)
        for event in events:
            if event not in joined.events:
                reason = f"{event.type} is not applied: a plan starts once, and ends once after that"
                if isinstance(event.data, PlanChanged):
                    reason = "plan.changed is not applied to a service-level plan: end it and start another"
                notes.append(Note("warning", f"plan {name}", reason, sources(event)))
    return found, notes


def _months(books: Books, terms: ServiceLevelPlan, started: AnyEvent, terminated: AnyEvent | None) -> Period:
    start = calendar_month(max(books.account.day(started), terms.since or date.min) - DAY).end
    ends = [terms.until + DAY] if terms.until and terms.until < date.max else []
    if terminated:
        notice = books.account.day(terminated)
        ends.append(add_months(notice, 1 if notice.day <= terms.notice_day else 2, on_day=1))
    return Period(start, min(ends, default=date.max))


def _refusal(books: Books, joined: Participation, earlier: list[Participation]) -> str | None:
    terms, data = joined.terms, joined.started.data
    if terms.until and joined.months.start > terms.until:
        return f"{terms.title} is closed: it ended on {terms.until} ({terms.clause})"
    for name in sorted(data.attributes.keys() - {"states"}):
        return f"{data.product} has no attribute {name!r}{nearest(name, ['states'])}"
    if not isinstance(data.attributes.get("states", []), str | list):
        return "attribute 'states' must be a list of names"
    for other in earlier:
        left = other.terminated and other.terminated.time <= joined.started.time
        if left and other.started.data.product == data.product and not terms.may_return:
            return f"the customer left {terms.title} as plan {other.id}, and may not return ({terms.clause})"
    return None


@dataclass(frozen=True)
class Cover:
    """`credits` are in force; the plan has `displaced` the others. A plan's credits are named `product/credit`."""

    service: Service
    day: date
    context: Context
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


def cover(books: Books, service: Service, day: date, **facts: Value) -> Cover:
    """Where two plans would cover a service, the earlier subscription does."""
    context = context_of(books, service, day) | facts
    levels = books.product(service, day).service_levels or NO_LEVELS
    plans = books.once(participations)[0]
    plan = next((each for each in plans if each.months.holds(day) and each.covers(service, context)), None)
    offered = dict(levels.credits)
    if plan:
        # Under a later version of the tariff, the plan's credits are that version's.
        terms = books.tariff(day).service_level_plans.get(plan.started.data.product, plan.terms)
        offered |= {f"{plan.started.data.product}/{name}": credit for name, credit in terms.credits.items()}
    credits = {
        name: credit
        for name, credit in sorted(offered.items())
        if holds(credit.when, context) and _still_offered(books, service, credit, day)
    }
    displaced = [credits.pop(name) for name in (plan.terms.replaces if plan else ()) if name in credits]
    return Cover(service, day, context, levels, credits, displaced, plan)


def _still_offered(books: Books, service: Service, credit: Credit, day: date) -> bool:
    last = credit.grandfathered
    return (
        last is None or day <= last or (service.start <= last and under_term_plan(books, service, day, begun_by=last))
    )
