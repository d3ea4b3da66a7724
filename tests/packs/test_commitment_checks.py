"""A term, a minimum or an amortized charge that could have no effect is refused."""

import pytest

from tollbook.packs import InvalidPack, read_pack

PACK = """
id: voice
title: Voice
carrier: Example
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
products:
  trunk:
    title: Trunk
    attributes: {length: {type: integer}, forecast: {type: integer}, opening: {type: date}, city: {}}
    usage: {clause: "2", fields: {payphone: {type: flag}}}
    charges:
      port: {title: Port, clause: "3", bill: monthly-in-advance, rate: 10}
      minutes: {title: Minutes, clause: "4", bill: usage, rate: ports.csv}
      payphone: {title: Payphone, clause: "5", bill: usage, per: [calls], when: {payphone: true}, rate: 1}
      removal: {title: Removal, clause: "6", bill: discontinuance, rate: 90, amortized: {down_from: opening, months: 9}}
    term: {chosen_by: length, repayment: "7"}
    minimums:
      floor: {title: Floor, clause: "8", elements: [minutes], units: 500}
"""
RATES = "length,rate\n12,0.01\n,0.02\n"


def test_a_minimum_in_minutes_a_repayment_and_a_removal_charge_bill_together(pack, story):
    story.publish(read_pack(pack(PACK, RATES)), "2025-01-01")
    story.open(tariff="voice")
    attributes = {"length": 12, "opening": "2025-01-01"}
    story.tell("2025-01-01", "service.installed", service="t1", product="trunk", attributes=attributes)
    story.tell("2025-01-10", "usage.recorded", service="t1", seconds=300 * 60)
    story.tell("2025-02-01", "service.discontinued", service="t1")
    expected = {"usage": "3.00", "shortfall": "2.00", "cancellation": "3.00", "termination": "80.00"}
    assert story.totals("2025-03-01") == expected | {"recurring": "10.00"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[minutes]", "[minute]", "tariff.yaml:18: products.trunk.minimums.floor: there is no element 'minute' (did"),
        ("[minutes]", "[port]", "'port' has no volume"),
        ("[minutes]", "[]", "length >= 1"),
        ("[minutes]", "[minutes, minutes]", "names an element twice"),
        ("[minutes]", "[payphone]", "cannot price it by a call's 'payphone'"),
        ("units: 500", "percent: 50", "a minimum needs `units` or `peak`"),
        ("units: 500", "peak: {percent: 75}, pooled: true", "does not go with `pooled`"),
        ("units: 500", "peak: {percent: 75, forecast: city}", "'city' must be of type integer or number"),
        (', repayment: "7"', "", "tariff.yaml:16: products.trunk.term: it has no effect without a `repayment`"),
        ("chosen_by: length", "months: 6", "`repayment` needs `chosen_by`"),
        ("chosen_by: length", "chosen_by: length, months: 6", "`months` has no effect"),
        ("chosen_by: length", "chosen_by: lenght", "there is no attribute 'lenght' (did you mean 'length'?)"),
        ("chosen_by: length", "chosen_by: forecast", "no usage charge's `when` or table tests 'forecast'"),
        ("down_from: opening", "down_from: city", "removal.amortized: the attribute 'city' must be of type date"),
        ("down_from: opening", "down_from: opening, up_to: opening", "either `up_to` or `down_from`"),
        ("bill: discontinuance", "bill: installation", "`amortized` is for a charge that is billed on"),
    ],
)
def test_terms_that_could_have_no_effect_are_refused(pack, old, new, message):
    with pytest.raises(InvalidPack) as refusal:
        read_pack(pack(PACK.replace(old, new), RATES))
    assert message in str(refusal.value)
