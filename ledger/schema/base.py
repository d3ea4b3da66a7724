"""What all tables share."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import BigInteger, Integer, MetaData, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

metadata = MetaData()
Serial = BigInteger().with_variant(Integer(), "sqlite")


def upsert(session: Session, table: Table, rows: Sequence[Mapping[str, Any]], *, replace: bool = True) -> None:
    """Insert rows. One whose primary key exists replaces the old one, or is left out."""
    if not rows:
        return
    insert = postgresql.insert(table) if session.get_bind().dialect.name == "postgresql" else sqlite.insert(table)
    changes = {name: insert.excluded[name] for name in rows[0] if name not in table.primary_key.columns}
    if replace and changes:
        session.execute(insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes), rows)
    else:
        session.execute(insert.on_conflict_do_nothing(), rows)
