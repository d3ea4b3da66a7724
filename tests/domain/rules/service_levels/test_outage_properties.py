"""Random tickets, against a reference that walks the month minute by minute."""

import random
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support.manual_pages import follow
from tests.support.outage_stories import circuit, context, credited
from tests.support.story import event
from tollbook.domain.rules.service_levels import outage_summaries
from tollbook.projections.audit.verifying import verify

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
        if not groups or times[0] > max(each[3] for each, _ in groups[-1]):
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
def test_tickets_in_any_order_and_however_late_earn_what_the_reference_says(quick, seed):
    chance = random.Random(seed)
    tickets, events = list(random_tickets(chance)), []
    for n, (times, cause) in enumerate(tickets):
        steps = {"opened": {"service": "c1"}, "paused": {}, "resumed": {}, "closed": {"cause": cause}}
        for minute, (step, data) in zip(times, steps.items(), strict=True):
            time, name = (START + timedelta(minutes=minute)).isoformat(), f"{chance.random()}"
            events.append(event(time, f"ticket.{step}", id=name, data={"ticket": f"t{n}"} | data))
    chance.shuffle(events)
    quick.open("2025-03-01")
    circuit(quick)
    for day, late in (("2025-04-01", events[:70]), ("2025-05-01", events[70:95]), ("2025-06-01", events[95:])):
        quick.book.record(late)
        quick.bill(day)
    assert Decimal(credited(quick, "2025-06-01")) == reference(tickets)
    listed = outage_summaries(context(quick, "2025-06-01"))
    assert sum(each.credit for each in listed) == reference(tickets)
    assert all(each.credit or each.reasons for each in listed)
    assert sum(len(each.tickets) for each in listed) == len(tickets)
    assert quick.suspense() == []
    assert verify(quick.ledger).ok


def test_the_manuals_example_runs_as_printed(tmp_path):
    printed = follow("docs/service-levels.md", tmp_path)
    assert "531.64 x 6/1440" in printed
    assert "180 minutes, and it needs at least 240" in printed
