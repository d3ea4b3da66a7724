"""Random tickets, against a reference that walks the month minute by minute."""

import random
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support.outage_stories import circuit, context, credited
from tests.support.story import event
from tollbook.domain.rules.service_levels import outage_summaries
from tollbook.projections.audit.verification import verify

START, MONTH = datetime(2025, 3, 7, tzinfo=UTC), Decimal("531.64")


def random_tickets(chance):
    """Each is its opening, pause, resume and close in minutes from START, and its cause. Clocks change among them."""
    for _ in range(25):
        opened = chance.randrange(0, 8000, 5)
        steps = sorted(opened + chance.randrange(chance.choice([40, 200, 500])) for _ in range(3))
        yield (opened, *steps), chance.choice(["company", "company", "force_majeure", "customer"])


def reference(tickets):
    groups = []
    for times, cause in sorted(tickets):
        if not groups or times[0] > max(earlier[3] for earlier, _ in groups[-1]):
            groups.append([])
        groups[-1].append((times, cause))

    def minutes(group, *causes):
        return len({n for (a, b, c, d), cause in group if cause in causes for n in (*range(a, b), *range(c, d))})

    total = Decimal(160) if any(minutes(group, "company") >= 240 for group in groups) else Decimal(0)
    for group in groups:
        length = minutes(group, "company", "force_majeure")
        credit = (MONTH * ((length + 14) // 30) / 1440).quantize(Decimal("0.01"), ROUND_HALF_UP)
        total += credit if credit >= 1 else 0
    return -total


@pytest.mark.parametrize("seed", range(8))
def test_tickets_in_any_order_and_however_late_earn_what_the_reference_says(sqlite_story, seed):
    chance = random.Random(seed)
    tickets, events = list(random_tickets(chance)), []
    for n, (times, cause) in enumerate(tickets):
        steps = {"opened": {"service": "c1"}, "paused": {}, "resumed": {}, "closed": {"cause": cause}}
        for minute, (step, data) in zip(times, steps.items(), strict=True):
            time, name = (START + timedelta(minutes=minute)).isoformat(), f"{chance.random()}"
            events.append(event(time, f"ticket.{step}", id=name, data={"ticket": f"t{n}"} | data))
    chance.shuffle(events)
    sqlite_story.open("2025-03-01")
    circuit(sqlite_story)
    for day, late in (("2025-04-01", events[:70]), ("2025-05-01", events[70:95]), ("2025-06-01", events[95:])):
        sqlite_story.book.record(late)
        sqlite_story.bill(day)
    assert Decimal(credited(sqlite_story, "2025-06-01")) == reference(tickets)
    listed = outage_summaries(context(sqlite_story, "2025-06-01"))
    assert sum(outage.credit for outage in listed) == reference(tickets)
    assert all(outage.credit or outage.reasons for outage in listed)
    assert sum(len(outage.tickets) for outage in listed) == len(tickets)
    assert sqlite_story.suspense() == []
    assert verify(sqlite_story.ledger).ok
