"""Events that would otherwise have no effect and leave no trace."""

from collections.abc import Iterator

from tollbook.domain.books import Books
from tollbook.domain.charges import Note, sources
from tollbook.domain.errors import nearest
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import AccountOpened, EventVoided, FactorReported, RatesAgreed
from tollbook.domain.history import ALWAYS


def notes(books: Books) -> Iterator[Note]:
    """Not part of a bill, so only suspense asks for these."""
    facts, tariff, about = books.facts, books.tariff(books.before), f"account {books.history.id}"
    for event in facts.of(AccountOpened):
        if event is not books.account.opening:
            yield Note("waiting", about, "opened twice: the earlier one counts until it is voided", sources(event))
    known_attributes = {"state", *tariff.attributes}.union(*(each.attributes for each in tariff.products.values()))
    own: list[AnyEvent] = [books.account.opening, *books.account.changes]
    for change in own:
        for name in sorted(change.data.attributes.keys() - known_attributes):
            yield Note(
                "warning", about, f"unknown attribute {name!r}{nearest(name, known_attributes)}", sources(change)
            )
    for each in facts.events:
        for name in sorted(getattr(each.data, "rates", {}).keys() - tariff.rate_names):
            reason = f"the contract prices an unknown element {name!r}{nearest(name, tariff.rate_names)}"
            yield Note("warning", about, reason, sources(each))
    services = {*books.services, *(order.placed.data.service for order in books.orders.values())}
    scoped: list[AnyEvent] = [*facts.of(RatesAgreed), *facts.of(FactorReported)]
    for each in scoped:
        if each.data.service and each.data.service not in services:
            yield Note(
                "waiting", f"service {each.data.service}", f"{each.type} names an unknown service", sources(each)
            )
    yield from _voids_without_a_target(books)


def in_suspense(books: Books, noted: list[Note]) -> dict[tuple[str, str], Note]:
    """The rules' notes and the loose ends that suspense shows. One that recurs is given once."""
    return {(note.about, note.reason): note for note in (*noted, *notes(books)) if note.status != "no_credit"}


def _voids_without_a_target(books: Books) -> Iterator[Note]:
    missing = books.facts.voided - {event.identity for event in books.history.events}
    if missing:
        missing.difference_update(call.identity for call in books.history.calls(*ALWAYS))
    for void in books.facts.of(EventVoided):
        if (void.data.source, void.data.id) in missing:
            about = f"event {void.data.source} {void.data.id}"
            yield Note("waiting", about, "it is voided, but has not arrived on this account", sources(void))
