"""The Python API: the `Tollbook` class, whose methods do what the commands do, and `publish`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import Any, Self

from tollbook._jobs import bill_run
from tollbook.consumers.feeds.batch import ingest_messages
from tollbook.consumers.feeds.raw_messages import from_text, read_messages
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.intake import Ingested, ingest, validate
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.settings import registry_settings
from tollbook.domain.billing.bill import Bill
from tollbook.domain.errors import TollbookError
from tollbook.domain.events.codec import encode
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.database import DEFAULT_URL
from tollbook.ledger.feeds.messages import encode_exactly
from tollbook.ledger.opening import require_ledger
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject
from tollbook.projections.accounts.quotes import Quote, quote
from tollbook.projections.accounts.suspense import SuspenseItem, suspense
from tollbook.projections.audit.as_of import AsOf, as_of
from tollbook.projections.audit.checkpoints import read_checkpoint, read_public_key
from tollbook.projections.audit.recomputing import Method
from tollbook.projections.audit.report import Verification
from tollbook.projections.audit.verification import verify
from tollbook.projections.bills.bill_tables import issued_bills
from tollbook.projections.bills.explanations import Explanation, Findings, explain_item, explain_line, with_messages
from tollbook.projections.feeds.source_messages import KeptMessage, find_message


class Tollbook:
    """An open ledger.

    `db` is a SQLAlchemy URL. The default is `TOLLBOOK_DB`, or else `tollbook.db` in the current folder. Where there
    is no ledger, one is created, or with `create=False` an error is raised. A read-only ledger can be read.
    """

    def __init__(self, db: str | None = None, *, create: bool = True) -> None:
        url = db or os.environ.get("TOLLBOOK_DB") or DEFAULT_URL
        if not create:
            require_ledger(url)
        self._ledger = Ledger(url, may_copy=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._ledger.close()

    def ingest(self, *files: str | os.PathLike[str], feed: str | None = None, registry: str | None = None) -> Ingested:
        """Store the good events of these files, and keep the bad ones with a reason.

        With a `feed`, the files hold another system's messages, and `registry` is the URL of their schema registry.
        """
        if feed is None:
            return ingest(self._ledger, _read_files(files))
        messages = chain.from_iterable(read_messages(Path(file)) for file in files)
        return ingest_messages(self._ledger, feed, _decoder(registry), messages)

    def record(
        self, events: Iterable[Mapping[str, Any]], *, origin: str = "python", feed: str | None = None
    ) -> Ingested:
        """Store the good ones of some CloudEvents, or of a `feed`'s messages, and keep the bad ones with a reason."""
        if feed is not None:
            messages = (from_text(encode_exactly(message), origin, number) for number, message in enumerate(events, 1))
            return ingest_messages(self._ledger, feed, _decoder(None), messages)
        validated = (validate(encode(event), origin, number) for number, event in enumerate(events, 1))
        return ingest(self._ledger, validated)

    def consume(self, brokers: str, *topics: str, feed: str | None = None, registry: str | None = None) -> Ingested:
        """Store what Kafka topics hold, as `ingest` does, from where this ledger last stopped to their present ends."""
        from tollbook.consumers.kafka.brokers import Brokers
        from tollbook.consumers.kafka.consumer import ConsumerOptions, consume_until_idle

        options = ConsumerOptions(topics, until_idle=True)
        if feed is not None:
            options = replace(options, feed=feed, decoder=_decoder(registry))
        counts = Ingested()
        consume_until_idle(self._ledger, Brokers(brokers), options, counts)
        return counts

    def bill(self, through: date, *, account: str | None = None, dry_run: bool = False) -> list[Bill]:
        """Issue, once, every bill dated up to `through`, and return the new ones."""
        return list(bill_run.run(self._ledger, through, account, dry_run=dry_run))

    def bills(self, account: str | None = None) -> list[Bill]:
        """Issued bills, oldest first."""
        return issued_bills(self._ledger, account)

    def explain(self, line: str) -> Explanation:
        """A line's clause, formula, inputs and source events."""
        return with_messages(self._ledger, explain_line(self._ledger, line))

    def findings(self, item: str, *, account: str | None = None) -> Findings:
        """What a ticket, order, dispute, plan or service led to, or why it led to nothing."""
        return with_messages(self._ledger, explain_item(self._ledger, item, account))

    def message(self, id: str) -> KeptMessage:
        """A feed's source message, by the id in the origin of an event or a call that was derived from it."""
        return find_message(self._ledger, id)

    def suspense(self, account: str | None = None) -> list[SuspenseItem]:
        """What is rejected, waiting or unpriced, and why."""
        return suspense(self._ledger, account)

    def verify(
        self,
        *,
        strict: bool = False,
        checkpoints: Iterable[str | os.PathLike[str]] = (),
        public_key: str | os.PathLike[str] | None = None,
        full: bool = False,
    ) -> Verification:
        """Check the hash chains and any checkpoint files, recompute every bill, and compare the tables with the log.

        With `strict`, an older bill that is not proved fails, unless a checkpoint that `public_key` signed covers it.
        With `full`, every bill is computed from the start of its account.
        """
        signed = [read_checkpoint(Path(file)) for file in checkpoints]
        if public_key and not signed:
            raise TollbookError("a public key checks checkpoints: give at least one")
        key = read_public_key(Path(public_key)) if public_key else None
        return verify(self._ledger, signed, key, strict=strict, method=Method(in_full=full))

    def quote(
        self,
        account: str,
        on: date | None = None,
        *,
        order: str | None = None,
        service: str | None = None,
        plan: str | None = None,
        waiver: str | None = None,
        requested_on: date | None = None,
    ) -> Quote:
        """What cancelling an order, disconnecting a service or ending a plan would cost. Nothing is written."""
        return quote(
            self._ledger, account, on, order=order, service=service, plan=plan, waiver=waiver, requested_on=requested_on
        )

    def as_of(self, account: str, on: date, *, known_at: datetime | date | str | None = None) -> AsOf:
        """An account at the end of one day, as known now, at another time, or when the bill of that number was made."""
        return as_of(self._ledger, account, on, known_at)


def publish(brokers: str, topic: str, *files: str | os.PathLike[str]) -> int:
    """Send the events of these files to Kafka, keyed by account, and return how many. Bad ones go too."""
    from tollbook.consumers.kafka import sending
    from tollbook.consumers.kafka.brokers import Brokers

    published = sending.publish(Brokers(brokers), topic, _read_files(files))
    if published.unsent:
        raise TollbookError("\n".join([f"{published.sent:,} sent, {published.unsent:,} not sent", *published.problems]))
    return published.sent


def _decoder(registry: str | None) -> Decoder:
    return Decoder(registry_settings(registry, os.environ))


def _read_files(files: Iterable[str | os.PathLike[str]]) -> Iterator[IncomingEvent | Reject]:
    return chain.from_iterable(read_events(Path(file)) for file in files)
