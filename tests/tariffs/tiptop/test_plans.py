"""The TIPToP term and volume plan (Nevada Bell 24.2(B), Southwestern Bell 44.2(B))."""

from datetime import date

import pytest

from tests.support.plan_stories import end, formula, install, leaving, monthly, start, stop

RATES = {"port": "20.00", "port-installation": "10.00"}


def begin(story, commitment=241, term=36, *, paid="9000000.00", tariff="nevada-bell-tiptop", state="NV"):
    story.open("2023-01-01", tariff=tariff, state=state, rates=RATES)
    if paid:
        story.tell("2023-01-01", "payment.received", payment="p1", amount=paid)
    start(story, "2023-01-01", "tvdp", term, commitment)


def ports(story, day, service, quantity):
    return install(story, day, service, "one-way-port", quantity, lata="720", miles=10)


@pytest.mark.parametrize(("commitment", "owed"), [(241, {}), (1201, {"shortfall": "219452.80"})])
def test_printed_example_of_3100_port_months(story, commitment, owed):
    begin(story, commitment)
    ports(story, "2023-01-01", "a", 200)
    ports(story, "2023-06-01", "b", 100)
    # 2,892 is met. 14,412 is not: 11,312 x 19.40, which is 20.00 less 3%.
    assert leaving(story, "2024-01-01") == owed


@pytest.mark.parametrize(("tariff", "state"), [("nevada-bell-tiptop", "NV"), ("swbt-tiptop", "TX")])
def test_printed_shortfall_example_needs_no_event_on_the_anniversary(story, tariff, state):
    begin(story, tariff=tariff, state=state)
    ports(story, "2023-01-01", "a", 200)
    ports(story, "2023-01-01", "b", 50)
    stop(story, "2024-07-01", "b")
    assert leaving(story, "2024-12-01") == {}
    assert story.amounts("2025-01-01")["shortfall"] == "3840.00"
    assert formula(story, "shortfall") == "(241 x 12 - 2700) x 20.00"


@pytest.mark.every_store
def test_printed_termination_example(story):
    begin(story)
    ports(story, "2023-01-01", "a", 200)
    ports(story, "2025-04-01", "b", 50)
    end(story, "2025-07-01")
    # 20 x 241 x 6 x 75%. Shortfalls: 492 x 20 twice, then (1,446 - 1,350) x 20.
    assert leaving(story, "2025-08-01") == {"termination": "21690.00", "shortfall": "21600.00"}


@pytest.mark.every_store
def test_a_late_disconnect_corrects_a_past_review(story):
    begin(story)
    ports(story, "2023-01-01", "a", 200)
    ports(story, "2023-01-01", "b", 40)
    assert leaving(story, "2024-02-01") == {"shortfall": "240.00"}  # 12 x 20
    stop(story, "2023-12-01", "b")
    [line] = [line for line in story.bill("2024-03-01").lines if line.kind == "shortfall"]
    assert (str(line.amount), bool(line.adjusts)) == ("800.00", True)  # 40 more x 20


def test_a_part_month_is_billed_and_not_counted(story):
    begin(story, 100, 12)
    ports(story, "2023-01-17", "a", 100)
    # 1,100 port months, billed 1,000 + 22,000: 100 x 23,000 / 1,100.
    assert leaving(story, "2024-01-01") == {"shortfall": "2090.91"}


def test_the_discount_runs_from_the_start_to_the_expiry(story):
    story.open("2023-01-01", tariff="nevada-bell-tiptop", state="NV", rates={"port": "20.00"})
    story.tell("2023-01-01", "payment.received", payment="p1", amount="9000000.00")
    ports(story, "2022-01-01", "a", 7000)
    start(story, "2023-03-11", "tvdp", 12, 7000)
    assert story.amounts("2023-04-01")["discount"] == "-16333.33"  # 7% of 140,000 x (20/30 + April)
    assert monthly(story, "2024-03-01")["discount"] == "-3266.67"  # 10/30
    assert "discount" not in story.amounts("2024-04-01")
    assert leaving(story, "2024-04-01") == {}


