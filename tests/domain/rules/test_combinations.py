"""Stories in which two or three rules meet.

Unless a story says otherwise, a DS1 has two access lines at a contract price of 300.00. So it costs 600.00 a month and
20.00 a day, and each line costs 450.00 to install (VI.G.7.a). Totals through a bill date hold the period billed ahead.
"""

from datetime import date

import pytest

from tests.support.outage_stories import circuit, credited, outage
from tests.support.product_stories import install
from tests.support.story import DS1, by_kind

#: 1,000.00 a month on a term of three years (VI.G.12).
DS3 = {"product": "ds3", "attributes": {"access_lines": 1, "electronics": True, "surcharge_exempt": True}}
#: For a DS3 that leaves after six months: (6 x 45% + 12 x 30% + 12 x 25%) x 1,000 (VI.F.11.e).
AFTER_SIX_MONTHS = "9300.00"


@pytest.fixture
def account(story):
    """An open account. However its story goes, no bill shows the rules' own name for a reused id."""
    story.open(rates={"ds1/access-line": "300.00"})
    yield story
    assert "(life" not in repr(story.book.bills())


def tell(story, time, happened, **data):
    """An event of the service `c1`."""
    return story.tell(time, f"service.{happened}", service="c1", **data)


def move_bill_day(story):
    """Bills fall on February 1, February 16 and March 16, so the first 15 days of February are a short period."""
    return story.tell("2025-01-10", "account.changed", bill_day=16)


def end_contract_price(story, day):
    """From this day a DS1 costs the tariff's 531.64."""
    return story.tell(day, "rates.agreed", rates={"ds1/access-line": "tariff"})


def order_billed_from_january(story, quantity=3, service=DS1):
    """A held order whose 31st day is January 1 (IV.B.6.a)."""
    order = {"order": "o", "service": "c1", "due_date": "2024-12-01", "quantity": quantity}
    story.tell("2024-11-15", "order.placed", **order, **service)
    story.tell("2024-12-01", "order.held", order="o", bill_from_day_31=True)


def ds3_on_term(story, since):
    story.tell(since, "plan.started", plan="p", product="ds3-term", term_months=36)
    circuit(story, since=since, **DS3)


def all_bills(story, through):
    """The totals of an account that may have no bill of that date."""
    story.book.bill(date.fromisoformat(through))
    return by_kind(*story.book.bills())


# An id that is used again


def test_a_suspension_ends_with_the_life_of_its_id(account):
    circuit(account)
    tell(account, "2025-01-11", "suspended", billed_percent="0")
    tell(account, "2025-01-21", "discontinued")
    circuit(account, since="2025-02-01")
    assert account.totals("2025-03-01") == {"recurring": "1400.00", "nonrecurring": "900.00"}
    assert account.suspense() == []


def test_each_life_and_each_addition_owes_its_own_minimum_period(account):
    circuit(account, since="2025-01-01")
    tell(account, "2025-01-11", "discontinued")
    circuit(account, since="2025-01-11")
    tell(account, "2025-01-21", "changed", quantity=2)
    tell(account, "2025-01-31", "discontinued")
    # Three circuits served 10, 20 and 10 days.
    assert account.totals("2025-02-01") == {
        "recurring": "800.00",
        "minimum_period": "1000.00",
        "nonrecurring": "2700.00",
    }
    assert account.suspense() == []


def test_a_circuit_that_is_transferred_away_and_back_pays_only_for_its_days(account):
    circuit(account)
    tell(account, "2025-01-11", "discontinued", transfer_to="OTHER")
    circuit(account, since="2025-01-21", transfer_from="OTHER", first_installed="2024-06-01")
    assert account.totals("2025-02-01") == {"recurring": "1020.00"}  # 10 and 11 days, and February
    assert account.suspense() == []


def test_voiding_the_first_life_leaves_the_second_as_the_only_one(account):
    mistakes = [circuit(account, since="2025-01-01"), tell(account, "2025-01-11", "discontinued")]
    circuit(account, since="2025-01-21")
    account.bill("2025-02-01")
    for mistake in mistakes:
        account.void("2025-02-05", mistake)
    assert account.totals("2025-03-01") == {"recurring": "1420.00", "nonrecurring": "900.00"}
    assert account.suspense() == []


