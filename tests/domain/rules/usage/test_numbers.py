"""What a called number says about a call, with no numbering table."""

import pytest

from tests.support.call_stories import call, install, january


@pytest.mark.parametrize("fields", [{}, {"scope": "interlata"}])
@pytest.mark.parametrize("called", ["204", "*98", "911", "sip:911@pbx.example", "18885550123", "01133199001234"])
def test_what_is_not_a_toll_call_is_never_billed_as_one(story, called, fields):
    story.open(tariff="verizon-ld")
    install(story, "ldmts-business")
    call(story, 60, calling="204", called="3605550117")
    call(story, 600, calling="204", called=called, **fields)
    assert january(story) == {"minutes": "0.24"}
    assert story.suspense() == []


@pytest.mark.parametrize("product", ["ldmts-business", "large-business-1", "flat-rate-5k"])
def test_a_number_that_is_not_understood_waits(story, product):
    story.open(tariff="verizon-ld")
    install(story, product)
    call(story, 60, called="913605550117")
    assert january(story) == {}
    assert "the called number is not understood" in str(story.suspense())


def test_a_call_that_states_its_scope_needs_no_number_that_is_understood(story):
    story.open(tariff="verizon-ld")
    install(story, "ldmts-business")
    call(story, 60, called="360555XXXX", scope="intralata")
    assert january(story) == {"minutes": "0.24"}


def test_directory_assistance_is_charged_on_its_short_code(story):
    story.open(tariff="verizon-ld")
    install(story, "ldmts-business")
    call(story, 60, called="411", call_type="directory_assistance")
    assert january(story) == {"directory-assistance": "0.95"}


def test_the_owner_of_a_toll_free_number_pays_for_the_calls_to_it(story):
    story.open(tariff="verizon-ld")
    install(story, "enhanced-toll-free")
    call(story, 60, called="8885550123")
    bill = story.bill("2025-02-01")
    assert [line.quantity for line in bill.lines if line.kind == "usage"] == ["1 min"]
