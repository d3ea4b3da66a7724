"""An account's subscriptions to term plans, joined up from their events, and which of them covers a service."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import cached_property

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.plan import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.charges import Note, sources
from tollbook.domain.errors import Unbillable, nearest
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.events.services import ServiceInstalled
from tollbook.domain.facts import Facts, only
from tollbook.domain.limits import check_names
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Context, holds, matches
from tollbook.domain.tariff.pack import Versions


class Enrolment:
    """What is refused, or lacks its other half, is in `notes` instead. Service-level plans are left alone."""

    def __init__(
        self, account: Account, facts: Facts, tariffs: Versions, describe: Callable[[Service, date], Context]
    ) -> None:
        self._account, self._facts, self._tariffs, self._describe = account, facts, tariffs, describe
        self.subscriptions: dict[str, Subscription] = {}
        self.notes: list[Note] = []
        self._open: list[Subscription] = []
        self._naming: dict[str, list[Subscription]] = defaultdict(list)
        self._eligible: dict[tuple[str, str, str], bool] = {}
        streams = facts.streams("plan")
        for started in facts.of(PlanStarted):
            if events := streams.pop(started.data.plan, None):
                self._add(started, events)
        for name, events in streams.items():
            self.notes.append(Note("waiting", f"plan {name}", "no plan.started has arrived", sources(*events)))

    def covering(self, service: Service, day: date) -> Subscription | None:
        """A subscription that names the service beats one for all that are eligible; then the later one wins.

        A service does not go back to the subscription that it left when the later one ends.
        """
        for named, subscriptions in ((True, self._naming.get(service.id, ())), (False, self._open)):
            for each in reversed(subscriptions):
                if each.start <= day and self.eligible(each, service):
                    names, end = each.names(day), each.end or date.max
                    if (names is not None and service.id in names) if named else names is None:
                        if day < end:
                            return each
                        if max(service.start, each.start) < end:
                            break
        return None

    def candidates(self, service: Service) -> list[Subscription]:
        """The subscriptions that may cover a service at some time."""
        found = dict.fromkeys([*self._naming.get(service.id, ()), *self._open])
        return [each for each in found if self.eligible(each, service)]

    def eligible(self, subscription: Subscription, service: Service) -> bool:
        plan = subscription.plan
        if service.product not in plan.products or not plan.when:
            return service.product in plan.products
        key = subscription.id, service.id, service.product
        if key not in self._eligible:
            self._eligible[key] = holds(plan.when, self._describe(service, service.start))
        return self._eligible[key]

    @cached_property
    def _installed(self) -> dict[str, date]:
        return {event.data.service: self._account.day(event) for event in self._facts.of(ServiceInstalled)[::-1]}

    def _warn(self, subscription: Subscription, reason: str, event: AnyEvent) -> None:
        self.notes.append(Note("warning", subscription.about, reason, sources(event)))

    def _add(self, started: Event[PlanStarted], events: list[AnyEvent]) -> None:
        data, day, about = started.data, self._account.day(started), f"plan {started.data.plan}"
        tariff = self._tariffs.on(day)
        if data.product in tariff.service_level_plans:
            return
        try:
            if data.product not in tariff.plans:
                hint = nearest(data.product, [*tariff.plans, *tariff.service_level_plans])
                raise Unbillable(f"tariff {tariff.id} has no plan {data.product!r}{hint}")
            new = Subscription(started, tariff.plans[data.product], day, day)
            earlier = self._related(new)
            self._admit(new, existing=any(data.product in _successors(old) for old in earlier))
        except Unbillable as error:
            self.notes.append(Note("waiting", about, str(error), sources(*events)))
            return
        for event in only(PlanStarted, events)[1:]:
            reason = "started twice: void one start, send plan.changed, or give the new subscription its own id"
            self.notes.append(Note("waiting", about, reason, sources(event)))
        for old in earlier:
            self._follow(old, new)
        self._terminate(new, only(PlanTerminated, events))
        for change in only(PlanChanged, events):
            self._change(new, change)
        self.subscriptions[new.id] = new
        self._open += [new] if data.services is None else []
        listed = [data.services, *(change.data.services for _, change in new.changes)]
        for name in {name for names in listed for name in names or ()}:
            self._naming[name].append(new)

    def _admit(self, new: Subscription, *, existing: bool) -> None:
        data, plan = new.started.data, new.plan
        if new.start >= (self._account.closed_on or date.max):
            raise Unbillable(f"the account was closed on {self._account.closed_on}")
        if plan.offer and (
            refusal := plan.offer.refusal(plan.title, new.start, cut_over=self._account.opened_on, existing=existing)
        ):
            raise Unbillable(refusal)
        if not matches(plan.terms, data.term_months):
            offered = plan.terms.replace("false|", "").replace("|", ", ").replace("..", " to ")
            raise Unbillable(f"{plan.title} needs `term_months` of {offered} ({plan.clause})")
        if data.commitment is None and plan.commitment and not plan.commitment.optional:
            raise Unbillable(f"{plan.title} needs a `commitment`, in {plan.commitment.unit} ({plan.clause})")
        self._check(new, new.started)

    def _check(self, subscription: Subscription, event: Event[PlanStarted] | Event[PlanChanged]) -> None:
        plan, figure = subscription.plan, event.data.commitment
        check_names(subscription.product, event.data.attributes, plan.attributes)
        resolve(plan.attributes, subscription.started.data.attributes | event.data.attributes, {}, subscription.start)
        if figure is None:
            return
        if not plan.commitment:
            self._warn(subscription, f"{plan.title} has no commitment: the figure is not used", event)
        elif plan.commitment.measure == "units" and figure != int(figure):
            raise Unbillable(f"`commitment` must be a whole number of {plan.commitment.unit}")
        elif figure < plan.commitment.least:
            least = f"{plan.commitment.least} {plan.commitment.unit}"
            self._warn(subscription, f"{plan.title} asks for at least {least} ({plan.clause})", event)

    def _related(self, new: Subscription) -> list[Subscription]:
        """The subscriptions that run up to the new one's start, and may have services in common with it."""
        names = new.names(new.start)
        sharing = (old for name in sorted(names or ()) for old in self._naming.get(name, ()))
        found = self.subscriptions.values() if names is None else dict.fromkeys([*self._open, *sharing])
        return [
            old
            for old in found
            if new.start <= (old.end or date.max) and not old.successor and {*old.plan.products} & {*new.plan.products}
        ]

    def _follow(self, old: Subscription, new: Subscription) -> None:
        """Let the new subscription take over from the old one: at once, or at its expiry where it is a renewal."""
        day, term = new.start, old.term_on(new.start)
        old_names, new_names = old.names(day), new.names(day)
        if old_names is None or new_names is None:
            takes_all = old_names is new_names and (old.product == new.product or not new.plan.when)
        else:
            takes_all = old_names <= new_names
        leaving = old.end == day or (old.terminated and self._account.day(old.terminated) <= day)
        replaced = leaving or (takes_all and {*old.plan.products} <= {*new.plan.products})
        moving = any(self._installed.get(name, day) < day for name in new_names or ())
        if not term or not (replaced or moving):
            if replaced:
                old.ended_on, old.successor = day, new
            return
        conversion, order = old.conversion(new, day), old.plan.expiry.renewal_order
        if order and replaced and not (leaving or conversion) and day >= add_months(term.end, -order.months):
            if day > term.end - order.days * DAY:
                reason = f"the renewal was ordered less than {order.days} days before {term.end} ({order.clause})"
                self._warn(new, reason, new.started)
            new.start = new.origin = day = max(day, term.end)
        new.renewed |= old.product == new.product and (term.renewed or day >= term.end)
        # Time served carries over to another kind of plan even on the day of expiry.
        served = old.binding_term(day - DAY if old.product != new.product and day > old.start else day)
        if conversion and served:
            if conversion.keeps_start:
                new.origin = min(new.origin, served.start)
            if conversion.credits_time:
                new.credit_months = served.served(day)
        if replaced:
            old.ended_on, old.successor = min(day, old.ended_on or day), new
            for since, event in old.changes:
                if since > day:
                    self._warn(old, f"plan.changed is not applied: plan {new.id} took over on {day}", event)
            old.changes = [change for change in old.changes if change[0] <= day]

    def _terminate(self, subscription: Subscription, events: list[Event[PlanTerminated]]) -> None:
        for event in events:
            day, notice = self._account.day(event), subscription.plan.notice
            if day < self._account.day(subscription.started):
                reason = f"terminated before its start on {subscription.start}"
                self.notes.append(Note("waiting", subscription.about, reason, sources(event)))
            elif day > (self._account.closed_on or day):
                self._warn(subscription, "terminated after the account's closing, which ended it", event)
            elif subscription.terminated:
                self._warn(subscription, "terminated twice: the earlier one counts", event)
            else:
                if notice and event.data.requested_on:
                    day = max(day, notice.earliest_end(event.data.requested_on, self._tariffs.on(day).calendar))
                subscription.terminated, subscription.ended_on = event, day
        if closed_on := self._account.closed_on:
            subscription.ended_on = min(closed_on, subscription.ended_on or closed_on)

    def _change(self, subscription: Subscription, event: Event[PlanChanged]) -> None:
        data, day = event.data, max(self._account.day(event), subscription.start)
        try:
            only_attributes = data.term_months is None and data.commitment is None and data.services is None
            if not (only_attributes or subscription.in_force(day)):
                raise Unbillable(f"the plan ended on {subscription.end}")
            if data.term_months:
                _check_longer(subscription, data.term_months, day)
            if data.commitment is not None and not subscription.plan.increases:
                raise Unbillable(f"{subscription.plan.title} keeps its commitment: start a new plan to convert it")
            self._check(subscription, event)
            subscription.changes.append((day, event))
        except Unbillable as error:
            self._warn(subscription, f"plan.changed is not applied: {error}", event)


def _successors(old: Subscription) -> set[str]:
    """The plans to which a subscriber is an existing customer."""
    return {old.product, *(name for conversion in old.plan.conversions for name in conversion.to)}


def _check_longer(subscription: Subscription, months: int, day: date) -> None:
    plan, term = subscription.plan, subscription.term_on(day)
    if not (term and plan.increases and plan.increases.terms):
        raise Unbillable(f"{plan.title} keeps its term: start a new plan to convert it")
    if months < term.months or not matches(plan.increases.terms, months):
        longer = plan.increases.terms.replace("|", ", ").replace("..", " to ")
        raise Unbillable(f"a term of {term.months} months may only grow, to {longer} ({plan.increases.clause})")
