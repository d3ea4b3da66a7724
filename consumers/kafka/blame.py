"""Whose fault it is when valid events cannot be stored: an event's own, or the store's.

An event is blamed only if all of this is shown, by trials that are rolled back:

1. The error is about a value. A refusal by a grant, a constraint or a trigger is always the store's.
2. A *control* can be stored: another event of the same type, given to the same account.
3. After that, the event still fails by itself.

Anything else is the store's fault. The consumer then keeps its offsets and tries again.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from uuid import uuid4

from msgspec.structs import replace
from sqlalchemy import exc, select

from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.codec import encode
from tollbook.ledger.batches import Batch, IncomingEvent, records_in
from tollbook.ledger.entries import read_entry, topic_holding
from tollbook.ledger.retry import Unavailable, describe_error, is_transient, root_cause
from tollbook.ledger.schema.log import events as log_table
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject, record

#: How many of a batch's other events are tried as controls. They may be as bad as the one under suspicion.
_CONTROLS_FROM_BATCH = 10
#: PostgreSQL's classes of errors for a wrong value, and for one that is too large.
_POSTGRES_VALUE_CLASSES = ("22", "54")
_PYTHON_VALUE_ERRORS = (ArithmeticError, ValueError, TypeError, RecursionError)


class StoreRefused(Unavailable):
    """The database answers, but refuses what a consumer asks of it. Someone must mend it, and no event is to blame."""

    def __init__(self, error: Exception) -> None:
        super().__init__(
            f"the database refuses the consumer, so the offsets stay and no event is rejected: {root_cause(error)}"
        )


class _RollBack(Exception):
    """Raised to roll a trial transaction back."""


def is_about_a_value(error: BaseException | None) -> bool:
    """Whether an error, or one that caused it, is of a kind that one event's content could bring about."""
    if error is None or isinstance(error, TollbookError):
        return False
    if isinstance(error, exc.DBAPIError):
        sqlstate = getattr(error.orig, "sqlstate", None) or ""
        return isinstance(error, exc.DataError) or sqlstate.startswith(_POSTGRES_VALUE_CLASSES)
    return isinstance(error, _PYTHON_VALUE_ERRORS) or is_about_a_value(error.__cause__)


def find_unstorable(ledger: Ledger, events: Sequence[IncomingEvent]) -> list[Reject]:
    """The events that cannot be stored by their own fault, as rejects. Any other failure raises `StoreRefused`.

    A group that fails is halved, until single events are left.
    """
    unstorable = []
    groups_to_try = [events] if events else []
    while groups_to_try:
        group = groups_to_try.pop()
        failure = _try_storing(ledger, group)
        if failure is None:
            continue
        if len(group) > 1:
            middle = len(group) // 2
            groups_to_try += [group[middle:], group[:middle]]  # The first half is tried first.
            continue
        (suspect,) = group
        if not _stores_a_control(ledger, suspect, events):
            raise StoreRefused(failure) from failure
        if failure := _try_storing(ledger, group):
            reason = f"it could not be stored: {describe_error(failure)}"
            unstorable.append(Reject(suspect.origin, reason, suspect.canonical))
    return unstorable


def _stores_a_control(ledger: Ledger, suspect: IncomingEvent, batch: Sequence[IncomingEvent]) -> bool:
    """Whether the store takes some other event of the suspect's type, for the suspect's account."""
    for model in _others_of_type(ledger, suspect.event, batch):
        event = replace(model, subject=suspect.event.subject, id=uuid4().hex)
        control = IncomingEvent(event, encode(event), suspect.place, suspect.number)
        # It goes twice, since the suspect may be a duplicate, and a duplicate is counted in a table of its own.
        if _try_storing(ledger, [control, control]) is None:
            return True
    return False


def _others_of_type(ledger: Ledger, suspect: AnyEvent, batch: Sequence[IncomingEvent]) -> Iterator[AnyEvent]:
    """Events of the suspect's type: the last few of its batch, and then the last one in the log."""
    in_batch = [other.event for other in batch if other.event.type == suspect.type and other.event is not suspect]
    yield from in_batch[-_CONTROLS_FROM_BATCH:]

    topic = topic_holding(suspect.type)
    query = select(log_table.c.topic, log_table.c.originator_version, log_table.c.state)
    with ledger.transaction() as session:
        row = session.execute(query.where(log_table.c.topic == topic).order_by(log_table.c.id.desc()).limit(1)).first()
    if row:
        entry = read_entry(*row)
        if isinstance(entry.body, Event):
            yield entry.body
        elif isinstance(entry.body, Batch):
            yield records_in(entry.body, entry.attachment)[0]


def _try_storing(ledger: Ledger, events: Sequence[IncomingEvent]) -> Exception | None:
    """Store events and roll them back. An error that is about a value is returned, and any other is raised."""
    try:
        with suppress(_RollBack), ledger.transaction(write=True):
            record(ledger, events)
            raise _RollBack
    except Exception as error:
        if is_transient(error):
            raise
        if not is_about_a_value(error):
            raise StoreRefused(error) from error
        return error
    return None
