"""The first format."""

from alembic import op

from tollbook.ledger.schema import metadata

revision = "format_1"
down_revision = None


def upgrade() -> None:
    metadata.create_all(op.get_bind())
