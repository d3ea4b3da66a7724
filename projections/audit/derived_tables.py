"""The tables that are derived from the log, and the rows that one entry gives them."""

from sqlalchemy import Table

from tollbook.domain.billing.bill import BillIssued
from tollbook.ledger import identities
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema import log, metadata
from tollbook.ledger.schema.account_status import TABLES as STATUS_TABLES
from tollbook.ledger.schema.feeds import TABLES as FEED_TABLES
from tollbook.ledger.schema.routing import directory, waiting
from tollbook.ledger.schema.usage_summaries import usage_summaries
from tollbook.ledger.store import index_row
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.bills import bill_tables

#: The tables in which each row is a copy of part of one entry.
COPIED_FROM_ENTRIES = (log.log_index, *bill_tables.TABLES)
#: Every table that can be made again from the log.
DERIVED = (
    log.chains,
    *identities.TABLES,
    *COPIED_FROM_ENTRIES,
    directory,
    waiting,
    *FEED_TABLES,
    *STATUS_TABLES,
    usage_summaries,
)
#: Every other table but the log. Nothing shows what these should hold, and no bill or balance is made from them.
NOT_FROM_THE_LOG = tuple(table for table in metadata.sorted_tables if table not in (log.events, *DERIVED))
#: How many events' identities are gathered before they are looked up or stored.
IDENTITIES_AT_ONCE = 50_000


def rows_copied_from(entry: Entry, position: int) -> dict[Table, Rows]:
    """The rows that an entry gives the tables in `COPIED_FROM_ENTRIES`."""
    rows: dict[Table, Rows] = {log.log_index: [index_row(entry, position)]}
    if isinstance(entry.body, BillIssued):
        rows |= bill_tables.rows_of(entry.body)
    return rows
