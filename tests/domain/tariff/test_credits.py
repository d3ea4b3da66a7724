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
