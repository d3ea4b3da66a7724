"""Events that would otherwise have no effect and leave no trace."""

from collections.abc import Iterator

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import AccountChanged, AccountOpened, EventVoided, FactorReported, RatesAgreed
from tollbook.domain.events.notes import Note, sources


def notes(context: BillingContext) -> Iterator[Note]:
    """Not part of a bill, so only suspense asks for these."""
    facts, tariff, about = context.events, context.tariff(context.before), f"account {context.history.id}"
    for event in facts.of(AccountOpened):
        if event is not context.account.opening:
            yield Note("waiting", about, "opened twice: the earlier one counts until it is voided", sources(event))
    known_attributes = {"state", *tariff.attributes}.union(*(each.attributes for each in tariff.products.values()))
    own: list[Event[AccountOpened] | Event[AccountChanged]] = [context.account.opening, *context.account.changes]
    for change in own:
        for name in sorted(change.data.attributes.keys() - known_attributes):
            yield Note(
                "warning", about, f"unknown attribute {name!r}{did_you_mean(name, known_attributes)}", sources(change)
            )
    for each in facts:
        for name in sorted(getattr(each.data, "rates", {}).keys() - tariff.rate_names):
            reason = f"the contract prices an unknown element {name!r}{did_you_mean(name, tariff.rate_names)}"
            yield Note("warning", about, reason, sources(each))
    services = {*context.services, *(order.placed.data.service for order in context.orders.values())}
    scoped: list[Event[RatesAgreed] | Event[FactorReported]] = [*facts.of(RatesAgreed), *facts.of(FactorReported)]
    for named in scoped:
        if named.data.service and named.data.service not in services:
            yield Note(
                "waiting", f"service {named.data.service}", f"{named.type} names an unknown service", sources(named)
            )
    yield from _voids_without_a_target(context)


def in_suspense(context: BillingContext, noted: list[Note]) -> dict[tuple[str, str], Note]:
    """The rules' notes and the loose ends that suspense shows. One that recurs is given once."""
    return {(note.about, note.reason): note for note in (*noted, *notes(context)) if note.status != "no_credit"}


def _voids_without_a_target(context: BillingContext) -> Iterator[Note]:
    missing = context.events.voided - {event.identity for event in context.history.events}
    if missing:
        missing.difference_update(call.identity for call in context.history.calls(*ALWAYS))
    for void in context.events.of(EventVoided):
        if (void.data.source, void.data.id) in missing:
            about = f"event {void.data.source} {void.data.id}"
            yield Note("waiting", about, "it is voided, but has not arrived on this account", sources(void))
