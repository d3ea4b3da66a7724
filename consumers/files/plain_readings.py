"""Recognising the calls of a switch's table that a ledger holds as they were read from a plain table.

Release 1.0.0 read such a table by its headings alone: without the numbers, and whatever the call's disposition. So
does `--ignore` of a column by which the switch is known. Read as the switch's, the same rows would be rejected for
their other content, or stored twice under other ids.
"""

from contextlib import suppress

from tollbook.consumers.files.call_blocks import CallBlockReader
from tollbook.consumers.files.rows import BadRow, RowReader
from tollbook.consumers.intake import separate_rejects, validate_many
from tollbook.formats.notation import Ambiguous
from tollbook.formats.text import TableRow
from tollbook.ledger import identities
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger


def stored_as_plain_rows(
    ledger: Ledger, plain_reader: CallBlockReader, rows: list[TableRow], place: str
) -> tuple[list[IncomingEvent], list[TableRow]]:
    """The events of the rows that are stored as `plain_reader` reads them, and the other rows."""
    events = list(plain_reader.events(rows, place) or _valid_events(plain_reader.rows, rows, place))
    with ledger.transaction() as session:
        stored = identities.already_stored(session, events)
    stored_lines = {event.number for event in stored}
    return stored, [row for row in rows if row.line not in stored_lines]


def _valid_events(reader: RowReader, rows: list[TableRow], place: str) -> list[IncomingEvent]:
    raw_event_by_line = {}
    for row in rows:
        with suppress(BadRow, Ambiguous):
            raw_event_by_line[row.line] = reader.event(row)
    events, _ = separate_rejects(validate_many(list(raw_event_by_line.values()), place, list(raw_event_by_line)))
    return events
