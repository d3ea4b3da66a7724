"""`tariff check` warns of terms that are valid and have no effect."""

import pytest

from tests.packs.samples import YAML
from tollbook.domain.tariff.conditions import covers
from tollbook.packs import InvalidPack, read_pack, read_with_warnings

MINIMUM = '    minimum_period: [{months: 1, clause: "3.1"}]\n'


def with_credit(fields):
    return (
        f"{MINIMUM}    service_levels: {{credits: {{c: {{title: C, clause: x, measure: outage-minutes, {fields}}}}}}}\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "caution"),
    [
        ("due: {days: 30}", "due_days: 45", "never after 45 days"),
        ("method: simple", "method: simple, percent: 1.5", "is 1.5% a year: write `per: month`"),
        ("method: simple", "method: flat, percent: 18", "takes 18% on every bill date"),
        ("method: simple", "method: simple, caps: [{percent: 1.5, clause: x}]", "for that much a month, write 18.0"),
        (
            '{months: 1, clause: "3.1"}',
            "{months: 1, when: {mbps: 1..}, clause: x}, {months: 3, when: {mbps: 500..}, clause: x}",
            "products.ethernet.minimum_period: entry 2 never applies",
        ),
        (MINIMUM, with_credit("of: [port-installation], ladder: [{percent: 5}]"), "'port-installation' adds nothing"),
        (MINIMUM, with_credit("of: [usage-charges], ladder: [{percent: 5}]"), "'usage-charges' adds nothing"),
        (MINIMUM, with_credit("of: [port], ladder: [{amount: 5}]"), "no tier has `percent` or `parts`"),
        (MINIMUM, with_credit("averaged: true, ladder: [{amount: 5}]"), "averaged: has no effect"),
        (MINIMUM, with_credit("ladder: [{above: 9, below: 9, amount: 5}]"), "tier 1 never applies"),
        (MINIMUM, with_credit("ladder: [{above: 9, amount: 5}, {above: 9, amount: 6}]"), "tier 2 never applies"),
    ],
)
def test_a_term_with_no_effect_draws_a_warning(cli, pack, old, new, caution):
    status, _, err = cli("tariff", "check", pack(YAML.replace(old, new)))
    assert status == 0
    assert caution in err


def with_plan(fields):
    return f"plans: {{p: {{title: P, clause: x, products: [ethernet], terms: 12|24, {fields}}}}}"


def with_discount(fields):
    return with_plan(f"discounts: {{d: {{title: D, clause: x, {fields}}}}}")


def with_terms(fields):
    return f"products: {{ethernet: {{{fields}}}}}"


def with_charge(fields):
    return with_terms(f"charges: {{c: {{title: C, clause: x, bill: order, rate: 1, {fields}}}}}")


