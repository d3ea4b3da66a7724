"""Each payment term and each usage term changes what is billed, or else `tariff check` speaks of it.

The method is that of `test_field_effects`, with the stories of a late payer and of single calls.
"""

import pytest

from tests.packs.test_field_effects import CITED, NEVER, on_line, silent_fields
from tollbook.domain.tariff.decks import CostRounding
from tollbook.domain.tariff.payment import DepositTerms, DisconnectionTerms, DueTerms, LateFee, LegalCap, PaymentTerms
from tollbook.domain.tariff.rate_periods import RatePeriod
from tollbook.domain.tariff.usage import Addition, CallClass, PerCall, Split, Threshold, UsageTerms

LINE = {"product": "line", "attributes": {"miles": 20, "spare": 6, "share": 50}}


def a_late_payer(story):
    """The first bill is paid on time, disputed and partly won. The later ones are never paid, and draw a notice."""
    story.tell("2025-01-01", "account.changed", interest_percent="10", attributes={"member": True})
    story.tell("2025-01-01", "deposit.received", deposit="d", amount="300", estimated_monthly="190")
    story.tell("2025-01-16", "service.installed", service="s", **LINE)
    story.tell("2025-02-10", "payment.received", payment="p", amount="591.33")
    story.tell("2025-03-06", "bill.sent", bill_date="2025-03-01")
    story.tell("2025-03-20", "dispute.opened", dispute="x", bill_date="2025-02-01", amount="100")
    story.tell("2025-04-20", "dispute.resolved", dispute="x", credited="50")
    story.tell("2025-05-10", "notice.sent", overnight=True)
    return "2025-07-01"


def payment_fields(folder, model, samples, host):
    return silent_fields(folder, model, samples, lambda given: {"payment": host(given)}, (a_late_payer,))


def test_the_payment_terms(tmp_path):
    samples = {
        "late_fee": {"method": "simple", "clause": "2"},
        "dispute_days": 5,
        "dispute_interest_percent": 30,
        "days_a_month": 31,
        "days_a_year": 300,
        "arrears_flag": "member",
        "deposits": {"clause": "2", "months": 1},
        "disconnection": {"clause": "2"},
        "holidays": ({"Spring": {"month": 3, "day": 3}}, {"due": {"days": 30, "moves": "forward"}}),
    }
    assert payment_fields(tmp_path, PaymentTerms, samples, lambda given: given) == []


@pytest.mark.parametrize("method", ["flat", "simple", "compound"])
def test_a_late_fee_by_every_method(tmp_path, method):
    samples = {
        "percent": 9,
        "per": "month",
        "amount": 7,
        "least": 70,
        "caps": [{"percent": 3, "clause": "3"}],
        "on_fees": (False, {"amount": 70}),
    }

    def host(given):
        return {"late_fee": {"method": method, "percent": 6, "clause": "2"} | given}

    assert payment_fields(tmp_path, LateFee, samples, host) == []


def with_cap(given):
    return {"late_fee": {"method": "simple", "clause": "2", "caps": [{"percent": 3, "clause": "3"} | given]}}


NOT_SENT_PROMPTLY = {"sent_within_business_days": 1}
DISCONNECTION = {
    "notice_days": (45, NOT_SENT_PROMPTLY | {"sent_days_before": 99}),
    "short_notice_days": 5,
    "sent_within_business_days": (1, {"sent_days_before": 99}),
    "sent_days_before": (99, NOT_SENT_PROMPTLY),
}
DEPOSIT = {"months": 1, "prompt_bills": 1, "interest_percent": (4, {"prompt_bills": 1})}


@pytest.mark.parametrize(
    ("model", "samples", "host"),
    [
        (DueTerms, {"by_next_bill": True, "moves": "back"}, lambda given: {"due": {"days": 30} | given}),
        (LegalCap, {"when": {"state": "OR"}}, with_cap),
        (DepositTerms, DEPOSIT, lambda given: {"deposits": {"clause": "2"} | given}),
        (DisconnectionTerms, DISCONNECTION, lambda given: {"disconnection": {"clause": "2"} | given}),
    ],
)
def test_the_parts_of_the_payment_terms(tmp_path, model, samples, host):
    assert payment_fields(tmp_path, model, samples, host) == []


def some_calls(story):
    """Two services make calls on a Friday morning. The first also has a short call, and one of over a day."""
    story.tell("2024-11-01", "factor.reported", piu="30")
    for service in ("s", "t"):
        story.tell("2024-12-01", "service.installed", service=service, **LINE)
    for service, seconds, payphone in (("s", 3010, False), ("s", 5, True), ("s", 90010, False), ("t", 610, False)):
        call = {"service": service, "seconds": seconds, "payphone": payphone, "calling": "2065550100"}
        story.tell("2025-01-17T10:00", "usage.recorded", **call)
    return "2025-02-01"


