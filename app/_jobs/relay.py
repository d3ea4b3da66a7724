"""Sending issued bills from the log to a topic: at least once, and in order for each account."""

import logging
from collections.abc import Generator
from typing import Any

import msgspec
from kafka import KafkaProducer
from prometheus_client import Counter
from sqlalchemy import func, select

from tollbook.consumers.kafka.brokers import Brokers, offset_ranges
from tollbook.consumers.kafka.messages import STRUCTURED, Message
from tollbook.consumers.kafka.sending import deliver_all, require_topic
from tollbook.domain.billing.bill import BillIssued
from tollbook.ledger.entries import TRANSCODER, Entry, read_entry
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.log import events
from tollbook.ledger.schema.operations import relayed
from tollbook.ledger.store import Ledger

_PAGE = 2000
_BILLS_AT_ONCE = 100
RELAYED = Counter("tollbook_bills_relayed", "Bills that this process has sent to the output topic.")
log = logging.getLogger("tollbook")


def relay(ledger: Ledger, brokers: Brokers, topic: str) -> Generator[tuple[int, bool], None, None]:
    """Yield, after each page of the log, how many bills were sent and whether that was the log's end."""
    with brokers.producer() as producer, brokers.admin() as admin:
        require_topic(producer, topic)
        while True:
            # A recreated topic has another id, and so gets every bill again.
            topic_id = next(iter(offset_ranges(admin, [topic]).values())).topic_id
            yield _relay_page(ledger, producer, topic, topic_id)


def _relay_page(ledger: Ledger, producer: KafkaProducer, topic: str, topic_id: str) -> tuple[int, bool]:
    """Positions are given out under the log's write lock, so none can appear later behind one that was read."""
    with ledger.transaction() as session:
        start = session.scalar(select(relayed.c.position).where(relayed.c.topic_id == topic_id)) or 0
        end = session.scalar(select(func.max(events.c.id))) or 0
        stop = min(end, start + _PAGE)
        page = select(events).where(events.c.id > start, events.c.id <= stop, events.c.topic.startswith("bill.issued/"))
        rows = session.execute(page.order_by(events.c.id).limit(_BILLS_AT_ONCE)).all()
    stop = rows[-1].id if len(rows) == _BILLS_AT_ONCE else stop
    entries = [read_entry(row.topic, row.originator_version, row.state) for row in rows]
    deliver_all(producer, topic, [_message(each) for each in entries], lambda at: _message(entries[at], whole=False))
    if stop > start:
        with ledger.transaction(write=True) as session:
            upsert(session, relayed, [{"topic_id": topic_id, "topic": topic, "position": stop}])
    if entries:
        RELAYED.inc(len(entries))
        log.info("sent bills", extra={"fields": {"bills": len(entries)}})
    return len(entries), stop >= end


def _message(entry: Entry, *, whole: bool = True) -> Message:
    """A bill that is too large for the topic goes without its lines, and with the extension `linesomitted`."""
    assert isinstance(entry.body, BillIssued)
    bill = entry.body.bill
    event: dict[str, Any] = {
        "specversion": "1.0",
        "source": "/tollbook/bills",
        "id": bill.number,
        "type": "bill.issued",
        "subject": bill.account,
        "time": entry.recorded_at,
        "data": bill,
    }
    if not whole:
        event |= {"linesomitted": True, "data": msgspec.structs.replace(bill, lines=[], receipts=[])}
    return Message(bill.account.encode(), TRANSCODER.encode(event), STRUCTURED)