def with_availability(tier):
    credit = f"{{title: C, clause: x, measure: availability-percent, ladder: [{tier}]}}"
    return with_terms(f"service_levels: {{credits: {{c: {credit}}}}}")


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (with_charge("when: {tax_exempt: yes}"), "more.yaml:1: products.ethernet.charges.c.when.tax_exempt: a flag is"),
        (with_charge("when: {mbps: 1-25}"), "a number is never '1-25'"),
        (with_charge("when: {mbps: 25..1}"), "'25..1' is not a range"),
        (with_charge("when: {plan: gold}"), "it is never 'gold'"),
        (with_charge("when: {element: c}"), "when.element: this fact is never supplied here"),
        (with_charge("tags: [taxed]"), "no plan, minimum period or levy names 'taxed'"),
        (with_terms("notice: [{days: 5, clause: x, when: {term_months: 12}}]"), "never supplied here"),
        (with_terms("attributes: {zone: {required: true, default: a}}"), "required: has no effect"),
        (with_terms("attributes: {a: {highest: [b]}, b: {default: 1}}"), "is worked out before 'b' is"),
        (with_terms("attributes: {a: {lookup: {table: ports.csv, column: zone, by: {mbps: mbps}}}}"), "column 'zone'"),
        (with_terms("meters: {gb: {unit: GB}}"), "meters.gb: has no effect on a bill"),
        (with_terms("ordering: {milestones: [built]}"), "milestones: has no effect"),
        (with_terms("ordering: {expedite_if_missed: true}"), "expedite_if_missed: has no effect"),
        (with_terms("limits: [{reason: r, clause: x, when: {mbps: 5}}]"), "refuses nothing"),
        (
            with_terms(
                "usage: {clause: x}, charges: {c: {title: C, clause: x, bill: usage, rate: 1, when: {seconds: 0}}}"
            ),
            "never '0'",
        ),
        (with_terms("offer: {clause: x}"), "refuses nobody"),
        (with_charge("per: [tax_exempt]"), "per: the attribute 'tax_exempt' needs `type: integer`"),
        (
            with_terms("usage: {clause: x}, charges: {c: {title: C, clause: x, bill: usage, rate: 1, units: 1000}}"),
            "units: multiplies the rate by 1000",
        ),
        (
            with_terms("ordering: {cancellation: [{percent_of: {port: 50, monthly-charges: 100}, clause: x}]}"),
            "percent_of.port: is charged twice",
        ),
        (with_availability("{above: 99.9, percent: 10}"), "ladder.1: credits a month that was better than its bound"),
        (with_availability("{below: 0.999, percent: 10}"), "below: is a percentage"),
        (
            with_terms(
                "service_levels: {cap: 50, credits: "
                "{c: {title: C, clause: x, measure: outage-minutes, ladder: [{percent: 5}]}}}"
            ),
            "a share goes in `cap_percent`",
        ),
        ("payment: {holidays: {Spring: {month: 4, day: 31}}}", "month 4 has no such day"),
        (with_discount("percent: 5, when: {term_months: 36}"), "no term of the plan has 36 months"),
        (
            with_plan(
                "liability: {clause: x, on: service, schedule: [{percent: 50}]}, "
                "discounts: {d: {title: D, clause: x, percent: 100, clawback: {months: 12}}}"
            ),
            "clawback: waits for the whole plan to end",
        ),
        (with_plan("commitment: {unit: dollars, measure: monthly-revenue}"), "commitment: changes no bill"),
        (with_plan("liability: {clause: x, on: plan}"), "can never be priced"),
        (with_plan("liability: {clause: x, on: plan, schedule: [{percent: 5, when: {months: 1}}]}"), "mean 'month'"),
        (with_plan("liability: {clause: x, on: plan, schedule: [{percent: -5}]}"), "should not be negative"),
        (with_plan("waivers: {move: {title: Move, clause: x}}"), "waivers.move: has no effect"),
        (with_discount("on: [recurring]"), "takes nothing off"),
        (with_discount("percent: 5, on: [usage]"), "applies to nothing"),
        (with_discount("by: spend, tiers: [{least: 0, percent: {36: 5}}]"), "percent.36: has no effect"),
        ("levies: {fee: {title: F, clause: x, on: [tax], rate: 1}}", "no levy is charged on a levy"),
        ("levies: {fee: {title: F, clause: x, kind: surcharge, on: [surcharge], rate: 1}}", "of the kind surcharge"),
        ("levies: {fee: {title: F, clause: x, on: [usage], rate: 1, when: {exempt: false}}}", "never supplied"),
        ("templates: {spare: {clause: x}}", "more.yaml:1: templates.spare: nothing is `like` it"),
    ],
)
def test_what_is_added_to_no_purpose_is_named_with_its_place(pack, more, warning):
    (said,) = read_with_warnings(pack(**{"more.yaml": more}))[1]
    assert warning in said


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"ports": "mbps,rate\n,300\n1000,800\n"}, "ports.csv:3: the row never applies, since the earlier one at"),
        ({"ports": "mbps,state,rate\n1..100,,300\n50,WA,200\n"}, "ports.csv:3: the row never applies"),
        ({"ports": "element,rate\nprot,200\n,300\n"}, "ports.csv:2: the row never applies, since nothing that"),
        ({"ports": "mpbs,rate\n1000,800\n,300\n"}, "the column 'mpbs' (did you mean 'mbps'?)"),
        ({"old.csv": "rate\n1\n"}, "old.csv: no `rate` or `lookup` names this table"),
    ],
)
def test_what_nothing_reads_in_a_table_is_named(pack, files, warning):
    (said,) = read_with_warnings(pack(**files))[1]
    assert warning in said


@pytest.mark.parametrize(("second_has", "warnings"), [("attributes: {ring: {type: flag}}", 0), ("clause: x", 1)])
def test_a_templates_term_is_reported_once_and_only_if_no_user_gives_it_an_effect(pack, second_has, warnings):
    credit = "{title: C, clause: x, measure: outage-minutes, when: {ring: true}, ladder: [{amount: 5}]}"
    more = f"""
templates: {{credited: {{service_levels: {{credits: {{c: {credit}}}}}}}}}
products: {{ethernet: {{like: credited}}, wave: {{title: Wave, like: credited, {second_has}}}}}
"""
    assert len(read_with_warnings(pack(**{"more.yaml": more}))[1]) == warnings


