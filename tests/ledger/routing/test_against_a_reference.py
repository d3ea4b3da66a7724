"""A ledger that routes gives the bills of one that is told each event's account by a naive reading of the manual."""

import os
import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.support.routing_stories import call, opening, told, void, whereabouts
from tests.support.story import DS1
from tollbook import Tollbook
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.routing.waiting import waiting_events, waiting_items
from tollbook.projections.audit.rebuild import rebuild

ACCOUNTS = ("A", "B", "C")
TRUNKS = {"product": "fgd", "attributes": {"end_office": "EVRTWAXA", "zone": 1, "route": "direct"}}
#: Circuits have tickets, and trunk groups have calls.
PRODUCTS = {"c1": DS1, "c2": DS1, "t1": TRUNKS, "t2": TRUNKS, "t3": TRUNKS}
SPELLINGS = ("+1206555{}", "(206) 555-{}", "1-206-555-{}")
NUMBERS = ("0101", "0102", "0103")
SEEDS = range(int(os.environ.get("ROUTING_SEEDS", "3")))
#: A ticket's opening, as a feed reads it. A correction voids the opening and sends another, both with no account.
FEED = """
id: desk
timezone: America/Los_Angeles
entities:
  ticket:
    select: ticket
    id: id
    version: $message.version
    updates: partial
    events:
      opened: {type: ticket.opened, time: opened, data: {ticket: $id, service: circuit}}
"""


class Reference:
    """Reads a history in order of time, and knows which services are in service, with their numbers."""

    def __init__(self):
        self.services = {}
        self.orders = {}
        self.tickets = {}

    def having(self, written):
        return [key for key, numbers in self.services.items() if written == key[1] or written[-4:] in numbers]

    def addressed(self, event):
        """Take in the next event, and return it with its account and service, or None if it must wait."""
        data = dict(event["data"])
        account = event.get("subject")
        if event["type"] == "ticket.closed":
            account = self.tickets.pop(data["ticket"], None)
        elif not account and "order" in data:
            account = self.orders.get(data["order"])
        elif not account:
            services = self.having(data.get("service") or data["calling"])
            if len({holder for holder, _ in services}) == 1:
                account = services[0][0]
            if len(services) == 1:
                data["service"] = services[0][1]
        if account:
            self._apply(account, event["type"], data)
            return event | {"subject": account, "data": data}
        return None

    def _apply(self, account, type, data):
        key = account, data.get("service")
        numbers = [alias[-4:] for alias in data.get("aliases", ())]
        if type == "order.placed":
            self.orders[data["order"]] = account
        elif type == "service.installed":
            self.services.setdefault(key, numbers)
        elif type == "service.changed" and key in self.services:
            self.services[key] = numbers
        elif type == "service.discontinued":
            self.services.pop(key, None)
        elif type == "account.closed":
            self.services = {key: numbers for key, numbers in self.services.items() if key[0] != account}
        elif type == "ticket.opened":
            self.tickets[data["ticket"]] = account


class History:
    """Three months of a carrier's `events` in order of time, with ports, transfers, reused ids and closed accounts."""

    def __init__(self, chance):
        self.events = []
        self._chance = chance
        self._state = Reference()
        self._open_accounts = list(ACCOUNTS)
        self._now = datetime(2025, 1, 2, 12, tzinfo=UTC)
        steps = [self._install] * 3 + [self._end, self._transfer, self._renumber] + [self._ticket, self._calls] * 3
        while self._now < datetime(2025, 3, 25, tzinfo=UTC):
            chance.choice(steps)()
            if chance.random() < 0.02 and len(self._open_accounts) > 2:
                self._tell("account.closed", self._open_accounts.pop())

    def _tell(self, type, account=None, hours=None, **data):
        self._now += timedelta(hours=self._chance.randint(3, 30) if hours is None else hours)
        self._add(told(f"e{len(self.events):03}", self._now.isoformat(), type, account, **data))

    def _add(self, event):
        self.events.append(event)
        self._state.addressed(event)

    def _written(self, number):
        return self._chance.choice(SPELLINGS).format(number)

    def _aliases(self, service):
        if PRODUCTS[service] is DS1:
            return []
        return [self._written(self._chance.choice(NUMBERS))]

    def _in_service(self):
        return self._chance.choice(sorted(self._state.services) or [(None, None)])

    def _install(self):
        account, service = self._chance.choice(self._open_accounts), self._chance.choice(sorted(PRODUCTS))
        holders = [holder for holder, _ in self._state.having(service)]
        if account in holders or (holders and self._chance.random() < 0.9):
            return
        if self._chance.random() < 0.5:
            self._tell(
                "service.installed", account, service=service, aliases=self._aliases(service), **PRODUCTS[service]
            )
            return
        order = {"order": f"o{len(self.events)}", "service": service}
        self._tell("order.placed", account, due_date=str(self._now.date() + timedelta(3)), **order, **PRODUCTS[service])
        self._tell("service.installed", aliases=self._aliases(service), **order)

    def _end(self):
        account, service = self._in_service()
        if service:
            self._tell("service.discontinued", self._chance.choice((account, None)), service=service)

    def _transfer(self):
        old, service = self._in_service()
        new = self._chance.choice(self._open_accounts)
        if service and new != old and len(self._state.having(service)) == 1:
            aliases = [self._written(number) for number in self._state.services[old, service]]
            self._tell("service.discontinued", self._chance.choice((old, None)), service=service, transfer_to=new)
            taken = {"service": service, "transfer_from": old, "aliases": aliases}
            self._tell("service.installed", new, hours=0, **taken, **PRODUCTS[service])

    def _renumber(self):
        account, service = self._in_service()
        if service:
            self._tell("service.changed", account, service=service, aliases=self._aliases(service))

    def _ticket(self):
        ticket = self._chance.choice(("T1", "T2", f"T-{len(self.events)}"))
        self._tell("ticket.opened", ticket=ticket, service=self._chance.choice(("c1", "c2")))
        self._tell("ticket.closed", hours=5, ticket=ticket, cause="company")

    def _calls(self):
        for _ in range(3):
            self._now += timedelta(hours=self._chance.randint(1, 9))
            by_number = {"calling": self._written(self._chance.choice(NUMBERS))}
            name = self._chance.choice((by_number, by_number, {"service": self._chance.choice(("t1", "t2"))}))
            data = {"seconds": self._chance.randint(1, 50) * 600, "direction": "originating"} | name
            self._add(call(f"e{len(self.events):03}", self._now.isoformat()) | {"data": data})


