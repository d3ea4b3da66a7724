"""The fast path against a plain reference that takes one call, and one minute, at a time.

The reference shares nothing with the engine: its rates and rules are written out from the tariffs.
"""

import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from zoneinfo import ZoneInfo

import pytest

from tests.support.call_stories import install
from tests.support.story import event
from tests.support.summary_checks import (
    check_reconciliation,
    drafts_from_summaries,
    with_other_usage_terms,
    withdraw_some,
)
from tollbook.ledger.tariff_versions import bundled_pack, publish
from tollbook.projections.audit.verification import verify
from tollbook.projections.usage.calls import calls_behind
from tollbook.projections.usage.reconciliation import reconcile

ZONE = ZoneInfo("America/Los_Angeles")
OPENED, BILLS = date(2025, 2, 10), [date(2025, 2, 15), date(2025, 3, 15), date(2025, 4, 15)]
MARCH = date(2025, 3, 1)


def half_up(value):
    return floor(value + Fraction(1, 2))


def cents(quantities):
    """Amounts by service from {(service, element, rate): quantity}, rounded once for each."""
    amounts = Counter()
    for (service, _, rate), quantity in quantities.items():
        amounts[service] += half_up(100 * quantity * Fraction(rate))
    return amounts


def day_of(call):
    return call["time"].astimezone(ZONE).date()


class Ziply:
    tariff, state = "ziply-fia", "WA"

    def __init__(self, story, rng):
        self.miles, self.percent, self.piu = rng.randint(1, 90), rng.randint(1, 100), rng.randint(0, 100)
        self.owns = rng.choice([["end_office"], ["tandem"], ["end_office", "tandem"]])
        own = {"miles": self.miles, "billing_percent": self.percent, "owns": self.owns}
        install(story, "fgd", "a", end_office="A", route="direct", piu=self.piu)
        install(story, "fgd", "b", end_office="B", route="tandem", piu=self.piu, **own)

    def fields(self, rng):
        known = rng.choice(["interstate", "intrastate", "local"]) if rng.random() < 0.5 else None
        direction = rng.choice(["originating", "terminating"])
        return {"direction": direction, "toll_free": rng.random() < 0.2, "calls": rng.randint(1, 900)} | (
            {"jurisdiction": known} if known else {}
        )

    def rate(self, calls):
        seconds, queries = Counter(), Counter()
        for call in calls:
            kind = "in" if call["direction"] == "terminating" else "8yy" if call["toll_free"] else "out"
            if (jurisdiction := call.get("jurisdiction")) in ("interstate", None):
                seconds[call["service"], kind, jurisdiction] += call["seconds"]
                share = 1 if jurisdiction else Fraction(self.piu, 100)
                queries[call["service"]] += call["calls"] * share * (kind == "8yy")
        lines = Counter({(service, "query", "0.0002"): half_up(count) for service, count in queries.items()})
        for service, kind in {key[:2] for key in seconds}:
            known, unknown = seconds[service, kind, "interstate"], seconds[service, kind, None]
            whole = ceil(Fraction(known + unknown, 60))
            # The office's odd minutes go to the larger remainder, and a tie to the minutes with no jurisdiction.
            spare = whole - known // 60 - unknown // 60
            sure = known // 60 + (spare == 2 or (spare == 1 and known % 60 > unknown % 60))
            minutes = sure + half_up((whole - sure) * Fraction(self.piu, 100))
            office, tandem = service == "a" or "end_office" in self.owns, service == "b" and "tandem" in self.owns
            carried = service == "b" and (kind == "out" or (kind == "in" and len(self.owns) == 1))
            lines[service, "switching", "0.0018654"] += minutes * (office and kind == "out")
            lines[service, "port", "0.0003861"] += minutes * (office and kind == "out" and service == "b")
            lines[service, "facility", "0.000002"] += minutes * carried * self.miles * Fraction(self.percent, 100)
            lines[service, "tandem", "0.0036642"] += minutes * (carried and tandem)
            lines[service, "joint", "0.001"] += minutes * (tandem and kind == "8yy")
        return cents(lines)


