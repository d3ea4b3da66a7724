"""Each field, put on each kind of host in a small pack, changes what is billed, or else `tariff check` speaks of it.

Every host has a story that is eventful enough for any working field to show. A field that is added to the format fails
here until it has a sample.
"""

from contextlib import suppress
from typing import get_args

import orjson
import pytest
from msgspec.structs import fields

from tests.support.story import MemoryStory
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules import owed
from tollbook.domain.tariff.commitments import Minimum
from tollbook.domain.tariff.credits import Credit, CreditTier, Measure, ServiceLevels
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.lifecycle import MinimumPeriod, Notice, RateRise
from tollbook.domain.tariff.offers import Limit, Offer
from tollbook.domain.tariff.pack import Levy
from tollbook.domain.tariff.plans import Commitment, Discount, Expiry, Liability, Review
from tollbook.formats.yaml_documents import override
from tollbook.packs import InvalidPack, read_with_warnings
from tollbook.projections.accounts.ageing import ageing_of

CITED = {"title": "Title", "clause": "1"}
NEVER = {"miles": "0"}
ATTRIBUTES = {"miles": 20, "spare": 6, "share": 50, "opening": "2025-01-31"}
PACK = {
    "id": "probe",
    "title": "Probe",
    "carrier": "Example",
    "payment": {"clause": "1", "due": {"days": 30}, "dispute_clause": "1"},
    "attributes": {"member": {"type": "flag"}},
    "products": {
        "line": {
            "title": "Line",
            "attributes": {name: {"type": "date" if name == "opening" else "integer"} for name in ATTRIBUTES},
            "usage": {"clause": "1"},
            "meters": {"in": {"unit": "GB"}, "out": {"unit": "GB"}},
            "charges": {
                "port": {**CITED, "bill": "monthly-in-advance", "rate": "ports.csv"},
                "loop": {**CITED, "bill": "monthly-in-advance", "rate": 40},
                "setup": {**CITED, "bill": "installation", "rate": 300},
                "minutes": {**CITED, "bill": "usage", "rate": 1},
                "data": {**CITED, "bill": "usage", "rate": 1, "meters": ["in", "out"], "take": "total"},
                "work": {**CITED, "bill": "request", "rate": 7},
            },
        }
    },
}
PORTS = "term_months,rate\n24,100\n12,120\n,150\n"


def on_line(**terms):
    return {"products": {"line": terms}}


def on_plan(**terms):
    return {"plans": {"term": {**CITED, "products": ["line"], "terms": "12|24"} | terms}}


def a_busy_month(story):
    """Three circuits are ordered, changed, installed late, used, out twice and given up. Another order is cancelled."""
    order = {"product": "line", "quantity": 3, "attributes": ATTRIBUTES}
    story.tell("2025-01-02", "order.placed", order="o", service="s", due_date="2025-01-06", expedite=True, **order)
    story.tell("2025-01-03", "order.changed", order="o", due_date="2025-01-07", design_change=True)
    story.tell("2025-01-16", "service.installed", service="s", order="o")
    story.tell("2025-01-02", "order.placed", order="p", service="t", due_date="2025-01-20", expedite=True, **order)
    story.tell("2025-01-20", "service.installed", service="t", order="p")
    story.tell("2025-01-02", "order.placed", order="dropped", service="u", due_date="2025-01-20", **order)
    story.tell("2025-01-09", "order.cancelled", order="dropped")
    story.tell("2025-01-17", "usage.recorded", service="s", seconds=3000, calls=10)
    story.tell("2025-01-17", "usage.metered", service="s", meter="in", quantity="30")
    story.tell("2025-01-17", "service.measured", service="s", metric="delay", value="75")
    for element in ("work", "item"):
        story.tell("2025-01-17", "charge.incurred", service="s", element=element, quantity=3)
    for day in ("2025-01-20", "2025-01-22"):
        story.tell(f"{day}T08:00", "ticket.opened", ticket=day, service="s", quantity=2)
        story.tell(f"{day}T17:11:11", "ticket.closed", ticket=day, cause="company")
    story.tell("2025-03-10", "service.discontinued", service="s", requested_on="2025-03-07")
    return "2025-04-01"


def a_broken_term(story):
    """A term of two years falls short of its commitment, sees its price rise, and is given up in its second year."""
    subscription = {"plan": "p", "product": "term", "term_months": 24, "commitment": 11}
    story.tell("2024-02-01", "plan.started", **subscription)
    for service, day in (("s", "2023-01-01"), ("t", "2025-01-10")):
        story.tell(day, "service.installed", service=service, product="line", quantity=2, attributes=ATTRIBUTES)
    story.tell("2025-01-17", "usage.recorded", service="s", seconds=3000)
    story.tell("2025-01-20", "rates.agreed", rates={"loop": "54"})
    for service in ("s", "t"):
        story.tell("2025-04-10", "service.discontinued", service=service, requested_on="2025-04-09")
    story.tell("2025-04-15", "plan.terminated", plan="p", requested_on="2025-04-14")
    return "2025-06-01"


