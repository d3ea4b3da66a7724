"""Local lines (XIII.D.5, XIV), labor and miscellaneous services (VII), and directory and operator services (IX)."""

import pytest

from tests.support.product_stories import by_element, cases, first_month, install, work

LINE, ARC, PICC = "common-line", "access-recovery", "presubscribed-line"


@cases(
    ("product", "state", "quantity", "attributes", "expected"),
    [
        (LINE, "WA", 1, {"line": "primary-residence"}, {LINE: "6.50", ARC: "0.25"}),
        (LINE, "OR", 2, {"line": "non-primary-residence", "exchange": "BROOKINGS"}, {LINE: "14.00", ARC: "3.70"}),
        (LINE, "OR", 1, {"line": "primary-residence", "exchange": "La Grande"}, {LINE: "6.50", ARC: "0.70"}),
        (LINE, "ID", 1, {"line": "single-line-business"}, {LINE: "6.50", ARC: "1.93"}),
        (LINE, "OR", 10, {"line": "multiline-business"}, {LINE: "92.00", ARC: "30.00"}),
        (LINE, "WA", 1, {"line": "payphone"}, {LINE: "9.20", ARC: "3.00"}),
        (LINE, "WA", 1, {"line": "isdn-bri"}, {LINE: "7.00", ARC: "0.25", "isdn-port": "1.25"}),
        (LINE, "ID", 1, {"line": "isdn-pri"}, {LINE: "46.00", ARC: "15.00", "isdn-port": "10.00"}),  # 5 x 3.00
        (LINE, "WA", 1, {"line": "primary-residence", "lifeline": True}, {}),  # 6.50 - 6.50, and no recovery charge
        (PICC, "OR", 100, {"line": "multiline-business"}, {PICC: "213.00"}),
        (PICC, "WA", 2, {"line": "isdn-pri"}, {PICC: "1.30"}),
        (PICC, "OR", 3, {"line": "centrex"}, {PICC: "2.13"}),  # 3 x 0.71
        (PICC, "OR", 3, {"line": "centrex", "centrex_lines": 40}, {PICC: "0.72"}),  # 3 x 0.24, the nine-line rate
        ("service-priority", "WA", 2, {}, {"priority-installation": "29.00"}),
        (
            "service-priority",
            "WA",
            1,
            {"restoration": True},
            {"priority-installation": "14.50", "restoration-priority": "4.90"},
        ),
        ("scheduled-testing", "WA", 24, {"method": "automatic"}, {"scheduled-test": "10.80"}),  # 24 x 0.45
        (
            "scheduled-testing",
            "ID",
            10,
            {"method": "manual", "gain_slope": True},
            {"scheduled-test": "33.70", "gain-slope-test": "14.30"},
        ),
        ("call-screening", "OR", 5, {"options": 2}, {"call-screening": "2.80"}),  # 5 x 2 x 0.28
        ("answer-supervision", "OR", 2, {}, {"answer-supervision": "14.86"}),
        ("span-power", "ID", 1, {}, {"span-power": "71.00", "span-power-installation": "340.00"}),
    ],
)
def test_a_monthly_service_is_billed_at_its_printed_rates(story, product, state, quantity, attributes, expected):
    story.open(state=state)
    install(story, product, attributes, quantity=quantity)
    assert first_month(story) == expected
    assert story.suspense() == []


@pytest.mark.every_store
def test_a_miscellaneous_service_is_billed_in_arrears_and_a_common_line_in_advance(story):
    story.open()
    install(story, LINE, {"line": "isdn-bri"})
    assert by_element(story.bill("2025-02-01").lines) == {LINE: "14.00", ARC: "0.50", "isdn-port": "1.25"}


def test_an_oregon_residence_with_no_exchange_has_its_recovery_charge_held(story):
    story.open(state="OR")
    install(story, LINE, {"line": "primary-residence"})
    assert first_month(story) == {LINE: "6.50"}
    assert "priced by the attribute exchange" in story.suspense()[0]


def test_lifeline_on_a_business_line_is_refused(story):
    story.open()
    install(story, LINE, {"line": "centrex", "lifeline": True})
    assert first_month(story) == {}
    assert story.suspense() == ["waiting service S1: Lifeline is only for a primary residence line (XIV.J.2)"]


