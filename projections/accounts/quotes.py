"""What cancelling an order, disconnecting a service or ending a plan would cost, and where each plan stands.

A quote is the difference that one more event makes to what is owed. Nothing is written.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct, structs

from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY, Period, add_months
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

_IDENTITY = ("tollbook:quote", "quote")
_MONTHLY = ("recurring", "surcharge", "discount", "tax")


class QuoteLine(Struct, frozen=True, kw_only=True):
    kind: str
    description: str
    clause: str
    amount: Decimal
    formula: str
    inputs: dict[str, str]
    service: str | None = None


class Quote(Struct, frozen=True, kw_only=True):
    """`total` is what the action costs once, the days of a notice included. `monthly_change` is what it does to a
    month's charges from `effective` on. A quote is not `complete` where a price is missing: `notes` say which."""

    account: str
    action: str
    on: date
    effective: date
    total: Decimal
    monthly_change: Decimal
    complete: bool
    lines: list[QuoteLine]
    notes: list[str]


def plans(ledger: Ledger, account: str, on: date | None = None) -> list[Progress]:
    """An account's term plans at the end of a day, by default today."""
    history = _load(ledger, account)
    on = on or today(history)
    return progress(BillingContext(_as_of(history, on), on + DAY, on))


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
    history = _as_of(history, on)
    now = BillingContext(history, on + DAY, on)
    if on < now.account.opened_on:
        raise TollbookError(f"account {account} opened on {now.account.opened_on}, after {on}")
    if order is not None:
        return _quote(now, _cancel(now, order), OrderCancelled(order), None)
    if service is not None:
        unnoticed = ServiceDiscontinued(service, None, waiver) if requested_on else None
        return _quote(now, _disconnect(now, service), ServiceDiscontinued(service, requested_on, waiver), unnoticed)
    assert plan is not None
    return _quote(now, _end(now, plan), PlanTerminated(plan, requested_on, waiver), None)


def _load(ledger: Ledger, account: str) -> AccountHistory:
    history = load_history(ledger, account)[0]
    if not (history.account and history.versions):
        raise NotFound(f"account {account!r} is not open under a known tariff: see `tollbook suspense`")
    return history