def a_replaced_term(story):
    """In its last months, a term gives way to a new subscription with the same services."""
    story.tell("2023-06-01", "plan.started", plan="p", product="term", term_months=24, commitment=11)
    story.tell("2023-01-01", "service.installed", service="s", product="line", attributes=ATTRIBUTES)
    story.tell("2025-01-20", "rates.agreed", rates={"loop": "54"})
    story.tell("2025-02-01", "plan.started", plan="q", product="term", term_months=12, commitment=11)
    return "2025-04-01"


def an_expired_term(story):
    story.tell("2024-02-01", "plan.started", plan="p", product="term", term_months=12)
    story.tell("2024-02-01", "service.installed", service="s", product="line", attributes=ATTRIBUTES)
    story.tell("2025-02-15", "plan.terminated", plan="p")
    return "2025-03-01"


TERM_STORIES = (a_broken_term, a_replaced_term)


def outcome(folder, additions, stories):
    """What `check` says of the pack with some additions, and what it makes of each story."""
    (folder / "tariff.yaml").write_bytes(orjson.dumps(override(PACK, additions)))
    (folder / "ports.csv").write_text(PORTS)
    tariff, warnings = read_with_warnings(folder)
    return warnings, [what_follows(tariff, tell) for tell in stories]


def what_follows(tariff, tell):
    """A story's lines, notes and due dates, and the disconnection that its debt allows."""
    story = MemoryStory()
    story.publish(tariff, "2020-01-01")
    story.open(tariff="probe")
    last_bill = story.bill(tell(story))
    lines = [
        (billed.line.id, billed.line.kind, billed.line.amount, issued.bases[billed.line.id].derivation.doubts)
        for issued in story.book.issued(story.account)
        for billed in issued.billed_lines
    ]
    _charges, notes = owed(BillingContext(story.history(), last_bill.date))
    due_dates = [bill.due_date for bill in story.book.bills(story.account)]
    disconnection = ageing_of(story.history(), last_bill.date).disconnection if tariff.payment.disconnection else None
    return lines, notes, due_dates, disconnection


def silent_fields(folder, model, samples, host, stories=(a_busy_month,)):
    """The fields whose sample is accepted and changes nothing. `host` puts some fields in their place in the pack.

    A sample is a field's value, or a pair of that and the other fields that it needs, which are there without it too.
    """
    assert set(samples) == {field.name for field in fields(model) if not field.required}
    plain = outcome(folder, host({}), stories)
    silent = []
    for field, sample in samples.items():
        value, others = sample if isinstance(sample, tuple) else (sample, {})
        with suppress(InvalidPack):
            without = outcome(folder, host(others), stories) if others else plain
            if outcome(folder, host(others | {field: value}), stories) == without:
                silent.append(field)
    return silent


ELEMENT = {
    "rate": 9,
    "additional": 2,
    "doubt": "smudged",
    "kind": "surcharge",
    "when": NEVER,
    "units": 2,
    "per": ["spare"],
    "free": 2,
    "less": "spare",
    "block": 7,
    "least": 70,
    "most": 2,
    "flat": True,
    "tiers_each": (True, {"graduated": [{"above": 2, "rate": 1}]}),
    "share": ["share"],
    "shared": ["spare", "miles"],
    "tags": ["tagged"],
    "amortized": {"months": 12, "down_from": "opening"},
    "graduated": [{"above": 2, "rate": 1}],
    "volume": [{"above": 2, "rate": 1}],
    "least_charge": 90000,
    "most_charge": 1,
    "meters": ["in"],
    "take": "higher",
    "prorated": True,
}


@pytest.mark.parametrize("occasion", get_args(Occasion))
def test_an_element_on_every_occasion(tmp_path, occasion):
    def host(given):
        return on_line(charges={"item": {**CITED, "bill": occasion, "rate": 5} | given})

    assert silent_fields(tmp_path, Element, ELEMENT, host) == []


@pytest.mark.parametrize("counted", [{"per": ["miles"]}, {"meters": ["in"]}, {"per": ["calls"]}], ids=str)
def test_usage_however_it_is_counted(tmp_path, counted):
    def host(given):
        return on_line(charges={"item": {**CITED, "bill": "usage", "rate": 5} | counted | given})

    assert silent_fields(tmp_path, Element, ELEMENT | {"meters": ["out"]}, host) == []


