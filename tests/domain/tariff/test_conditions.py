"""Spaces around a value never change what a tariff's conditions make of it."""

import pytest

from tests.support.call_stories import call, install, january
from tollbook.domain.tariff.conditions import matches


@pytest.mark.parametrize(
    ("account", "service"),
    [
        ({"state": " WA "}, {}),
        ({"state": "wa\N{NO-BREAK SPACE}"}, {"access_lines": " 2", "surcharge_exempt": "true "}),
        ({"state": "OR"}, {"state": "WA "}),
    ],
)
def test_a_circuit_is_priced_whatever_spaces_its_facts_have(story, account, service):
    story.open(**account)
    install(story, "ds1", **{"access_lines": 2, "surcharge_exempt": True} | service)
    assert story.amounts("2025-02-01") == {"recurring": "1063.28"}  # Two months of two access lines at 265.82
    assert story.suspense() == []


def test_a_call_is_priced_whatever_spaces_its_fields_have(story):
    story.open(tariff="verizon-ld")
    install(story, "ldmts-business")
    call(story, 60, call_type=" collect", scope="intralata ", attributes={"operator_dialed": " true "})
    assert january(story) == {"operator-minutes": "0.23", "operator-station": "2.25", "operator-dialed": "1.15"}


def test_all_but_a_value_is_all_but_that_value_with_spaces():
    assert not matches("!ID", " id ")
    assert matches(" OR", ("WA", "OR "))
