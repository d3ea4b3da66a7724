"""Storing and reading the last verification's result. It is a convenience for the dashboard, and proves nothing."""

from contextlib import suppress

import msgspec
from eventsourcing.persistence import PersistenceError
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import func, select
from sqlalchemy.exc import SQLAlchemyError

from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.audit import last_verification
from tollbook.ledger.schema.log import events
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.report import Verification

_MAX_STORED_PROBLEMS = 100


class AuditState(Struct, frozen=True):
    """The `last` verification, with at most a hundred items in each list. The `entries_since` are not verified."""

    last: Verification | None
    entries_since: int


def store_last_verification(ledger: Ledger, verification: Verification) -> None:
    """Store a verification as the last one, if the database allows.

    An auditor may well have the right to read and no more, so a failure to write does not fail the audit.
    """
    shortened = replace(
        verification,
        problems=verification.problems[:_MAX_STORED_PROBLEMS],
        rule_changes=verification.rule_changes[:_MAX_STORED_PROBLEMS],
        not_proved=verification.not_proved[:_MAX_STORED_PROBLEMS],
        not_checked=verification.not_checked[:_MAX_STORED_PROBLEMS],
    )
    with suppress(PersistenceError, SQLAlchemyError), ledger.transaction(write=True) as session:
        upsert(session, last_verification, [{"id": 1, "result": msgspec.json.encode(shortened).decode()}])


def audit_state(ledger: Ledger) -> AuditState:
    """The last verification, and how far the log has grown since. A result that cannot be read counts as none."""
    with ledger.transaction() as session:
        stored_result = session.scalar(select(last_verification.c.result))
        try:
            last = msgspec.json.decode(stored_result or "", type=Verification)
        except msgspec.DecodeError:
            last = None
        verified_position = last.position if last else 0
        entries_since = session.scalar(select(func.count()).where(events.c.id > verified_position))
    return AuditState(last, entries_since or 0)
