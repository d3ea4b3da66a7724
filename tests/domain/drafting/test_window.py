"""The bill run recomputes only a window of periods. These hold each assumption of that to random histories."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import pytest

from tests.support.random_histories import SEEDS, RandomHistory
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.drafting.window import earliest_affected_date
from tollbook.domain.events.codec import encode, parse
from tollbook.domain.rules import owed
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions

pytestmark = pytest.mark.parametrize("seed", SEEDS)


def billed(random):
    """The history in memory, with its bills."""
    events = [parse(encode(event)) for event in random.events]
    calls, facts = ([event for event in events if (event.type == "usage.recorded") == usage] for usage in (True, False))
    versions = TariffVersions((TariffPublished(1, "", None, random.pack),))
    history = AccountHistory(random.account, facts, lambda *_: calls, lambda _: versions)
    for issued in drafts(history, random.bill_dates[-1]):
        history = history.after(issued)
    return history


def outcomes(history, day, since=date.min):
    """Each charge's amount and each note, with its period's start if it is periodic."""
    context = BillingContext(history.billed_through(day - DAY), day, since)
    charges, notes = owed(context)
    start = context.account.cycle.period_of
    charged = {
        (charge.name, charge.amount, charge.periodic and start(charge.day).start) for charge in charges if charge.amount
    }
    return charged | {(note.about, note.reason, note.day and start(note.day).start) for note in notes}


def settled(results, history, since):
    """The outcomes that a window from `since` leaves as they were."""
    if since <= history.account.opened_on:
        return set()
    floor = history.account.cycle.period_of(since).start
    return {result for result in results if result[2] and result[2] < floor}


def test_a_window_gives_what_the_full_computation_gives_and_time_changes_nothing_before_it(seed):
    random = RandomHistory(seed)
    history, account = (history := billed(random)), history.account
    full = {day: outcomes(history, day) for day in random.bill_dates}
    for last, day in pairwise(random.bill_dates):
        since = min(
            last,
            earliest_affected_date(
                account, history.events, (e for e in history.events if last <= account.day(e) < day)
            ),
        )
        assert settled(full[day], history, since) == settled(full[last], history, since)
        assert outcomes(history, day, since) == full[day] - settled(full[day], history, since)


def test_a_late_fact_changes_nothing_before_its_reach(seed):
    random = RandomHistory(seed)
    history, day = billed(random), random.bill_dates[-1]
    full = outcomes(history, day)
    for late in history.events:
        since = min(day, earliest_affected_date(history.account, history.events, [late]))
        if since > history.account.opened_on:
            without = outcomes(replace(history, events=[event for event in history.events if event is not late]), day)
            assert settled(without, history, since) == settled(full, history, since), late
