"""What cancelling an order, disconnecting a service or ending a plan would cost, and where each plan stands.

A quote is the difference that one more event makes to what is owed. Nothing is written.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct, structs

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.drafting.adjustments import Adjustment, compare, subject_of
from tollbook.domain.errors import NotFound, TollbookError, did_you_mean
from tollbook.domain.events import AnyEvent, Event, EventData
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR
from tollbook.domain.events.notes import Note
from tollbook.domain.events.plans import PlanTerminated
from tollbook.domain.events.services import OrderCancelled, ServiceDiscontinued
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules import owed
from tollbook.domain.rules.plans import Progress, progress
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, today
from tollbook.projections.usage.summaries import with_summaries

#: The identity of the event that a quote supposes.
_SUPPOSED_EVENT = ("tollbook:quote", "quote")
_MONTHLY_KINDS = ("recurring", "surcharge", "discount", "tax")
#: These follow from what is paid and when, so they are no part of an action's cost.
_UNQUOTED_KINDS = ("interest", "deposit", "late_fee")


class QuoteLine(Struct, frozen=True, kw_only=True):
    """One charge or credit that the action would bring, with the formula that gives it."""

    kind: str
    description: str
    clause: str
    amount: Decimal
    formula: str
    inputs: dict[str, str]
    service: str | None = None


class Quote(Struct, frozen=True, kw_only=True):
    """What an action would cost if it were taken `on` a day.

    `total` is what it costs once, the days of a notice included. `monthly_change` is what it does to a month's charges
    from `effective` on. A quote is not `complete` where a price is missing: `notes` say which.
    """

    account: str
    action: str
    on: date
    effective: date
    total: Decimal
    monthly_change: Decimal
    complete: bool
    lines: list[QuoteLine]
    notes: list[str]


class _Action(NamedTuple):
    """What is quoted: its title, and the data of the event that would do it.

    `without_notice` is the same disconnection with no notice given, which shows what the days of the notice cost.
    """

    title: str
    data: EventData
    without_notice: EventData | None = None


class _Timing(NamedTuple):
    """The day on which an action takes effect, and the day by which all its one-time charges have fallen due."""

    effective: date
    all_due: date


def plans(ledger: Ledger, account: str, on: date | None = None) -> list[Progress]:
    """An account's term plans at the end of a day, by default today."""
    history = _load(ledger, account)
    return progress(_at_end_of(history, on or today(history)))


def quote(
    ledger: Ledger,
    account: str,
    on: date | None = None,
    *,
    order: str | None = None,
    service: str | None = None,
    plan: str | None = None,
    waiver: str | None = None,
    requested_on: date | None = None,
) -> Quote:
    """The cost of cancelling an `order`, disconnecting a `service` or ending a `plan` on a day, by default today."""
    if [order, service, plan].count(None) != 2:
        raise TollbookError("a quote is for one order, one service or one plan")
    if order is not None and (waiver or requested_on):
        raise TollbookError("an order's cancellation takes no waiver and no notice")
    history = _load(ledger, account)
    on = on or today(history)
    if requested_on and not date(FIRST_YEAR, 1, 1) <= requested_on <= on:
        raise TollbookError(f"the notice must be dated from {FIRST_YEAR} to {on}, not {requested_on}")
    actual = _at_end_of(history, on)
    if on < actual.account.opened_on:
        raise TollbookError(f"account {account} opened on {actual.account.opened_on}, after {on}")

    if order is not None:
        action = _cancellation(actual, order)
    elif service is not None:
        action = _disconnection(actual, service, requested_on, waiver)
        leaving = actual.state.service_on(service, on)
        if leaving and actual.product(leaving, on).term:
            # Leaving a term may cost what its calls have saved.
            actual = BillingContext(replace(actual.history, calls=history.calls), actual.before, since=on)
    else:
        assert plan is not None
        action = _termination(actual, plan, requested_on, waiver)
    return _quote(actual, action)


def _load(ledger: Ledger, account: str) -> AccountHistory:
    history = with_summaries(ledger, load_history(ledger, account)[0])
    if not (history.account and history.versions):
        raise NotFound(f"account {account!r} is not open under a known tariff: see `tollbook suspense`")
    return history