@cases(
    ("element", "state", "technicians", "attributes", "amount"),
    [
        ("maintenance-of-service", "WA", 1, {"minutes": 30, "time": "basic"}, "150.00"),
        ("maintenance-of-service", "WA", 1, {"minutes": 31, "time": "basic"}, "300.00"),
        ("testing", "ID", 2, {"minutes": 45, "time": "overtime"}, "800.00"),  # 2 x 2 x 200.00
        ("other-labor", "OR", 1, {"minutes": 20, "time": "premium", "call_out": True}, "2000.00"),  # 8 x 250.00
        ("other-labor", "OR", 1, {"minutes": 241, "time": "premium", "call_out": True}, "2250.00"),  # 9 x 250.00
        ("other-labor", "OR", 1, {"minutes": 20, "time": "basic", "call_out": True}, "150.00"),
        ("installation-testing", "WA", 2, {"minutes": 90, "time": "basic"}, "158.00"),  # 2 x (33.86 + 2 x 22.57)
        ("overtime-work", "WA", 1, {"minutes": 61, "time": "overtime"}, "250.00"),  # 100.00 + 2 x 75.00
        ("overtime-work", "WA", 1, {"minutes": 60, "time": "premium"}, "275.00"),
        ("standby", "WA", 1, {"minutes": 30, "time": "basic"}, None),
        ("standby", "WA", 2, {"minutes": 31, "time": "basic"}, "120.00"),
        ("standby", "WA", 1, {"minutes": 40, "time": "overtime", "call_out": True}, "490.00"),  # 7 x 70.00
    ],
)
def test_labor_is_billed_by_technician_and_started_half_hour(story, element, state, technicians, attributes, amount):
    story.open(state=state)
    work(story, "labor", element, technicians, **attributes)
    assert first_month(story).get(element) == amount
    assert story.suspense() == []


@cases(
    ("product", "element", "quantity", "attributes", "amount"),
    [
        ("carrier-change", "carrier-change", 4, {}, "5.00"),
        ("carrier-change", "carrier-change", 1, {"manual": True}, "5.50"),
        ("carrier-change", "carrier-change", 1, {"with_intralata": True}, "0.63"),
        ("carrier-change", "carrier-change", 1, {"manual": True, "with_intralata": True}, "2.75"),
        ("service-priority", "priority-change", 1, {}, "14.50"),
        ("nonscheduled-testing", "automatic-test", 24, {}, "10.80"),
        ("call-blocking", "international-blocking", 2, {}, "39.90"),
        ("call-blocking", "900-blocking", 3, {}, "15.00"),
        ("call-blocking", "900-blocking", 3, {"first_request": True}, None),
        ("customer-records", "snapshot-order", 1, {}, "75.00"),
        ("customer-records", "snapshot-listing", 1001, {}, "50.05"),
        ("customer-records", "name-search", 100, {}, "14.00"),
        ("customer-records", "name-processing", 1, {}, "50.00"),
        ("customer-records", "data-record", 100, {}, "18.00"),
        ("customer-records", "data-processing", 1, {}, "75.00"),
        ("customer-records", "denial-notice", 7, {}, "0.70"),
        ("call-signaling", "call-signal", 950_000, {}, "13300.00"),
        ("call-signaling-minimum", "signal-shortfall", 1, {"all_signals": 950_000}, "700.00"),  # 50,000 x 0.014
        ("call-signaling-minimum", "signal-shortfall", 1, {"all_signals": 1_050_000}, None),  # the printed example
        ("database-queries", "lidb-transport", 10_000, {}, "46.00"),
        ("database-queries", "lidb-query", 10_000, {}, "350.00"),
        ("database-queries", "line-screening-query", 10_000, {}, "180.00"),
        ("database-queries", "portability-query", 123_456, {}, "114.32"),  # x 0.000926 = 114.320256
    ],
)
def test_work_and_counts_are_billed_by_the_piece(story, product, element, quantity, attributes, amount):
    story.open()
    work(story, product, element, quantity, **attributes)
    assert first_month(story) == ({element: amount} if amount else {})
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("state", "attributes", "amount"),
    [
        ("WA", {}, "357.16"),  # 1,235 x 0.2892 = 357.162
        ("OR", {"preferred_months": 24}, "352.47"),  # x 0.2854 = 352.469
        ("ID", {"preferred_months": 36}, "301.71"),  # x 0.2443 = 301.7105
    ],
)
def test_directory_assistance_is_billed_by_the_call(story, state, attributes, amount):
    story.open(state=state)
    install(story, "directory-assistance", attributes)
    story.tell("2025-01-10", "usage.recorded", service="S1", seconds=40)
    story.tell("2025-01-31", "usage.recorded", service="S1", seconds=50_000, calls=1234)
    assert first_month(story) == {"directory-call": amount}


def test_operator_calls_are_billed_by_their_type(story):
    story.open()
    install(story, "operator-services")
    story.tell("2025-01-10", "usage.recorded", service="S1", seconds=3000, calls=100, call_type="transfer")
    story.tell("2025-01-11", "usage.recorded", service="S1", seconds=25, call_type="inward")
    story.tell("2025-01-12", "usage.recorded", service="S1", seconds=25)
    assert first_month(story) == {"operator-transfer": "35.00", "inward-assistance": "0.65"}
    [reason] = story.suspense()
    assert "call_type" in reason
