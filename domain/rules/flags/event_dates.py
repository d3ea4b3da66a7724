"""Flags on events whose dates are too far ahead or too far back to be believed."""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.effective import is_a
from tollbook.domain.events.likely_causes import EPOCH_ERRORS_END, REMEDY, likely_cause, likely_cause_in_1970
from tollbook.domain.events.notes import Note, sources, subject_of
from tollbook.domain.events.services import OrderChanged, OrderPlaced

_MONTH = 31 * DAY
_YEAR = 366 * DAY
#: How far ahead of its arrival an event may be dated. Any other type reports what has happened, and is allowed a
#: month. Beginnings have under a year, so that a wrong year shows; a contract's steps may be agreed for its whole term.
_HORIZONS = {
    "account.opened": 9 * _MONTH,
    "service.installed": 9 * _MONTH,
    "account.changed": 2 * _YEAR,
    "account.closed": 2 * _YEAR,
    "charge.incurred": 2 * _YEAR,
    "charge.posted": 2 * _YEAR,
    "factor.reported": 2 * _YEAR,
    "plan.started": 2 * _YEAR,
    "service.changed": 2 * _YEAR,
    "service.resumed": 2 * _YEAR,
    "service.suspended": 2 * _YEAR,
    "service.discontinued": 5 * _YEAR,
    "plan.changed": 10 * _YEAR,
    "plan.terminated": 10 * _YEAR,
    "rates.agreed": 10 * _YEAR,
}
_LONGEST_ORDER = 3 * _YEAR
_MOST_FIRST_BILLS = 36


def notes(context: BillingContext, today: date) -> Iterator[Note]:
    """The flags on each event's own dates, and on an opening that is years back."""
    for event in context.history.effective_events:
        for reason in (_far_ahead(context, event, today), _in_1970(event), _due_in_years(context, event)):
            if reason:
                yield Note("warning", subject_of(event), reason, sources(event))
    if reason := _years_of_bills(context, today):
        opening = context.account.opening
        yield Note("warning", subject_of(opening), reason, sources(opening))


def _arrived_on(context: BillingContext, event: AnyEvent) -> date | None:
    recorded_at = context.history.recorded_at.get(event.identity)
    return recorded_at.astimezone(context.account.zone).date() if recorded_at else None


def _far_ahead(context: BillingContext, event: AnyEvent, today: date) -> str | None:
    """The flag on an event that is dated far ahead of its arrival. It shows until that date comes."""
    day = context.account.day(event)
    if day <= today:
        return None
    arrived_on = _arrived_on(context, event)
    if not arrived_on or day <= arrived_on + _HORIZONS.get(event.type, _MONTH) or _is_void_in_time(context, event):
        return None
    return (
        f"{event.type} is dated {day}, yet it arrived on {arrived_on}: {likely_cause(day, arrived_on)}. "
        f"No bill takes it in before that date: {REMEDY}"
    )


def _is_void_in_time(context: BillingContext, event: AnyEvent) -> bool:
    """Whether an event is a void that takes effect no later than its target, whose date it may have been given."""
    if not is_a(event, EventVoided):
        return False
    return any(target.identity == event.data.target and event.time <= target.time for target in context.history.events)


def _in_1970(event: AnyEvent) -> str | None:
    """The flag on an event from the first weeks of Unix time. A void does its work whatever its date."""
    if event.time >= EPOCH_ERRORS_END or is_a(event, EventVoided):
        return None
    cause = likely_cause_in_1970(event.time)
    return f"{event.type} is dated {event.time:%Y-%m-%d}: {cause}. If the date is wrong, {REMEDY}"


def _due_in_years(context: BillingContext, event: AnyEvent) -> str | None:
    if not isinstance(event.data, OrderPlaced | OrderChanged):
        return None
    due_on = event.data.due_date
    day = context.account.day(event)
    if not due_on or due_on <= day + _LONGEST_ORDER:
        return None
    return f"{event.type} on {day} makes it due on {due_on}: {likely_cause(due_on, day)}. If so, {REMEDY}"


def _years_of_bills(context: BillingContext, today: date) -> str | None:
    """The flag on an account that has no bill yet, and would get years of them from the next run."""
    account = context.account
    arrived_on = _arrived_on(context, account.opening)
    if context.history.bills or not arrived_on:
        return None
    periods = account.cycle.periods(account.opened_on, min(today, account.closed_on or today))
    bills_due = sum(1 for period in periods if period.end <= today)
    if bills_due <= _MOST_FIRST_BILLS:
        return None
    return (
        f"the next bill run issues {bills_due} bills at once, since it opened on {account.opened_on}: "
        f"{likely_cause(account.opened_on, arrived_on)}, or the day the customer joined in place of the cut-over. "
        "If so, void account.opened before the run, and send it again dated the day from which this ledger bills"
    )