def _at_end_of(history: AccountHistory, on: date) -> BillingContext:
    """The account as it stood at the end of a day, with no calls or readings."""
    account = history.account
    assert account
    if not FIRST_YEAR <= on.year <= LAST_YEAR:
        raise TollbookError(f"{on} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    events = [
        event for event in EffectiveEvents(history.events) if account.day(event) <= on or event is account.opening
    ]
    known_on = min(on, today(history))
    history = history.billed_through(on)
    bills = [_assume_paid_on_time(bill, known_on) for bill in history.bills]
    history = replace(
        history, events=events, bills=bills, calls=lambda _start, _end: (), readings=lambda _start, _end: ()
    )
    return BillingContext(history, before=on + DAY, since=on)


def _assume_paid_on_time(bill: Summary, known_on: date) -> Summary:
    """A bill that is not yet overdue is taken to be paid on time, by giving it a due date that never comes."""
    if bill.due_date < known_on:
        return bill
    return structs.replace(bill, due_date=date.max - DAY)


def _cancellation(actual: BillingContext, name: str) -> _Action:
    order = actual.orders.get(name)
    if not order:
        raise NotFound(f"there is no order {name!r} on {actual.before - DAY}{did_you_mean(name, actual.orders)}")
    if order.installed:
        raise TollbookError(f"order {name} is installed: quote its service, {order.placed.data.service}")
    if order.cancelled or order.lapsed_on:
        raise TollbookError(f"order {name} is already cancelled")
    return _Action(f"Cancel order {name}", OrderCancelled(name))


def _disconnection(actual: BillingContext, name: str, requested_on: date | None, waiver: str | None) -> _Action:
    on = actual.before - DAY
    service = actual.state.service_on(name, on)
    if not service:
        raise NotFound(f"there is no service {name!r} on {on}{did_you_mean(name, actual.state.service_names)}")
    if service.end:
        raise TollbookError(f"service {name} is already discontinued, as of {service.end}")
    if name not in actual.events.streams("service") and not service.order:
        raise TollbookError(f"service {name} is shared by other services, and ends with the last of them")
    without_notice = ServiceDiscontinued(name, waiver=waiver) if requested_on else None
    return _Action(f"Disconnect service {name}", ServiceDiscontinued(name, requested_on, waiver), without_notice)


def _termination(actual: BillingContext, name: str, requested_on: date | None, waiver: str | None) -> _Action:
    subscriptions = actual.plans.subscriptions
    subscription = subscriptions.get(name)
    if subscription is None:
        raise NotFound(f"there is no term plan {name!r} on {actual.before - DAY}{did_you_mean(name, subscriptions)}")
    if subscription.end and (subscription.ended_on or subscription.end < actual.before):
        raise TollbookError(f"plan {name} is already terminated or expired, as of {subscription.end}")
    return _Action(f"End plan {name}", PlanTerminated(name, requested_on, waiver))


def _with_event(actual: BillingContext, data: EventData) -> AccountHistory:
    """The history with one more event, at the last moment of the quote's day."""
    last_moment = actual.account.midnight(actual.before) - timedelta(microseconds=1)
    source, event_id = _SUPPOSED_EVENT
    event: AnyEvent = Event(
        specversion="1.0",
        source=source,
        id=event_id,
        type=data.TYPE,
        subject=actual.history.id,
        time=last_moment,
        data=data,
    )
    return replace(actual.history, events=[*actual.history.events, event])


