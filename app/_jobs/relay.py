"""The relay, which sends issued bills from the log to a Kafka topic: at least once, and in order for each account."""

import logging
from collections import defaultdict
from collections.abc import Generator
from typing import Literal, NamedTuple

import msgspec
from kafka import KafkaProducer
from prometheus_client import Counter

from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.messages import STRUCTURED_HEADERS, Message
from tollbook.consumers.kafka.sending import deliver_all, require_topic
from tollbook.consumers.kafka.topics import offset_ranges
from tollbook.domain.billing.bill import BillIssued
from tollbook.ledger.entries import BILL_TOPICS, TRANSCODER, Entry
from tollbook.ledger.followers import Follower
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.tmf678 import bill_notification

BillFormat = Literal["cloudevents", "tmf678"]

#: A page of the log ends at whichever of these limits comes first, so that every step is short.
_POSITIONS_PER_PAGE = 2000
_BILLS_PER_PAGE = 100
_JSON_HEADERS = (("content-type", b"application/json"),)
RELAYED = Counter("tollbook_bills_relayed", "Bills that this process has sent to the output topic.")
log = logging.getLogger("tollbook")


class RelayedPage(NamedTuple):
    """How many bills one page of the log had, and whether it reached the log's end."""

    bills: int
    at_end: bool


def relay(ledger: Ledger, brokers: Brokers, topic: str, format: BillFormat) -> Generator[RelayedPage, None, None]:
    """Send the bills that a topic has not had, yielding after each page of the log. It never ends by itself."""
    with brokers.producer() as producer, brokers.admin() as admin:
        require_topic(producer, topic)
        while True:
            # A recreated topic has another id, and so gets every bill again.
            any_partition = next(iter(offset_ranges(admin, [topic]).values()))
            follower = Follower.relay(ledger, topic, any_partition.topic_id)
            yield _relay_page(follower, producer, topic, format)


def _relay_page(follower: Follower, producer: KafkaProducer, topic: str, format: BillFormat) -> RelayedPage:
    """Send the next page's bills, and only then move on: a crash in between sends them again."""
    start = follower.position()
    log_end = follower.ledger.last_position()
    page_end = min(log_end, start + _POSITIONS_PER_PAGE)
    page = follower.read(after=start, through=page_end, limit=_BILLS_PER_PAGE, topics=BILL_TOPICS)
    if len(page) == _BILLS_PER_PAGE:
        page_end = page[-1].position

    for bills in _in_rounds([logged.entry for logged in page]):
        _send(follower.ledger, producer, topic, bills, format)
    if page_end > start:
        follower.advance(page_end)
    if page:
        RELAYED.inc(len(page))
        log.info("sent bills", extra={"fields": {"bills": len(page)}})
    return RelayedPage(len(page), at_end=page_end >= log_end)


def _in_rounds(bills: list[Entry]) -> list[list[Entry]]:
    """Every account's first bill, then every account's second, and so on.

    Only the broker knows that a bill is too large, so an account's next bill has to wait for its answer.
    """
    rounds: dict[int, list[Entry]] = defaultdict(list)
    bills_so_far: dict[str, int] = defaultdict(int)
    for bill in bills:
        rounds[bills_so_far[bill.chain]].append(bill)
        bills_so_far[bill.chain] += 1
    return list(rounds.values())


def _send(ledger: Ledger, producer: KafkaProducer, topic: str, bills: list[Entry], format: BillFormat) -> None:
    """Send bills, keyed by account, and wait until the broker has each, whole or without its lines."""

    def message(bill: Entry, *, with_lines: bool) -> Message:
        key = bill.chain.encode()
        if format == "tmf678":
            return Message(key, bill_notification(ledger, bill, with_lines=with_lines), _JSON_HEADERS)
        return Message(key, _cloud_event(bill, with_lines=with_lines), STRUCTURED_HEADERS)

    messages = [message(bill, with_lines=True) for bill in bills]
    # A bill that the broker refuses as too large is sent again without its lines.
    deliver_all(producer, topic, messages, lambda index: message(bills[index], with_lines=False))


def _cloud_event(entry: Entry, *, with_lines: bool) -> bytes:
    """A bill as a CloudEvent.

    Without `with_lines` it has neither lines nor receipts, and says so in the extension `linesomitted`.
    """
    assert isinstance(entry.body, BillIssued)
    bill = entry.body.bill
    event: dict[str, object] = {
        "specversion": "1.0",
        "source": "/tollbook/bills",
        "id": bill.number,
        "type": "bill.issued",
        "subject": bill.account,
        "time": entry.recorded_at,
        "data": bill,
    }
    if not with_lines:
        event["data"] = msgspec.structs.replace(bill, lines=[], receipts=[])
        event["linesomitted"] = True
    return TRANSCODER.encode(event)
