"""The read tables of issued bills and their lines."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, Table, Text, text

from tollbook.ledger.schema.base import metadata

#: Each bill's summary. The last three columns say what it was made from; `log_position` is its chain's length then.
bills = Table(
    "bills",
    metadata,
    Column("account", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("number", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("tariff", Text, nullable=False),
    Column("due_date", Date, nullable=False),
    Column("previous_balance_cents", BigInteger, nullable=False),
    Column("payments_cents", BigInteger, nullable=False),
    Column("total_cents", BigInteger, nullable=False),
    Column("amount_due_cents", BigInteger, nullable=False),
    Column("log_position", BigInteger, nullable=False),
    Column("tariff_version", Integer, nullable=False),
    Column("rules_version", Integer, nullable=False),
    Index("bills_date", "date"),
)

#: The sum of each kind of line on a bill, receipts aside, so that the overview need read no line.
bill_totals = Table(
    "bill_totals",
    metadata,
    Column("account", Text, primary_key=True),
    Column("bill_date", Date, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("amount_cents", BigInteger, nullable=False),
    Index("bill_totals_by_date", "bill_date", "kind", "amount_cents"),
    sqlite_with_rowid=False,
)

#: The lines that the open items need however old they are. A query must spell this as the index does, to use it.
REACHES_BACK = text("(adjusts IS NOT NULL OR kind = 'late_fee')")

#: A bill's lines and, with `receipt` set, its receipts. `ordinal` is the place on the bill. `charge_key`, `day` and
#: `periodic` are those of its `BilledLine`, by which a later bill matches it to the charge that it billed.
bill_lines = Table(
    "bill_lines",
    metadata,
    Column("id", Text, primary_key=True),
    Column("account", Text, nullable=False),
    Column("bill", Text, nullable=False),
    Column("bill_date", Date, nullable=False),
    Column("ordinal", Integer, nullable=False),
    Column("receipt", Boolean, nullable=False),
    Column("kind", Text, nullable=False),
    Column("description", Text, nullable=False),
    Column("clause", Text, nullable=False),
    Column("amount_cents", BigInteger, nullable=False),
    Column("service", Text),
    Column("element", Text),
    Column("period_start", Date),
    Column("period_end", Date),
    Column("quantity", Text),
    Column("rate", Text),
    Column("adjusts", Text),
    Column("charge_key", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("periodic", Boolean, nullable=False),
    Index("bill_lines_window", "account", "periodic", "day"),
    Index("bill_lines_adjusts", "adjusts"),
    Index("bill_lines_bill", "bill"),
    Index("bill_lines_reaching_back", "account", sqlite_where=REACHES_BACK, postgresql_where=REACHES_BACK),
)
