"""A small feed of a made-up back office, its messages, and a ledger that takes them."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from tests.support.story import Story
from tollbook import feeds
from tollbook.consumers.feeds.publishing import publish

OFFICE = """
id: office
timezone: America/Los_Angeles
reject:
  it is from the test system: test
ignore:
  a tombstone says nothing: $tombstone
  a heartbeat: heartbeat
codes:
  call_types: {D: direct}
entities:
  receipt:
    select: receipt
    id: id
    version: $message.version
    updates: partial
    deleted: {when: $message.deleted, means: void}
    wait:
      it is in euros: currency == 'EUR'
    events:
      received:
        type: payment.received
        account: account
        time: day
        data: {payment: $id, amount: amount}
usage:
  call:
    select: call
    id: id
    events:
      made:
        type: usage.recorded
        account: {read: account, optional: true}
        time: start
        data:
          calling: from
          seconds: seconds
          call_type: {read: type, codes: call_types}
          scope: {constant: interlata}
"""
NUMBER = "2065550101"


def receipt(version, id="R1", **fields):
    """A message about a receipt. The first version has what the later ones may leave out."""
    usual = {"account": "BAN-1", "day": "2025-01-20T09:00:00"} if version == 1 else {}
    return {"version": version, "receipt": {"id": id} | usual | fields}


def call(id, seconds=60, **fields):
    """A direct call, at 0.24 a minute. It names no account."""
    usual = {"id": id, "from": NUMBER, "start": "2025-01-14T10:00:00", "seconds": seconds, "type": "D"}
    return {"call": usual | fields}


class Office:
    """Two accounts with a telephone line each, in a ledger that has the feed."""

    def __init__(self, book, folder):
        self.book = book
        self.ledger = book._ledger
        self.file = folder / "office.yaml"
        self.stories = [Story(book, account) for account in ("BAN-1", "BAN-2")]
        for story, number in zip(self.stories, (NUMBER, "2065550202"), strict=True):
            story.open(tariff="verizon-ld")
            line = f"line of {story.account}"
            story.tell("2012-06-01", "service.installed", service=line, product="ldmts-residential", aliases=[number])
        self.publish()

    def write(self, *edits):
        """Write the feed's file, with each pair of an old text and a new one applied."""
        text = OFFICE
        for old, new in edits:
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        self.file.write_text(text)
        return self.file

    def publish(self, *edits, dry_run=False):
        return publish(self.ledger, feeds.load(self.write(*edits)), dry_run=dry_run)

    def send(self, *messages):
        return self.book.record(messages, feed="office")

    def totals(self, through="2025-02-01"):
        """The payments and the usage on all bills, by account, leaving out what comes to nothing."""
        self.book.bill(date.fromisoformat(through))
        sums = defaultdict(Decimal)
        for bill in self.book.bills():
            sums[bill.account, "paid"] += bill.payments
            sums[bill.account, "usage"] += sum(line.amount for line in bill.lines if line.kind == "usage")
        return {" ".join(key): str(amount) for key, amount in sums.items() if amount}

    def suspense(self):
        return [f"{item.status} {item.about}: {item.reason}" for item in self.book.suspense()]

    def problems(self):
        return [problem.message for problem in self.book.verify().problems]
