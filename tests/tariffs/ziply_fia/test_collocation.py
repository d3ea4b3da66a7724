"""Federal services (XII), dial-up aggregation (XVII) and collocation (XVIII, XIX)."""

import pytest

from tests.support.product_stories import cases, doubts, first_month, install, work

OPTICAL, CHANNEL = "optical-transport", "dial-up-channel"


def dial_up(story, months, channels, nationwide, **attributes):
    story.open()
    story.tell("2025-01-01", "plan.started", plan="P1", product="dial-up-term", term_months=months)
    install(story, "dial-up-1", {"nationwide_channels": nationwide} | attributes, quantity=channels)


@cases(
    ("product", "state", "quantity", "attributes", "expected"),
    [
        ("federal-optical", "OR", 2, {"speed": "ds0", "miles": 0, "contract_years": 1}, {OPTICAL: "180.00"}),
        ("federal-optical", "WA", 1, {"speed": "ds1", "miles": 10, "contract_years": 3}, {OPTICAL: "255.00"}),
        ("federal-optical", "WA", 1, {"speed": "ds3", "miles": 11, "contract_years": 5}, {OPTICAL: "3350.00"}),
        ("federal-optical", "OR", 1, {"speed": "sts1", "miles": 21, "contract_years": 15}, {OPTICAL: "4200.00"}),
        (
            "emergency-routing",
            "WA",
            3,
            {"feature": "acr"},
            {"gets-feature": "100.68", "gets-feature-installation": "3159.00"},  # 3 x 33.56, 3 x 1,053.00
        ),
        (
            "emergency-routing",
            "ID",
            1,
            {"feature": "hpc"},
            {"gets-feature": "35.00", "gets-feature-installation": "600.00"},
        ),
        ("dial-up-2", "WA", 151_001, {}, {CHANNEL: "3523356.67"}),  # x 280.00 / 12
        ("dial-up-3", "WA", 48, {}, {CHANNEL: "912.00"}),
        (
            "physical-collocation",
            "WA",
            1,
            {"square_feet": 250, "amps": 41, "fibers": 24, "cage": True, "timing_ports": 2, "innerduct_feet": 300},
            {
                "floor-space": "657.50",  # 250 x 2.63
                "cage": "7103.00",  # 5,103.00 + 2 x 1,000.00
                "power": "826.00",  # 2 x 413.00
                "power-installation": "8750.00",
                "cooling": "216.84",
                "cable-space": "59.06",  # 2 x 29.53
                "cable-pull": "2908.00",
                "timing": "22.00",
                "timing-installation": "550.00",
                "innerduct": "3.00",
                "building-modification": "238.91",
            },
        ),
        (
            "virtual-collocation",
            "OR",
            1,
            {"module": "oc12", "amps": 40, "fibers": 12},
            {
                "module-maintenance": "211.96",
                "module-installation": "5425.24",
                "power": "400.03",
                "power-installation": "4151.00",
                "cable-space": "35.35",
                "cable-pull": "1465.00",
            },
        ),
        (
            "virtual-collocation",
            "WA",
            1,
            {"module": "oc3", "modules": 2, "amps": 40, "fibers": 12, "converted": True},
            {"module-maintenance": "439.90", "power": "413.00", "cable-space": "29.53"},
        ),
        (
            "splice-terminal",
            "ID",
            1,
            {"fibers": 72, "trays": 3},
            {"cable-space": "305.52", "splice-tray": "59.22", "splice-engineering": "914.30"},  # 6 x 50.92, 3 x 19.74
        ),
        (
            "optical-termination",
            "OR",
            1,
            {"fibers": 48, "cables": 2, "company_cables": True},
            {
                "fiber-termination": "42.24",  # 48 x 0.88
                "fiber-termination-installation": "54.24",  # 48 x 1.13
                "patch-rack": "1.00",
                "patch-engineering": "79.52",
                "patch-pull": "418.10",
                "patch-cord": "1550.30",
            },
        ),
        (
            "dedicated-transit",
            "WA",
            3,
            {"speed": "ds1"},
            {"transit-order": "31.01", "transit-provisioning": "70.48", "transit-wiring": "52.86"},  # 3 x 17.62
        ),
    ],
)
def test_a_service_is_billed_at_its_printed_rates(story, product, state, quantity, attributes, expected):
    story.open(state=state)
    install(story, product, attributes, quantity=quantity)
    assert first_month(story) == expected
    assert story.suspense() == []


@cases(
    ("product", "element", "quantity", "attributes", "amount"),
    [
        ("emergency-setup", "gets-implementation", 1, {}, "37455.00"),
        ("emergency-setup", "expanded-routing", 2, {}, "290.00"),
        ("emergency-setup", "expanded-completion", 2, {"gtd5": True}, "280.00"),
        ("emergency-setup", "expanded-completion", 2, {}, "1200.00"),
        ("dial-up-2", "early-channel-move", 30, {}, "750.00"),
        ("dial-up-2", "channel-move", 20, {}, "900.00"),
        ("dial-up-3", "channel-move", 2, {}, "90.00"),
        ("collocation-work", "engineering-fee", 1, {}, "4998.00"),
        ("collocation-work", "no-space-refund", 1, {}, "-4998.00"),
        ("collocation-work", "withdrawal-refund", 1, {"withdrawn_on_day": 15}, "-2499.00"),
        ("collocation-work", "virtual-application", 1, {}, "2500.00"),
        ("collocation-work", "conversion", 3, {}, "2500.00"),  # once an order, however many offices
        ("collocation-work", "splice-application", 1, {}, "919.65"),
        ("collocation-work", "splice-augment", 1, {}, "914.30"),
        ("collocation-work", "superstructure", 1, {}, "2460.00"),
        ("collocation-work", "cable-material", 2, {"cable": "4/0"}, "368.00"),
        ("collocation-work", "minor-augment", 1, {}, "200.00"),
        ("collocation-work", "access-card", 3, {}, "63.00"),
        ("collocation-work", "cable-addition", 1, {}, "1454.00"),
        ("collocation-work", "power-addition", 1, {}, "4375.00"),
        ("collocation-work", "timing-addition", 2, {}, "550.00"),
    ],
)
def test_work_is_billed_by_the_piece(story, product, element, quantity, attributes, amount):
    story.open()
    work(story, product, element, quantity, **attributes)
    assert first_month(story) == {element: amount}


