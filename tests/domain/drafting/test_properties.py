"""Random histories in a real ledger: neither order, duplicates nor delay changes what the bills come to."""

import shutil
from collections import defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.random_histories import SEEDS, RandomHistory, moment
from tests.support.story import by_kind
from tollbook import Tollbook
from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.rules import owed
from tollbook.ledger.tariff_versions import publish
from tollbook.projections.accounts import account_status
from tollbook.projections.audit.as_of import as_of, history_known_at
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.verification import verify
from tollbook.projections.audit.what_if import what_if
from tollbook.projections.bills import journal

#: These follow the bills as they were issued, and so depend on when a fact was learned.
FOLLOW_THE_BILLS = ("late_fee", "interest", "deposit", "dispute_credit")
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", SEEDS)]


@pytest.fixture
def new_book(tmp_path):
    context = []

    def create():
        context.append(Tollbook(f"sqlite:///{tmp_path}/{len(context)}.db"))
        return context[-1]

    yield create
    for book in context:
        book.close()
    shutil.rmtree(tmp_path)


def on_time(history):
    """The events that arrive before each bill run, by its date."""
    runs, left = {}, list(history.events)
    for day in history.bill_dates:
        due = sum(moment(event) < datetime.combine(day, time(), history.zone) for event in left)
        runs[day], left = left[:due], left[due:]
    return runs


def delayed(history):
    """Some events are months late or early, and some bill runs are missed."""
    days = [
        day for day in history.bill_dates[:-1] if Random(f"{history.account} {day}").random() < 0.8
    ] + history.bill_dates[-1:]
    runs = {day: [] for day in days}
    for due, events in on_time(history).items():
        for event in events:
            random = Random(f"{history.account} {event['id']}")
            arrival = due + random.choice([0, 0, 0, 0, 0, 0, -60, 30, 60, 200]) * DAY
            runs[next((day for day in days if day >= arrival), days[-1])].append(event)
    return runs


def play(book, runs, after_each=lambda day: None):
    for day, events in runs.items():
        assert book.record(events).problems == []
        book.bill(day)
        after_each(day)
    return book.bills()


def issued(book, account):
    return [entry.body for entry in book._ledger.entries(account, "bill") if isinstance(entry.body, BillIssued)]


def test_order_and_duplicates_change_no_bill(seed, new_book):
    history, random, tidy, messy = RandomHistory(seed), Random(seed), new_book(), new_book()
    runs, sent = on_time(history), []
    play(tidy, runs)
    for day, events in runs.items():
        sent += events
        muddle = events + random.sample(sent, len(sent) // 3)
        random.shuffle(muddle)
        for part in (muddle[::2], muddle[1::2]):
            assert messy.record(part).rejected == 0
        messy.bill(day)
    ours, theirs = (issued(book, history.account) for book in (tidy, messy))
    assert [(one.bill, one.bases) for one in ours] == [(one.bill, one.bases) for one in theirs]


def test_delayed_events_come_to_the_same_total(seed, new_book):
    # Some plans withhold their discounts from a customer who is in arrears, so this one has paid ahead.
    history = RandomHistory(seed, prepaid=True)
    results = [play(new_book(), runs) for runs in (on_time(history), delayed(history))]
    prompt, late = ({k: v for k, v in by_kind(*bills).items() if k not in FOLLOW_THE_BILLS} for bills in results)
    assert late == prompt
    assert sum(bill.payments for bill in results[0]) == sum(bill.payments for bill in results[1])


def test_incremental_bills_and_suspense_equal_the_full_replay(seed, new_book, monkeypatch):
    history, random, book = RandomHistory(seed), Random(seed), new_book()

    def look(day):
        """Time passes, the read tables follow it, and now and then the prices change."""
        monkeypatch.setattr(account_status, "today", lambda _: day)
        if book._ledger.head(history.account)[0]:
            account_status.refresh(book._ledger, history.account)
        if seed % 3 == 0 and random.random() < 0.15:
            effective = random.choice([None, history.day(), history.day()])
            publish(book._ledger, repriced(history.pack, random), effective, "test")
        if day == history.bill_dates[len(history.bill_dates) // 2]:
            assert verify(book._ledger).problems == []

    play(book, delayed(history), look)
    assert book.verify(full=True).problems == []
    monkeypatch.setattr(account_status, "today", lambda _: add_months(history.bill_dates[-1], 2))
    account_status.refresh(book._ledger, history.account)
    incremental = book.suspense()
    assert not [item for item in incremental if "could not be computed" in item.reason]
    rebuild(book._ledger)
    assert book.suspense() == incremental


def repriced(pack, random):
    """The pack with every rate of its tables changed."""
    factor = Decimal(random.choice(["0.9", "1.25"]))
    tables = {
        name: replace(table, rows=[replace(row, rate=row.rate and row.rate * factor) for row in table.rows])
        for name, table in pack.tables.items()
    }
    return replace(pack, tables=tables)


def test_the_journal_balances_and_periods_have_no_gap_or_overlap(seed, new_book):
    history, book = RandomHistory(seed), new_book()
    bills = play(book, delayed(history))
    sums = defaultdict(Decimal)
    for entry in journal.entries(issued(book, history.account)):
        assert sum(entry.postings.values()) == 0
        for name, amount in entry.postings.items():
            sums[name] += amount
    assert (sums[journal.RECEIVABLE], sums[journal.DEFERRED]) == (bills[-1].amount_due, 0)
    assert all(one.amount_due == two.previous_balance for one, two in pairwise(bills))

    # However the corrections stacked, the bills come to what is owed.
    assert what_if(book._ledger, history.account, through=history.bill_dates[-1]).actual == sum(
        bill.total for bill in bills
    )
    on = history.day()
    assert [bill.date for bill in as_of(book._ledger, history.account, on).bills] == [
        bill.date for bill in bills if bill.date <= on
    ]

    context = BillingContext(history_known_at(book._ledger, history.account), bills[-1].date)
    moves_bills = context.account.cycle.changes or any(event["type"] == "account.closed" for event in history.events)
    assert moves_bills or [bill.date for bill in bills] == history.bill_dates
    charges, notes = owed(context)
    unpriced = {note.about for note in notes if note.status == "unpriced"}
    changed = {event["data"].get("service") for event in history.events if event["type"] == "service.changed"}
    days = defaultdict(list)
    for charge in charges:
        if charge.key[0] == "monthly":
            _monthly, life, element, _period, _number, *cancelled_by = charge.key
            days[life, (element, *cancelled_by)] += range(*map(date.toordinal, charge.period))
    for (name, element), covered in days.items():
        service = context.services[name]
        first, end = max(service.start, history.opened), service.end or date.max
        assert first.toordinal() <= min(covered) <= max(covered) < end.toordinal()
        if service.about not in unpriced and service.name not in changed:
            assert sorted(covered) == list(range(min(covered), max(covered) + 1)), (name, element)