def test_each_life_earns_its_own_guarantee(account):
    circuit(account)
    outage(account, "2025-01-05T08:00", 240)
    tell(account, "2025-01-21", "discontinued")
    circuit(account, since="2025-01-21")
    outage(account, "2025-01-25T08:00", 240)
    assert credited(account, "2025-02-01") == "-326.66"  # twice 160.00 and 8/1440 of 600.00


def test_each_life_of_a_ds3_owes_its_own_liability(account):
    ds3_on_term(account, "2024-08-01")
    tell(account, "2025-02-01", "discontinued")
    circuit(account, since="2025-02-01", **DS3)
    tell(account, "2025-08-01", "discontinued")
    assert account.totals("2025-09-01")["termination"] == "18600.00"
    assert account.suspense() == []


# The short period after a new bill day


def test_a_suspension_and_an_added_line_in_a_short_period(account):
    circuit(account)
    move_bill_day(account)
    tell(account, "2025-02-06", "suspended", billed_percent="50")
    tell(account, "2025-02-11", "resumed")
    tell(account, "2025-02-11", "changed", attributes={"access_lines": 3})
    # January, five days each at 20.00, 10.00 and 30.00, and a month at 900.00.
    assert account.totals("2025-02-16") == {"recurring": "1800.00", "nonrecurring": "450.00"}
    assert account.suspense() == []


def test_a_minimum_period_is_a_month_although_the_billing_period_is_short(account):
    move_bill_day(account)
    circuit(account, since="2025-02-06")
    tell(account, "2025-02-21", "discontinued")
    assert account.totals("2025-03-16") == {"recurring": "300.00", "minimum_period": "300.00", "nonrecurring": "900.00"}


def test_a_short_period_caps_credits_at_its_own_charges(account):
    circuit(account)
    move_bill_day(account)
    outage(account, "2025-02-02T08:00", 26 * 24 * 60)
    assert credited(account, "2025-03-16") == "-300.00"


def test_a_contract_price_ends_in_a_short_period(account):
    circuit(account)
    move_bill_day(account)
    end_contract_price(account, "2025-02-06")
    assert account.totals("2025-02-16") == {"recurring": "1408.85"}  # 600.00 + 100.00 + 177.21 + 531.64


def test_voiding_a_new_bill_day_that_was_billed_leaves_whole_months(account):
    circuit(account)
    mistake = move_bill_day(account)
    account.bill("2025-02-16")
    account.void("2025-02-20", mistake)
    assert account.totals("2025-04-01") == {"recurring": "2400.00"}


def test_a_minimum_volume_is_prorated_by_a_short_period_and_by_the_closing(account):
    install(account, "call-signaling", day="2020-01-01")
    move_bill_day(account)
    account.tell("2025-02-22", "account.closed")
    assert all_bills(account, "2025-04-16") == {"shortfall": "23800.00"}  # 14,000.00 x (30 + 15 + 6)/30 (VII.S.4)


# The end of a contract price


def test_a_minimum_period_is_topped_up_to_the_price_after_the_contract(account):
    circuit(account, since="2025-01-01")
    end_contract_price(account, "2025-01-11")
    tell(account, "2025-01-21", "discontinued")
    assert account.totals("2025-02-01") == {"recurring": "377.21", "minimum_period": "154.43", "nonrecurring": "900.00"}


def test_a_contract_price_ends_during_a_suspension(account):
    circuit(account)
    tell(account, "2025-01-11", "suspended", billed_percent="50")
    end_contract_price(account, "2025-01-21")
    assert account.totals("2025-02-01") == {"recurring": "654.43"}  # 200.00 + 100.00 + 88.61 + 265.82


@pytest.mark.parametrize(("later_price", "liability"), [("tariff", AFTER_SIX_MONTHS), ("1000.00", None)])
def test_the_end_of_a_contract_price_is_no_rate_increase_that_frees_a_ds3(account, later_price, liability):
    account.tell("2025-01-01", "rates.agreed", rates={"access-line": "800.00"})
    ds3_on_term(account, "2025-01-01")
    account.tell("2025-04-01", "rates.agreed", rates={"access-line": later_price})
    tell(account, "2025-07-01", "discontinued")
    assert account.totals("2025-08-01").get("termination") == liability