@pytest.mark.parametrize(("named", "warnings"), [("france|UK", 0), ("!UK", 0), ("*", 0), ("UK Mobile", 1)])
def test_a_destination_that_the_deck_lacks_is_named(pack, named, warnings):
    charges = (
        "calls: {title: C, clause: x, bill: usage, rate: deck.csv}, "
        f"setup: {{title: S, clause: x, bill: usage, per: [calls], rate: 1, when: {{destination: '{named}'}}}}"
    )
    more = with_terms(f"usage: {{clause: x, per_call: {{deck: {{file: deck.csv}}}}}}, charges: {{{charges}}}")
    deck = "prefix,destination,rate,increments\n33,France,0.02,6/6\n44,UK,0.01,6/6\n"
    said = read_with_warnings(pack(**{"more.yaml": more, "deck.csv": deck}))[1]
    assert ["deck.csv has no destination 'UK Mobile'" in warning for warning in said] == [True] * warnings


def test_a_prepaid_balance_is_said_to_leave_out_meters(pack):
    charges = (
        "calls: {title: C, clause: x, bill: usage, rate: 1}, top-up: {title: T, clause: x, bill: request, rate: 5}, "
        "texts: {title: T, clause: x, bill: usage, rate: 1, meters: [sms]}"
    )
    usage = "usage: {clause: x, prepaid: {opening: mbps, top_up: top-up, clause: x}}"
    more = with_terms(f"{usage}, meters: {{sms: {{unit: messages}}}}, charges: {{{charges}}}")
    (said,) = read_with_warnings(pack(**{"more.yaml": more}))[1]
    assert "pays for calls only" in said


@pytest.mark.parametrize("number", ["NaN", "Infinity"])
def test_a_number_that_no_bill_could_use_is_refused(pack, number):
    with pytest.raises(InvalidPack, match=r"more\.yaml:1: plans\.p\.discounts\.d\.percent: expected a number"):
        read_pack(pack(**{"more.yaml": with_discount(f"percent: {number}")}))


def test_a_plans_attribute_may_be_looked_up(pack, story):
    tier = "tier: {lookup: {table: tiers.csv, column: tier, by: {region: region}}}"
    discount = "{title: D, clause: x, on: [recurring], percent: 10, when: {tier: gold}}"
    more = with_plan(f"attributes: {{region: {{}}, {tier}}}, discounts: {{d: {discount}}}")
    story.publish(read_pack(pack(**{"more.yaml": more, "tiers.csv": "region,tier\nwest,gold\n"})), "2020-01-01")
    story.open(tariff="metro")
    story.tell("2024-06-01", "plan.started", plan="p", product="p", term_months=12, attributes={"region": "west"})
    story.tell("2024-06-01", "service.installed", service="e1", product="ethernet", attributes={"mbps": 10})
    assert story.amounts("2025-02-01")["discount"] == "-60.00"  # 10% of two months at 300.00


@pytest.mark.parametrize(
    ("capped", "share", "credit"), [("true", 100, "-300.00"), ("true", 50, "-150.00"), ("false", 50, "-450.00")]
)
def test_an_availability_credit_says_whether_the_products_cap_is_on_it(pack, story, capped, share, credit):
    terms = f"{{title: C, clause: x, measure: availability-percent, capped: {capped}, ladder: [{{percent: 150}}]}}"
    more = with_terms(f"service_levels: {{cap: x, cap_percent: {share}, credits: {{c: {terms}}}}}")
    story.publish(read_pack(pack(**{"more.yaml": more})), "2020-01-01")
    story.open(tariff="metro")
    story.tell("2024-06-01", "service.installed", service="e1", product="ethernet", attributes={"mbps": 10})
    story.tell("2025-01-10T08:00", "ticket.opened", ticket="t", service="e1")
    story.tell("2025-01-10T09:00", "ticket.closed", ticket="t", cause="company")
    assert story.amounts("2025-02-01")["sla_credit"] == credit


def test_usage_terms_that_the_first_release_took_still_publish(pack):
    usage = "usage: {clause: x, fields: {called: {}}, classes: [{when: {zone: a}, sets: {}}]}"
    more = with_terms(f"{usage}, charges: {{calls: {{title: C, clause: x, bill: usage, rate: 1, flat: true}}}}")
    assert len(read_with_warnings(pack(**{"more.yaml": more}))[1]) == 4


def test_the_guides_pack_draws_none(cli, pack):
    assert cli("tariff", "check", pack())[2] == ""


@pytest.mark.parametrize(
    ("wider", "narrower", "expected"),
    [
        ("10..", "30..", True),
        ("30..", "10..", False),
        ("OR|WA", "wa", True),
        ("WA", "OR|WA", False),
        ("*", "WA", True),
        ("*", "false", False),
        ("*", "", False),
        ("!ID", "!ID", True),
        ("*", "!ID", False),
    ],
)
def test_one_condition_covers_another(wider, narrower, expected):
    assert covers({"fact": wider}, {"fact": narrower}) == expected
