"""Making every index and read table again from the log."""

from collections import defaultdict

from msgspec import Struct
from sqlalchemy import Table, inspect
from sqlalchemy.orm import Session

from tollbook.domain.errors import TollbookError
from tollbook.ledger import identities
from tollbook.ledger.schema import log, metadata
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.chains import scan
from tollbook.projections.audit.log import TableLog
from tollbook.projections.audit.tables import CLAIMS_AT_ONCE, DERIVED, copies, refuse_damage

_ROWS_AT_ONCE = 5000


class Rebuilt(Struct, frozen=True):
    entries: int
    tables: list[str]


def rebuild(ledger: Ledger) -> Rebuilt:
    """One transaction: writers wait for it, readers see the old rows until it ends, and a failure changes nothing."""
    with ledger.transaction(write=True) as session:
        connection = session.connection()
        if not inspect(connection).has_table(log.events.name):
            raise TollbookError(f"table {log.events.name}, the log itself, is missing: restore it from a backup")
        if ledger.is_postgres and inspect(connection).has_table(log.chains.name):
            # Every writer begins by locking a row of this table.
            connection.exec_driver_sql(f"LOCK TABLE {log.chains.name} IN EXCLUSIVE MODE")
        stored = TableLog(session)
        found = scan(stored)
        refuse_damage(session, found, "nothing was rebuilt")
        metadata.create_all(connection)
        for table in DERIVED:
            session.execute(table.delete())
            for index in table.indexes:
                index.create(connection, checkfirst=True)
        if heads := [{"chain": c.name, "sequence": c.length, "hash": c.hash} for c in found.chains.values()]:
            session.execute(log.chains.insert(), heads)
        _copy(session, stored)
    catch_up(ledger)
    return Rebuilt(found.entries, sorted(table.name for table in DERIVED))


def _copy(session: Session, stored: TableLog) -> None:
    pending: dict[Table, Rows] = defaultdict(list)
    claims: list[identities.Claim] = []
    for row in stored:
        entry = row.read()
        for table, rows in copies(entry, row.position):
            pending[table] += rows
            if len(pending[table]) >= _ROWS_AT_ONCE:
                session.execute(table.insert(), pending.pop(table))
        claims += identities.claims_in(entry)
        if len(claims) >= CLAIMS_AT_ONCE:
            identities.claim(session, list(dict(claims).items()))
            claims.clear()
    identities.claim(session, list(dict(claims).items()))
    for table, rows in pending.items():
        if rows:
            session.execute(table.insert(), rows)
