"""The log as it is stored, read through no index: from a database, or from a bundle."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Protocol
from uuid import UUID

from sqlalchemy import LargeBinary, cast, literal_column, select
from sqlalchemy.orm import Session

from tollbook.ledger.entries import Entry, digest, read_entry
from tollbook.ledger.schema.log import events

_PAGE = 200


class Stored(NamedTuple):
    """An entry's bytes. Nothing about them is taken on trust."""

    position: int
    aggregate: str
    sequence: int
    topic: str
    state: bytes

    @property
    def seal(self) -> str:
        """The hash that the entry claims."""
        return self.state[:64].decode("ascii", "replace")

    @property
    def sound(self) -> bool:
        content = self.state[65:]
        return self.state[:65] == f"{digest(self.topic, self.aggregate, self.sequence, content)}\n".encode()

    def read(self) -> Entry:
        return read_entry(self.topic, self.sequence, self.state)


class Log(Protocol):
    #: What a position is, in messages.
    unit: str

    def __iter__(self) -> Iterator[Stored]:
        """Every entry, in order."""

    def at(self, positions: Iterable[int]) -> Iterator[Stored]:
        """The entries at some ascending positions."""


class TableLog:
    """The `events` table, as one transaction sees it."""

    unit = "row"

    def __init__(self, session: Session) -> None:
        self._connection = session.connection()
        # SQLite keeps whatever it is given in any column, so the driver's own values are taken.
        names = ("id", "originator_id", "originator_version", "topic")
        columns = *map(literal_column, names), cast(events.c.state, LargeBinary)
        self._query = select(*columns).select_from(events).order_by(events.c.id)

    def __iter__(self) -> Iterator[Stored]:
        query = self._query
        while page := self._connection.execute(query.limit(_PAGE)).all():
            yield from map(_stored, page)
            query = self._query.where(events.c.id > page[-1][0])

    def at(self, positions: Iterable[int]) -> Iterator[Stored]:
        remaining = iter(positions)
        while some := list(islice(remaining, _PAGE)):
            yield from map(_stored, self._connection.execute(self._query.where(events.c.id.in_(some))).all())


def _stored(row: Sequence[object]) -> Stored:
    position, aggregate, sequence, topic, state = row
    assert isinstance(position, int)
    if isinstance(aggregate, bytes) and len(aggregate) == 16:
        aggregate = UUID(bytes=aggregate)
    number = sequence if isinstance(sequence, int) else 0
    return Stored(position, str(aggregate), number, str(topic), state if isinstance(state, bytes) else b"")
