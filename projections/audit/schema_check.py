"""Checking that the database's tables and views are the ones that this release defines."""

from collections.abc import Iterator

from sqlalchemy import Column, Connection, Date, DateTime, Table, func, inspect, select, text
from sqlalchemy.types import NullType, TypeEngine

from tollbook.domain.errors import TollbookError
from tollbook.ledger.schema import metadata
from tollbook.ledger.schema.log import events
from tollbook.ledger.schema.views import view_queries

#: The functions and operators that a PostgreSQL view uses, other than the built-in ones.
_COUNT_CUSTOM_ROUTINES = text("""
    SELECT count(*) FROM pg_depend JOIN pg_rewrite ON classid = 'pg_rewrite'::regclass AND objid = pg_rewrite.oid
    WHERE ev_class = to_regclass(:view) AND refclassid IN ('pg_proc'::regclass, 'pg_operator'::regclass)
""")
#: The planner ignores a transaction's snapshot, so two plans of one query can differ if a table grows between them.
_PLAN_ATTEMPTS = 3


class LogTableFault(TollbookError):
    """The table of the log is missing or redefined, so no entry can be read."""


def require_log_table(connection: Connection) -> None:
    if fault := _fault_of(connection, events):
        raise LogTableFault(f"table {events.name}, the log itself, {fault}: restore it from a backup")


def faulty_tables(connection: Connection) -> dict[Table, str]:
    """The tables that are missing or redefined, each with words that follow its name. An added column does no harm."""
    return {table: fault for table in metadata.sorted_tables if (fault := _fault_of(connection, table))}


def _fault_of(connection: Connection, table: Table) -> str | None:
    inspector = inspect(connection)
    if table.name not in inspector.get_table_names():
        return "is missing"
    stored_types = {column["name"]: column["type"] for column in inspector.get_columns(table.name)}
    for column in table.columns:
        if column.name not in stored_types:
            return f"lacks its column {column.name}"
        if not _has_type(connection, column, stored_types[column.name]):
            return f"has another type for its column {column.name}"
    if inspector.get_pk_constraint(table.name)["constrained_columns"] != table.primary_key.columns.keys():
        return "has lost its primary key"
    return None


def _has_type(connection: Connection, column: Column[object], stored_type: TypeEngine[object]) -> bool:
    if isinstance(stored_type, NullType):
        return False
    return stored_type.compile(connection.dialect) == column.type.compile(connection.dialect)


def has_malformed_date(connection: Connection, table: Table) -> bool:
    """Whether a date or a time in a table cannot be read, which stops whatever reads its row. SQLite lets one in."""
    columns = [column for column in table.columns if isinstance(column.type, Date | DateTime)]
    if not columns or connection.dialect.name != "sqlite":
        return False
    try:
        connection.execute(select(*columns).distinct()).all()
    except (ValueError, TypeError):
        return True
    return False


def unreadable_views(connection: Connection) -> list[str]:
    """The views that this database user has no right to read, and so cannot check."""
    if connection.dialect.name != "postgresql":
        return []
    present = sorted(view_queries(connection.dialect).keys() & set(inspect(connection).get_view_names()))
    return [name for name in present if not connection.scalar(select(func.has_table_privilege(name, "SELECT")))]


def faulty_views(connection: Connection) -> Iterator[tuple[str, str]]:
    """The name of each report view that is missing or redefined, and words that follow it. The tables must be sound.

    Definitions are compared and not rows, since a view could show an auditor the truth and others something else.
    """
    present = set(inspect(connection).get_view_names())
    unreadable = unreadable_views(connection)
    is_defined_as = _is_postgres_view if connection.dialect.name == "postgresql" else _is_sqlite_view
    for name, query in view_queries(connection.dialect).items():
        if name not in present:
            yield name, "is missing"
        elif name not in unreadable and not is_defined_as(connection, name, query):
            yield name, "was redefined"


def _is_sqlite_view(connection: Connection, name: str, query: str) -> bool:
    statement = inspect(connection).get_view_definition(name)
    return statement == f"CREATE VIEW {name} AS {query}"


def _is_postgres_view(connection: Connection, name: str, query: str) -> bool:
    """Whether a view has the column names and the plan of a query.

    PostgreSQL keeps a view only in words of its own, and an auditor may lack the right to make a second to compare.
    """
    if connection.scalar(_COUNT_CUSTOM_ROUTINES, {"view": name}):
        return False  # The planner may replace such a function by what it returns to this user.
    return any(
        _names_and_plan(connection, name) == _names_and_plan(connection, f"({query}) AS {name}")
        for _ in range(_PLAN_ATTEMPTS)
    )


def _names_and_plan(connection: Connection, source: str) -> list[str]:
    column_names = connection.exec_driver_sql(f"SELECT * FROM {source} LIMIT 0").keys()
    plan = connection.exec_driver_sql(f"EXPLAIN (VERBOSE, COSTS OFF) SELECT * FROM {source}").scalars()
    return [*column_names, *(step for step in plan if not step.startswith("Query Identifier"))]
