"""Working off rejected input, from any source: looking at it, trying it again, or dismissing it."""

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.intake import SHOWN_REJECTS, Ingested, validate
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import resolutions
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject, record


class _StillBad(Exception):
    """Rolls a retry back, with the reason."""


def kept(ledger: Ledger, reject: str) -> tuple[Reject, str]:
    """A reject, and how it stands: `rejected`, or what became of it and why."""
    wanted = select(rejects, resolutions.c.note).outerjoin(resolutions, resolutions.c.reject == rejects.c.id)
    with ledger.transaction() as session:
        row = session.execute(wanted.where(rejects.c.id == reject)).first() if reject.isalnum() else None
    if not row:
        raise NotFound(f"there is no reject {reject!r}: `tollbook suspense` lists their ids")
    return Reject(row.origin, row.reason, row.raw), f"{row.status}: {row.note}" if row.note else row.status


def open_rejects(ledger: Ledger) -> list[str]:
    waiting = select(rejects.c.id).where(rejects.c.status == "rejected")
    with ledger.transaction() as session:
        return list(session.scalars(waiting.order_by(rejects.c.received_at, rejects.c.origin)))


def retry(ledger: Ledger, ids: Sequence[str], corrected: bytes | None = None) -> Ingested:
    """Send rejects through validation again, or a `corrected` event in place of one. What still fails stays."""
    counts, ids = Ingested(), _all_open(ledger, ids)
    if corrected is not None and len(ids) != 1:
        raise TollbookError("a corrected event replaces exactly one reject")
    for reject in ids:
        old = kept(ledger, reject)[0]
        place, _, number = old.origin.rpartition(":")
        place, number = (place, number) if number.isdecimal() else (old.origin, "0")
        if corrected is None:
            item = validate(old.raw, place, int(number))
        else:
            item = validate(corrected, f"correction of {place}", int(number))
        try:
            if isinstance(item, Reject):
                raise _StillBad(item.reason)
            with ledger.transaction(write=True) as session:
                _resolve(session, reject, "retried", f"stored as source {item.event.source!r}, id {item.event.id!r}")
                done = record(ledger, [item])
                if done.rejects:
                    raise _StillBad(done.rejects[0].reason)
            counts.accepted += done.accepted
            counts.duplicate += done.duplicate
        except _StillBad as reason:
            counts.rejected += 1
            counts.problems += [f"{old.origin}: {reason}"][: SHOWN_REJECTS - len(counts.problems)]
    return counts


def dismiss(ledger: Ledger, ids: Sequence[str], reason: str) -> int:
    """Take rejects out of suspense for good, and return how many. Their content stays, with this reason."""
    if not (reason.strip() and reason.isprintable()):
        raise TollbookError("a dismissal needs a reason, on one line")
    ids = _all_open(ledger, ids)
    with ledger.transaction(write=True) as session:
        for reject in sorted(ids):
            _resolve(session, reject, "dismissed", reason)
    return len(ids)


def _all_open(ledger: Ledger, ids: Sequence[str]) -> list[str]:
    for reject in ids:
        if (status := kept(ledger, reject)[1]) != "rejected":
            raise TollbookError(f"reject {reject} was already {status}")
    return list(dict.fromkeys(ids))


def _resolve(session: Session, reject: str, status: str, note: str) -> None:
    change = rejects.update().where(rejects.c.id == reject, rejects.c.status == "rejected").values(status=status)
    if not session.connection().execute(change).rowcount:
        raise TollbookError(f"someone else has just dealt with reject {reject}")
    upsert(session, resolutions, [{"reject": reject, "note": note, "resolved_at": datetime.now(UTC)}])