CREDIT = {
    "when": NEVER,
    "causes": ["customer"],
    "of": ["loop"],
    "assumed_usage": True,
    "once_a": "month",
    "unless": "other",
    "grandfathered": "2020-01-01",
    "threshold": 20,
    "averaged": True,
    "claim_days": 10,
    "doubt": "smudged",
    "metric": "loss",
    "capped": True,
}
TIER = {
    "when": NEVER,
    "at_least": 10**6,
    "above": 10**6,
    "below": 1,
    "amount": 3,
    "percent": 7,
    "parts": (9, {"parts": 900, "every": 2}),
    "every": (1, {"parts": 900, "every": 2}),
    "remainder": (1, {"parts": 900, "every": 1000}),
    "minutes": 10,
    "installation": True,
    "most": 1,
    "most_parts": (1, {"parts": 900, "every": 2}),
}


def credit_on(measure, **given):
    metric = {"metric": "delay"} if measure == "reported" else {}
    return {**CITED, "measure": measure, "ladder": [{"percent": 5}]} | metric | given


@pytest.mark.parametrize("measure", get_args(Measure))
def test_a_credit_its_tiers_and_its_limits_on_every_measure(tmp_path, measure):
    def with_credit(given):
        other = credit_on("outage-minutes", once_a="month")
        return on_line(service_levels={"credits": {"other": other, "item": credit_on(measure, **given)}})

    def with_tier(given):
        return with_credit({"ladder": [{"percent": 5} | given]})

    def with_limits(given):
        return on_line(service_levels={"credits": {"item": generous}} | given)

    generous = credit_on(measure, ladder=[{"every": 2, "parts": 1}])
    limits = {
        "credits": {},
        "cap": "2",
        "cap_percent": (50, {"cap": "2", "credits": {"item": {**generous, "capped": True}}}),
        "least": {"amount": 10**9, "clause": "2"},
        "joining": {"within_seconds": 10**6},
        "outage_exclusions": ({"company": "2"}, {"credits": {"item": credit_on(measure, **other_cause(measure))}}),
        "delay_exclusions": ({"company": "2"}, {"credits": {"item": credit_on(measure, **other_cause(measure))}}),
        "excluded_orders": {"all": {"when": {}, "reason": "any", "clause": "2"}},
    }
    assert silent_fields(tmp_path, Credit, CREDIT, with_credit) == []
    assert silent_fields(tmp_path, CreditTier, TIER, with_tier) == []
    assert silent_fields(tmp_path, ServiceLevels, limits, with_limits) == []


def other_cause(measure):
    return {} if measure == "reported" else {"causes": ["customer"]}


COMMITTED = {"commitment": {"unit": "lines"}}
LIABLE = {"clause": "1", "on": "service", "schedule": [{"percent": 50}]}


@pytest.mark.parametrize("on", ["plan", "service"])
def test_a_liability_on_a_plan_and_on_a_service(tmp_path, on):
    samples = {
        "schedule": [{"percent": 10}],
        "on_commitment": True,
        "most_months": 2,
        "from_last_service": True,
        "time_credits": [{"months": 3, "clause": "1"}],
        "rate_rise": {"clause": "1"},
        "cap": {"terms": [24], "clause": "1"},
        "repays": {"terms": [12], "clause": "1"},
        "own_term": True,
    }

    def host(given):
        review = {"clause": "1", "count": "last-day", "rate": "average", "on_termination": "1"}
        return on_plan(liability=LIABLE | {"on": on} | given, reviews=[review], **COMMITTED)

    assert silent_fields(tmp_path, Liability, samples, host, TERM_STORIES) == []


@pytest.mark.parametrize("count", ["last-day", "month-ends", "whole-months"])
def test_a_review_and_its_commitment_on_every_count(tmp_path, count):
    review = {"clause": "1", "count": count, "rate": "average"}
    samples = {
        "months": 2,
        "percent": 50,
        "allowance": 5,
        "whole_units": (True, {"allowance": 5}),
        "paid_only": (True, {"on_termination": "2"}),
        "on_termination": "2",
        "due_after_months": 2,
        "reset": ({"to_count_after_days": 0, "clause": "2"}, {"on_termination": "2"}),
        "buy_down": {"days": 30, "clause": "2"},
        "low_count": {"percent": 90, "months": 1, "clause": "2"},
        "when": {"region": "west"},
    }
    commitment = {
        "measure": "annual-revenue",
        "per": "spare",
        "least": 50,
        "optional": True,
        "also_counts": {"line": 1},
    }

    def with_review(given):
        return on_plan(reviews=[review | given], **COMMITTED)

    def with_commitment(given):
        return on_plan(reviews=[review], commitment={"unit": "lines"} | given)

    assert silent_fields(tmp_path, Review, samples, with_review, TERM_STORIES) == []
    assert silent_fields(tmp_path, Commitment, commitment, with_commitment, TERM_STORIES) == []


