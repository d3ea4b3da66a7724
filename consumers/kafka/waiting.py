"""Holding a bill run back until the consumers have stored what some topics hold."""

import time
from collections.abc import Sequence

from kafka import KafkaAdminClient

from tollbook.consumers.kafka.bookmarks import find_lost_tails
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.offsets import stored_bookmarks
from tollbook.consumers.kafka.topics import OffsetRanges, offset_ranges, partition_name
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.store import Ledger

_SHOWN_PARTITIONS = 10
_PAUSE_SECONDS = 0.25


def wait_for_consumers(ledger: Ledger, brokers: Brokers, topics: Sequence[str], seconds: float) -> None:
    """Return once the ledger has all that the topics hold now. Messages that come later do not keep it waiting.

    A server that is unavailable at the start is an error; later on, it is waited for.
    """
    deadline = time.monotonic() + seconds
    with brokers.admin() as admin:
        ranges_at_start = offset_ranges(admin, topics, committed=False)

    def wait() -> None:
        with brokers.admin() as admin:
            while behind := _partitions_behind(ledger, admin, topics, ranges_at_start):
                if time.monotonic() >= deadline:
                    raise TollbookError(
                        f"nothing was billed: the {seconds:g}-second wait is over and the consumers are still behind, "
                        + ", ".join(behind[:_SHOWN_PARTITIONS])
                    )
                time.sleep(_PAUSE_SECONDS)

    retry_transient(wait)


def _partitions_behind(
    ledger: Ledger, admin: KafkaAdminClient, topics: Sequence[str], ranges_at_start: OffsetRanges
) -> list[str]:
    """A few words on each partition that the ledger has not read to the end that it had at the start."""
    ranges = offset_ranges(admin, topics, committed=False)
    stored = stored_bookmarks(ledger, ranges)
    behind = []
    for partition, offset_range in ranges.items():
        if partition not in ranges_at_start:
            continue
        # A partition that has lost its tail meanwhile may never reach its earlier end again.
        end = min(ranges_at_start[partition].end, offset_range.end)
        next_offset = stored[partition].next_offset if partition in stored else offset_range.first
        if next_offset < end:
            behind.append(f"{partition_name(partition)} by {end - next_offset:,}")
    if behind:
        return behind
    lost_tails = sorted(find_lost_tails(admin, stored.items()))
    return [f"{partition_name(partition)}, which lost its tail and must be read again" for partition in lost_tails]