class Clec:
    tariff, state = "clec-access", "WA"

    def __init__(self, story, rng):
        self.reports = [{name: rng.randint(0, 100) for name in ("piu", "plu", "pvu_a", "pvu_b")} for _ in range(2)]
        story.tell("2025-01-01", "rates.agreed", rates={"interstate-originating": "0.0051"})
        for day, report in zip(("2025-01-01", "2025-03-01"), self.reports, strict=True):
            story.tell(day, "factor.reported", **report)
        install(story, "trunk-group", "a", route="direct")
        install(story, "trunk-group", "b", route="tandem")

    def fields(self, rng):
        return {name: value for name, value in Ziply.fields(self, rng).items() if name != "toll_free"}

    def rate(self, calls):
        seconds = Counter()
        for call in calls:
            piu, plu, a, b = (Fraction(percent, 100) for percent in self.reports[day_of(call) >= MARCH].values())
            service, originating = call["service"], call["direction"] == "originating"
            if "jurisdiction" in call:
                intrastate = call["seconds"] * (call["jurisdiction"] == "intrastate")
            else:
                intrastate = call["seconds"] * (1 - piu) * (1 if originating else 1 - plu)
            voip = intrastate * (a + b * (1 - a)) * originating
            rates = {"line": "0.008385", "switching": "0.008222"} if originating else {"switching": "0.003463"}
            rates |= {"two ends": "0.000112", "tandem": "0.000335"} if service == "b" else {}
            seconds[service, "voip", "0.0051"] += voip
            for element, rate in rates.items():
                seconds[service, element, rate] += intrastate - voip
        return cents({line: ceil(Fraction(count) / 60) for line, count in seconds.items()})


class Tiptop:
    tariff, state = "swbt-tiptop", "MO"
    RATES = {(True, True): "0.0035", (True, False): "0.0262", (False, True): "0.04", (False, False): "0.195"}

    def __init__(self, story, rng):
        self.lata = {"a": "520", "b": rng.choice(["520", "524"])}
        install(story, "one-way-port", "a", quantity=6, lata="520", miles=1)
        install(story, "two-way-port", "b", quantity=6, lata=self.lata["b"], miles=1)

    def fields(self, rng):
        flags = {name: rng.random() < 0.5 for name in ("on_net", "intrastate_toll", "toll_free")}
        return flags | rng.choice([{}, {"calling": "unknown"}, *[{"calling": f"314555{rng.randint(1000, 9999)}"}] * 4])

    def rate(self, calls):
        one_way = [call for call in calls if call["service"] == "a"]
        tipped = sum(call["seconds"] * (1 if call["intrastate_toll"] else -1) for call in one_way) > 0
        seconds = Counter()
        for call in calls:
            ip = call.get("calling", "").isdigit() and not (tipped and self.lata[call["service"]] == "520")
            on_net = call["on_net"]
            if call["service"] == "b":
                ip, on_net = ip and call["toll_free"], call["toll_free"]
            seconds[call["service"], "minutes", self.RATES[ip, on_net]] += call["seconds"]
        return cents({line: ceil(Fraction(count, 60)) for line, count in seconds.items()})


class Verizon:
    tariff, state = "verizon-ld", "WA"
    SURCHARGES = {"direct": 0, "calling_card": 80, "collect": 225, "operator_person": 490}

    def __init__(self, story, rng):
        install(story, "ldmts-residential", "a")
        install(story, "ldmts-business", "b")

    def fields(self, rng):
        scope, seconds = rng.choice(["interlata", "intralata"]), rng.choice([60, 61, *rng.sample(range(30_000), 3)])
        kind = rng.choice(list(self.SURCHARGES))
        return {"call_type": kind, "scope": scope, "payphone": rng.random() < 0.2, "seconds": seconds}

    def rate(self, calls):
        amounts = Counter()
        for call in calls:
            operator = (40, 40) if call["scope"] == "interlata" else (23, 11)
            peak, off_peak = {"direct": (24, 14), "calling_card": (33, 17)}.get(call["call_type"], operator)
            amounts[call["service"]] += self.SURCHARGES[call["call_type"]] + 24 * call["payphone"]
            for elapsed in range(0, call["seconds"], 60):
                hour = (call["time"] + timedelta(seconds=elapsed)).astimezone(ZONE).hour
                amounts[call["service"]] += peak if 7 <= hour < 19 else off_peak
        return amounts


