"""The read tables of each account's present status. Their rows can be deleted, and are then projected again."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, Table, Text, false

from tollbook.ledger.schema.base import metadata

#: How far each account has been projected, and on what `day`. `log_position` is the length of its chain then, and
#: `before` its next bill date. At `expires`, in seconds since 1970, it goes stale by itself. Where the projection
#: `failed`, its rows in the other tables are those of the last success.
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

#: What the rules had to say of an account: its items in suspense, and why an outage earned no credit. `sources` is a
#: JSON array of event identities. `day` is set on a note about one period. `is_failure` marks the warning that the
#: account's projection failed.
notes = Table(
    "notes",
    metadata,
    Column("account", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("about", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("sources", Text, nullable=False),
    Column("day", Date),
    Column("is_failure", Boolean, nullable=False, server_default=false()),
    Index("notes_account", "account"),
)

#: The balance of each account that has been opened. `credit_cents` has been paid, and waits for a later bill.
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

#: What is still owed on each bill that is not settled.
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

#: Each circuit's outages. `ticket` is the outage's first, and `tickets` their count.
#: `reason` says why it earned no credit.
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

#: Each plan's progress toward its commitment. `committed` and `achieved` are decimals as text, in the plan's `unit`.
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

#: Disputes of bills. The last two columns are null while one is open.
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

#: The tables in which each projection of an account replaces all of its rows.
REPLACED_WHOLE = (balances, unpaid_bills, circuits, outages, commitments, disputes)
TABLES = (standing, notes, *REPLACED_WHOLE)