@pytest.mark.every_store
def test_the_printed_ds0_installations_are_a_block_thirty_cards_and_a_block(story):
    story.open()
    install(story, "virtual-collocation", {"module": "ngdlc", "amps": 40}, day="2024-01-01")
    for element, quantity, attributes in [
        ("ds0-block", 1, {"ds0s": 200}),
        ("card", 30, {"card": "ds0"}),
        ("ds0-block", 1, {"ds0s": 150}),
    ]:
        story.tell(
            "2025-01-15", "charge.incurred", service="S1", element=element, quantity=quantity, attributes=attributes
        )
    assert story.amounts("2025-02-01")["nonrecurring"] == "10773.80"  # XVIII.I.1.b.(5): 2 x 3,441.40 + 30 x 129.70


@pytest.mark.parametrize(
    ("product", "quantity", "attributes", "owed"),
    [
        ("splice-terminal", 1, {"fibers": 72, "trays": 1}, "948.10"),  # 5 x (6 x 29.53 + 12.44)
        ("dial-up-2", 144, {}, "117600.00"),  # 35 x 144 x 280.00 / 12
        ("dial-up-3", 144, {}, None),
    ],
)
def test_leaving_after_a_month_owes_the_rest_of_the_minimum_period(story, product, quantity, attributes, owed):
    story.open()
    install(story, product, attributes, quantity=quantity)
    story.tell("2025-02-01", "service.discontinued", service="S1")
    assert story.totals("2025-03-01").get("minimum_period") == owed


@pytest.mark.parametrize(
    ("months", "channels", "nationwide", "beyond", "amount"),
    [
        (48, 9250, 9250, False, "684500.00"),  # the printed example: all at 74.00
        (60, 9250, 9250, False, "555000.00"),  # at 60.00
        (48, 24, 500, False, "1968.00"),  # the lowest tier while ramping up: 82.00
        (72, 100, 199_999, False, "4800.00"),
        (84, 100, 349_999, False, "4400.00"),
        (84, 100, 349_999, True, "3200.00"),
    ],
)
def test_the_nationwide_count_sets_the_dial_up_rate(story, months, channels, nationwide, beyond, amount):
    dial_up(story, months, channels, nationwide, beyond_300000=beyond)
    assert first_month(story) == {CHANNEL: amount}


@pytest.mark.parametrize(("waiver", "owed"), [(None, "45264.00"), ("allowance", None)])  # 50% x 46 x 24 x 82.00
def test_dial_up_channels_that_leave_early_owe_half_of_the_term(story, waiver, owed):
    dial_up(story, 48, 24, 4000)
    story.tell("2025-03-01", "service.discontinued", service="S1", waiver=waiver)
    assert story.totals("2025-04-01").get("termination") == owed


def test_the_federal_government_pays_in_arrears(story):
    story.open(attributes={"federal_government": True})
    install(story, "federal-optical", {"speed": "ds1", "miles": 0, "contract_years": 1})
    [line] = story.bill("2025-02-01").lines
    assert (str(line.period_start), str(line.amount)) == ("2025-01-01", "190.00")


def test_dial_up_is_billed_for_sixty_days_after_notice(story):
    story.open()
    install(story, "dial-up-3", quantity=30)
    story.tell("2025-01-20", "service.discontinued", service="S1", requested_on="2025-01-10")
    assert story.totals("2025-04-01") == {"recurring": "1330.00"}  # to March 11: 570.00 x (2 + 10/30)


@cases(
    ("product", "state", "quantity", "attributes", "reason"),
    [
        ("federal-optical", "ID", 1, {"speed": "ds1", "miles": 1, "contract_years": 1}, "only in Oregon"),
        ("virtual-collocation", "ID", 1, {"module": "oc3", "amps": 40}, "only in Oregon"),
        ("splice-terminal", "WA", 1, {"fibers": 71, "trays": 1}, "72 to 432 fibers"),
        ("dial-up-1", "WA", 22, {"nationwide_channels": 4000}, "23 ISDN or 24 analog"),
        ("dial-up-1", "WA", 24, {"nationwide_channels": 4000, "beyond_300000": True}, "more than 300,000"),
        ("dial-up-2", "WA", 143, {}, "144 channels"),
    ],
)
def test_a_service_outside_its_ordering_limits_is_refused(story, product, state, quantity, attributes, reason):
    story.open(state=state)
    install(story, product, attributes, quantity=quantity)
    assert first_month(story) == {}
    [refusal] = story.suspense()
    assert reason in refusal


def test_a_patch_cord_termination_says_that_its_unit_is_in_doubt(story):
    story.open()
    install(story, "optical-termination", {"fibers": 24})
    assert first_month(story)["fiber-termination-installation"] == "27.12"  # 24 x 1.13
    assert any("cable run" in doubt for doubt in doubts(story))
