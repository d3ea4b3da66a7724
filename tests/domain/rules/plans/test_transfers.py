"""A transfer to another account (III.A.2): the minimum period and the liability go with the service."""

import pytest

from tests.support.story import DS1

#: 1,000.00 a month on a term of three years (VI.G.12).
DS3 = {"product": "ds3", "attributes": {"access_lines": 1, "electronics": True, "surcharge_exempt": True}}
THREE_YEARS = {"plan": "p", "product": "ds3-term", "term_months": 36, "services": ["c1"]}
VOLUME_PLAN = {"plan": "p", "product": "ds1-tvp", "term_months": 36, "commitment": 2, "services": ["c1"]}


def transferred_in(story, day, first_installed, service):
    story.open()
    story.tell(day, "service.installed", service="c1", transfer_from="OLD", first_installed=first_installed, **service)


def test_the_old_account_owes_no_notice_or_liability_and_is_told_how_to_carry_the_term(story):
    story.open()
    story.tell("2024-10-01", "plan.started", **THREE_YEARS)
    story.tell("2024-10-01", "service.installed", service="c1", **DS3)
    story.tell("2025-02-01", "service.discontinued", service="c1", requested_on="2025-01-31", transfer_to="NEW")
    assert story.totals("2025-03-01") == {"recurring": "1000.00"}
    [warning] = story.suspense()
    assert "account NEW with a term to 2027-10-01" in warning
    assert "plan.started for ds3-term, dated 2024-10-01" in warning


def test_a_plan_that_ends_as_all_of_its_services_are_transferred_owes_nothing(story):
    story.open()
    story.tell("2024-10-01", "plan.started", **VOLUME_PLAN)
    story.tell("2024-10-01", "service.installed", service="c1", **DS1)
    story.tell("2025-02-01", "service.discontinued", service="c1", transfer_to="NEW")
    story.tell("2025-02-01", "plan.terminated", plan="p")
    assert set(story.totals("2025-03-01")) == {"recurring"}
    assert "account NEW" in story.suspense()[0]


def test_the_new_account_owes_the_rest_of_the_minimum_period(story):
    transferred_in(story, "2025-01-20", "2025-01-10", DS1)
    story.tell("2025-01-25", "service.discontinued", service="c1")
    # Five days here and ten on the old account leave half a month.
    assert story.totals("2025-02-01") == {"recurring": "88.61", "minimum_period": "265.82"}


def test_the_new_account_owes_the_rest_of_a_carried_term(story):
    transferred_in(story, "2025-02-01", "2024-10-01", DS3)
    story.tell("2024-10-01", "plan.started", **THREE_YEARS)
    story.tell("2025-04-01", "service.discontinued", service="c1")
    # (6 x 45% + 12 x 30% + 12 x 25%) x 1,000
    assert story.totals("2025-05-01") == {"recurring": "2000.00", "termination": "9300.00"}
    assert story.suspense() == []


def test_a_transferred_ds3_that_leaves_in_no_plan_raises_a_warning(story):
    transferred_in(story, "2025-02-01", "2023-01-01", DS3)
    story.tell("2025-04-01", "service.discontinued", service="c1")
    assert "may have had a term on account OLD" in story.suspense()[0]


def test_a_closed_plan_is_carried_and_reviewed_only_from_the_transfer(story):
    transferred_in(story, "2026-03-01", "2025-02-01", DS1)
    story.tell("2025-02-01", "plan.started", **VOLUME_PLAN)
    assert set(story.totals("2026-04-01")) == {"recurring"}
    assert story.suspense() == []


@pytest.mark.parametrize(("transfer", "is_billed"), [({"transfer_from": "OLD"}, True), ({}, False)])
def test_a_closed_product_may_be_taken_over(story, transfer, is_billed):
    story.open()
    e1 = {"product": "e1", "attributes": {"access_lines": 1, "surcharge_exempt": True}, "rates": {"access-line": "90"}}
    story.tell("2025-01-01", "service.installed", service="c1", **e1, **transfer)
    assert story.totals("2025-02-01") == ({"recurring": "180.00"} if is_billed else {})


def test_a_first_install_after_the_transfer_is_flagged_and_drives_no_charge(story):
    transferred_in(story, "2025-01-01", "2052-01-01", DS1)
    story.tell("2025-03-01", "service.discontinued", service="c1")
    assert story.totals("2025-04-01") == {"recurring": "1063.28"}
    assert "`first_installed` is after its transfer" in story.suspense()[0]
