"""Event files."""

from collections.abc import Iterator
from pathlib import Path

from tollbook.consumers.intake import validate
from tollbook.ledger.batches import Arrival
from tollbook.ledger.recording import Reject


def read_events(path: Path) -> Iterator[Arrival | Reject]:
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if raw := line.strip():
                yield validate(raw, str(path), number)
