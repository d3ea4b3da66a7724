"""A service's events: what the tariff must be able to read, and when notice ends it (IV.B.2.c)."""

import pytest

from tests.support.story import DS1


@pytest.mark.parametrize(
    ("service", "hint"),
    [
        ({"product": "DS1 "}, "did you mean 'ds1'"),
        (
            {"product": "ds1", "attributes": {"access_lines": 2, "surcharge_exmpt": True}},
            "did you mean 'surcharge_exempt'",
        ),
        ({"product": "ds1"}, "'access_lines' is required"),
        ({"product": "ds1", "attributes": {"access_lines": "two"}}, "must be of type integer"),
    ],
)
def test_a_service_that_the_tariff_cannot_read_waits_with_the_reason(story, service, hint):
    story.open()
    story.tell("2025-01-17", "service.installed", service="c1", **service)
    assert story.amounts("2025-02-01") == {}
    assert hint in story.suspense()[0]


@pytest.mark.parametrize(
    ("requested", "credit"),
    [(None, "-301.26"), ("2025-03-12", "-301.26"), ("2025-03-13", "-248.10"), ("2025-03-14", "-230.38")],
)
def test_the_final_bill_credits_what_notice_leaves_unused(story, requested, credit):
    story.open()
    story.tell("2019-06-01", "service.installed", service="c1", **DS1)
    # Billing ends on Friday the 14th (13/30), Monday (16/30) or Tuesday (17/30).
    story.tell("2025-03-14T16:00", "service.discontinued", service="c1", requested_on=requested)
    assert story.amounts("2025-04-01") == {"recurring": credit}
