"""Notes: why some events led to no charge or credit. Suspense lists them."""

from datetime import date
from typing import Literal

from msgspec import Struct

from tollbook.domain.events.envelope import AnyEvent, Identity

#: `waiting` needs another event, `unpriced` needs a price, and `warning` is billed but looks wrong. `no_credit` is
#: settled: it only records why nothing is owed, and does not show in suspense.
NoteStatus = Literal["waiting", "unpriced", "warning", "no_credit"]


class Note(Struct, frozen=True):
    """Why something was not charged or credited. All but `no_credit` show in suspense.

    A note with a `day` belongs to that day's period, as a periodic charge does.
    """

    status: NoteStatus
    about: str
    reason: str
    sources: tuple[Identity, ...] = ()
    day: date | None = None


def sources(*events: AnyEvent | None) -> tuple[Identity, ...]:
    """The identities of the events behind a note or a charge, each once and in the order given."""
    return tuple(dict.fromkeys(event.identity for event in events if event))


def subject_of(event: AnyEvent) -> str:
    """What a note on an event is `about`, such as `order ASR-7` or `account BAN-1`."""
    return f"{event.data.AGGREGATE} {event.data.aggregate_id or event.subject}"
