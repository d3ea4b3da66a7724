"""Payments, disputes and deposits: an event that lacks its other half waits."""

from decimal import Decimal

import pytest

from tests.support.payment_stories import pay


@pytest.mark.every_store
def test_what_lacks_its_other_half_waits(owing):
    owing.tell("2025-02-10", "payment.reversed", payment="p9")
    owing.tell("2025-02-10", "dispute.opened", dispute="d1", bill_date="2025-02-02", amount="5")
    owing.tell("2025-02-10", "dispute.opened", dispute="d2", bill_date="2025-02-01", amount="5")
    owing.tell("2025-02-11", "dispute.resolved", dispute="d2", credited="6")
    pay(owing, "2024-12-31", "5.00")
    assert owing.bill("2025-03-01").amount_due == Decimal("1594.92")
    assert [item.split(":")[0] for item in owing.suspense()] == [
        "waiting dispute d1",
        "waiting dispute d2",
        "waiting payment 2024-12-31",
        "waiting payment p9",
    ]


@pytest.mark.every_store
def test_a_dispute_stops_waiting_when_its_bill_is_issued(owing):
    owing.tell("2025-02-10", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="5")
    assert len(owing.suspense()) == 1
    owing.bill("2025-02-01")
    assert owing.suspense() == []


def test_a_deposits_return_waits_for_the_deposit(owing):
    owing.tell("2025-02-10", "deposit.returned", deposit="k1")
    [waiting] = owing.suspense()
    assert waiting.startswith("waiting deposit k1")
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    assert owing.suspense() == []
    assert owing.amounts("2025-03-01")["deposit"] == "-1000.00"


@pytest.mark.every_store
def test_a_returned_check_counts_from_the_day_that_it_is_deposited_again(owing):
    pay(owing, "2025-02-20", "1063.28", "1042")
    owing.bill("2025-03-01")
    pay(owing, "2025-03-10", "1063.28", "1042")
    assert owing.suspense()[0].startswith("waiting payment 1042")
    owing.tell("2025-03-10T15:00", "payment.reversed", payment="1042")
    april = owing.bill("2025-04-01")
    assert [str(receipt.amount) for receipt in april.receipts] == ["1063.28", "-1063.28"]
    assert owing.amounts("2025-04-01")["late_fee"] == "3.50"  # 1063.28 x 12%/365 x 10
    assert owing.suspense() == []
    owing.tell("2025-04-02", "payment.reversed", payment="1042")
    assert owing.bill("2025-05-01").payments == Decimal("-1063.28")
