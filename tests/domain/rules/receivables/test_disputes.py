"""Disputes (III.D.1): the credit, the late fees that fall away, and the interest on what was paid."""

import pytest

from tests.support.payment_stories import pay


@pytest.mark.every_store
def test_fees_fall_away_on_an_amount_withheld_and_won(owing):
    pay(owing, "2025-02-20", "563.28")
    owing.tell("2025-02-20", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    pay(owing, "2025-03-20", "531.64")
    assert owing.amounts("2025-04-01")["late_fee"] == "3.29"  # 500 x 12%/365 x 20, until the second payment
    owing.tell("2025-04-15", "dispute.resolved", dispute="d1", credited="500.00")
    assert owing.amounts("2025-05-01") == {"recurring": "531.64", "late_fee": "-3.29", "dispute_credit": "-500.00"}


def test_fees_stand_when_the_company_wins(owing):
    owing.tell("2025-02-20", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    owing.tell("2025-03-15", "dispute.resolved", dispute="d1", credited="0")
    assert owing.amounts("2025-04-01") == {"recurring": "531.64", "late_fee": "10.84"}


@pytest.mark.parametrize(
    ("raised", "interest"),
    [("2025-05-29", "-18.08"), ("2025-05-30", "-1.81")],  # day 90: 110 days from the payment; day 91: 11 days
)
def test_interest_runs_from_the_payment_only_for_a_dispute_within_90_days(owing, raised, interest):
    pay(owing, "2025-02-20", "1063.28")
    owing.tell(raised, "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    owing.tell("2025-06-10", "dispute.resolved", dispute="d1", credited="500.00")
    assert owing.amounts("2025-07-01")["interest"] == interest
