"""How far back new facts reach: the periods that a bill run must compute again."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from tollbook.domain.aggregates.account import Account
from tollbook.domain.events import AnyEvent

#: Events that can change no periodic charge before their own date. Any type not named here or handled below reaches
#: back to the start, which is always right and only slower.
LOCAL = frozenset(
    {
        "account.changed",
        "account.closed",
        "balance.written_off",
        "bill.sent",
        "charge.incurred",
        "charge.posted",
        "deposit.received",
        "deposit.returned",
        "factor.reported",
        "notice.sent",
        "payment.received",
        "rates.agreed",
        "refund.issued",
        "service.changed",
        "service.discontinued",
        "ticket.claimed",
        "ticket.closed",
        "ticket.opened",
        "ticket.paused",
        "ticket.resumed",
    }
)


def earliest_affected_date(account: Account, events: list[AnyEvent], fresh: Iterable[AnyEvent]) -> date:
    """The earliest day whose periodic charges the `fresh` events may change."""
    earliest, beginnings = date.max, None
    for event in fresh:
        if event.type in LOCAL:
            earliest = min(earliest, account.day(event))
        elif _begins_a_service(event):
            beginnings = beginnings or _beginnings(account, events)
            earliest = min(earliest, *(beginnings[name] for name in _names(event)))
        else:
            return date.min
    return earliest


def _begins_a_service(event: AnyEvent) -> bool:
    return bool(event.data.AGGREGATE == "order" or event.type == "service.installed")


def _names(event: AnyEvent) -> list[tuple[str, str]]:
    return [(field, name) for field in ("order", "service") if (name := getattr(event.data, field, None))]


def _beginnings(account: Account, events: list[AnyEvent]) -> dict[tuple[str, str], date]:
    """For each order and service, the earliest date in any event that ties them together."""
    related = [event for event in events if _begins_a_service(event)]
    found: dict[tuple[str, str], date] = defaultdict(lambda: date.max)
    settled = False
    while not settled:
        settled = True
        for event in related:
            names = _names(event)
            day = min(account.day(event), getattr(event.data, "due_date", None) or date.max, *(found[n] for n in names))
            settled &= all(found[name] == day for name in names)
            found.update(dict.fromkeys(names, day))
    return found
