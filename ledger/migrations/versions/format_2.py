"""The second format. Until it is released, each change of the schema is one more step of `upgrade`.

A step names its tables and columns itself, since `ledger.schema` moves on with later formats. On PostgreSQL, a step
that drops or retypes a column must first drop the `report_*` views that read it; they are made again afterwards.
"""

import sqlalchemy as sa
from alembic import op

revision = "format_2"
down_revision = "format_1"


def upgrade() -> None:
    _move_relay_positions_to_tracking()
    _empty_account_status()
    _flag_failure_notes()
    _add_fingerprints_to_offsets()
    _index_lines_reaching_back()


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


def _add_fingerprints_to_offsets() -> None:
    """An offset that is stored already has none, and gets one with the next message of its partition."""
    op.add_column("offsets", sa.Column("fingerprint", sa.Text()))


def _index_lines_reaching_back() -> None:
    """A bill run finds an account's corrections and late fees without reading its other old lines."""
    condition = sa.text("(adjusts IS NOT NULL OR kind = 'late_fee')")
    op.create_index(
        "bill_lines_reaching_back", "bill_lines", ["account"], sqlite_where=condition, postgresql_where=condition
    )
