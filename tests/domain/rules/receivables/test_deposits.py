"""Deposits (III.D.1): their cap, and their return with interest."""

from decimal import Decimal

import pytest

from tests.support.payment_stories import pay


@pytest.mark.every_store
def test_a_deposit_is_held_apart_and_comes_back_with_interest_when_service_ends(owing):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    assert owing.bill("2025-02-01").amount_due == Decimal("1063.28")
    owing.tell("2025-02-09", "service.discontinued", service="c1")
    amounts = owing.amounts("2025-03-01")
    assert (amounts["deposit"], amounts["interest"]) == ("-1000.00", "-9.86")  # 30 days


def test_a_deposit_comes_back_after_a_year_of_prompt_payment(owing):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    pay(owing, "2025-01-15", "9000.00")
    assert "deposit" not in owing.totals("2026-01-01")
    amounts = owing.amounts("2026-03-01")  # the twelfth bill is due on Monday, February 2
    assert (amounts["deposit"], amounts["interest"]) == ("-1000.00", "-127.56")  # 388 days


@pytest.mark.parametrize(("amount", "warnings"), [("1063.28", 0), ("1063.29", 1)])
def test_a_deposit_over_two_months_of_charges_raises_a_warning(owing, amount, warnings):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount=amount)
    assert len([item for item in owing.suspense() if "over the cap" in item]) == warnings