@pytest.mark.parametrize("kind", ["recurring", "nonrecurring", "usage"])
def test_a_discount_on_every_kind_of_charge(tmp_path, kind):
    tiers = [{"least": 100, "percent": {"24": 30}}]
    samples = {
        "elements": ["loop"],
        "on": [],
        "percent": 20,
        "tiers": [{"least": 1, "percent": {"24": 30}}],
        "by": ("spend", {"tiers": tiers}),
        "holds_rate": True,
        "most": 1,
        "most_each": 1,
        "clawback": {"months": 24},
        "forfeited": "2",
        "when": NEVER,
    }

    def host(given):
        return on_plan(discounts={"item": {**CITED, "on": [kind], "percent": 10} | given}, **COMMITTED)

    assert silent_fields(tmp_path, Discount, samples, host, TERM_STORIES) == []


@pytest.mark.parametrize("then", ["end", "continue", "renew"])
def test_an_expiry_of_every_kind(tmp_path, then):
    samples = {
        "then": "end" if then == "renew" else "renew",
        "clause": "2",
        "grace_days": 30,
        "grace_months": 1,
        "months": 24,
        "renewal_order": {"months": 6, "days": 90, "clause": "2"},
    }

    def host(given):
        return on_plan(expiry={"then": then} | given, liability=LIABLE)

    # A citation is all that a clause is for.
    assert silent_fields(tmp_path, Expiry, samples, host, (an_expired_term, a_replaced_term)) == ["clause"]


NOTICE = {"business_days": 3, "days": 9, "next_month": True, "when": NEVER}
PERIOD = {"when": NEVER, "elements": ["loop"], "rate_rise": {"clause": "1"}}
RISE = {"percent": 50, "inclusive": (True, {"percent": 10}), "within_days": 5, "when": NEVER}
OFFER = {
    "closed": "2024-01-01",
    "existing_may_add": (True, {"closed": "2025-01-05"}),
    "withdrawn": True,
    "reason": ("old", {"withdrawn": True}),
}
LIMIT = {
    "require": {"miles": "20"},
    "when": NEVER,
    "warn": True,
    "closed": "2030-01-01",
    "attachment": (
        {"ends": ["spare"], "load": "miles", "capacity": "miles", "each_percent": 1, "total_percent": 1},
        {"require": {"miles": "20"}},
    ),
}
MINIMUM = {
    "units": 900,
    "peak": {"percent": 100, "forecast": "miles"},
    "percent": 50,
    "after_months": 1,
    "pooled": True,
}
LEVY = {"kind": "surcharge", "opt_in": "member", "rate": 9, "when": NEVER}
NOTICE_GIVEN = {"clause": "1", "days": 5}
YEAR = {"clause": "1", "months": 12}
REFUSING = {"clause": "1", "reason": "too long", "require": NEVER}


@pytest.mark.parametrize(
    ("model", "samples", "host"),
    [
        (Notice, NOTICE, lambda given: on_line(notice=[NOTICE_GIVEN | given]) | on_plan()),
        (Notice, NOTICE, lambda given: on_plan(service_notice=NOTICE_GIVEN | given)),
        (Notice, NOTICE, lambda given: on_plan(notice=NOTICE_GIVEN | given, liability=LIABLE | {"on": "plan"})),
        (MinimumPeriod, PERIOD, lambda given: on_line(minimum_period=[YEAR | given]) | on_plan()),
        (MinimumPeriod, PERIOD, lambda given: on_plan(minimum_period=YEAR | given)),
        (RateRise, RISE, lambda given: on_plan(minimum_period=YEAR | {"rate_rise": {"clause": "1"} | given})),
        (RateRise, RISE, lambda given: on_plan(liability=LIABLE | {"rate_rise": {"clause": "1"} | given})),
        (Offer, OFFER, lambda given: on_line(offer={"clause": "1"} | given) | on_plan()),
        (Offer, OFFER, lambda given: on_plan(offer={"clause": "1"} | given)),
        (Limit, LIMIT, lambda given: on_line(limits=[REFUSING | given]) | on_plan()),
        (Limit, LIMIT, lambda given: on_line(usage={"needs": [REFUSING | given]}) | on_plan()),
        (Levy, LEVY, lambda given: {"levies": {"tax": {**CITED, "on": ["recurring"], "rate": 3} | given}} | on_plan()),
    ],
)
def test_terms_that_products_and_plans_share(tmp_path, model, samples, host):
    assert silent_fields(tmp_path, model, samples, host, TERM_STORIES) == []


@pytest.mark.parametrize("element", ["minutes", "work"])
def test_a_minimum_of_calls_and_of_requests(tmp_path, element):
    def host(given):
        return on_line(minimums={"floor": {**CITED, "elements": [element], "units": 10} | given})

    assert silent_fields(tmp_path, Minimum, MINIMUM, host) == []
