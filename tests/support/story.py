"""Tests that read as an account's story: tell what happened, bill, and compare with amounts from the tariff."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.support.memory_book import MemoryBook
from tollbook.ledger.tariff_versions import publish
from tollbook.projections.accounts.histories import START, load_history

#: A Washington DS1 of two access lines: 2 x 265.82 = 531.64 a month, 2 x 450.00 to install (VI.G.7.a).
DS1 = {"product": "ds1", "attributes": {"access_lines": 2, "surcharge_exempt": True}}


def event(time, type, *, id, subject="BAN-1", zone="America/Los_Angeles", data):
    """A CloudEvent. A time without an offset is local."""
    moment = datetime.fromisoformat(time)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone))
    envelope = {"specversion": "1.0", "source": "/test", "id": id, "type": type, "subject": subject}
    return envelope | {"time": moment.isoformat(), "data": data}


def by_kind(*bills):
    """The bills' amounts by kind of line, as strings, leaving out the kinds that come to nothing."""
    sums = defaultdict(Decimal)
    for bill in bills:
        for line in bill.lines:
            sums[line.kind] += line.amount
    return {kind: str(amount) for kind, amount in sums.items() if amount}


class Story:
    """One account in a `Tollbook`."""

    def __init__(self, book, account="BAN-1"):
        self.book = book
        self.account = account
        self.zone = "America/Los_Angeles"
        self.told = 0

    @property
    def ledger(self):
        return self.book._ledger

    def history(self):
        """All that is known of the account, with every line that was billed."""
        history, _ = load_history(self.ledger, self.account, mark=START)
        return history

    def publish(self, pack, effective):
        """Add a version of a tariff, in force from a day."""
        publish(self.ledger, pack, date.fromisoformat(effective), "test")

    def open(self, time="2025-01-01", **data):
        """Open the account: by default under the access tariff, in Washington, billed on the 1st, with no interest."""
        usual = {"name": "Example Carrier", "tariff": "ziply-fia", "state": "WA", "bill_day": 1}
        data = usual | {"timezone": self.zone, "interest_percent": "0"} | data
        self.zone = data["timezone"]
        return self.tell(time, "account.opened", **data)

    def tell(self, time, type, /, **data):
        """Record an event, which must be accepted, and return its id."""
        self.told += 1
        id = f"{self.account}-{self.told:05}"
        done = self.book.record([event(time, type, id=id, subject=self.account, zone=self.zone, data=data)])
        assert done.accepted == 1, done.problems
        return id

    def void(self, time, id):
        return self.tell(time, "event.voided", source="/test", id=id, reason="sent in error")

    def bill(self, day):
        """Issue bills through a date, and return the bill of that date."""
        self.book.bill(date.fromisoformat(day), account=self.account)
        return next(bill for bill in self.book.bills(self.account) if str(bill.date) == day)

    def amounts(self, day):
        return by_kind(self.bill(day))

    def totals(self, day):
        """The amounts of all bills through a date."""
        self.bill(day)
        return by_kind(*self.book.bills(self.account))

    def suspense(self):
        return [f"{item.status} {item.about}: {item.reason}" for item in self.book.suspense(self.account)]


class MemoryStory(Story):
    """One account in a `MemoryBook`."""

    def __init__(self):
        super().__init__(MemoryBook())

    @property
    def ledger(self):
        raise AssertionError("a story in memory has no ledger: take `stored_story` or `sqlite_story`")

    def history(self):
        return self.book.history(self.account)

    def publish(self, pack, effective):
        self.book.publish(pack, date.fromisoformat(effective))
