"""`tariff check` warns of terms that are valid and have no effect."""

import pytest

from tests.packs.samples import YAML
from tollbook.domain.tariff.conditions import covers

MINIMUM = '    minimum_period: [{months: 1, clause: "3.1"}]\n'


def with_credit(fields):
    return (
        f"{MINIMUM}    service_levels: {{credits: {{c: {{title: C, clause: x, measure: outage-minutes, {fields}}}}}}}\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "caution"),
    [
        ("due: {days: 30}", "due_days: 45", "never after 45 days"),
        (
            '{months: 1, clause: "3.1"}',
            "{months: 1, when: {mbps: 1..}, clause: x}, {months: 3, when: {mbps: 500..}, clause: x}",
            "products.ethernet.minimum_period: entry 2 never applies",
        ),
        (MINIMUM, with_credit("of: [port-installation], ladder: [{percent: 5}]"), "'port-installation' adds nothing"),
        (MINIMUM, with_credit("of: [usage-charges], ladder: [{percent: 5}]"), "'usage-charges' adds nothing"),
        (MINIMUM, with_credit("of: [port], ladder: [{amount: 5}]"), "no tier has `percent` or `parts`"),
        (MINIMUM, with_credit("averaged: true, ladder: [{amount: 5}]"), "`averaged` has an effect only"),
        (MINIMUM, with_credit("ladder: [{above: 9, below: 9, amount: 5}]"), "tier 1 never applies"),
        (MINIMUM, with_credit("ladder: [{above: 9, amount: 5}, {above: 9, amount: 6}]"), "tier 2 never applies"),
    ],
)
def test_a_term_with_no_effect_draws_a_warning(cli, pack, old, new, caution):
    status, _, err = cli("tariff", "check", pack(YAML.replace(old, new)))
    assert status == 0
    assert caution in err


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
