"""What holds of the balance whatever the mix of mistakes, payments, disputes and write-offs."""

from collections import defaultdict
from datetime import datetime, time
from decimal import Decimal
from itertools import pairwise

import pytest
from msgspec.structs import replace

from tests.support.debtors import BILL_DATES, OVERCHARGES, SIGNED, UNDERCHARGES, Debtor
from tests.support.memory_book import MemoryBook
from tests.support.random_histories import SEEDS, RandomHistory, moment
from tests.support.story import by_kind
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.tariff.payment import DueTerms, LateFee, LegalCap
from tollbook.ledger.tariff_versions import bundled_pack
from tollbook.projections.accounts import account_status
from tollbook.projections.accounts.ageing import ageing, ageing_of
from tollbook.projections.audit.verification import verify
from tollbook.projections.bills import journal

pytestmark = pytest.mark.parametrize("seed", SEEDS)


OTHER_FEES = [
    LateFee("1", "flat", Decimal("1.5"), least=Decimal(15)),
    LateFee("1", "flat", amount=Decimal(25), caps=(LegalCap(Decimal(18), "2"),)),
    LateFee("1", "simple", amount=Decimal(10), on_fees=False),
    LateFee("1", "compound", Decimal("0.05"), per="day"),
]


@pytest.fixture(params=["as filed", "other terms"])
def new_book(request, seed):
    """Makes books in which the tariff has its own payment terms, or another due date and kind of fee."""

    def make():
        book = MemoryBook()
        if request.param == "other terms":
            pack = bundled_pack("ziply-fia")
            due = DueTerms([15, 30, 45][seed % 3])
            payment = replace(pack.payment, due=due, late_fee=OTHER_FEES[seed % len(OTHER_FEES)])
            book.publish(replace(pack, payment=payment), None)
        return book

    return make


def troubled(seed, **disputes):
    """A customer who pays erratically, wins disputes and is partly written off."""
    debtor = Debtor(seed)
    debtor.pay_erratically()
    debtor.dispute(debtor.random.randrange(3), **disputes)
    debtor.write_off(debtor.random.choice([0, 0, 1]))
    return debtor


def assert_same_balance(corrected, right):
    """The balances agree to the cent, unless a fee was also raised afterwards, as when a check bounces.

    A fee that was first billed too high counts on its first bill at the least that it came to, the raise included: a
    fee of 100, raised to 105 and corrected to 15, counts as 15 where the true history has 10 and then 5. So the raise
    bears fees sooner, by at most 36% a year. The customer gains only by disputing the wrong charge.
    """
    raises = sum(
        max(line.amount, 0)
        for previous, bill in pairwise(right)
        for line in bill.lines
        if line.kind == "late_fee" and (line.adjusts or line.period_start < previous.date)  # or raised from nothing
    )
    cost = corrected[-1].amount_due - right[-1].amount_due
    assert cost <= raises * Decimal("0.36")
    if all(by_kind(*corrected).get(kind) == by_kind(*right).get(kind) for kind in ("dispute_credit", "interest")):
        assert cost >= 0


def test_a_voided_overcharge_leaves_the_balance_as_it_would_have_been(seed):
    kind = OVERCHARGES[seed % len(OVERCHARGES)]
    # A win on a line that is then corrected merges with the correction, so it would be worth less.
    naming_lines = kind not in ("price", "quantity")
    right = troubled(seed, naming_lines=naming_lines, amounts=["200.00"]).play(MemoryBook())
    debtor = troubled(seed, naming_lines=naming_lines, amounts=["200.00"])
    debtor.blunder(kind)
    corrected = debtor.play(MemoryBook())
    assert [bill.amount_due for bill in corrected] != [bill.amount_due for bill in right]
    assert_same_balance(corrected, right)


def test_a_voided_undercharge_costs_the_customer_nothing(seed):
    right, wronged = Debtor(seed), Debtor(seed)
    right.pay_erratically()
    wronged.pay_erratically()
    wronged.blunder(UNDERCHARGES[seed % len(UNDERCHARGES)])
    right_totals, totals = (by_kind(*debtor.play(MemoryBook())) for debtor in (right, wronged))
    assert Decimal(totals.pop("late_fee", 0)) <= Decimal(right_totals.pop("late_fee", 0))
    assert totals == right_totals