def totals(book):
    """What each account was billed for each service. Late fees are left out: they depend on when a charge was known."""
    book.bill(date(2025, 5, 1))
    sums = Counter()
    for bill in book.bills():
        for line in bill.lines:
            sums[bill.account, line.service, line.kind] += line.amount
    return {key: amount for key, amount in sums.items() if amount and key[2] != "late_fee"}


def mistakes(chance, history, book, cli, folder):
    """Pairs of steps: a mistake that bears on routing, and what takes it back."""
    db = "--db", str(book._ledger.engine.url)
    calls = [event for event in history if "calling" in event["data"]]
    rows = [f"row-{event['id']},{event['time']},{event['data']['calling']},6000,originating\n" for event in calls]
    (folder / "calls.csv").write_text("id,time,calling,seconds,direction\n" + "".join(rows))
    (folder / "feed.yaml").write_text(FEED)
    assert cli("feed", "publish", folder / "feed.yaml", *db)[0] == 0

    def run(*arguments):
        assert cli(*arguments, *db)[0] == 0

    def record(event, **options):
        return lambda: book.record([event], **options)

    def ticket(version, circuit):
        opened = {"id": "fed", "circuit": circuit, "opened": "2025-02-10T08:00:00"}
        return record({"version": version, "ticket": opened}, feed="desk")

    yield lambda: run("import", "usage", folder / "calls.csv"), lambda: run("imports", "undo", 1)
    yield ticket(1, "c1"), ticket(2, "no such circuit")
    for number, event in enumerate(chance.sample(history, 6)):
        if event["type"] in ("usage.recorded", "service.installed", "service.discontinued", "service.changed"):
            copy = event | {"id": f"wrong-{number}"}
            if "subject" in copy:
                copy["subject"] = chance.choice(ACCOUNTS)
            steps = [record(copy), record(void(f"void-{number}", copy["id"]))]
            yield chance.sample(steps, 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_routed_events_in_any_order_give_the_bills_of_events_that_name_their_accounts(tmp_path, cli, seed):
    chance = random.Random(seed)
    history = History(chance).events
    reference = Reference()
    addressed = {event["id"]: reference.addressed(event) for event in history}
    openings = [opening(account, "ziply-fia") for account in ACCOUNTS]
    with Tollbook(f"sqlite:///{tmp_path}/named.db") as named:
        assert named.record([*openings, *filter(None, addressed.values())]).problems == []
        expected = totals(named)

    with Tollbook(f"sqlite:///{tmp_path}/routed.db") as book:
        book.record(openings)
        to_send = history + chance.sample(history, 20)
        chance.shuffle(to_send)
        steps = []
        while to_send:
            size = chance.choice((1, 2, 5, 20))
            steps.append(lambda batch=to_send[:size]: book.record(batch))
            del to_send[:size]
        bill_runs = [lambda: book.bill(date(2025, 2, 1)), lambda: book.bill(date(2025, 4, 1))]
        for first, second in [bill_runs, *mistakes(chance, history, book, cli, tmp_path)]:
            early, late = sorted(chance.sample(range(len(steps) + 1), 2))
            steps.insert(late, second)
            steps.insert(early, first)
        for step in steps:
            step()

        places = whereabouts(book)
        assert {id: places[id] for id in addressed} == {
            id: event["subject"] if event else WAITING_CHAIN for id, event in addressed.items()
        }
        items = waiting_items(book._ledger)
        in_view = [stored.event.id for item in items for stored in waiting_events(book._ledger, item.id)]
        assert sorted(in_view) == [*(id for id, event in addressed.items() if not event), "ticket/fed#opened@2"]
        assert not [id for id in places if id.startswith("row-")]
        assert totals(book) == expected
        assert book.verify().problems == []
        rebuild(book._ledger)
        assert waiting_items(book._ledger) == items
