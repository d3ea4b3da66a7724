"""What a consumer tells those who watch it: its Prometheus metrics, its readiness, and a log line for each batch."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from kafka import TopicPartition
from prometheus_client import Counter, Gauge

from tollbook.consumers.intake import SHOWN_REJECTS
from tollbook.consumers.kafka.bookmarks import Bookmarks
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.topics import OffsetRanges, offset_ranges
from tollbook.domain.errors import TollbookError
from tollbook.ledger.writer import Recorded

EVENTS = Counter("tollbook_events", "Messages that this consumer has stored.", ["outcome"])
LAG = Gauge("tollbook_consumer_lag", "Offsets that the ledger is behind a partition's end.", ["topic", "partition"])
LOST_TAILS = Counter("tollbook_lost_tails", "Times that a partition was read again, having lost what was read from it.")
_LAG_SECONDS = 2.0
log = logging.getLogger("tollbook")


class ConsumerStatus:
    """Where a consumer stands, for other threads to read. It outlasts the consumer's restarts.

    `stored` has the last known bookmarks of its partitions. It is replaced whole, and never changed in place.
    """

    def __init__(self) -> None:
        self.stored: Bookmarks = {}
        #: While the database refuses the consumer: the ends of the batch that it refused, if it was a batch.
        self._refused: Bookmarks | None = None

    def problem(self) -> str | None:
        """Why the consumer is not ready, although it runs."""
        return None if self._refused is None else "the database refuses the consumer: its log says why"

    def note_refusal(self, batch_ends: Bookmarks) -> None:
        self._refused = {**(self._refused or {}), **batch_ends}

    def note_progress(self, stored: Bookmarks, ranges: OffsetRanges) -> None:
        """Take the stored bookmarks. A refusal is over once all that was refused of these partitions is stored."""
        self.stored = stored
        for partition, batch_end in (self._refused or {}).items():
            if partition not in stored:
                continue
            if stored[partition].next_offset < min(batch_end.next_offset, ranges[partition].end):
                return
        self._refused = None


def start_counters() -> None:
    """Have each outcome's counter show from the start, and not only after the first batch."""
    for outcome in _by_outcome(Recorded()):
        EVENTS.labels(outcome)


def report_batch(recorded: Recorded) -> None:
    """Count and log a batch that has committed, with the first few of its rejects."""
    by_outcome = _by_outcome(recorded)
    for outcome, count in by_outcome.items():
        EVENTS.labels(outcome).inc(count)
    log.info("stored a batch", extra={"fields": by_outcome})
    for reject in recorded.rejects[:SHOWN_REJECTS]:
        log.info("rejected a message", extra={"fields": {"reject": reject.id, "origin": reject.origin}})


@contextmanager
def measuring_lag(brokers: Brokers, topics: Sequence[str], status: ConsumerStatus) -> Iterator[None]:
    """Keep the lag current while the block runs.

    A thread does that with a client of its own, and never asks the database, so the lag grows while a write is stuck.
    While the brokers do not answer, there is no lag to show.
    """
    stopping = threading.Event()
    shown: set[TopicPartition] = set()

    def show(lags: Mapping[TopicPartition, int]) -> None:
        for partition, lag in lags.items():
            LAG.labels(*partition).set(lag)
        for partition in shown - set(lags):
            LAG.remove(*partition)
        shown.clear()
        shown.update(lags)

    def measure() -> None:
        while not stopping.wait(_LAG_SECONDS):
            # The consumer meets the same errors, and logs them.
            with suppress(TollbookError), brokers.admin() as admin:
                while not stopping.is_set():
                    show(_lags(offset_ranges(admin, topics), status.stored))
                    stopping.wait(_LAG_SECONDS)
            show({})

    thread = threading.Thread(target=measure, name="lag", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_LAG_SECONDS)


def _lags(ranges: OffsetRanges, stored: Bookmarks) -> dict[TopicPartition, int]:
    return {
        partition: max(0, ranges[partition].end - bookmark.next_offset)
        for partition, bookmark in stored.items()
        if partition in ranges
    }


def _by_outcome(recorded: Recorded) -> dict[str, int]:
    return {"accepted": recorded.accepted, "duplicate": recorded.duplicate, "rejected": len(recorded.rejects)}
