"""Calls that are tallied in piles, against the same calls sorted one by one."""

import random
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

import pytest

from tollbook.domain.events import Event
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.rules.meters.timelines import Timeline
from tollbook.domain.rules.usage import call_piles
from tollbook.domain.rules.usage.call_piles import CallPiler
from tollbook.domain.rules.usage.call_sorting import CallSorter
from tollbook.domain.rules.usage.intervals import IntervalTerms
from tollbook.domain.tariff.decks import BLOCKED, CostRounding, Deck, DeckRate, DeckRow, as_text
from tollbook.domain.tariff.numbering import Place, numbering_table
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.rate_periods import RatePeriod
from tollbook.domain.tariff.usage import PerCall

#: Zones, each with a moment at which its clocks change: by an hour, by half of one, at 2:45, and by 44.5 minutes.
CLOCK_CHANGES = {
    "America/Los_Angeles": datetime(2025, 11, 2, 9, tzinfo=UTC),
    "America/New_York": datetime(2025, 3, 9, 7, tzinfo=UTC),
    "Australia/Lord_Howe": datetime(2025, 4, 5, 15, tzinfo=UTC),
    "Pacific/Chatham": datetime(2025, 4, 5, 14, tzinfo=UTC),
    "Africa/Monrovia": datetime(1972, 1, 7, 0, 44, 30, tzinfo=UTC),
}
RATE_PERIODS = [
    (),
    (RatePeriod(name="peak", start="07:00", end="19:00"), RatePeriod(name="off-peak")),
    (RatePeriod(name="night", start="23:10", end="01:30"), RatePeriod(name="small hours", start="02:20", end="03:05")),
]
FIRST_DAY, SECOND_DAY = date(2025, 3, 1), date(2025, 3, 2)
DECK = PrefixTable.of(
    {
        "1": as_text([DeckRow(None, None, DeckRate("North America", "0.0107", 6, 6))]),
        "1206": as_text([DeckRow(SECOND_DAY, None, DeckRate("Seattle", "0.0033", 45, 7))]),
        "1800": as_text([DeckRow(None, FIRST_DAY, DeckRate("Toll-free", "0", 0, 0))]),
        "44": as_text([DeckRow(None, None, DeckRate("United Kingdom", "0.015", 1, 1))]),
        "447": as_text([DeckRow(None, None, DeckRate("Mobile", BLOCKED, 0, 0))]),
    }
)
NUMBERING = numbering_table({"206": Place("WA", "674", "", False), "212": Place("NY", "132", "", False)})
NUMBERS = [
    *("2065550101", "+12065550101", "12125550101", "(212) 555-0101", "8005550101", "+18885550101", "1235550101"),
    *("+442079460123", "011447700900123", "+33199001234", "911", "201", "206555010", "nobody", "", None),
]


def random_terms(rng, zone):
    if rng.random() < 0.1:
        return IntervalTerms("carries no calls", FIRST_DAY, FIRST_DAY, None, zone, [])
    deck = rng.choice([None, DECK])
    rounding = CostRounding(places=rng.choice([2, 4]), direction=rng.choice(["up", "nearest", "down"]))
    per_call = PerCall(
        initial_seconds=rng.choice([1, 18, 60]),
        increment_seconds=rng.choice([1, 6, 60]),
        rate_periods=rng.choice(RATE_PERIODS),
        deck=Deck(file="deck.csv") if deck else None,
        round_cost=rng.choice([None, rounding]),
    )
    numbering = rng.choice([None, None, NUMBERING])
    from_numbers = rng.choice([(), ("called_kind",), ("called_kind", "valid_calling")])
    return IntervalTerms(
        life_id=rng.choice("ab"),
        day=FIRST_DAY,
        deck_day=rng.choice([FIRST_DAY, SECOND_DAY]),
        before_report=None,
        zone=zone,
        length_bounds=rng.choice([[], [], [6, 60]]),
        fields=("direction", "inmate"),
        from_numbers=(*from_numbers, "jurisdiction") if numbering else from_numbers,
        numbering=numbering,
        longest_call_hours=rng.choice([2, 24]),
        per_call=per_call if deck or rng.random() < 0.7 else None,
        deck=deck,
        contract_rate=rng.choice([None, Decimal("0.0071")]),
    )


def random_call(rng, number, clock_change, offsets):
    seconds_away = rng.choice([rng.randint(-9000, 9000), 60 * rng.randint(-900, 900), 3600 * rng.randint(-99, 99) - 60])
    time = clock_change + timedelta(seconds=seconds_away, microseconds=rng.choice([0, 0, 999_999]))
    service = rng.choice(["a", "a", "b", ""])
    record = UsageRecorded(
        service=service,
        seconds=rng.choice([0, 6, 7, 60, 61, 120, 3600, 7200, 7201, *rng.sample(range(1, 900), 6)]),
        calls=rng.choice([1] * 19 + [3]),
        calling=rng.choice(NUMBERS[:3] if not service else NUMBERS),
        called=rng.choice(NUMBERS),
        direction=rng.choice([None] * 5 + ["originating"]),
        attributes=rng.choice([None] * 18 + [{}, {"inmate": True}, {"unheard_of": number}]),
    )
    local_time = time.astimezone(rng.choice(offsets))
    return Event(specversion="1.0", source="/test", id=str(number), type=record.TYPE, time=local_time, data=record)


@pytest.mark.parametrize("seed", range(40))
def test_piles_give_the_tallies_that_single_calls_do(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(call_piles, "_CALLS_AT_ONCE", rng.choice([400, 10_000]))
    monkeypatch.setattr(call_piles, "_SMALLEST_PILE", rng.choice([1, 4]))
    zone, clock_change = rng.choice(list(CLOCK_CHANGES.items()))

    @cache
    def timeline_of(key):
        own = random.Random(f"{seed} {key}")
        boundaries = [clock_change.timestamp() + 3540] if own.random() < 0.4 else []
        return Timeline([random_terms(own, zone) for _ in range(len(boundaries) + 1)], boundaries)

    offsets = rng.sample([UTC, timezone(timedelta(hours=5, minutes=45)), ZoneInfo(zone)], rng.randint(1, 2))
    calls = [random_call(rng, number, clock_change, offsets) for number in range(1200)]

    one_by_one, in_piles = {}, {}
    CallSorter(timeline_of).add(one_by_one, calls)
    CallPiler(CallSorter(timeline_of), in_piles).add(calls)

    assert in_piles == one_by_one
    assert sum(tally.records for tally in in_piles.values()) == len(calls)
