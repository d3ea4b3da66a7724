"""Under a plan that binds each circuit, the term runs from the circuit's own establishment (VI.F.11.e)."""

import pytest

#: 1,000.00 a month for each access line, on a term of three years (VI.G.12).
DS3 = {"product": "ds3", "attributes": {"access_lines": 1, "electronics": True, "surcharge_exempt": True}}
#: For one that leaves after six months: (6 x 45% + 12 x 30% + 12 x 25%) x 1,000.
AFTER_SIX_MONTHS = "9300.00"


def three_year_plan(story, since):
    story.open()
    story.tell(since, "plan.started", plan="p", product="ds3-term", term_months=36)


@pytest.mark.parametrize("plan_began", ["2024-01-01", "2020-05-01"])
def test_a_later_circuit_has_a_whole_first_term_even_in_the_plans_renewal(story, plan_began):
    three_year_plan(story, plan_began)
    story.tell("2025-02-01", "service.installed", service="d", **DS3)
    story.tell("2025-08-01", "service.discontinued", service="d")
    assert story.totals("2025-09-01")["termination"] == AFTER_SIX_MONTHS


def test_an_older_circuit_is_bound_from_the_plans_start(story):
    three_year_plan(story, "2025-02-01")
    story.tell("2019-01-01", "service.installed", service="d", **DS3)
    story.tell("2025-08-01", "service.discontinued", service="d")
    assert story.totals("2025-09-01")["termination"] == AFTER_SIX_MONTHS


@pytest.mark.parametrize("name", ["quantity", "access_lines"])
@pytest.mark.parametrize(
    ("leaves", "liability"),
    # The first line has 17 months left: (5 x 30% + 12 x 25%) x 1,000 = 4,500.
    [("the addition", AFTER_SIX_MONTHS), ("the service", "13800.00"), ("the plan", "13800.00")],
)
def test_an_added_circuit_or_line_has_its_own_term(story, name, leaves, liability):
    def size(count):
        return {"quantity": count} if name == "quantity" else {"attributes": {name: count}}

    three_year_plan(story, "2024-01-01")
    story.tell("2024-01-01", "service.installed", service="d", **DS3)
    story.tell("2025-02-01", "service.changed", service="d", **size(2))
    if leaves == "the addition":
        story.tell("2025-08-01", "service.changed", service="d", **size(1))
    elif leaves == "the service":
        story.tell("2025-08-01", "service.discontinued", service="d")
    else:
        story.tell("2025-08-01", "plan.terminated", plan="p")
    assert story.totals("2025-09-01")["termination"] == liability


@pytest.mark.parametrize(
    ("plan", "service", "liability"),
    [
        ("e1-term", {"product": "e1"}, "1080.00"),  # (6 x 50% + 12 x 35% + 12 x 30%) x 100
        ("opp", {"product": "fiberconnect"}, "540.00"),  # (6 x 50% + 24 x 10%) x 100
        ("federal-term", {"product": "ds1"}, "360.00"),  # it ends with the plan: 18 x 20% x 100
    ],
)
def test_which_other_plans_bind_each_circuit(story, plan, service, liability):
    story.open(rates={"access-line": "100.00"})
    story.tell("2023-10-01", "plan.started", plan="p", product=plan, term_months=36)
    line = {"access_lines": 1, "surcharge_exempt": True}
    story.tell("2024-10-01", "service.installed", service="c", attributes=line, **service)
    story.tell("2025-04-01", "service.discontinued", service="c")
    assert story.totals("2025-05-01")["termination"] == liability
