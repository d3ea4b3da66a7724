"""Flags: warnings in suspense of what cannot be true or may be billed twice, each with its likely cause and what to do.

They change no amount, and look at an account's whole history, even past its next bill. Voiding the mistake clears its
flag. What must also be kept off a bill is caught earlier: dates in an impossible order by `aggregates.date_order`, and
a call that is too long by `usage.call_sorting`.
"""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.aggregates.date_order import misdated_events
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import Note
from tollbook.domain.rules.flags import call_dates, double_charges, event_dates, plan_ends


def notes(context: BillingContext, today: date) -> Iterator[Note]:
    """An account's flags on a day. `context` is that of its next bill."""
    yield from _misdated_after_the_next_bill(context)
    yield from event_dates.notes(context, today)
    yield from call_dates.notes(context)
    yield from plan_ends.notes(context)
    yield from double_charges.notes(context)


def _misdated_after_the_next_bill(context: BillingContext) -> Iterator[Note]:
    """The notes on impossible dates that the next bill does not reach, such as that of a scheduled disconnect."""
    already_noted = set(context.state.notes)
    for misdated in misdated_events(context.account, context.history.effective_events):
        if misdated.note not in already_noted:
            yield misdated.note
