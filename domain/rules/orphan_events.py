"""Notes on orphan events: those that no rule uses, and that would otherwise have no effect and leave no trace."""

from collections.abc import Iterator

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.summaries import targets_of_voids
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import (
    AccountChanged,
    AccountClosed,
    AccountOpened,
    EventVoided,
    FactorReported,
    RatesAgreed,
)
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import OrderPlaced, ServiceInstalled
from tollbook.domain.rules.contract_warnings import contract_warnings


def notes(context: BillingContext) -> Iterator[Note]:
    """The notes on an account's orphan events. They are no part of a bill, so only suspense asks for them."""
    yield from _repeated_openings(context)
    yield from _closings_before_the_opening(context)
    yield from _unknown_attributes(context)
    yield from _unknown_contract_elements(context)
    yield from contract_warnings(context)
    yield from _unknown_services(context)
    yield from _voids_without_a_target(context)


def in_suspense(context: BillingContext, rule_notes: list[Note]) -> dict[tuple[str, str], Note]:
    """All that suspense shows, by subject and reason: the rules' notes and those on orphan events.

    A note that recurs is given once.
    """
    all_notes = [*rule_notes, *notes(context)]
    return {(note.about, note.reason): note for note in all_notes if note.status != "no_credit"}


def _repeated_openings(context: BillingContext) -> Iterator[Note]:
    for opening in context.events.of(AccountOpened):
        if opening is not context.account.opening:
            reason = "opened twice: the earlier one counts until it is voided"
            yield Note("waiting", f"account {context.history.id}", reason, sources(opening))


def _closings_before_the_opening(context: BillingContext) -> Iterator[Note]:
    opening = context.account.opening
    for closing in context.events.of(AccountClosed):
        if closing.time < opening.time:
            reason = "account.closed is dated before its opening, and has no effect: void whichever is wrong"
            yield Note("waiting", f"account {context.history.id}", reason, sources(closing, opening))


def _unknown_attributes(context: BillingContext) -> Iterator[Note]:
    """Warnings of account attributes that neither the tariff nor any of its products declares."""
    tariff = context.tariff(context.before)
    known = {"state", *tariff.attributes}
    for product in tariff.products.values():
        known.update(product.attributes)
    events: list[Event[AccountOpened] | Event[AccountChanged]] = [context.account.opening, *context.account.changes]
    for event in events:
        for name in sorted(event.data.attributes.keys() - known):
            reason = f"unknown attribute {name!r}{did_you_mean(name, known)}"
            yield Note("warning", f"account {context.history.id}", reason, sources(event))


def _unknown_contract_elements(context: BillingContext) -> Iterator[Note]:
    """Warnings of contract prices for elements that the tariff does not have."""
    tariff = context.tariff(context.before)
    known = tariff.rate_names
    for event in context.events:
        if isinstance(event.data, AccountOpened | RatesAgreed | OrderPlaced | ServiceInstalled):
            for name in sorted(event.data.rates.keys() - known):
                reason = f"the contract prices an unknown element {name!r}{did_you_mean(name, known)}"
                yield Note("warning", f"account {context.history.id}", reason, sources(event))


def _unknown_services(context: BillingContext) -> Iterator[Note]:
    """Notes on contract prices and factors for a service that is neither installed nor on order."""
    known = {*context.services, *(order.placed.data.service for order in context.orders.values())}
    events: list[Event[RatesAgreed] | Event[FactorReported]] = [
        *context.events.of(RatesAgreed),
        *context.events.of(FactorReported),
    ]
    for event in events:
        service_id = event.data.service
        if service_id and service_id not in known:
            yield Note("waiting", f"service {service_id}", f"{event.type} names an unknown service", sources(event))


def _voids_without_a_target(context: BillingContext) -> Iterator[Note]:
    missing = context.events.voided - {event.identity for event in context.history.events}
    missing -= {call.identity for call in targets_of_voids(context.history.calls, missing)}
    missing -= {reading.identity for reading in targets_of_voids(context.history.readings, missing)}
    for void in context.events.of(EventVoided):
        if (void.data.source, void.data.id) in missing:
            about = f"event {void.data.source} {void.data.id}"
            yield Note("waiting", about, "it is voided, but has not arrived on this account", sources(void))