def _quote(actual: BillingContext, action: _Action) -> Quote:
    """Compare the account as it is (the existing items) with the account after the action (the proposed items)."""
    on = actual.before - DAY
    supposed = BillingContext(_with_event(actual, action.data), actual.before, since=on)
    effective, all_due = _timing(supposed, action.data)

    # One-time charges are compared as soon as all have fallen due, so that no later review is among them.
    existing, existing_notes = owed(BillingContext(actual.history, all_due, since=on))
    proposed, proposed_notes = owed(BillingContext(supposed.history, all_due, since=on))
    lines = _lines(_one_time(existing), _one_time(proposed))
    if action.without_notice and effective > on:
        without_notice, _notes = owed(BillingContext(_with_event(actual, action.without_notice), all_due, since=on))
        lines += _lines(_monthly(without_notice), _monthly(proposed), f", to the end of the notice on {effective}")

    cycle = actual.account.cycle
    next_period = cycle.period_of(cycle.period_of(effective).end)
    monthly_change = _monthly_total(supposed.history, next_period) - _monthly_total(actual.history, next_period)

    new_notes = _new_notes(existing_notes, proposed_notes)
    return Quote(
        account=actual.history.id,
        action=action.title,
        on=on,
        effective=effective,
        total=total(line.amount for line in lines),
        monthly_change=monthly_change,
        complete=not any(note.status == "unpriced" for note in new_notes),
        lines=lines,
        notes=[*(f"{note.about}: {note.reason}" for note in new_notes), *_shortfalls_ahead(actual, supposed)],
    )


def _timing(supposed: BillingContext, data: EventData) -> _Timing:
    """A notice may put off the effect of an action, and a plan's last review may be billed months after that."""
    on = supposed.before - DAY
    effective = on
    months_until_due = 0
    if isinstance(data, ServiceDiscontinued):
        effective = supposed.services[supposed.state.lives.on(data.service, on)].end or on
    elif isinstance(data, PlanTerminated):
        subscription = supposed.plans.subscriptions[data.plan]
        effective = subscription.ended_on or on
        months_until_due = max((review.due_after_months for review in subscription.plan.reviews), default=0)
    return _Timing(effective, all_due=max(add_months(effective, months_until_due), supposed.before))


def _one_time(charges: list[Charge]) -> list[Charge]:
    """The charges that are made once. The repayment of a term's discount is one, although a period holds it."""
    return [charge for charge in charges if not charge.periodic or charge.kind == "cancellation"]


def _monthly(charges: list[Charge]) -> list[Charge]:
    return [charge for charge in charges if charge.periodic and charge.kind in _MONTHLY_KINDS]


def _monthly_total(history: AccountHistory, period: Period) -> Decimal:
    """The monthly charges for a period, as the bill at its start sees them."""
    charges, _notes = owed(BillingContext(history, period.start, since=period.start))
    return total(charge.amount for charge in _monthly(charges) if period.holds(charge.day))


def _lines(existing: list[Charge], proposed: list[Charge], suffix: str = "") -> list[QuoteLine]:
    """A line for each charge that differs, with `suffix` after its description."""
    lines = (_line(adjustment, suffix) for adjustment in compare(existing, proposed))
    return [line for line in lines if line.kind not in _UNQUOTED_KINDS]


def _line(adjustment: Adjustment[Charge], suffix: str) -> QuoteLine:
    charge = subject_of(adjustment)
    formula = charge.derivation.formula
    if adjustment.existing_amount:
        difference = f"{adjustment.proposed_amount} - {adjustment.existing_amount} owed otherwise"
        formula = f"{difference}, where {charge.amount} is {formula}"
    return QuoteLine(
        kind=charge.kind,
        description=charge.description + suffix,
        clause=charge.clause,
        amount=adjustment.amount,
        formula=formula,
        inputs=charge.derivation.inputs,
        service=charge.service,
    )


def _new_notes(existing: list[Note], proposed: list[Note]) -> list[Note]:
    """The notes that the action brings: those not there before, and those on a one-time item that cite its event."""
    already_noted = {(note.about, note.reason) for note in existing}
    new_notes = []
    for note in proposed:
        cites_the_action = note.day is None and _SUPPOSED_EVENT in note.sources
        if cites_the_action or (note.about, note.reason) not in already_noted:
            new_notes.append(note)
    return new_notes


def _shortfalls_ahead(actual: BillingContext, supposed: BillingContext) -> Iterator[str]:
    """A warning for each plan whose next review would find another shortfall because of the action."""
    for before, after in zip(progress(actual), progress(supposed), strict=True):
        if after.projected_shortfall and after.projected_shortfall != before.projected_shortfall:
            yield (
                f"plan {after.plan}: if nothing else changes, the review on {after.review_on} will find a shortfall of "
                f"{after.projected_shortfall} in place of {before.projected_shortfall or ZERO}: {after.detail}"
            )