def test_discounts_are_forfeited_while_their_bill_is_overdue(story):
    begin(story, 1000, 12, paid=None)
    ports(story, "2023-01-01", "a", 1000)
    first = story.bill("2023-02-01")  # 1% of 20,000 + 20,000 + 10,000; due on March 1
    story.tell("2023-02-20", "payment.received", payment="half", amount=str(first.total / 2))
    assert story.amounts("2023-03-01")["discount"] == "-200.00"
    assert story.totals("2023-04-01")["discount"] == "-450.00"  # -900, + half of 500, + March's 200 (due March 31)
    story.tell("2023-04-10", "payment.received", payment="rest", amount="900000.00")
    assert story.totals("2023-05-01")["discount"] == "-1100.00"
    assert leaving(story, "2023-05-01") == {}


def test_a_voided_install_leaves_no_discount_behind_to_pay_for_other_ports(story):
    begin(story, 1000, 12, paid=None)
    mistake = ports(story, "2023-01-01", "b", 5000)
    ports(story, "2023-01-01", "a", 10)
    stop(story, "2023-03-01", "a")
    story.bill("2023-04-01")
    story.void("2023-04-03", mistake)
    totals = story.totals("2023-07-01")
    assert totals["recurring"] == "2800.00"  # (10 x 20.00 + 1,200.00) x 2 months
    assert "discount" not in totals  # nothing was paid, so all of it is forfeited


def test_a_voided_install_leaves_the_late_fees_of_the_true_ports(story):
    story.open("2023-01-01", tariff="nevada-bell-tiptop", state="NV", rates=RATES, interest_percent="3.65")
    start(story, "2023-01-01", "tvdp", 12, 1000)
    mistake = ports(story, "2023-01-01", "b", 5000)
    ports(story, "2023-01-01", "a", 1000)
    story.bill("2023-03-01")
    story.void("2023-03-03", mistake)
    # February's bill: 50,000 less 1% for the ports, and 5,000 + 2 x 1,200 with no discount. 30 days at 0.01%.
    assert story.totals("2023-04-01")["late_fee"] == "170.70"


@pytest.mark.every_store
def test_a_charge_that_is_billed_late_forfeits_its_discount_with_the_bill_that_carries_it(story):
    begin(story, 1000, 12, paid=None)
    story.bill("2023-03-01")
    ports(story, "2023-01-01", "a", 1000)
    assert story.totals("2023-04-01")["discount"] == "-900.00"  # 1% of 10,000 + 4 x 20,000
    assert story.totals("2023-06-01")["discount"] == "-400.00"  # April's bill is overdue; May's and June's are not
    assert story.totals("2023-08-01")["discount"] == "-400.00"  # July's and August's
    assert story.book.verify().ok


def test_a_voided_closing_puts_off_a_forfeit_and_does_not_forgive_it(story):
    begin(story, 1000, 12, paid=None)
    ports(story, "2023-01-01", "a", 1000)
    mistake = story.tell("2023-03-01", "account.closed")
    story.book.bill(date(2023, 5, 1))
    story.void("2023-05-03", mistake)
    assert story.totals("2023-06-01")["discount"] == "-800.00"  # 1% of March to June, which are all on this bill
    assert story.totals("2023-08-01")["discount"] == "-400.00"  # July's and August's, which are not overdue


def test_months_that_are_billed_late_do_not_count_while_that_bill_is_overdue(story):
    begin(story, 100, 12, paid=None)
    story.bill("2023-11-01")
    ports(story, "2023-01-01", "a", 100)
    # The year is all on December's bill, which is unpaid: 1,200 port months at 20.00.
    assert leaving(story, "2024-02-01") == {"shortfall": "24000.00"}


