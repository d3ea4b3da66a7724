"""What all tables share: their metadata, and helpers for writing and querying many rows."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import BigInteger, Connection, Integer, MetaData, Table, TextClause, bindparam, text
from sqlalchemy.orm import Session

T = TypeVar("T")
metadata = MetaData()
#: A 64-bit integer that can count by itself. SQLite does that only for a column declared as INTEGER.
Serial = BigInteger().with_variant(Integer(), "sqlite")
#: How many values go in one `IN (...)`, well within what either database allows.
NAMES_PER_QUERY = 5000


def in_chunks(items: list[T], size: int) -> Iterator[list[T]]:
    """The items in order, at most `size` at a time."""
    for start in range(0, len(items), size):
        yield items[start : start + size]


def upsert(
    session: Session | Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, replace: bool = True
) -> None:
    """Insert rows. One whose primary key exists replaces the old one or, without `replace`, is left out."""
    if rows:
        session.execute(_upsert_statement(table, tuple(rows[0]), replace=replace), rows)


@cache
def _upsert_statement(table: Table, columns: tuple[str, ...], *, replace: bool) -> TextClause:
    """The statement as text that both databases take. SQLAlchemy would compile its own form again at every call."""
    key_columns = table.primary_key.columns.keys()
    changes = ", ".join(f'"{name}" = excluded."{name}"' for name in columns if name not in key_columns)
    on_conflict = f"({_quoted(key_columns)}) DO UPDATE SET {changes}" if replace and changes else "DO NOTHING"
    values = ", ".join(f":{name}" for name in columns)
    statement = text(f'INSERT INTO "{table.name}" ({_quoted(columns)}) VALUES ({values}) ON CONFLICT {on_conflict}')
    return statement.bindparams(*(bindparam(name, type_=table.c[name].type) for name in columns))


def _quoted(columns: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)
