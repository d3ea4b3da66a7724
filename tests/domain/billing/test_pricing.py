"""Finding a price: by the service's state, by contract, or not at all."""

import pytest

from tests.support.story import DS1


@pytest.mark.parametrize(("state", "monthly"), [("ID", "574.04"), ("OR", "531.64"), ("WA", "531.64")])
def test_a_service_may_name_its_own_state(story, state, monthly):
    story.open(state=None)
    attributes = DS1["attributes"] | {"state": state}
    story.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes=attributes)
    assert story.amounts("2025-03-01") == {"recurring": monthly}


@pytest.mark.every_store
def test_a_services_contract_price_beats_the_accounts(story):
    story.open(rates={"access-line": "200.00", "access-line-installation": 0})
    story.tell("2025-01-01", "service.installed", service="c1", rates={"access-line": 100.10}, **DS1)
    story.tell("2025-01-01", "service.installed", service="c2", **DS1)
    assert story.amounts("2025-02-01") == {"recurring": "1200.40"}  # two months of 200.20 and 400.00


@pytest.mark.every_store
def test_a_missing_rate_waits_while_the_rest_is_billed(story):
    story.open(state="MT")
    story.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes={"access_lines": 2})
    assert story.amounts("2025-02-01") == {"surcharge": "1200.00"}
    (item,) = story.suspense()
    assert item.startswith("unpriced service c1")
    assert "state MT" in item
    story.tell("2025-01-01", "rates.agreed", rates={"access-line": "100.00"})
    assert story.amounts("2025-03-01") == {"recurring": "600.00", "surcharge": "600.00"}
    assert story.suspense() == []


def test_explain_owns_up_to_a_doubtful_row_that_chose_the_rate(story):
    story.open()
    attributes = {"wire_center": "GRFLWAXX", "piu": 100}
    story.tell("2024-06-01", "service.installed", service="e1", product="ds1-entrance-facility", attributes=attributes)
    (doubt,) = story.book.explain(story.bill("2025-02-01").lines[0].id).doubts
    assert doubt.startswith("wire-centers.csv")
