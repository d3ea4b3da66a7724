"""Enrolment in term plans: whether a new subscription is accepted, and how it takes over from earlier ones."""

from datetime import date

from tollbook.domain.aggregates.plans.subscription import Subscription, spelled_terms
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.state import AccountState
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import in_order
from tollbook.domain.tariff.conditions import matches


def fold_subscriptions(state: AccountState) -> None:
    """Fold the subscriptions in the order of their starts, and leave out any that the tariff does not allow."""
    streams = state.events.streams(Subscription.KIND)
    begun = [Subscription.begin(name, events, state) for name, events in streams.items()]
    for new in sorted(filter(None, begun), key=lambda subscription: in_order(subscription.started)):
        predecessors = state.plans.predecessors(new)
        try:
            _check_offered(new, predecessors, state)
        except Unbillable as error:
            state.wait(new.about, str(error), *streams[new.id])
            continue
        for old in predecessors:
            _hand_over(old, new, state)
        new.apply(streams[new.id], state)
        state.plans.add(new)


def _check_offered(new: Subscription, predecessors: list[Subscription], state: AccountState) -> None:
    """Raise `Unbillable` where the plan is closed to this customer, or is not sold on the terms asked for."""
    account, plan, data = state.account, new.plan, new.started.data
    if account.closed_on and new.start >= account.closed_on:
        raise Unbillable(f"the account was closed on {account.closed_on}")
    if plan.offer:
        existing = any(_makes_existing_customer(old, new.product) for old in predecessors)
        cut_over = date.max if new.carried_from else account.opened_on
        if refusal := plan.offer.refusal(plan.title, new.subscribed_on, cut_over=cut_over, existing=existing):
            raise Unbillable(refusal)
    if not matches(plan.terms, data.term_months):
        raise Unbillable(f"{plan.title} needs `term_months` of {spelled_terms(plan.terms)} ({plan.clause})")
    if data.commitment is None and plan.commitment and not plan.commitment.optional:
        raise Unbillable(f"{plan.title} needs a `commitment`, in {plan.commitment.unit} ({plan.clause})")
    new.check_figures(new.started, state)


def _makes_existing_customer(old: Subscription, product: str) -> bool:
    """Whether a subscription is to this plan, or to one that converts to it."""
    return product == old.product or any(product in conversion.to for conversion in old.plan.conversions)


def _hand_over(old: Subscription, new: Subscription, state: AccountState) -> None:
    """Let the new subscription take over some or all of the old one's services."""
    is_ending = _ends_by(old, new.start, state)
    is_replaced = is_ending or _takes_everything(old, new)
    term = old.term_on(new.start)
    if term and (is_replaced or _lists_older_services(new, state)):
        conversion = old.conversion(new, new.start)
        if is_replaced and not is_ending and not conversion:
            _defer_renewal(old, term, new, state)
        new.carry_over(old, term, conversion)
    if is_replaced:
        old.give_way_to(new)
        if term:
            old.drop_changes_after(new, state)


def _ends_by(old: Subscription, day: date, state: AccountState) -> bool:
    """Whether the old subscription expires on a day, or the customer has terminated it by then."""
    return old.end == day or bool(old.terminated and state.account.day(old.terminated) <= day)


def _takes_everything(old: Subscription, new: Subscription) -> bool:
    """Whether the new subscription covers every service that the old one can."""
    if not {*old.plan.products} <= {*new.plan.products}:
        return False
    old_services, new_services = old.listed_services(new.start), new.listed_services(new.start)
    if old_services is None and new_services is None:
        return old.product == new.product or not new.plan.when
    return old_services is not None and new_services is not None and old_services <= new_services


def _lists_older_services(new: Subscription, state: AccountState) -> bool:
    """Whether it lists a service that was installed before its start, and so moves from another plan."""
    installs = (life.install for life in state.lives.among(new.listed_services(new.start) or ()))
    return any(install and state.account.day(install) < new.start for install in installs)


def _defer_renewal(old: Subscription, term: Term, new: Subscription, state: AccountState) -> None:
    """A subscription that is ordered in a term's last months is its renewal, and starts when that term expires."""
    renewal = old.plan.expiry.renewal_order
    if not renewal or new.start < add_months(term.end, -renewal.months):
        return
    if new.start > term.end - renewal.days * DAY:
        reason = f"the renewal was ordered less than {renewal.days} days before {term.end} ({renewal.clause})"
        state.warn(new.about, reason, new.started)
    new.start_at_expiry(term)
