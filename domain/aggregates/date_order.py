"""Dates in an impossible order, such as a notice after its own disconnect. They drive no charge or credit.

They are taken out before anything is folded. Where the event means something without the date, the rest of it counts.
Otherwise the whole event waits. An order keeps its own dates, and the rules ask `Order.could_be_due_on`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from tollbook.domain.aggregates.account import Account
from tollbook.domain.events import AnyEvent, Event, EventData
from tollbook.domain.events.effective import EffectiveEvents, first, is_a
from tollbook.domain.events.likely_causes import REMEDY, likely_cause
from tollbook.domain.events.notes import Note, NoteStatus, sources, subject_of
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.events.receivables import (
    BillSent,
    DepositReceived,
    DepositReturned,
    DisputeOpened,
    DisputeResolved,
    PaymentReceived,
    PaymentReversed,
)
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderChanged,
    OrderHeld,
    OrderPlaced,
    OrderProgressed,
    ServiceChanged,
    ServiceDiscontinued,
    ServiceInstalled,
    ServiceSuspended,
)
from tollbook.domain.events.tickets import TicketClaimed, TicketOpened

#: For each type of event, the type that must begin its aggregate on the same day or earlier. Services, plans and
#: tickets check their own ends, since one id may begin more than once.
_BEGUN_BY: dict[type[EventData], type[EventData]] = {
    OrderChanged: OrderPlaced,
    OrderHeld: OrderPlaced,
    OrderProgressed: OrderPlaced,
    OrderCancelled: OrderPlaced,
    ServiceChanged: ServiceInstalled,
    ServiceSuspended: ServiceInstalled,
    PlanChanged: PlanStarted,
    TicketClaimed: TicketOpened,
    PaymentReversed: PaymentReceived,
    DisputeResolved: DisputeOpened,
    DepositReturned: DepositReceived,
}


class Misdated(NamedTuple):
    """An event with an impossible date, the note on it, and what counts in its place: None where it waits."""

    event: AnyEvent
    note: Note
    stand_in: AnyEvent | None = None


def misdated_events(account: Account, events: EffectiveEvents) -> list[Misdated]:
    """Every impossible date among an account's events. Days are compared, since many systems send no time of day."""
    return [
        *_late_notices(account, events),
        *_order_dates(account, events),
        *_new_due_dates_in_the_past(account, events),
        # An event that has two faults takes the stand-in of the last, so those that make it wait come last.
        *_before_their_beginning(account, events),
        *_installs_before_their_order(account, events),
        *_before_their_bill(account, events),
    ]


def _note(status: NoteStatus, event: AnyEvent, reason: str, other: AnyEvent | None = None) -> Note:
    return Note(status, subject_of(event), reason, sources(event, other))


def _late_notices(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    """Disconnects and terminations whose notice is dated after them. They end on their own day."""
    endings: list[Event[ServiceDiscontinued] | Event[PlanTerminated]] = [
        *events.of(ServiceDiscontinued),
        *events.of(PlanTerminated),
    ]
    for event in endings:
        notice_on = event.data.requested_on
        day = account.day(event)
        if notice_on and notice_on > day:
            reason = (
                f"{event.type} on {day} has a notice dated after it, on {notice_on}: {likely_cause(notice_on, day)}. "
                f"No notice period is billed: {REMEDY}"
            )
            without_notice = replace(event, data=replace(event.data, requested_on=None))
            yield Misdated(event, _note("warning", event, reason), without_notice)


def _order_dates(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    """Orders that are due before they were placed, or whose plant test is not between the two days."""
    for event in events.of(OrderPlaced):
        placed_on = account.day(event)
        due_on = event.data.due_date
        tested_on = event.data.plant_test_date
        if due_on < placed_on:
            reason = (
                f"it is due on {due_on}, before it was placed on {placed_on}: {likely_cause(due_on, placed_on)}. "
                f"No charge, credit or deadline runs from that date: {REMEDY}"
            )
            yield Misdated(event, _note("warning", event, reason), event)
        elif tested_on and not placed_on <= tested_on <= due_on:
            reason = (
                f"its plant test on {tested_on} is not between its placing on {placed_on} and its due date {due_on}: "
                f"{likely_cause(tested_on, due_on)}. No change of date is charged: {REMEDY}"
            )
            yield Misdated(event, _note("warning", event, reason), event)


def _new_due_dates_in_the_past(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    """Changes that move an order to a day that had passed. Repeating the due date moves nothing."""
    for stream in events.streams("order").values():
        placed = first(OrderPlaced, stream)
        due_on = placed.data.due_date if placed else None
        for event in stream:
            if not (is_a(event, OrderChanged) and event.data.due_date) or event.data.due_date == due_on:
                continue
            new_due_on = event.data.due_date
            day = account.day(event)
            if new_due_on >= day:
                due_on = new_due_on
                continue
            reason = (
                f"order.changed on {day} moves it to {new_due_on}, which had passed: {likely_cause(new_due_on, day)}. "
                f"The due date stays as it was: {REMEDY}"
            )
            rest = replace(event.data, due_date=None)
            changes_more = rest.quantity is not None or rest.design_change
            yield Misdated(event, _note("warning", event, reason), replace(event, data=rest) if changes_more else None)


def _before_their_beginning(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    for kind, first_kind in _BEGUN_BY.items():
        for event in events.of(kind):
            beginning = first(first_kind, events.streams(kind.AGGREGATE)[event.data.aggregate_id])
            is_too_early = beginning and account.day(event) < account.day(beginning)
            if beginning and is_too_early and not _changes_a_service_on_order(account, events, event):
                yield _too_early(account, event, beginning)


def _changes_a_service_on_order(account: Account, events: EffectiveEvents, event: AnyEvent) -> bool:
    """Whether an event changes a service that had been ordered, as a surcharge exemption may before the install."""
    service = event.data.id_of("service")
    orders = (placed for placed in events.of(OrderPlaced) if placed.data.service == service)
    return any(account.day(placed) <= account.day(event) for placed in orders)


def _installs_before_their_order(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    for install in events.of(ServiceInstalled):
        if install.data.order:
            placed = first(OrderPlaced, events.streams("order").get(install.data.order, []))
            if placed and account.day(install) < account.day(placed):
                yield _too_early(account, install, placed)


def _too_early(account: Account, event: AnyEvent, beginning: AnyEvent) -> Misdated:
    day = account.day(event)
    begun_on = account.day(beginning)
    reason = (
        f"{event.type} on {day} is dated before its {beginning.type} on {begun_on}: {likely_cause(day, begun_on)}. "
        "Void whichever is wrong, and send it again with the right date"
    )
    return Misdated(event, _note("waiting", event, reason, beginning))


def _before_their_bill(account: Account, events: EffectiveEvents) -> Iterator[Misdated]:
    about_bills: list[Event[DisputeOpened] | Event[BillSent]] = [*events.of(DisputeOpened), *events.of(BillSent)]
    for event in about_bills:
        day = account.day(event)
        bill_date = event.data.bill_date
        if day < bill_date:
            cause = likely_cause(bill_date, day)
            reason = f"{event.type} on {day} is dated before its bill of {bill_date}: {cause}. It waits: {REMEDY}"
            yield Misdated(event, _note("waiting", event, reason))
