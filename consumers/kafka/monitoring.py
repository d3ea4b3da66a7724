"""What a consumer tells those who watch it: its Prometheus metrics, and a log line for each batch."""

import logging

from prometheus_client import Counter, Gauge

from tollbook.consumers.intake import SHOWN_REJECTS
from tollbook.consumers.kafka.offsets import Offsets
from tollbook.consumers.kafka.topics import OffsetRanges
from tollbook.ledger.writer import Recorded

EVENTS = Counter("tollbook_events", "Messages that this consumer has stored.", ["outcome"])
LAG = Gauge("tollbook_consumer_lag", "Offsets that the ledger is behind a partition's end.", ["topic", "partition"])
log = logging.getLogger("tollbook")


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


def report_lag(stored: Offsets, ranges: OffsetRanges) -> None:
    """Show the lag of these partitions, and of no others."""
    LAG.clear()
    for partition, offset in stored.items():
        lag = max(0, ranges[partition].end - offset)
        LAG.labels(partition.topic, partition.partition).set(lag)


def _by_outcome(recorded: Recorded) -> dict[str, int]:
    return {"accepted": recorded.accepted, "duplicate": recorded.duplicate, "rejected": len(recorded.rejects)}