def test_an_amount_in_dispute_forfeits_nothing(story):
    begin(story, 1000, 12, paid=None)
    ports(story, "2023-01-01", "a", 1000)
    first = story.bill("2023-02-01")
    story.tell("2023-02-10", "dispute.opened", dispute="d", bill_date="2023-02-01", amount=str(first.total))
    story.tell("2023-03-10", "payment.received", payment="p", amount=str(story.bill("2023-03-01").total))
    assert story.totals("2023-04-01")["discount"] == "-900.00"


def test_unpaid_months_do_not_count_until_they_are_paid(story):
    begin(story, 100, 12, paid=None)
    ports(story, "2023-01-01", "a", 100)
    due = story.bill("2023-09-01").amount_due
    story.tell("2023-09-02", "payment.received", payment="p1", amount=str(due))
    assert leaving(story, "2024-01-01") == {"shortfall": "4000.00"}  # October and November: December is not yet due
    story.tell("2024-01-15", "payment.received", payment="p2", amount="90000.00")
    assert leaving(story, "2024-02-01") == {}


@pytest.mark.parametrize("terminated", [True, False])
@pytest.mark.parametrize(
    ("term", "commitment", "owed"),
    [(36, 200, {}), (24, 201, {}), (24, 200, {"termination": "54000.00"}), (12, 900, {"termination": "54000.00"})],
)
def test_a_conversion_upwards_is_free(story, terminated, term, commitment, owed):
    begin(story, 200, 24)
    ports(story, "2023-01-01", "a", 200)
    start(story, "2023-07-01", "tvdp", term, commitment, plan="v2")
    if terminated:
        end(story, "2023-07-01")
    assert leaving(story, "2023-08-01") == owed  # 20 x 200 x 18 x 75%


def test_a_customer_in_arrears_cannot_convert_for_free(story):
    begin(story, 200, 24, paid=None)
    ports(story, "2023-01-01", "a", 200)
    story.tell("2023-06-15", "payment.received", payment="late", amount="900000.00")
    start(story, "2023-07-01", "tvdp", 36, 200, plan="v2")
    assert leaving(story, "2023-08-01") == {"termination": "54000.00"}


def test_a_renewal_ordered_ahead_starts_at_the_expiry(story):
    begin(story, 2000, 12)
    ports(story, "2023-01-01", "a", 2000)
    start(story, "2023-10-15", "tvdp", 12, 1000, plan="v2")
    assert monthly(story, "2023-12-01")["discount"] == "-800.00"  # 2% of 40,000
    assert monthly(story, "2024-01-01")["discount"] == "-400.00"  # 1%
    assert leaving(story, "2024-02-01") == {}
    assert story.suspense() == []


def test_a_renewal_called_off_before_it_begins_costs_nothing(story):
    begin(story, 200, 12)
    ports(story, "2023-01-01", "a", 200)
    start(story, "2023-10-15", "tvdp", 12, 200, plan="v2")
    end(story, "2023-11-15", "v2")
    assert leaving(story, "2024-02-01") == {}


def test_short_notice_moves_the_end_of_the_plan(story):
    begin(story, 200, 12)
    ports(story, "2023-01-01", "a", 200)
    end(story, "2023-08-20", requested_on="2023-08-17")
    assert leaving(story, "2023-09-01") == {}
    assert leaving(story, "2023-10-01") == {"termination": "10500.00"}  # from September 16: 4,000 x 3.5 x 75%


def test_the_liability_runs_from_the_last_port_and_a_low_count_warns(story):
    begin(story, 200, 24)
    ports(story, "2023-01-01", "a", 200)
    stop(story, "2023-11-01", "a")
    assert leaving(story, "2024-02-01") == {"shortfall": "8000.00"}  # 400 x 20
    assert "3 months to 2024-01-31, which lets the company end the plan" in story.suspense()[0]
    end(story, "2024-02-10")
    assert leaving(story, "2024-03-01") == {"termination": "42000.00"}  # 4,000 x 14 x 75%, in its place
