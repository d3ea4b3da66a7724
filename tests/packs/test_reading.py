"""Reading a pack's YAML, and naming the place of each fault."""

import random
import re

import pytest

from tests.packs.samples import PORTS, YAML
from tollbook import TollbookError
from tollbook.packs import read_pack
from tollbook.projections.tariffs.pack_examples import check_examples


def test_the_bundled_packs_pass_their_check(cli):
    status, out, err = cli("tariff", "check")
    assert (status, out.count(": ok"), err) == (0, 6, "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "    charges:",
            "    chargs:",
            "tariff.yaml:12: products.ethernet: unknown field 'chargs' (did you mean 'charges'?)",
        ),
        (
            "bill: installation",
            "bill: once",
            "tariff.yaml:14: products.ethernet.charges.port-installation.bill: 'once' is not one of",
        ),
        (
            "rate: 250.00",
            "rate: lots",
            "tariff.yaml:14: products.ethernet.charges.port-installation.rate: expected a price",
        ),
        (
            "rate: ports.csv",
            "rate: port.csv",
            "tariff.yaml:13: products.ethernet.charges.port.rate: there is no table 'port.csv' (did",
        ),
        (
            "rate: ports.csv",
            "rate: 5, per: [mbs]",
            "tariff.yaml:13: products.ethernet.charges.port.per: there is no attribute 'mbs'",
        ),
        ("days: 30", "days: soon", "tariff.yaml:4: payment.due.days: expected a whole number, got 'soon'"),
        ("due: {days: 30}", "due: 30", "payment.due: expected fields in { }, got '30'"),
        ("on: [recurring]", "on: recurring", "levies.excise.on: expected a list in [ ], got 'recurring'"),
        ("rate: 3,", "rate: [3],", "levies.excise.rate: expected a single value, got a list in [ ]"),
        ("rate: 3,", "rate: 3%,", "levies.excise.rate: expected a percentage such as 2.5"),
        ("nonrecurring: 250.00", "nonrecurring: 25.00", "expected 25.00\n    250.00 Installation: 1 x 250.00"),
        ("{mbps: 100}", "{mbps: 5000}", "note on service e1: Port (4.1) for mbps 5000: has no rate"),
        ("    title: Ethernet port\n", "", "tariff.yaml:8: products.ethernet: Object missing required field `title`"),
        ("title: Ethernet port", "like: [nothing]", "tariff.yaml:9: like: there is no template 'nothing'"),
        ("carrier: Example Telephone", "title: Again", "tariff.yaml:3: 'title' is given twice"),
        ("carrier: Example Telephone", "carrier: a: b", "tariff.yaml:3: not valid YAML"),
        ("carrier: Example Telephone", "carrier: " + "[" * 40 + "]" * 40, "tariff.yaml:3: over the limits"),
        ("tax: 13.50", "tax: 13.51", "2025-05-01: tax is 13.50, expected 13.51"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_by_file_line_and_field(pack, cli, old, new, message):
    status, _, err = cli("tariff", "check", pack(YAML.replace(old, new)))
    assert status == 1
    assert message in err


def test_a_mangled_pack_is_read_or_refused_with_a_message(pack):
    chance, refused = random.Random(7), 0
    scraps = [
        "",
        "[]",
        "{}",
        "-1",
        "1e999",
        "NaN",
        "*a",
        "&a",
        ":",
        "\n",
        "\x00",
        "like: [ethernet]",
        "0",
        "..",
        "{a: b}",
    ]
    for _ in range(300):
        texts = [re.split(r"(\W)", YAML), re.split(r"(\W)", PORTS)]
        words = chance.choice(texts)
        words[chance.choice([index for index, word in enumerate(words) if word.strip()])] = chance.choice(scraps)
        folder = pack(*map("".join, texts))
        try:
            check_examples(folder, read_pack(folder))
        except TollbookError as error:
            refused += str(folder) in str(error)
    assert refused > 150


@pytest.mark.parametrize("null", ["null", "NULL", "~", ""])
@pytest.mark.parametrize("field", ["service_levels", "usage", "offer", "ordering", "limits", "shares"])
def test_optional_terms_that_are_null_count_as_not_given(pack, field, null):
    expected = read_pack(pack())
    assert read_pack(pack(YAML.replace("    charges:", f"    {field}: {null}\n    charges:"))) == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("required: true", "required: true, lookup: null, distance: null, default: null"),
        ("rate: 250.00", "rate: 250.00, when: null, less: null, shared: null, doubt: null"),
        ("    charges:", "    ordering: {prorated_cancellation: null, acceptance: null}\n    charges:"),
        ("levies:", "plans: null\ntemplates: null\nlevies:"),
    ],
)
def test_null_is_never_taken_for_a_name_or_a_clause(pack, old, new):
    expected = read_pack(pack())
    assert read_pack(pack(YAML.replace(old, new))) == expected


def test_a_plans_terms_and_the_examples_may_be_null(pack, cli):
    plan = 'plans: {term: {title: Term, clause: "6", products: [ethernet], minimum_period: null, discounts: null}}\n'
    status, out, _ = cli("tariff", "check", pack(YAML.partition("examples:")[0] + plan + "examples: null\n"))
    assert (status, "examples 0" in out) == (0, True)


def test_null_terms_on_a_plan_with_a_review_allow_a_term_of_any_length(pack):
    review = "commitment: {unit: ports}, reviews: [{clause: x, count: last-day, rate: average}]"
    plan = f"plans: {{term: {{title: Term, clause: x, products: [ethernet], terms: null, {review}}}}}"
    assert read_pack(pack(**{"plan.yaml": plan})).plans["term"].terms == "*"


def test_a_deck_that_no_product_names_is_pointed_out(pack, cli):
    status, _, err = cli("tariff", "check", pack(**{"a-z.csv": "Dial Code,Price\n44,0.01\n"}))
    assert (status, "if it is a rate deck" in err) == (1, True)


def test_null_takes_away_what_a_template_gave(pack):
    template = 'templates: {closed: {offer: {withdrawn: true, clause: "9"}}}\n'
    yaml = template + YAML.replace("    charges:", "    like: [closed]\n    offer: null\n    charges:")
    assert read_pack(pack(yaml)).products["ethernet"].offer is None


def test_show_says_how_a_monthly_charge_is_counted(pack, cli):
    counted = YAML.replace("rate: ports.csv", "rate: 5, per: [mbps], free: 10, block: 25")
    shown = " ".join(cli("tariff", "show", pack(counted), "ethernet")[1].split())
    assert "times mbps; 10 units free" in shown
