"""The one path into the ledger: validate, then store in batches."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from tollbook.domain.events.codec import InvalidEvent, encode, parse
from tollbook.ledger.batches import Arrival
from tollbook.ledger.recording import Reject, record
from tollbook.ledger.store import Ledger

BATCH = 100_000
SHOWN_REJECTS = 20


@dataclass
class Ingested:
    """Counts of events. `problems` describes the first few that were rejected; suspense has them all."""

    accepted: int = 0
    duplicate: int = 0
    rejected: int = 0
    problems: list[str] = field(default_factory=list)


def validate(raw: bytes, place: str, number: int) -> Arrival | Reject:
    try:
        event = parse(raw)
    except InvalidEvent as error:
        return Reject(f"{place}:{number}", str(error), raw)
    return Arrival(event, encode(event), place, number)


def take_in(ledger: Ledger, items: Iterable[Arrival | Reject]) -> Ingested:
    counts, remaining = Ingested(), iter(items)
    while batch := list(islice(remaining, BATCH)):
        good = [each for each in batch if isinstance(each, Arrival)]
        done = record(ledger, good, [each for each in batch if isinstance(each, Reject)])
        counts.accepted += done.accepted
        counts.duplicate += done.duplicate
        counts.rejected += len(done.rejects)
        counts.problems += [
            f"{each.origin}: {each.reason}" for each in done.rejects[: SHOWN_REJECTS - len(counts.problems)]
        ]
    return counts
