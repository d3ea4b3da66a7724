"""Notes for suspense about plans: things that charge nothing, but that somebody should look at."""

from collections.abc import Iterator
from decimal import Decimal

from tollbook.domain.aggregates.departures import Departure
from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules.plans.exits import ExitEvent
from tollbook.domain.tariff.plans import LowCount


def uncovered_services(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Note]:
    """Notes on the services that a subscription lists and cannot cover. One that is still on order needs none."""
    subscription = tracker.subscription
    listed_ids = subscription.listed_services(context.before) or frozenset()
    eligible_ids = {service.id for service in tracker.services}
    for service_id in sorted(listed_ids - eligible_ids):
        name = context.state.lives.name_of(service_id)
        if service := context.services.get(service_id):
            reason = f"it does not cover service {name}, a {service.product} ({subscription.plan.clause})"
            yield Note("warning", subscription.about, reason, sources(*subscription.events))
        elif not any(order.placed.data.service == name for order in context.orders.values()):
            hint = did_you_mean(name, context.state.service_names)
            reason = f"it names service {name}, which is not installed{hint}"
            yield Note("waiting", subscription.about, reason, sources(*subscription.events))


def low_counts(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Note]:
    """Warnings of a run of months with a low count, which lets the company end the plan. They show until it ends."""
    subscription = tracker.subscription
    term = subscription.term_on(context.before)
    level = tracker.level(context.before)
    if subscription.ended_on or not (term and level):
        return
    for review in subscription.plan.reviews:
        terms = review.low_count
        if not terms:
            continue
        if last_month := _last_month_of_low_run(context, tracker, terms, term, level.value):
            reason = (
                f"the count was under {terms.percent}% of the commitment of {level.value} for the "
                f"{terms.months} months to {last_month.end - DAY}, which lets the company end the plan ({terms.clause})"
            )
            yield Note("warning", subscription.about, reason, sources(subscription.started))


def _last_month_of_low_run(
    context: BillingContext, tracker: CommitmentTracker, terms: LowCount, term: Term, commitment: Decimal
) -> Period | None:
    """The first month of a term that made enough low months in a row, if any has."""
    months_served = min(term.served(context.before), term.months)
    low_in_a_row = 0
    for number in range(1, months_served + 1):
        month = term.month(number)
        is_low = tracker.whole_month_units(month) * 100 < commitment * terms.percent
        low_in_a_row = low_in_a_row + 1 if is_low else 0
        if low_in_a_row == terms.months:
            return month
    return None


def transferred_terms(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Note]:
    """Warnings of services that took a liability to another account, where only a plan of that account can bill it.

    No account sees another's events, so each warning shows until the term is over.
    """
    subscription = tracker.subscription
    if not subscription.plan.liability:
        return
    for service in tracker.services:
        if not (service.transfer_to and service.end and tracker.covers(service, service.end - DAY)):
            continue
        term = subscription.as_it_binds(service.in_service_since).binding_term(service.end)
        if term and context.before < term.end:
            reason = (
                f"service {service.name} went to account {service.transfer_to} with a term to {term.end}, whose "
                f"liability is billed only if that account has the plan: send it plan.started for "
                f"{subscription.product}, dated {subscription.origin}, with the same terms and listing the service"
            )
            yield Note("warning", subscription.about, reason, sources(subscription.started, service.discontinued))


def missing_subscriptions(context: BillingContext) -> Iterator[Note]:
    """Warnings of services that are sold only for a term, and left early in no plan: nothing prices their liability."""
    for service in context.services.values():
        for departure in service.departures(with_pieces=True):
            if context.account.opened_on <= departure.end <= context.before and not departure.transfer_to:
                yield from _left_early_in_no_plan(context, service, departure)


def _left_early_in_no_plan(context: BillingContext, service: Service, departure: Departure) -> Iterator[Note]:
    subject = "part of it" if departure.pieces_removed else "it"
    for name, plan in sorted(context.tariff(departure.last_day).plans.items()):
        if service.product not in plan.products:
            continue
        if not plan.required_months or _was_in_a_plan(context, service, departure):
            continue
        if departure.end < add_months(departure.bound_from, plan.required_months):
            reason = (
                f"{subject} left on {departure.end} in no plan, so no liability is billed, yet it is sold for "
                f"at least {plan.required_months} months ({plan.clause}): "
                f"send plan.started for {name} from {departure.bound_from}"
            )
            yield Note("warning", service.about, reason, sources(*service.events))
        elif service.transfer_from:
            reason = (
                f"{subject} left on {departure.end} in no plan, so no liability is billed, yet it may have had a "
                f"term on account {service.transfer_from} ({plan.clause}): "
                f"send plan.started for {name}, dated as it was there"
            )
            yield Note("warning", service.about, reason, sources(*service.events))


def _was_in_a_plan(context: BillingContext, service: Service, departure: Departure) -> bool:
    """Whether a subscription covered the departing units on the first day that it could, or on their last."""
    for subscription in context.plans.candidates(service):
        first_day = max(subscription.start, departure.start)
        for day in (first_day, departure.last_day):
            if day <= departure.last_day and context.plans.covering(service, day) is subscription:
                return True
    return False


def unknown_waivers(context: BillingContext) -> Iterator[Note]:
    """Warnings of waivers that an event names, and that the plan in force does not offer."""
    for subscription in context.plans.subscriptions.values():
        if subscription.terminated:
            yield from _check_waiver(subscription.about, subscription.terminated, subscription)
    for service in context.services.values():
        for departure in service.departures(with_pieces=True):
            if departure.event and departure.waiver:
                covering = context.plans.covering(service, departure.last_day)
                yield from _check_waiver(service.about, departure.event, covering)


def _check_waiver(about: str, event: ExitEvent, subscription: Subscription | None) -> Iterator[Note]:
    name = event.data.waiver
    offered = sorted(subscription.plan.waivers) if subscription else []
    if not name or name in offered:
        return
    if subscription:
        offered_names = ", ".join(offered) or "none"
        cause = f"{subscription.plan.title} has {offered_names}"
    else:
        cause = "it is in no plan"
    reason = f"the waiver {name!r} is not applied{did_you_mean(name, offered)}: {cause}"
    yield Note("warning", about, reason, sources(event))
