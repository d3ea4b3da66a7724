"""Rebuilding: making every index, read table and report view again from the log."""

from collections import defaultdict

from msgspec import Struct
from sqlalchemy import Connection, Table, inspect
from sqlalchemy.exc import ProgrammingError
from sqlalchemy.orm import Session

from tollbook.ledger import identities, locks
from tollbook.ledger.entries import Entry, dismissals_chain, feed_chain, messages_chain
from tollbook.ledger.feeds import index as feed_index
from tollbook.ledger.feeds.dismissals import reasons_in
from tollbook.ledger.feeds.replay import FeedReplay
from tollbook.ledger.feeds.versions import version_in
from tollbook.ledger.routing import rows as routing_rows
from tollbook.ledger.schema import log, metadata, upsert
from tollbook.ledger.schema.feeds import derived_events
from tollbook.ledger.schema.views import create_views, view_queries
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.derived_tables import DERIVED, IDENTITIES_AT_ONCE, rows_copied_from
from tollbook.projections.audit.hash_scan import HashScan, scan_hashes, withdrawn_from
from tollbook.projections.audit.raw_log import TableLog
from tollbook.projections.audit.schema_check import faulty_tables, require_log_table
from tollbook.projections.audit.table_check import refuse_damaged_log

_ROWS_AT_ONCE = 5000


class Rebuilt(Struct, frozen=True):
    """How many entries a rebuild read, and which tables it made from them."""

    entries: int
    tables: list[str]


def rebuild(ledger: Ledger) -> Rebuilt:
    """Empty the derived tables and fill them from the log, unless the log is damaged.

    It is one transaction: writers wait for it, readers see the old rows until it ends, and a failure changes nothing.
    The accounts' status is projected after that.
    """
    with ledger.transaction(write=True) as session:
        connection = session.connection()
        require_log_table(connection)
        locks.hold(connection, locks.Lock.DERIVED_TABLES)
        raw_log = TableLog(session)
        scan = scan_hashes(raw_log)
        refuse_damaged_log(session, scan, consequence="nothing was rebuilt")
        _reset_derived_tables(session)
        _store_heads(session, scan)
        _store_rows_and_identities(session, raw_log, scan)
        _index_feeds(session, raw_log, scan)
        # The views come last, since replacing one keeps its readers waiting until the commit.
        _drop_what_blocks_the_views(connection)
        create_views(connection)
    catch_up(ledger)
    return Rebuilt(scan.entry_count, sorted(table.name for table in DERIVED))


def _reset_derived_tables(session: Session) -> None:
    """Leave every derived table present and empty, with its indexes."""
    connection = session.connection()
    _drop_redefined_tables(connection)
    metadata.create_all(connection)
    for table in DERIVED:
        session.execute(table.delete())
        for index in table.indexes:
            index.create(connection, checkfirst=True)


def _drop_redefined_tables(connection: Connection) -> None:
    # On PostgreSQL, the views that read a table go with it.
    cascade = "CASCADE" if connection.dialect.name == "postgresql" else ""
    for table in faulty_tables(connection):
        if table in DERIVED:
            connection.exec_driver_sql(f"DROP TABLE IF EXISTS {table.name} {cascade}")


def _drop_what_blocks_the_views(connection: Connection) -> None:
    """Drop a table that stands in a view's place, and a PostgreSQL view whose columns are not the view's.

    Any other view is replaced where it stands, which keeps its grants.
    """
    inspector = inspect(connection)
    is_postgres = connection.dialect.name == "postgresql"
    for name, query in view_queries(connection.dialect).items():
        if name in inspector.get_table_names():
            connection.exec_driver_sql(f"DROP TABLE {name}")
        elif is_postgres and name in inspector.get_materialized_view_names():
            connection.exec_driver_sql(f"DROP MATERIALIZED VIEW {name}")
        elif is_postgres:
            try:
                with connection.begin_nested():
                    connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name} AS {query}")
            except ProgrammingError:
                connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")


def _store_heads(session: Session, scan: HashScan) -> None:
    heads = [
        {"chain": chain.name, "sequence": chain.intact_length, "hash": chain.last_hash}
        for chain in scan.chains.values()
    ]
    if heads:
        session.execute(log.chains.insert(), heads)


def _store_rows_and_identities(session: Session, raw_log: TableLog, scan: HashScan) -> None:
    """Go through the log, and store each entry's rows and its events' identities, many at a time."""
    pending_rows: dict[Table, Rows] = defaultdict(list)
    pending_identities: list[identities.Fingerprint] = []
    pending_entries: list[Entry] = []
    withdrawn = {name: withdrawn_from(raw_log, chain) for name, chain in scan.chains.items()}
    for raw in raw_log:
        entry = raw.read()
        for table, rows in rows_copied_from(entry, raw.position).items():
            pending_rows[table] += rows
            if len(pending_rows[table]) >= _ROWS_AT_ONCE:
                session.execute(table.insert(), pending_rows.pop(table))
        if remainder := withdrawn[entry.chain].remainder(entry):
            pending_identities += identities.fingerprints_in(remainder)
            if routing_rows.has_routed_records(remainder):
                routing_rows.note_routed_usage(session.connection(), [entry.chain])
        if routing_rows.is_indexed(entry):
            pending_entries.append(entry)
        if len(pending_entries) >= _ROWS_AT_ONCE:
            routing_rows.take_in(session.connection(), pending_entries)
            pending_entries.clear()
        if len(pending_identities) >= IDENTITIES_AT_ONCE:
            _store_identities(session, pending_identities)
            pending_identities.clear()
    _store_identities(session, pending_identities)
    routing_rows.take_in(session.connection(), pending_entries)
    for table, rows in pending_rows.items():
        if rows:
            session.execute(table.insert(), rows)


def _index_feeds(session: Session, raw_log: TableLog, scan: HashScan) -> None:
    """Read each feed's messages again under its latest version, for the rows that say what became of them."""
    for name, chain in scan.chains.items():
        versions = scan.chains.get(feed_chain(name.removeprefix(messages_chain(""))))
        if not (name.startswith(messages_chain("")) and versions):
            continue
        [latest] = raw_log.entries_at(versions.positions[-1:])
        version = version_in(latest.read())
        dismissals = scan.chains.get(dismissals_chain(version.name))
        dismissed = reasons_in(raw.read() for raw in raw_log.entries_at(dismissals.positions)) if dismissals else {}
        replay = FeedReplay(version, dismissed)
        for raw in raw_log.entries_at(chain.positions):
            feed_index.store_rows(session, replay.add(raw.read()))
        feed_index.store_rows(session, (row for _, rows in replay.survey.derive() for row in rows))
        upsert(session, derived_events, replay.revision_rows())


def _store_identities(session: Session, fingerprints: list[identities.Fingerprint]) -> None:
    """Store each identity once, even if the log holds its event twice."""
    content_by_identity = dict(fingerprints)
    identities.register(session, list(content_by_identity.items()))
