"""The second format. Until it is released, each change of the schema is one more step of `upgrade`.

A step names its tables and columns itself, since `ledger.schema` moves on with later formats. On PostgreSQL, a step
that drops or retypes a column must first drop the `report_*` views that read it; they are made again afterwards.
"""

from contextlib import suppress

import sqlalchemy as sa
from alembic import op

from tollbook.ledger.entries import UnreadableEntry, read_entry
from tollbook.ledger.routing.rows import take_in

revision = "format_2"
down_revision = "format_1"


def upgrade() -> None:
    _move_relay_positions_to_tracking()
    _empty_account_status()
    _flag_failure_notes()
    _add_fingerprints_to_offsets()
    _count_duplicate_readings()
    _index_lines_reaching_back()
    _add_routing()
    _create_import_tables()
    _add_feeds()
    _add_bill_totals()
    _add_usage_summaries()


def _move_relay_positions_to_tracking() -> None:
    """The relay goes on from where it was, so no bill is lost or sent again."""
    op.create_table(
        "tracking",
        sa.Column("application_name", sa.Text(), nullable=False),
        sa.Column("notification_id", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("application_name"),
    )
    op.execute(
        "INSERT INTO tracking (application_name, notification_id)"
        " SELECT 'relay ' || topic || ' ' || topic_id, position FROM relayed"
    )
    op.drop_table("relayed")


def _empty_account_status() -> None:
    """These rows hold the first format's wording, which `verify` would take for damage. They are projected afresh."""
    for table in ("standing", "notes", "balances", "unpaid_bills", "circuits", "outages", "commitments", "disputes"):
        op.execute(f"DELETE FROM {table}")


def _flag_failure_notes() -> None:
    op.add_column("notes", sa.Column("is_failure", sa.Boolean(), nullable=False, server_default=sa.false()))


def _count_duplicate_readings() -> None:
    op.add_column("duplicate_usage", sa.Column("readings", sa.BigInteger(), nullable=False, server_default="0"))


def _add_fingerprints_to_offsets() -> None:
    """An offset that is stored already has none, and gets one with the next message of its partition."""
    op.add_column("offsets", sa.Column("fingerprint", sa.Text()))


def _index_lines_reaching_back() -> None:
    """A bill run finds an account's corrections and late fees without reading its other old lines."""
    condition = sa.text("(adjusts IS NOT NULL OR kind = 'late_fee')")
    op.create_index(
        "bill_lines_reaching_back", "bill_lines", ["account"], sqlite_where=condition, postgresql_where=condition
    )


def _add_routing() -> None:
    op.create_table(
        "directory",
        sa.Column("chain", sa.Text(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("chain", "sequence", "role", "name"),
        sqlite_with_rowid=False,
    )
    op.create_index("directory_names", "directory", ["role", "name", "chain"])
    op.create_table(
        "waiting",
        sa.Column("sequence", sa.BigInteger(), nullable=False, autoincrement=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("about", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("records", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.BigInteger()),
        sa.Column("since", sa.Date(), nullable=False),
        sa.PrimaryKeyConstraint("sequence"),
    )
    op.create_index("waiting_items", "waiting", ["item"])
    _fill_directory()


def _fill_directory() -> None:
    """Index the stored events. One that is damaged is passed over, so that the ledger opens and `verify` can say so."""
    connection = op.get_bind()
    page = sa.text(
        "SELECT id, topic, originator_version, state FROM events WHERE id > :after"
        " AND topic NOT IN ('usage.batch/1', 'bill.issued/1', 'tariff.published/1') ORDER BY id LIMIT 2000"
    )
    position = 0
    while rows := connection.execute(page, {"after": position}).all():
        entries = []
        for _, topic, sequence, state in rows:
            with suppress(UnreadableEntry):
                entries.append(read_entry(topic, sequence, state))
        take_in(connection, entries)
        position = rows[-1].id


def _create_import_tables() -> None:
    """What was imported in the first format has no id, and cannot be undone."""
    op.create_table(
        "imports",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True, autoincrement=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("files", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "import_steps",
        sa.Column("import_id", sa.BigInteger(), primary_key=True),
        sa.Column("step", sa.Integer(), primary_key=True),
        sa.Column("accepted", sa.BigInteger(), nullable=False),
        sa.Column("duplicate", sa.BigInteger(), nullable=False),
        sa.Column("rejected", sa.BigInteger(), nullable=False),
        sa.Column("ignored", sa.BigInteger(), nullable=False),
        sa.Column("usage_duplicates", sa.Text(), nullable=False),
        sa.Column("first_duplicate", sa.BigInteger()),
        sa.Column("last_duplicate", sa.BigInteger()),
        sa.Column("is_undone", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "import_entries",
        sa.Column("chain", sa.Text(), primary_key=True),
        sa.Column("sequence", sa.BigInteger(), primary_key=True),
        sa.Column("import_id", sa.BigInteger(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("import_entries_of_step", "import_entries", ["import_id", "step"])
    op.create_table(
        "import_rejects",
        sa.Column("import_id", sa.BigInteger(), primary_key=True),
        sa.Column("step", sa.Integer(), primary_key=True),
        sa.Column("reject", sa.Text(), primary_key=True),
        sa.Column("is_correction", sa.Boolean(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("import_rejects_of_reject", "import_rejects", ["reject"])


def _add_feeds() -> None:
    op.add_column("rejects", sa.Column("feed", sa.Text()))
    op.create_table(
        "feed_messages",
        sa.Column("message", sa.LargeBinary(), primary_key=True),
        sa.Column("entity", sa.Text(), primary_key=True),
        sa.Column("feed", sa.Text(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sqlite_with_rowid=False,
    )
    for name, columns, condition in (
        ("feed_messages_of_entity", ["feed", "entity"], sa.text("entity <> ''")),
        ("feed_messages_waiting", ["feed"], sa.text("status = 'waiting'")),
    ):
        op.create_index(name, "feed_messages", columns, sqlite_where=condition, postgresql_where=condition)
    op.create_table(
        "derived_events",
        sa.Column("feed", sa.Text(), primary_key=True),
        sa.Column("entity", sa.Text(), primary_key=True),
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("time", sa.Text(), nullable=False),
        sa.Column("is_voided", sa.Boolean(), nullable=False),
        sqlite_with_rowid=False,
    )


def _add_bill_totals() -> None:
    op.create_index("bills_date", "bills", ["date"])
    op.create_table(
        "bill_totals",
        sa.Column("account", sa.Text(), primary_key=True),
        sa.Column("bill_date", sa.Date(), primary_key=True),
        sa.Column("kind", sa.Text(), primary_key=True),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.execute(
        "INSERT INTO bill_totals (account, bill_date, kind, amount_cents)"
        " SELECT account, bill_date, kind, SUM(amount_cents) FROM bill_lines WHERE NOT receipt"
        " GROUP BY account, bill_date, kind"
    )
    op.create_index("bill_totals_by_date", "bill_totals", ["bill_date", "kind", "amount_cents"])


def _add_usage_summaries() -> None:
    op.create_table(
        "usage_summaries",
        sa.Column("account", sa.Text(), primary_key=True),
        sa.Column("subject", sa.Text(), primary_key=True),
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("through", sa.BigInteger(), primary_key=True),
        sa.Column("last_batch", sa.BigInteger(), nullable=False),
        sa.Column("basis", sa.LargeBinary(), nullable=False),
        sa.Column("tallies", sa.LargeBinary(), nullable=False),
    )
