"""The last verification's result. It is a convenience for the dashboard, and proves nothing."""

from contextlib import suppress

import msgspec
from eventsourcing.persistence import PersistenceError
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import func, select

from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.audit import last_verification
from tollbook.ledger.schema.log import events
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.report import Verification

_KEPT_PROBLEMS = 100


class AuditState(Struct, frozen=True):
    """`last` has at most a hundred of its problems. `entries_since` have not been verified."""

    last: Verification | None
    entries_since: int


def remember(ledger: Ledger, found: Verification) -> None:
    """An auditor may well have the right to read and no more, so a failure to write is none of the audit's."""
    short = replace(found, problems=found.problems[:_KEPT_PROBLEMS], rule_changes=found.rule_changes[:_KEPT_PROBLEMS])
    with suppress(PersistenceError), ledger.transaction(write=True) as session:
        upsert(session, last_verification, [{"id": 1, "result": msgspec.json.encode(short).decode()}])


def audit_state(ledger: Ledger) -> AuditState:
    with ledger.transaction() as session:
        last = None
        with suppress(msgspec.DecodeError):
            last = msgspec.json.decode(session.scalar(select(last_verification.c.result)) or "", type=Verification)
        since = session.scalar(select(func.count()).where(events.c.id > (last.position if last else 0)))
    return AuditState(last, since or 0)
