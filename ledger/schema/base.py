"""What all tables share."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sqlalchemy import BigInteger, Integer, MetaData, Table, TextClause, bindparam, text
from sqlalchemy.orm import Session

metadata = MetaData()
Serial = BigInteger().with_variant(Integer(), "sqlite")


def upsert(session: Session, table: Table, rows: Sequence[Mapping[str, Any]], *, replace: bool = True) -> None:
    """Insert rows. One whose primary key exists replaces the old one, or is left out."""
    if rows:
        session.execute(_upsert(table, tuple(rows[0]), replace), rows)


@cache
def _upsert(table: Table, names: tuple[str, ...], replace: bool) -> TextClause:
    """As text, which both databases take, since SQLAlchemy would compile its own form again at every call."""
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f'"{name}" = excluded."{name}"' for name in names if name not in keys)
    action = f"({_quoted(keys)}) DO UPDATE SET {changes}" if replace and changes else "DO NOTHING"
    values = ", ".join(f":{name}" for name in names)
    statement = text(f'INSERT INTO "{table.name}" ({_quoted(names)}) VALUES ({values}) ON CONFLICT {action}')
    return statement.bindparams(*(bindparam(name, type_=table.c[name].type) for name in names))


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
