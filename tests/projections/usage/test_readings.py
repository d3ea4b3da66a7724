"""Meter readings where a user looks for them: behind a line, in the reconciliation, and on the rate sheet."""

from datetime import UTC, date, datetime

import pytest

from tests.support.metered_packs import read, write_pack
from tests.support.story import event
from tests.support.web_clients import client
from tollbook.ledger.tariff_versions import bundled_pack
from tollbook.packs import read_pack
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.tariffs.rate_sheet import rates
from tollbook.projections.tariffs.tariff_diff import differences
from tollbook.projections.usage.readings import readings_behind
from tollbook.projections.usage.reconciliation import reconcile


@pytest.fixture
def port(sqlite_story):
    sqlite_story.open(tariff="sample-wholesale")
    sqlite_story.tell("2024-06-01", "service.installed", service="s", product="cloud-port")
    return sqlite_story


def usage_line(bill):
    return next(line for line in bill.lines if line.kind == "usage")


def test_a_correction_shows_which_readings_came_and_went(port):
    kept, wrong = read(port, "gb-out", 1500), read(port, "gb-out", 100)
    read(port, "gb-out", 9, day="2025-02-01")
    bill = port.bill("2025-02-01")
    late = read(port, "gb-out", 700)
    port.void("2025-02-03", wrong)
    correction = usage_line(port.bill("2025-03-01"))

    def statuses(line):
        return {row.id: row.status for row in readings_behind(port.ledger, line.id)}

    assert statuses(usage_line(bill)) == {kept: "billed", wrong: "billed"}
    assert statuses(correction) == {kept: "unchanged", late: "added", wrong: "removed"}
    assert port.book.explain(correction.id).metered
    assert statuses(next(line for line in bill.lines if line.kind == "recurring")) == {}


def test_the_dashboard_and_the_api_lead_from_a_line_to_its_readings(port):
    read(port, "gb-out", "1234.5")
    bill = port.bill("2025-02-01")
    address = f"/lines/{usage_line(bill).id}/readings"
    caller = client(port.book)
    assert address in caller.get(f"/bills/{bill.number}").text
    assert "1,234.5" in caller.get(address).text
    assert [row["quantity"] for row in caller.get(f"/api/v1{address}").json()["items"]] == ["1234.5"]


def test_every_stored_reading_is_accounted_for(port):
    read(port, "gb-out", 1, 2)
    port.void("2025-01-21", read(port, "gb-out", 4))
    read(port, "gb-out", 8, day="2024-12-20")
    read(port, "gb-in", 16)
    port.bill("2025-02-01")
    read(port, "gb-out", 32)
    read(port, "gb-out", 64, day="2025-05-05")
    report = reconcile(port.ledger)
    assert report.balanced
    assert [(count.status, count.readings, count.quantity) for count in report.readings] == [
        ("suspense", 1, 16),
        ("billed", 2, 3),
        ("not_billable", 1, 8),
        ("not_billable", 1, 4),
        ("not_yet_billed", 2, 96),
    ]


def test_readings_that_are_not_stored_on_an_account_are_counted_too(port):
    def reading(id, service="s", quantity="1", subject="BAN-1"):
        data = {"service": service, "meter": "gb-out", "quantity": quantity}
        return event("2025-01-20", "usage.metered", id=id, subject=subject, data=data)

    unrouted = reading("d", service="unknown")
    del unrouted["subject"]
    port.book.record([unrouted | {"id": "e", "type": "service.discontinued", "data": {"service": "unknown"}}])
    port.book.record([reading("a"), reading("b", quantity="lots"), reading("c", quantity="?", subject="B"), unrouted])
    port.book.record([reading("a"), reading("a"), reading("a", quantity="2")])

    def counts(account):
        report = reconcile(port.ledger, account)
        assert report.balanced
        return {(count.account, count.status): count.readings for count in report.readings}

    own = {("BAN-1", "not_yet_billed"): 1, ("BAN-1", "duplicate"): 2, ("BAN-1", "rejected"): 2}
    assert counts("BAN-1") == own
    assert counts("B") == {("B", "rejected"): 1}
    assert counts(None) == own | {("B", "rejected"): 1, (None, "suspense"): 1}


def test_the_bill_so_far_has_the_readings_of_the_running_period(port):
    read(port, "gb-out", 1100, day=datetime.now(UTC).isoformat())
    assert str(usage_line(unbilled(port.ledger, port.account)[-1].bill).amount) == "2.00"


def test_a_reading_dated_far_ahead_is_flagged(port):
    read(port, "gb-out", 1, day="2085-01-20")
    assert any("readings on s: a reading is dated 2085-01-20" in item for item in port.suspense())


def test_the_rate_sheet_has_the_measure_the_allowance_and_each_tier():
    sheet = rates(bundled_pack("sample-wholesale"), date(2025, 1, 1), "cloud-port")
    assert [(rate.element, str(rate.rate), rate.terms) for rate in sheet] == [
        ("data-out", "0.02", "GB by the sum of gb-out; 1000 GB free"),
        ("data-out-above-10000", "0.01", "each above 10000 GB"),
        ("port", "200.00", None),
    ]


def test_a_changed_tier_is_one_difference(tmp_path):
    old, new = (
        read_pack(write_pack(tmp_path, f"meters: [gb], rate: 3, volume: [{{above: 9, rate: {rate}}}]"))
        for rate in (2, 1)
    )
    assert [(change.path, change.old, change.new) for change in differences(old, new)] == [
        ("products.line.charges.item.volume.1.rate", "2", "1")
    ]


def test_a_reading_under_an_alias_is_billed_and_traced(port):
    port.tell("2024-06-01", "service.installed", service="t", product="cloud-port", aliases=["xe-0/0/1"])
    reading = read(port, "gb-out", 1100, service="xe-0/0/1")
    line = usage_line(port.bill("2025-02-01"))
    assert (line.service, str(line.amount)) == ("t", "2.00")
    assert [row.id for row in readings_behind(port.ledger, line.id)] == [reading]
