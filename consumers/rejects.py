"""Working off rejected input, from any source: looking at it, trying it again, or dismissing it."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.feeds.batch import FeedBatch, decode
from tollbook.consumers.feeds.dismissing import dismiss_messages, hold_messages_of
from tollbook.consumers.feeds.raw_messages import RawMessage, from_text
from tollbook.consumers.intake import Ingested, add_to_counts, validate
from tollbook.consumers.wire.decoder import Decoder
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.feeds import index, outcomes, versions
from tollbook.ledger.feeds.messages import without_citation
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import resolutions
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, record

#: The status of a reject that has been neither retried nor dismissed.
_OPEN = "rejected"


class StoredReject(NamedTuple):
    """A reject and how it stands. `status` is `rejected`, or says what became of it and why."""

    reject: Reject
    status: str


class _RejectedAgain(Exception):
    """A retried event was rejected once more. Raising this rolls the retry back."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


def find_reject(ledger: Ledger, reject_id: str) -> StoredReject:
    """The reject with this id, whether it is still open or not."""
    query = (
        select(rejects, resolutions.c.note)
        .outerjoin(resolutions, resolutions.c.reject == rejects.c.id)
        .where(rejects.c.id == reject_id)
    )
    with ledger.transaction() as session:
        row = session.execute(query).first() if reject_id.isalnum() else None
    if not row:
        raise NotFound(f"there is no reject {reject_id!r}: `tollbook suspense` lists their ids")
    status = f"{row.status}: {row.note}" if row.note else row.status
    return StoredReject(Reject(row.origin, row.reason, row.raw, row.feed), status)


def open_rejects(ledger: Ledger) -> list[str]:
    """The ids of the rejects that are still in suspense, oldest first."""
    query = select(rejects.c.id).where(rejects.c.status == _OPEN).order_by(rejects.c.received_at, rejects.c.origin)
    with ledger.transaction() as session:
        return list(session.scalars(query))


def retry(
    ledger: Ledger, ids: Sequence[str], corrected: bytes | None = None, decoder: Decoder | None = None
) -> Ingested:
    """Send rejects through validation again, or a `corrected` event in place of one. What still fails stays open.

    A message goes through the `decoder` and the latest version of its feed.
    """
    ids = _require_open(ledger, ids)
    if corrected is not None and len(ids) != 1:
        raise TollbookError("a corrected event replaces exactly one reject")
    decoder = decoder or Decoder()
    counts = Ingested()
    for reject_id in ids:
        reject = find_reject(ledger, reject_id).reject
        try:
            if corrected is None:
                recorded = _retry_one(ledger, reject_id, reject, decoder)
            else:
                recorded = _correct(ledger, reject_id, reject, corrected, decoder)
        except _RejectedAgain as failure:
            recorded = Recorded(rejects=[reject._replace(reason=failure.reason)])
        add_to_counts(counts, recorded)
    return counts


def dismiss(ledger: Ledger, ids: Sequence[str], reason: str) -> int:
    """Take rejects out of suspense for good, and return how many. Their content stays, with this reason."""
    if not (reason.strip() and reason.isprintable()):
        raise TollbookError("a dismissal needs a reason, on one line")
    ids = _require_open(ledger, ids)
    with ledger.transaction(write=True) as session:
        kept = hold_messages_of(ledger, session, (find_reject(ledger, reject_id).reject for reject_id in ids))
        for reject_id in sorted(ids):
            _close(session, reject_id, status="dismissed", note=reason)
        dismiss_messages(ledger, session, kept.whole, f"dismissed: {reason}", "rejects dismiss")
    return len(ids)


def _require_open(ledger: Ledger, ids: Sequence[str]) -> list[str]:
    """The ids without repeats. It is an error if one of them has been retried or dismissed."""
    for reject_id in ids:
        status = find_reject(ledger, reject_id).status
        if status != _OPEN:
            raise TollbookError(f"reject {reject_id} was already {status}")
    return list(dict.fromkeys(ids))


def _correct(ledger: Ledger, reject_id: str, reject: Reject, corrected: bytes, decoder: Decoder) -> Recorded:
    """Store a correction. A kept message that it replaces is dismissed, so that the two are never both billed."""
    with ledger.transaction(write=True) as session:
        kept = hold_messages_of(ledger, session, [reject])
        if kept.part:
            raise TollbookError(
                f"reject {reject_id} is one of several events of a message, and cannot be replaced by itself: "
                "publish a feed that gives it an id of its own, or dismiss it"
            )
        recorded = _retry_one(ledger, reject_id, reject, decoder, corrected)
        # A correction that is the very same message has been read afresh, and replaces nothing.
        replaced = [row for row in kept.whole if row in index.rows_of_messages(session, [row.message])]
        dismiss_messages(ledger, session, replaced, "replaced by a correction", "rejects retry")
    return recorded


def _retry_one(
    ledger: Ledger, reject_id: str, reject: Reject, decoder: Decoder, corrected: bytes | None = None
) -> Recorded:
    text, place, number = _input_to_retry(reject, corrected)
    if reject.feed:
        return _retry_message(ledger, reject_id, reject.feed, decoder, from_text(text, without_citation(place), number))
    return _retry_event(ledger, reject_id, validate(text, place, number))


def _input_to_retry(reject: Reject, corrected: bytes | None) -> tuple[bytes, str, int]:
    """A reject's own content, or its correction, with the place and the number of the reject's origin."""
    place, _, number = reject.origin.rpartition(":")
    if not number.isdecimal():
        place = reject.origin
        number = "0"
    if corrected is None:
        return reject.raw, place, int(number)
    return corrected, f"correction of {without_citation(place)}", int(number)


def _retry_event(ledger: Ledger, reject_id: str, incoming: IncomingEvent | Reject) -> Recorded:
    if isinstance(incoming, Reject):
        raise _RejectedAgain(incoming.reason)
    note = f"stored as source {incoming.event.source!r}, id {incoming.event.id!r}"
    return _store_in_place_of(ledger, reject_id, note, lambda: record(ledger, [incoming]))


def _retry_message(ledger: Ledger, reject_id: str, feed: str, decoder: Decoder, raw: RawMessage) -> Recorded:
    message = decode(feed, decoder, raw)
    if isinstance(message, Reject):
        raise _RejectedAgain(message.reason)
    # One that is kept already would pass for a duplicate, so it is judged first.
    status, reason = outcomes.read(versions.current(ledger, feed), message).outcome
    if status == "rejected":
        raise _RejectedAgain(reason)
    batch = FeedBatch(feed, decoder)
    batch.add(raw)
    return _store_in_place_of(ledger, reject_id, f"kept as message {message.id.hex()}", lambda: batch.store(ledger))


def _store_in_place_of(ledger: Ledger, reject_id: str, note: str, store: Callable[[], Recorded]) -> Recorded:
    """Close a reject and store what takes its place: both, or neither."""
    with ledger.transaction(write=True) as session:
        _close(session, reject_id, status="retried", note=note)
        recorded = store()
        if recorded.rejects:
            raise _RejectedAgain(recorded.rejects[0].reason)
    return recorded


def _close(session: Session, reject_id: str, *, status: str, note: str) -> None:
    """Give an open reject its final status, with a note that says why."""
    update = rejects.update().where(rejects.c.id == reject_id, rejects.c.status == _OPEN).values(status=status)
    if not session.connection().execute(update).rowcount:
        raise TollbookError(f"someone else has just dealt with reject {reject_id}")
    upsert(session, resolutions, [{"reject": reject_id, "note": note, "resolved_at": datetime.now(UTC)}])