def test_a_voided_charge_costs_nothing_under_any_tariff_or_plan(seed):
    def bills(history):
        book = MemoryBook()
        for day in history.bill_dates:
            cutoff = datetime.combine(day, time(), history.zone)
            book.record([event for event in history.events if moment(event) < cutoff])
            book.bill(day)
        return book.bills()

    wronged = RandomHistory(seed)
    wrong = {**wronged.events[0], "id": "wrong", "type": "charge.posted", "data": {"amount": "50000", **SIGNED}}
    wrong["time"] = datetime.combine(wronged.opened, time(12), wronged.zone).isoformat()
    void = {**wrong, "id": "void", "type": "event.voided"}
    void["data"] = {"source": wrong["source"], "id": "wrong", "reason": "another customer's"}
    void["time"] = datetime.combine(wronged.bill_dates[-1] - DAY, time(12), wronged.zone).isoformat()
    wronged.events += [wrong, void]
    assert_same_balance(bills(wronged), bills(RandomHistory(seed)))


def test_a_customer_who_pays_what_is_truly_owed_on_time_keeps_no_fee(seed, new_book):
    truth = Debtor(seed)
    truth.disconnect(months_late=0)
    debtor = Debtor(seed)
    debtor.disconnect(months_late=1 + seed % 3)
    paid = 0
    owed = Decimal(truth.opening["opening_balance"])
    for bill in truth.play(new_book())[:-1]:
        owed += sum(line.amount for line in bill.lines if line.kind != "late_fee")
        if owed > paid:
            paid_on = min(bill.due_date - debtor.random.choice([0, 0, 9]) * DAY, BILL_DATES[-1] - DAY)
            late = debtor.random.choice([0, 0, 2])
            debtor.tell(paid_on, "payment.received", months_late=late, payment=bill.number, amount=str(owed - paid))
            paid = owed
    debtor.blunder(debtor.random.choice([*OVERCHARGES, *UNDERCHARGES]))
    assert "late_fee" not in by_kind(*debtor.play(new_book()))


def test_no_mix_of_disputes_corrections_and_write_offs_gives_back_more_than_was_charged(seed, new_book):
    debtor = Debtor(seed)
    debtor.disconnect(months_late=debtor.random.randrange(1, 5))
    debtor.dispute(debtor.random.randrange(1, 6))
    debtor.write_off(debtor.random.randrange(3))
    debtor.blunder(debtor.random.choice([*OVERCHARGES, "disconnect"]))
    if seed % 2:
        debtor.tell(debtor.day(6, 8), "account.closed")
    # This customer never pays, so the company can never owe it anything.
    assert min(bill.amount_due for bill in debtor.play(new_book())) >= 0


def everything(seed):
    debtor = troubled(seed)
    debtor.disconnect(months_late=seed % 4)
    debtor.blunder(debtor.random.choice([*OVERCHARGES, *UNDERCHARGES]))
    if seed % 3 == 0:
        debtor.tell(debtor.day(6, 8), "account.closed")
    return debtor


def test_the_journal_equals_the_bills_and_the_open_items(seed):
    book = MemoryBook()

    def compare(day):
        bills = book.issued("BAN-1")
        sums = defaultdict(Decimal)
        for entry in journal.entries(bills):
            for name, amount in entry.postings.items():
                sums[name] += amount
        aged = ageing_of(book.history("BAN-1"), day)
        assert sum(sums.values()) == 0
        assert sums[journal.RECEIVABLE] == bills[-1].bill.amount_due == aged.balance
        assert sum(bill.unpaid for bill in aged.bills) - aged.unapplied_credit == aged.balance

    everything(seed).play(book, compare)


def test_a_bill_leaves_nothing_for_the_next_to_correct(seed, new_book):
    book = new_book()
    everything(seed).play(book)
    for issued in drafts(book.history("BAN-1"), BILL_DATES[-1] + 31 * DAY):
        assert [line for line in issued.bill.lines if line.adjusts and line.kind != "write_off"] == []


@pytest.mark.slow
def test_the_window_the_projector_and_the_full_computation_agree(seed, sqlite_story, monkeypatch):
    book, in_memory = sqlite_story.book, MemoryBook()

    def project(day):
        monkeypatch.setattr(account_status, "today", lambda _: day)
        account_status.refresh(book._ledger, "BAN-1")

    assert everything(seed).play(book, project) == everything(seed).play(in_memory)
    assert verify(book._ledger).problems == []
    for day in (BILL_DATES[4] + 9 * DAY, BILL_DATES[-1] + 9 * DAY):
        assert ageing(book._ledger, day) == [ageing_of(in_memory.history("BAN-1"), day)]