class Wholesale:
    """Section 6 of the sample price list."""

    tariff, state = "sample-wholesale", "WA"
    DECK = {
        "1": ("0.01", 6, 6),
        "1800": ("0", 6, 6),
        "1907": ("0.05", 6, 6),
        "33": ("0.02", 60, 60),
        "336": ("0.12", 30, 6),
        "44": ("0.015", 1, 1),
    }
    NUMBERS = ("12065550101", "18005550101", "18015550101", "19075550101", "33199001234", "33639981234", "447700900123")

    def __init__(self, story, rng):
        install(story, "sip-trunk", "a")
        install(story, "sip-trunk", "b")

    def fields(self, rng):
        number = rng.choice(self.NUMBERS)
        spellings = [f"+{number}", number, number[1:]] if number[0] == "1" else [f"+{number}", f"011{number}"]
        seconds = rng.choice([rng.randint(0, 6), 7, 31, *rng.sample(range(7, 4000), 3)])
        return {"called": rng.choice(spellings), "seconds": seconds}

    def rate(self, calls):
        costs, answered, short = Counter(), Counter(), Counter()
        for call in calls:
            number = call["called"].removeprefix("+").removeprefix("011").rjust(11, "1")
            prefix = max(filter(number.startswith, self.DECK), key=len)
            rate, seconds, step = self.DECK[prefix]
            while seconds < call["seconds"]:
                seconds += step
            costs[call["service"], prefix, 1] += Fraction(ceil(Fraction(rate) * seconds / 60 * 10_000), 10_000)
            answered[call["service"]] += 1
            short[call["service"]] += call["seconds"] <= 6
        for service, count in short.items():
            if count > Fraction(15, 100) * answered[service]:
                costs[service, "short calls", "0.01"] = count
        return cents(costs)


def random_call(rng, reference):
    """Anywhere in ten weeks that hold a cut-over and a clock change, and often beside a midnight that matters."""
    edge = datetime.combine(rng.choice([OPENED, MARCH, *BILLS, date(2025, 3, 9)]), datetime.min.time(), ZONE)
    offset = rng.choice([-1, 0, rng.randint(-86_400, 86_400), rng.randint(-(10**6), 10**6)])
    call = {"service": rng.choice("ab"), "seconds": rng.choice([0, 1, 59, 60, 61, *rng.sample(range(86_401), 5)])}
    return call | reference.fields(rng) | {"time": edge.astimezone(UTC) + timedelta(seconds=offset)}


def as_events(calls, voided):
    """The calls, which are given by their ids, and then the voids of some of them."""
    events = [
        event(call["time"].isoformat(), "usage.recorded", id=id, data={k: v for k, v in call.items() if k != "time"})
        for id, call in calls.items()
    ]
    return events + [
        event("2025-02-11", "event.voided", id=f"void {id}", data={"source": "/test", "id": id, "reason": "a test"})
        for id in sorted(voided)
    ]


def by_service_and_period(bills):
    amounts = Counter()
    for line in (line for bill in bills for line in bill.lines if line.kind == "usage"):
        amounts[line.service, line.period_start] += line.amount
    return amounts


