"""A pack's service-level credits are checked as it is read."""

import pytest


@pytest.mark.parametrize(
    ("credit", "cause"),
    [
        ("measure: outage-minutes, ladder: [{at_least: 30}]", "a tier needs one of"),
        ("measure: outage-minutes, ladder: [{parts: 30}]", "`parts` and `every` go together"),
        ("measure: outage-minutes, ladder: [{percent: -5}]", "percent"),
        ("measure: outage-minutes, ladder: [{installation: true}]", "`installation` is for"),
        ("measure: outage-minutes, unless: other, ladder: [{percent: 5}]", "`unless` names 'other'"),
        ("measure: availability-percent, threshold: 5, ladder: [{percent: 5}]", "`threshold` is for"),
        ("measure: reported, ladder: [{percent: 5}]", "`measure: reported` and `metric` go together"),
        ("measure: reported, metric: loss, causes: [customer], ladder: [{percent: 5}]", "a report has no cause"),
        ("measure: reported, metric: loss, claim_days: 30, ladder: [{percent: 5}]", "`claim_days` is for"),
        ("measure: downtime-minutes, assumed_usage: true, ladder: [{percent: 5}]", "`assumed_usage` is for"),
        ("measure: calendar-days-late, ladder: [{percent: 5, most_parts: 3}]", "`most_parts` need them"),
        ("measure: repair-hours, once_a: month, ladder: [{percent: 5}]", "`once_a` and `unless` are for"),
    ],
)
def test_a_credit_that_cannot_work_is_refused_with_its_place(cli, tmp_path, credit, cause):
    (tmp_path / "tariff.yaml").write_text(
        f"""
id: own
title: Own tariff
carrier: Example Telephone
payment: {{clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}}
products:
  port:
    title: Port
    service_levels:
      credits:
        outage: {{title: Outage credit, clause: "4", {credit}}}
"""
    )
    status, out, err = cli("tariff", "check", tmp_path)
    said = " ".join((out + err).split())
    assert status == 1
    assert cause in said
    assert "tariff.yaml:" in said