def usage_fields(folder, model, samples, host, *, priced_by):
    """As `silent_fields`, where the calls that match `priced_by` pay a surcharge."""

    def with_surcharge(given):
        surcharge = {**CITED, "bill": "usage", "rate": "0.4321", "when": priced_by}
        return on_line(usage=host(given), charges={"surcharge": surcharge})

    return silent_fields(folder, model, samples, with_surcharge, (some_calls,))


DEAR = {"dear": "true"}
SHORT = {"seconds": "..6"}
#: A class that no call is in. It only makes `dear` a fact that a charge may test.
DECLARES_DEAR = {"classes": [{"when": NEVER, "sets": DEAR}]}
THRESHOLD = {"of": {"seconds": "1000.."}, "percent": 70, "sets": DEAR, "clause": "2"}
SPLIT = {"factors": ["piu"], "sets": DEAR, "clause": "2"}
ADDITION = {"seconds": "share", "clause": "2"}


@pytest.mark.parametrize("rounding", [{}, {"per_call": {"increment_seconds": 6}}], ids=["totalled", "per call"])
def test_the_usage_terms_however_calls_are_rounded(tmp_path, rounding):
    def excluding(**when):
        return {"excluded": [{"when": when, "reason": "free", "clause": "2"}]}

    samples = {
        "fields": ({"payphone": {"type": "flag"}}, excluding(payphone="true")),
        "from_numbers": (["valid_calling"], excluding(valid_calling="true")),
        "classes": [{"sets": DEAR}],
        "excluded": [{"when": {"seconds": "600..700"}, "reason": "free", "clause": "2"}],
        "needs": [{"require": SHORT, "reason": "too long", "clause": "2"}],
        "thresholds": [THRESHOLD],
        "additions": [ADDITION],
        "assumed": {"when": {}, "minutes": "miles", "originating_percent": "share", "clause": "2"},
        "total_by": ["miles"],
        "per_call": {"initial_seconds": 600},
        "splits": [SPLIT],
        "prepaid": {"opening": "share", "top_up": "work", "clause": "2"},
        "longest_call_hours": 48,
    }

    def host(given):
        return DECLARES_DEAR | rounding | given

    assert usage_fields(tmp_path, UsageTerms, samples, host, priced_by=DEAR) == []


def with_rounding(given):
    return {"per_call": {"round_cost": {"places": 0} | given}, "classes": [{"sets": DEAR}]}


@pytest.mark.parametrize(
    ("model", "samples", "host"),
    [
        (
            Threshold,
            {"among": SHORT, "across": ["miles"], "count": "calls"},
            lambda given: {"thresholds": [THRESHOLD | given]},
        ),
        (
            Split,
            {
                "when": SHORT,
                "default": (60, {"factors": ["plu"]}),
                "sets": {"dear": "false"},
                "rest": (DEAR, {"sets": {"dear": "false"}}),
                "since": "2025-01-20",
                "until": "2025-01-10",
            },
            lambda given: {"splits": [SPLIT | given]},
        ),
        (Addition, {"when": SHORT}, lambda given: DECLARES_DEAR | {"additions": [ADDITION | given]}),
        (CostRounding, {"direction": "down"}, with_rounding),
    ],
)
def test_the_parts_of_the_usage_terms(tmp_path, model, samples, host):
    assert usage_fields(tmp_path, model, samples, host, priced_by=DEAR) == []


def test_a_class_of_calls(tmp_path):
    def host(given):
        return {"classes": [{"sets": DEAR} | given]}

    # A citation is all that a clause is for.
    assert usage_fields(tmp_path, CallClass, {"when": SHORT, "clause": "2"}, host, priced_by=DEAR) == ["clause"]


def test_the_rounding_of_each_call_and_its_rate_periods(tmp_path):
    (tmp_path / "deck.csv").write_text("prefix,rate\n1,0.01\n")
    periods = [{"name": "day", "start": "08:00", "end": "17:00"}, {"name": "night"}]
    samples = {
        "initial_seconds": 600,
        "increment_seconds": 6,
        "rate_periods": [{"name": "night"}],
        "deck": ({"file": "deck.csv"}, {"increment_seconds": 6}),
        "round_cost": {"places": 0},
    }
    period_samples = {"start": "11:00", "end": "09:00", "days": ["sunday"]}

    def with_terms(given):
        return {"per_call": {"rate_periods": periods} | given}

    def with_period(given):
        return with_terms({"rate_periods": [periods[0] | given, periods[1]]})

    by_day = {"rate_period": "day"}
    assert usage_fields(tmp_path, PerCall, samples, with_terms, priced_by=by_day) == []
    assert usage_fields(tmp_path, RatePeriod, period_samples, with_period, priced_by=by_day) == []