def _as_of(history: AccountHistory, on: date) -> AccountHistory:
    """What had happened by a day, with no calls. A bill that is not yet overdue is taken to be paid."""
    account = history.account
    assert account
    if not FIRST_YEAR <= on.year <= LAST_YEAR:
        raise TollbookError(f"{on} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    events = [each for each in EffectiveEvents(history.events) if account.day(each) <= on or each is account.opening]
    known_on = min(on, today(history))
    bills = [
        structs.replace(bill, due_date=date.max - DAY) if bill.due_date >= known_on else bill
        for bill in history.bills
        if bill.date <= on
    ]
    return replace(history, events=events, bills=bills, calls=lambda *_: ())


def _cancel(context: BillingContext, name: str) -> str:
    order = context.orders.get(name)
    if not order:
        raise NotFound(f"there is no order {name!r} on {context.before - DAY}{did_you_mean(name, context.orders)}")
    if order.installed:
        raise TollbookError(f"order {name} is installed: quote its service, {order.placed.data.service}")
    if order.cancelled or order.lapsed_on:
        raise TollbookError(f"order {name} is cancelled already")
    return f"Cancel order {name}"


def _disconnect(context: BillingContext, name: str) -> str:
    service = context.services.get(name)
    if not service:
        raise NotFound(f"there is no service {name!r} on {context.before - DAY}{did_you_mean(name, context.services)}")
    if service.end:
        raise TollbookError(f"service {name} has its end already, on {service.end}")
    if name not in context.events.streams("service") and not service.order:
        raise TollbookError(f"service {name} follows other services, and ends with the last of them")
    return f"Disconnect service {name}"


def _end(context: BillingContext, name: str) -> str:
    subscriptions = context.plans.subscriptions
    if name not in subscriptions:
        raise NotFound(f"there is no term plan {name!r} on {context.before - DAY}{did_you_mean(name, subscriptions)}")
    end = subscriptions[name].end
    if end and (subscriptions[name].ended_on or end < context.before):
        raise TollbookError(f"plan {name} has its end already, on {end}")
    return f"End plan {name}"


def _with(now: BillingContext, data: EventData) -> AccountHistory:
    moment = now.account.midnight(now.before) - timedelta(microseconds=1)
    event: AnyEvent = Event("1.0", *_IDENTITY, data.TYPE, now.history.id, moment, data)
    return replace(now.history, events=[*now.history.events, event])


def _quote(now: BillingContext, action: str, data: EventData, unnoticed: EventData | None) -> Quote:
    on, cycle, history = now.before - DAY, now.account.cycle, _with(now, data)
    then = BillingContext(history, now.before, on)
    effective, delay = on, 0
    if isinstance(data, ServiceDiscontinued):
        effective = then.services[data.service].end or on
    elif isinstance(data, PlanTerminated):
        subscription = then.plans.subscriptions[data.plan]
        effective = subscription.ended_on or on
        delay = max((review.due_after_months for review in subscription.plan.reviews), default=0)
    # One-time charges are compared as soon as all have fallen due, so that no later review is among them.
    settled = max(add_months(effective, delay), now.before)
    (kept, old_notes), (left, new_notes) = (
        owed(BillingContext(now.history, settled, on)),
        owed(BillingContext(history, settled, on)),
    )
    lines = list(
        _differences([each for each in kept if not each.periodic], [each for each in left if not each.periodic])
    )
    if unnoticed and effective > on:
        sudden = owed(BillingContext(_with(now, unnoticed), settled, on))[0]
        lines += _differences(_monthly(sudden), _monthly(left), f", to the end of the notice on {effective}")
    month = cycle.period_of(cycle.period_of(effective).end)
    before, after = (
        _monthly(owed(BillingContext(each, month.start, month.start))[0], month) for each in (now.history, history)
    )
    fresh = [note for note in new_notes if (note.about, note.reason) not in {(n.about, n.reason) for n in old_notes}]
    return Quote(
        account=now.history.id,
        action=action,
        on=on,
        effective=effective,
        total=total(line.amount for line in lines),
        monthly_change=total(each.amount for each in after) - total(each.amount for each in before),
        complete=not any(note.status == "unpriced" and _is_new(note, fresh) for note in new_notes),
        lines=lines,
        notes=[
            *(f"{note.about}: {note.reason}" for note in new_notes if _is_new(note, fresh)),
            *_reviews_ahead(now, then),
        ],
    )


def _is_new(note: Note, fresh: list[Note]) -> bool:
    return note in fresh or (note.day is None and _IDENTITY in note.sources)


def _monthly(charges: list[Charge], period: Period | None = None) -> list[Charge]:
    return [
        each for each in charges if each.periodic and each.kind in _MONTHLY and (not period or period.holds(each.day))
    ]


def _differences(before: list[Charge], after: list[Charge], suffix: str = "") -> Iterator[QuoteLine]:
    old, new = ({each.name: each for each in charges} for charges in (before, after))
    for name, charge in (old | new).items():
        was, now = (side[name].amount if name in side else ZERO for side in (old, new))
        if now != was and charge.kind not in ("interest", "deposit", "late_fee"):
            formula = charge.derivation.formula
            if was:
                formula = f"{now} - {was} owed otherwise, where {charge.amount} is {formula}"
            yield QuoteLine(
                kind=charge.kind,
                description=charge.description + suffix,
                clause=charge.clause,
                amount=now - was,
                formula=formula,
                inputs=charge.derivation.inputs,
                service=charge.service,
            )


def _reviews_ahead(now: BillingContext, then: BillingContext) -> Iterator[str]:
    for old, new in zip(progress(now), progress(then), strict=True):
        if new.projected_shortfall and new.projected_shortfall != old.projected_shortfall:
            yield (
                f"plan {new.plan}: if nothing else changes, the review on {new.review_on} will find a shortfall of "
                f"{new.projected_shortfall} in place of {old.projected_shortfall or ZERO}: {new.detail}"
            )
