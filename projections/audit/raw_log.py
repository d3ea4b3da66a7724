"""The log's raw entries, read without any index, since an audit trusts none."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, Protocol
from uuid import UUID

import orjson
from sqlalchemy import ColumnElement, LargeBinary, cast, literal_column, select
from sqlalchemy.orm import Session

from tollbook.ledger.entries import Entry, digest, read_entry
from tollbook.ledger.schema.log import events

#: A stored state begins with its hash, in this many hex digits, and a newline.
HASH_DIGITS = 64
CONTENT_START = HASH_DIGITS + 1
_PAGE_ROWS = 200
_UUID_BYTES = 16


class RawEntry(NamedTuple):
    """An entry as it is stored, not decoded. Nothing about it is taken on trust.

    `state` is the entry's hash, its JSON and its attachment, joined by newlines.
    """

    position: int
    aggregate: str
    sequence: int
    topic: str
    state: bytes

    @property
    def stated_hash(self) -> str:
        return self.state[:HASH_DIGITS].decode("ascii", "replace")

    @property
    def matches_its_hash(self) -> bool:
        """Whether the entry's content gives the hash that it states."""
        actual_hash = digest(self.topic, self.aggregate, self.sequence, self.state[CONTENT_START:])
        return self.state[:CONTENT_START] == f"{actual_hash}\n".encode()

    def read(self) -> Entry:
        """The decoded entry. Raises `UnreadableEntry` if it is damaged or comes from a newer release."""
        return read_entry(self.topic, self.sequence, self.state)


class RawLog(Protocol):
    """A log to be audited: a database's, or a bundle's."""

    #: What messages call a position: a row, or a line.
    position_word: str

    def __iter__(self) -> Iterator[RawEntry]:
        """Every entry, in order."""

    def entries_at(self, positions: Iterable[int]) -> Iterator[RawEntry]:
        """The entries at some ascending positions."""


class TableLog:
    """The log in the `events` table, as one transaction sees it."""

    position_word = "row"

    def __init__(self, session: Session) -> None:
        self._connection = session.connection()
        # SQLite keeps whatever it is given in any column, so the driver's own values are taken.
        names = ("id", "originator_id", "originator_version", "topic")
        untyped_columns: list[ColumnElement[object]] = [literal_column(name) for name in names]
        state = cast(events.c.state, LargeBinary)
        self._query = select(*untyped_columns, state).select_from(events).order_by(events.c.id)

    def __iter__(self) -> Iterator[RawEntry]:
        query = self._query
        while page := self._connection.execute(query.limit(_PAGE_ROWS)).all():
            yield from map(_raw_entry, page)
            last_position = page[-1][0]
            query = self._query.where(events.c.id > last_position)

    def entries_at(self, positions: Iterable[int]) -> Iterator[RawEntry]:
        remaining = iter(positions)
        while page_positions := list(islice(remaining, _PAGE_ROWS)):
            page = self._connection.execute(self._query.where(events.c.id.in_(page_positions))).all()
            yield from map(_raw_entry, page)


def _raw_entry(row: Sequence[object]) -> RawEntry:
    """A row as an entry. A value of the wrong type is replaced by one that will fail the hash check."""
    position, aggregate, sequence, topic, state = row
    assert isinstance(position, int)
    if isinstance(aggregate, bytes) and len(aggregate) == _UUID_BYTES:
        aggregate = UUID(bytes=aggregate)
    if not isinstance(sequence, int):
        sequence = 0
    if not isinstance(state, bytes):
        state = b""
    return RawEntry(position, str(aggregate), sequence, str(topic), state)


def read_header(entry: RawEntry) -> dict[str, object]:
    """An entry's JSON or, where that is broken, its first fields, which place it in a chain. It may be empty."""
    end = entry.state.find(b"\n", CONTENT_START)
    whole_json = entry.state[CONTENT_START : end if end > 0 else None]
    first_fields = whole_json[:4096].partition(b',"recorded_at":')[0] + b"}"
    for text in (whole_json, first_fields):
        with suppress(ValueError):
            header = orjson.loads(text)
            if isinstance(header, dict):
                return header
    return {}