# Part of an order that is cancelled after its 31st day


def test_the_cancelled_part_and_the_rest_each_owe_a_month_when_the_account_closes(account):
    order_billed_from_january(account)
    account.tell("2025-01-10", "order.changed", order="o", quantity=2)
    account.tell("2025-01-21", "account.closed")
    assert account.totals("2025-02-01") == {
        "recurring": "1000.00",
        "minimum_period": "800.00",
        "nonrecurring": "2700.00",
    }
    assert account.suspense() == []


def test_part_of_an_order_for_a_reused_id_is_cancelled_in_a_short_period(account):
    circuit(account)
    tell(account, "2024-11-01", "discontinued")
    order_billed_from_january(account)
    move_bill_day(account)
    account.tell("2025-02-05", "order.changed", order="o", quantity=2)
    # January for three, 5 days for the cancelled circuit, and 15 days and a month for two.
    assert account.totals("2025-02-16") == {"recurring": "3700.00", "nonrecurring": "2700.00"}
    assert account.suspense() == []


def test_voiding_the_cancellation_of_a_part_bills_the_whole_order_again(account):
    order_billed_from_january(account)
    mistake = account.tell("2025-01-10", "order.changed", order="o", quantity=2)
    assert account.totals("2025-02-01") == {
        "recurring": "2600.00",
        "minimum_period": "400.00",
        "nonrecurring": "2700.00",
    }
    account.void("2025-02-05", mistake)
    assert account.totals("2025-03-01") == {"recurring": "5400.00", "nonrecurring": "2700.00"}


def test_the_cancelled_part_of_a_ds3_order_owes_its_liability(account):
    account.tell("2024-01-01", "plan.started", plan="p", product="ds3-term", term_months=36)
    order_billed_from_january(account, 2, DS3)
    account.tell("2025-06-30", "order.changed", order="o", quantity=1)
    assert account.totals("2025-08-01")["termination"] == AFTER_SIX_MONTHS


# The closing of an account


def test_a_closing_ends_an_added_line_inside_its_minimum_period_until_it_is_voided(account):
    circuit(account)
    tell(account, "2025-01-06", "changed", attributes={"access_lines": 3})
    mistake = account.tell("2025-01-21", "account.closed")
    assert account.totals("2025-02-01") == {"recurring": "550.00", "minimum_period": "150.00", "nonrecurring": "450.00"}
    account.void("2025-02-05", mistake)
    assert account.totals("2025-03-01") == {"recurring": "2650.00", "nonrecurring": "450.00"}  # January is 850.00


def test_a_suspended_ds3_owes_its_whole_liability_at_the_closing(account):
    ds3_on_term(account, "2024-08-01")
    tell(account, "2025-01-01", "suspended", billed_percent="0")
    account.tell("2025-02-01", "account.closed")
    assert all_bills(account, "2025-04-01") == {"termination": AFTER_SIX_MONTHS}


@pytest.mark.parametrize(
    ("day", "type", "data", "liability"),
    [
        ("2025-02-10", "account.closed", {}, {"termination": AFTER_SIX_MONTHS}),
        ("2025-02-01", "plan.terminated", {"plan": "p"}, {"termination": AFTER_SIX_MONTHS}),
        ("2025-02-01", "plan.terminated", {"plan": "p", "waiver": "upgrade"}, {}),
    ],
)
def test_a_ds3_serves_out_its_notice_in_a_plan_that_ends_meanwhile(account, day, type, data, liability):
    ds3_on_term(account, "2024-09-03")
    tell(account, "2025-02-01", "discontinued", requested_on="2025-02-01")
    account.tell(day, type, **data)
    # Thirty days of notice end on March 3 (VI.F.11.f).
    assert all_bills(account, "2025-05-01") == {"recurring": "2066.67"} | liability