def by_reference(reference, calls):
    amounts = Counter()
    for start, end in zip([OPENED, *BILLS[:-1]], BILLS, strict=True):
        answered = [call for call in calls if call["seconds"] and start <= day_of(call) < end]
        for service, amount in reference.rate(answered).items():
            amounts[service, start] = Decimal(amount) / 100
    return amounts


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [Ziply, Clec, Tiptop, Verizon, Wholesale])
def test_bills_equal_a_call_by_call_reference_however_late_calls_and_voids_arrive(sqlite_story, kind, seed):
    rng = random.Random(seed)
    sqlite_story.open(str(OPENED), tariff=kind.tariff, state=kind.state, bill_day=15)
    reference = kind(sqlite_story, rng)
    calls = {str(number): random_call(rng, reference) for number in range(300)}
    voided = set(rng.sample(sorted(calls), 15))
    arrivals = as_events(calls, voided)
    rng.shuffle(arrivals)
    bills = []
    for at, day in enumerate(BILLS):
        assert not sqlite_story.book.record(arrivals[at :: len(BILLS)]).problems
        bills.append(sqlite_story.bill(str(day)))

    lines = [line for bill in bills for line in bill.lines if line.kind == "usage"]
    expected = by_reference(reference, [call for id, call in calls.items() if id not in voided])
    assert by_service_and_period(bills) == expected
    assert sum(expected.values()) > 0

    control = reconcile(sqlite_story.ledger)
    assert control.balanced
    assert (control.received.records, control.received.seconds) == (
        300,
        sum(call["seconds"] for call in calls.values()),
    )
    assert control.totals["suspense"].records == 0
    assert all(calls[row.id]["service"] == lines[-1].service for row in calls_behind(sqlite_story.ledger, lines[-1].id))
    assert seed or verify(sqlite_story.ledger).ok


def take_a_detour(story, rng, pack):
    """Change how the calls are rated in some way that the reference does not know. Returns the way back."""
    day = str(rng.choice([OPENED, MARCH]) + timedelta(days=rng.randrange(25)))
    service = rng.choice("ab")
    elements = [name for product in pack.products.values() for name in product.call_charges]
    detours = {
        "factor.reported": {"piu": rng.randint(0, 100)},
        "rates.agreed": {"rates": dict.fromkeys(elements, "0.0777")},
        "service.changed": {"service": service, "quantity": 7},
        "service.discontinued": {"service": service},
        "a version": {},
    }
    type = rng.choice(list(detours))
    if type == "a version":
        story.publish(with_other_usage_terms(pack, rng), day)
        return lambda: publish(story.ledger, pack, None, "test")
    told = story.tell(f"{day}T12:00", type, **detours[type])
    return lambda: story.void("2025-02-11", told)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [Ziply, Clec, Tiptop, Verizon, Wholesale])
def test_running_summaries_equal_the_reference_whatever_happens_between_batches(sqlite_story, kind, seed):
    rng, story = random.Random(f"{kind.tariff} {seed}"), sqlite_story
    story.open(str(OPENED), tariff=kind.tariff, state=kind.state, bill_day=15)
    reference = kind(story, rng)
    calls = {str(number): random_call(rng, reference) for number in range(120)}
    to_come = as_events(calls, rng.sample(sorted(calls), 10))
    by_id = {arrival["id"]: arrival for arrival in to_come}
    stored = set()

    def arrive(count):
        rng.shuffle(to_come)
        batch = [to_come.pop() for _ in range(count)]
        assert not story.book.record(batch).problems
        stored.update(arrival["id"] for arrival in batch)

    for step in range(5):
        arrive(rng.randint(1, 10))
        way_back = take_a_detour(story, rng, bundled_pack(kind.tariff))
        drafts_from_summaries(story.ledger, story.account, BILLS[-1])
        if step in (1, 3):
            story.bill(str(BILLS[step // 2]))
        way_back()
        for id in withdraw_some(story.ledger, story.account, rng) if rng.random() < 0.5 else ():
            stored.remove(id)
            to_come.append(by_id[id])
        for _ in range(2):
            arrive(rng.randint(1, 8))
            bills = [*story.book.bills(), *drafts_from_summaries(story.ledger, story.account, BILLS[-1])]
            counted = [calls[id] for id in stored if id in calls and f"void {id}" not in stored]
            assert by_service_and_period(bills) == by_reference(reference, counted)
        check_reconciliation(story.ledger, story.account)
    assert verify(story.ledger).problems == []
