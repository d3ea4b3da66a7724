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


def win_on_march(story, amount, **data):
    """The customer pays February's bill, and wins an amount on March's, whose one line is 531.64."""
    pay(story, "2025-02-20", "1063.28")
    story.bill("2025-03-01")
    story.tell("2025-03-05", "dispute.opened", dispute="d1", bill_date="2025-03-01", amount=amount, **data)
    story.tell("2025-03-06", "dispute.resolved", dispute="d1", credited=amount)


@pytest.mark.every_store
@pytest.mark.parametrize(("won", "left_of_credit"), [("100.00", None), ("400.00", "-134.18")])
def test_a_win_and_a_later_correction_of_its_line_are_one_credit(owing, won, left_of_credit):
    win_on_march(owing, won, lines=["BAN-1-0002.1"])
    assert owing.totals("2025-06-01")["dispute_credit"] == f"-{won}"
    owing.tell("2025-03-16", "service.discontinued", service="c1")  # 15 days are credited: 265.82
    assert owing.totals("2025-08-01").get("dispute_credit") == left_of_credit
    assert owing.suspense() == []


@pytest.mark.every_store
def test_a_win_comes_back_when_the_correction_that_replaced_it_is_voided(owing):
    win_on_march(owing, "400.00", lines=["BAN-1-0002.1"])
    wrong = owing.tell("2025-03-01", "service.discontinued", service="c1")
    assert "dispute_credit" not in owing.totals("2025-04-01")
    owing.void("2025-04-10", wrong)
    assert owing.totals("2025-05-01")["dispute_credit"] == "-400.00"


@pytest.mark.parametrize(("won", "credit"), [("100.00", "-100.00"), ("400.00", "-265.82")])
def test_a_win_on_no_lines_and_a_correction_stay_within_the_bill_and_warn(owing, won, credit):
    win_on_march(owing, won)
    owing.tell("2025-03-16", "service.discontinued", service="c1")
    assert owing.totals("2025-04-01")["dispute_credit"] == credit
    [warning] = owing.suspense()
    assert warning.startswith("warning dispute d1: it names no lines, and its bill has also been corrected by 265.82")


def test_a_dispute_of_an_unknown_line_counts_against_its_bill_with_a_warning(owing):
    win_on_march(owing, "100.00", lines=["BAN-1-0001.1"])
    assert owing.totals("2025-04-01")["dispute_credit"] == "-100.00"
    [warning] = owing.suspense()
    assert "has no charge BAN-1-0001.1" in warning


def test_a_line_cannot_be_won_twice(owing):
    win_on_march(owing, "400.00", lines=["BAN-1-0002.1"])
    owing.tell(
        "2025-03-07", "dispute.opened", dispute="d2", bill_date="2025-03-01", amount="400", lines=["BAN-1-0002.1"]
    )
    owing.tell("2025-03-08", "dispute.resolved", dispute="d2", credited="400")
    assert owing.totals("2025-04-01")["dispute_credit"] == "-531.64"
    assert owing.suspense() == [
        "warning dispute d2: 400.00 was won, but only 131.64 was left of the lines that it names"
    ]


@pytest.mark.parametrize(("paid", "interest"), [("531.64", "-0.44"), ("265.82", None)])
def test_a_win_that_a_correction_credits_earns_interest_only_if_it_was_paid(owing, paid, interest):
    win_on_march(owing, "265.82", lines=["BAN-1-0002.1"])
    pay(owing, "2025-02-28", paid)
    owing.tell("2025-03-16", "service.discontinued", service="c1")
    assert owing.totals("2025-05-01").get("interest") == interest  # 265.82 x 12%/365 x 5 days from the bill


def test_a_bill_that_was_paid_as_corrected_earns_interest_on_the_rest_of_the_win(owing):
    win_on_march(owing, "400.00", lines=["BAN-1-0002.1"])
    pay(owing, "2025-02-28", "265.82")
    owing.tell("2025-03-16", "service.discontinued", service="c1")
    assert owing.totals("2025-05-01")["interest"] == "-0.22"  # (400.00 - 265.82) x 12%/365 x 5