def test_an_account_that_closes_on_the_day_of_a_transfer_owes_no_minimum_period(account):
    circuit(account, since="2025-01-01")
    account.tell("2025-01-11T09:00", "account.closed")
    tell(account, "2025-01-11T15:00", "discontinued", transfer_to="OTHER")
    assert account.totals("2025-02-01") == {"recurring": "200.00", "nonrecurring": "900.00"}
    assert account.suspense() == []


# Transfers


def test_a_line_added_after_a_transfer_is_bound_from_its_own_day(account):
    circuit(account, since="2025-01-11", transfer_from="OTHER", first_installed="2024-06-01")
    tell(account, "2025-01-16", "changed", attributes={"access_lines": 3})
    tell(account, "2025-01-26", "discontinued")
    assert account.totals("2025-02-01") == {"recurring": "400.00", "minimum_period": "200.00", "nonrecurring": "450.00"}


def test_a_minimum_period_counts_the_days_before_a_transfer_and_not_those_suspended(account):
    circuit(account, since="2025-01-11", transfer_from="OTHER", first_installed="2025-01-01")
    tell(account, "2025-01-16", "suspended", billed_percent="0")
    tell(account, "2025-01-21", "discontinued")
    assert account.totals("2025-02-01") == {"recurring": "100.00", "minimum_period": "300.00"}


def test_a_transfer_that_was_really_a_disconnect_owes_the_liability_once_it_is_mended(account):
    ds3_on_term(account, "2024-08-01")
    mistake = tell(account, "2025-02-01", "discontinued", transfer_to="OTHER")
    account.bill("2025-03-01")
    account.void("2025-03-05", mistake)
    tell(account, "2025-02-01", "discontinued")
    assert account.totals("2025-04-01") == {"recurring": "1000.00", "termination": AFTER_SIX_MONTHS}
    assert account.suspense() == []


def test_a_carried_plan_keeps_its_credit_for_time_in_service(story):
    story.open("2015-12-01")
    circuit(story, since="2015-12-01", quantity=20, transfer_from="OTHER", first_installed="2009-01-01", **DS3)
    plan = {"plan": "p", "product": "ds3-tvp", "term_months": 60, "commitment": 20, "services": ["c1"]}
    story.tell("2013-01-01", "plan.started", attributes={"time_in_service_credit": True}, **plan)
    story.tell("2016-01-01", "plan.terminated", plan="p")
    assert story.totals("2016-02-01")["termination"] == "35640.00"  # 19,800 x (24 - 12) x 15% (VI.F.19.k.(2))


# Outages and suspensions


@pytest.mark.parametrize(("opened", "minutes", "credit"), [("08:00", 240, "-2.50"), ("09:30", 150, "-1.67")])
def test_an_outage_counts_again_from_the_resumption(account, opened, minutes, credit):
    circuit(account)
    tell(account, "2025-01-10T09:00", "suspended")
    tell(account, "2025-01-10T10:00", "resumed")
    outage(account, f"2025-01-10T{opened}", minutes)
    assert credited(account, "2025-02-01") == credit  # 6 or 4 half hours, each 1/1440 of 600.00


def test_the_cap_on_credits_is_what_a_suspension_left_of_the_charges(account):
    circuit(account)
    tell(account, "2025-01-01", "suspended", billed_percent="0")
    tell(account, "2025-01-21", "resumed")
    outage(account, "2025-01-22T08:00", 20 * 24 * 60)
    assert credited(account, "2025-03-01") == "-200.00"


# Volume plans


def test_a_volume_plans_liability_is_on_the_lines_left_and_at_full_price_in_a_suspension(story):
    story.open()
    story.tell("2024-08-01", "plan.started", plan="p", product="ds1-tvp", term_months=36, commitment=2)
    circuit(story, attributes={"access_lines": 3, "surcharge_exempt": True})
    tell(story, "2025-01-16", "changed", attributes={"access_lines": 2})
    tell(story, "2025-01-20", "suspended", billed_percent="0")
    story.tell("2025-02-01", "plan.terminated", plan="p")
    assert story.totals("2025-03-01")["termination"] == "1927.26"  # 2 x 178.45 x (6 x 50% + 24 x 10%)
