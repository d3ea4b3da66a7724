"""TM Forum notifications give the bills of the native events that they mean."""

from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from tests.support.story import Story, by_kind
from tests.support.tmf_stories import TmfStory
from tollbook import Tollbook

END = date(2025, 11, 1)


def opened_book(file, interest_percent):
    book = Tollbook(f"sqlite:///{file}")
    Story(book).open(interest_percent=interest_percent)
    return closing(book)


def suspense(book):
    return sorted(item.status for item in book.suspense())


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_notifications_give_the_native_bills(tmp_path, seed):
    story = TmfStory("BAN-1", seed)
    messages = [message for _, message in story.notifications]
    messages += story.chance.sample(messages, 5)
    story.chance.shuffle(messages)
    with opened_book(tmp_path / "native.db", "9") as native, opened_book(tmp_path / "fed.db", "9") as fed:
        assert native.record(story.native).rejected == 0
        for half in (messages[::2], messages[1::2]):
            assert fed.record(half, feed="tmf").rejected == 0
        for book in (native, fed):
            book.bill(END)
        assert [(by_kind(bill), bill.payments) for bill in fed.bills()] == [
            (by_kind(bill), bill.payments) for bill in native.bills()
        ]
        assert suspense(fed) == suspense(native), fed.suspense()


@pytest.mark.parametrize("seed", range(3, 5))
def test_bills_between_the_notifications_come_to_the_native_total(tmp_path, seed):
    story = TmfStory("BAN-1", seed)
    with opened_book(tmp_path / "native.db", "0") as native, opened_book(tmp_path / "fed.db", "0") as fed:
        native.record(story.native)
        for month in range(1, END.month):
            fed.record([message for time, message in story.notifications if time.month == month], feed="tmf")
            fed.bill(date(2025, month + 1, 1))
        native.bill(END)
        assert total_of_each_kind(fed) == total_of_each_kind(native)
        assert fed.verify().problems == []


def total_of_each_kind(book):
    bills = book.bills()
    charges = {kind: amount for kind, amount in by_kind(*bills).items() if kind != "late_fee"}
    return charges, sum((bill.payments for bill in bills), Decimal(0))
