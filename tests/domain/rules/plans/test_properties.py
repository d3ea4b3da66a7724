"""Whatever happens under a plan, bills equal the full recomputation, and late events change no total."""

import random
from datetime import date, timedelta

import pytest

from tests.support.plan_stories import leaving
from tests.support.story import Story
from tollbook.domain.errors import TollbookError
from tollbook.projections.accounts.quotes import plans, quote

PORT = {"lata": "720", "miles": 10}
LINE = {"access_lines": 2}
KINDS = [
    ("ziply-fia", "ds1", LINE, {"ds1-tvp": [12, 24], "federal-term": [36]}, 60),
    ("ziply-fia", "ds3", LINE, {"ds3-tvp": [36, 60], "ds3-term": [12, 36]}, 50),
    ("ziply-fia", "dds", LINE | {"kbps": 56}, {"opp": [12, 36], "rsp": [36]}, 60),
    ("ziply-fia", "ds1-rider", {}, {"rider-term": [12, 24]}, 0),
    ("nevada-bell-tiptop", "one-way-port", PORT, {"tvdp": [12, 24]}, 1000),
    ("verizon-ld", "one-wan-port", {"option": 3, "speed": "ds1"}, {"one-wan-term": [12, 24]}, 0),
]


def happenings(chance, product, attributes, offered, commitment):
    def day():
        return date(2010, 6, 1) + timedelta(days=chance.randrange(600))

    def figure():
        return {"commitment": commitment + chance.randrange(-9, 30)} if commitment else {}

    for number, name in enumerate("abc"):
        begun = day() if number else date(2010, 1, 31)
        yield (
            begun,
            "service.installed",
            {"service": name, "product": product, "attributes": attributes, "quantity": 20},
        )
        yield day(), "service.changed", {"service": name, "quantity": chance.randrange(6, 40)}
        if chance.random() < 0.5:
            ended = day()
            notice = chance.choice([{}, {"requested_on": str(ended)}, {"waiver": "upgrade"}])
            yield ended, "service.discontinued", {"service": name} | notice
        plan = chance.choice(sorted(offered))
        named = chance.choice([{}, {}, {"services": chance.sample("abc", 2)}])
        yield (
            begun,
            "plan.started",
            {"plan": name, "product": plan, "term_months": chance.choice(offered[plan])} | figure() | named,
        )
        yield (
            day(),
            "plan.changed",
            {"plan": name} | chance.choice([figure() or {"services": ["a"]}, {"term_months": 60}]),
        )
        if chance.random() < 0.4:
            ended = day()
            yield ended, "plan.terminated", {"plan": name, "requested_on": str(ended)}


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_late_plan_events_change_no_total(sqlite_story, seed):
    chance, late = random.Random(seed), Story(sqlite_story.book, "BAN-2")
    tariff, *kind = KINDS[seed % len(KINDS)]
    events, bill_day = list(happenings(chance, *kind)), chance.choice([1, 15, 28])
    for story in (sqlite_story, late):
        story.open("2010-09-10", tariff=tariff, bill_day=bill_day)
        story.tell("2010-09-10", "payment.received", payment="p", amount="90000000.00")
    for day, type, data in events:
        sqlite_story.tell(str(day), type, **data)
    chance.shuffle(events)
    for number, (day, type, data) in enumerate(events):
        late.tell(str(day), type, **data)
        if number % 4 == 0:
            late.bill(f"2011-{number // 2 + 1:02}-{bill_day:02}")
    last = f"2012-04-{bill_day:02}"
    assert late.totals(last) == sqlite_story.totals(last)
    leaving(sqlite_story, last)
    for progress in plans(sqlite_story.ledger, sqlite_story.account, date(2011, 6, 1)):
        try:
            quoted = quote(sqlite_story.ledger, sqlite_story.account, date(2011, 6, 1), plan=progress.plan)
            assert quoted.effective == date(2011, 6, 1)
        except TollbookError as error:
            assert "is already terminated or expired" in str(error)  # noqa: PT017
