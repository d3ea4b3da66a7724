"""Read tables of how each account stands now. Their rows can be deleted at any time, and are then projected again."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, Table, Text

from tollbook.ledger.schema.base import metadata

#: How far each account has been projected, and on what `day`. `before` is its next bill date. At `expires`, in seconds
#: since 1970, it goes stale by itself. Where the projection `failed`, its other rows are those of the last success.
standing = Table(
    "standing",
    metadata,
    Column("account", Text, primary_key=True),
    Column("log_position", BigInteger, nullable=False),
    Column("tariff", Text),
    Column("tariff_version", Integer, nullable=False),
    Column("rules_version", Integer, nullable=False),
    Column("day", Date, nullable=False),
    Column("before", Date, nullable=False),
    Column("expires", BigInteger, nullable=False),
    Column("failed", Boolean, nullable=False),
)

notes = Table(
    "notes",
    metadata,
    Column("account", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("about", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("sources", Text, nullable=False),
    Column("day", Date),
    Index("notes_account", "account"),
)

#: Open accounts. `credit_cents` has been paid, and waits for a later bill.
balances = Table(
    "balances",
    metadata,
    Column("account", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("opened_on", Date, nullable=False),
    Column("closed_on", Date),
    Column("balance_cents", BigInteger, nullable=False),
    Column("credit_cents", BigInteger, nullable=False),
    Column("disputed_cents", BigInteger, nullable=False),
)

unpaid_bills = Table(
    "unpaid_bills",
    metadata,
    Column("account", Text, primary_key=True),
    Column("bill", Text, primary_key=True),
    Column("due_date", Date, nullable=False),
    Column("unpaid_cents", BigInteger, nullable=False),
)

#: Services, and with no `start_date` those that are on order.
circuits = Table(
    "circuits",
    metadata,
    Column("account", Text, primary_key=True),
    Column("service", Text, primary_key=True),
    Column("product", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("quantity", BigInteger, nullable=False),
    Column("state", Text),
    Column("order_id", Text),
    Column("due_date", Date),
    Column("start_date", Date),
    Column("end_date", Date),
)

#: `ticket` is the outage's first. `reason` says why it earned no credit.
outages = Table(
    "outages",
    metadata,
    Column("account", Text, primary_key=True),
    Column("ticket", Text, primary_key=True),
    Column("service", Text, nullable=False),
    Column("tickets", Integer, nullable=False),
    Column("began_on", Date, nullable=False),
    Column("ended_on", Date),
    Column("minutes", BigInteger),
    Column("cause", Text),
    Column("credit_cents", BigInteger, nullable=False),
    Column("reason", Text),
)

#: `committed` and `achieved` are decimals as text, in the plan's `unit`.
commitments = Table(
    "commitments",
    metadata,
    Column("account", Text, primary_key=True),
    Column("plan", Text, primary_key=True),
    Column("product", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("start_date", Date, nullable=False),
    Column("end_date", Date),
    Column("review_date", Date),
    Column("unit", Text),
    Column("committed", Text),
    Column("achieved", Text),
    Column("shortfall_cents", BigInteger),
    Column("detail", Text),
)

disputes = Table(
    "disputes",
    metadata,
    Column("account", Text, primary_key=True),
    Column("dispute", Text, primary_key=True),
    Column("bill", Text, nullable=False),
    Column("opened_on", Date, nullable=False),
    Column("amount_cents", BigInteger, nullable=False),
    Column("resolved_on", Date),
    Column("credited_cents", BigInteger),
)

#: These are replaced whole for an account at each refresh.
POSITIONS = (balances, unpaid_bills, circuits, outages, commitments, disputes)
TABLES = (standing, notes, *POSITIONS)
