"""The events of a chaos run: months of them, shuffled, with duplicates, late events and bad messages."""

import json
from datetime import date, datetime, timedelta

from tests.support.sample_events import opening
from tests.support.story import event
from tollbook.consumers.intake import validate_many

TRUNKS = {"service": "TG", "product": "fgd", "attributes": {"end_office": "EVRTWAXA", "zone": 1, "route": "direct"}}


def month_of_events(chance, accounts, month, calls):
    def at():
        return datetime.fromisoformat(f"2025-{month:02}-01") + timedelta(seconds=chance.randrange(27 * 86_400))

    def told(account, moment, type, **data):
        return event(moment.isoformat(), type, id=f"{chance.getrandbits(96):x}", subject=account, data=data)

    for account in accounts:
        began, ticket = at(), f"T{month}"
        yield told(account, began, "ticket.opened", ticket=ticket, service="C1")
        ended = began + timedelta(minutes=chance.randrange(600))
        yield told(account, ended, "ticket.closed", ticket=ticket, cause="company")
        yield told(account, at(), "payment.received", payment=f"P{month}", amount=f"{chance.randrange(900)}.50")
    for _ in range(calls):
        call = {"seconds": chance.randrange(3000), "direction": "originating", "jurisdiction": "interstate"}
        yield told(chance.choice(accounts), at(), "usage.recorded", service="TG", **call)


def script(chance, events, months):
    """For each month, the lines that may overlap the last bill run, and those that must follow it."""
    accounts, late, sent = [f"BAN-{n}" for n in range(max(12, events // 2000))], [], []
    for month in range(1, months + 1):
        new = list(month_of_events(chance, accounts, month, -(-events // months)))
        first = []
        if month == 1:
            first += [opened for account in accounts for opened in opening(account)]
            first += [event("2024-06-01", "service.installed", id=a, subject=a, data=TRUNKS) for a in accounts]
        chance.shuffle(new)
        held_back = len(new) // 30 if month < months else 0
        lines = [json.dumps(told).encode() for told in (*new[held_back:], *first)]
        sent += lines
        lines += chance.choices(sent, k=len(lines) // 10)
        lines += [b'{"bad": %d' % chance.getrandbits(64) for _ in range(1 + len(lines) // 2000)]
        chance.shuffle(lines)
        early, after = lines[: len(lines) // 2], lines[len(lines) // 2 :] + late
        chance.shuffle(after)
        yield date(2025, month + 1, 1), early, after
        sent += late
        late = [json.dumps(told).encode() for told in new[:held_back]]


def items(lines):
    return validate_many(lines, "chaos", range(len(lines)))
