"""The window: how far back a bill run must compute periodic charges again, given the events that are new to it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.history import AccountHistory, Settled
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.effective import is_a, only
from tollbook.domain.events.receivables import DisputeOpened
from tollbook.domain.events.services import OrderChanged, OrderPlaced, ServiceInstalled
from tollbook.domain.routing.service_names import has_shared_names
from tollbook.domain.rules.plans.arrears import needs_every_line
from tollbook.domain.rules.usage.prepaid import DRAWDOWN_ELEMENT, may_be_prepaid

#: The types of event that can change no periodic charge before their own date. Any type that is neither named here nor
#: begins a service reaches back to the start, which is always right and only slower.
_FORWARD_ONLY = frozenset(
    {
        "account.changed",
        "account.closed",
        "balance.written_off",
        "bill.sent",
        "charge.incurred",
        "charge.posted",
        "deposit.received",
        "deposit.returned",
        "dispute.opened",
        "dispute.resolved",
        "factor.reported",
        "notice.sent",
        "payment.received",
        "rates.agreed",
        "refund.issued",
        "service.changed",
        "service.discontinued",
        "service.measured",
        "service.resumed",
        "service.suspended",
        "ticket.claimed",
        "ticket.closed",
        "ticket.opened",
        "ticket.paused",
        "ticket.resumed",
    }
)


class _Reference(NamedTuple):
    """An order or a service that an event names."""

    kind: str
    id: str


class LinesNeeded(NamedTuple):
    """Which periodic lines of earlier bills a window needs, besides late fees, corrections and the lines corrected.

    They are those from `since` on, those of the bills dated in `disputed_bills`, and those of some `elements`.
    """

    since: date
    disputed_bills: set[date]
    elements: list[str]


def lines_needed(history: AccountHistory, since: date) -> LinesNeeded:
    """The lines that are needed to compute an account's charges from a day on."""
    return LinesNeeded(
        since=date.min if needs_every_line(history) else since,
        disputed_bills={dispute.data.bill_date for dispute in only(DisputeOpened, history.events)},
        elements=[DRAWDOWN_ELEMENT] if may_be_prepaid(history) else [],
    )


def in_window(history: AccountHistory, window_start: date, settled: Settled) -> AccountHistory:
    """A history in which no periodic charge has changed before a day, with only the lines that are then needed.

    `settled` has what the bills just before found. The periods that the window reaches are removed from it.
    """
    for period in [period for period in settled if period.end > window_start]:
        del settled[period]
    since, disputed_bills, elements = lines_needed(history, window_start)
    corrected_ids = {billed.line.adjusts for billed in history.billed_lines}
    billed_lines = [
        billed
        for billed in history.billed_lines
        if billed.is_recomputed(since)
        or billed.line.adjusts
        or billed.line.id in corrected_ids
        or billed.bill_date in disputed_bills
        or billed.line.element in elements
    ]
    return history.with_billing(billed_lines=billed_lines, window_start=window_start, settled=settled)


def earliest_affected_date(account: Account, events: list[AnyEvent], new_events: Iterable[AnyEvent]) -> date:
    """The earliest day whose periodic charges may be changed by `new_events`, which are among the account's `events`.

    The day is `date.max` where there are no new events, and `date.min` where everything must be computed again.
    """
    new_events = list(new_events)
    if has_shared_names(events, new_events):
        return date.min
    earliest = date.max
    beginnings = None
    for event in new_events:
        if event.type in _FORWARD_ONLY:
            earliest = min(earliest, account.day(event))
        elif _begins_a_service(event):
            if beginnings is None:
                beginnings = _beginnings(account, events)
            earliest = min(earliest, *(beginnings[reference] for reference in _references(event)))
        else:
            return date.min
    return earliest


def _begins_a_service(event: AnyEvent) -> bool:
    """Whether an event is an install or part of an order, and so may move the day on which billing starts."""
    return event.data.AGGREGATE == "order" or is_a(event, ServiceInstalled)


def _references(event: AnyEvent) -> list[_Reference]:
    return [_Reference(kind, name) for kind in ("order", "service") if (name := event.data.id_of(kind))]


def _beginnings(account: Account, events: list[AnyEvent]) -> dict[_Reference, date]:
    """For each order and service, the earliest date in its own events and in those of whatever is tied to it.

    An event that names both an order and a service ties them. Dates spread along the ties until none moves.
    """
    links = [(_references(event), _earliest_date_in(account, event)) for event in events if _begins_a_service(event)]
    beginnings: dict[_Reference, date] = defaultdict(lambda: date.max)
    has_moved = True
    while has_moved:
        has_moved = False
        for references, day in links:
            earliest = min(day, *(beginnings[reference] for reference in references))
            for reference in references:
                if earliest < beginnings[reference]:
                    beginnings[reference] = earliest
                    has_moved = True
    return beginnings


def _earliest_date_in(account: Account, event: AnyEvent) -> date:
    """An event's own day, or the due date that it sets if that is earlier."""
    day = account.day(event)
    if isinstance(event.data, OrderPlaced | OrderChanged) and event.data.due_date:
        return min(day, event.data.due_date)
    return day
