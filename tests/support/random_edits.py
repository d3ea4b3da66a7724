"""Random edits to any table or view of a ledger, made in plain SQL as someone with the database's password would."""

from datetime import date, timedelta
from uuid import UUID

from sqlalchemy import inspect, text


def stored_rows(connection, name):
    return sorted((row._asdict() for row in connection.execute(text(f"SELECT * FROM {name}"))), key=repr)


def columns_of(connection, name):
    return [column["name"] for column in inspect(connection).get_columns(name)]


def is_postgres(connection):
    return connection.dialect.name == "postgresql"


def other_value(chance, connection, value, neighbours):
    """A value near this one, or one that another row has, or one that only SQLite would let into the column."""
    choices = [None, *chance.sample(neighbours, 1)]
    if isinstance(value, bool):
        choices += [not value] * 3
    elif isinstance(value, int):
        choices += [0, value + 1, value - 1, -value, value + 500_000, 2]
    elif isinstance(value, date):
        choices += [value + timedelta(days) for days in (-400, -1, 1, 40)]
    elif isinstance(value, bytes) and value:
        place = chance.randrange(len(value))
        choices += [value[:place] + bytes([value[place] ^ 1]) + value[place + 1 :], value[:place]]
    elif isinstance(value, str):
        choices += ["", f"{value} ", value.upper(), value.replace("-", ""), value.replace("1", "2")]
    elif isinstance(value, UUID):
        choices += [UUID(int=value.int ^ 1)] * 3
    if not is_postgres(connection):
        choices += [chance.choice(["text", 0.5, b"bytes"])]
    return chance.choice([choice for choice in choices if choice != value] or [None])


def changed_row(chance, connection, row, rows, columns):
    return row | {name: other_value(chance, connection, row[name], [other[name] for other in rows]) for name in columns}


def insert_row(connection, table, row):
    names = ", ".join(f'"{name}"' for name in row)
    values = ", ".join(f":{name}" for name in row)
    connection.execute(text(f"INSERT INTO {table} ({names}) VALUES ({values})"), row)


def delete_row(connection, table, row):
    """Delete a row, with any that are the same in every cell."""
    conditions = [f'"{name}" IS NULL' if value is None else f'"{name}" = :{name}' for name, value in row.items()]
    connection.execute(text(f"DELETE FROM {table} WHERE {' AND '.join(conditions)}"), row)


def change_a_cell(chance, connection, table, rows):
    row = chance.choice(rows)
    changed = changed_row(chance, connection, row, rows, chance.sample(list(row), 1))
    delete_row(connection, table, row)
    insert_row(connection, table, changed)
    return f"{row!r:.400} became {changed!r:.400}"


def delete_a_row(chance, connection, table, rows):
    row = chance.choice(rows)
    delete_row(connection, table, row)
    return f"{row!r:.400}"


def insert_a_row(chance, connection, table, rows):
    """Insert a row that is like another but for part of its key and one more cell."""
    row = chance.choice(rows)
    key = inspect(connection).get_pk_constraint(table)["constrained_columns"] or list(row)
    new_row = changed_row(chance, connection, row, rows, [chance.choice(key), chance.choice(list(row))])
    insert_row(connection, table, new_row)
    return f"{new_row!r:.400}"


def duplicate_a_row(chance, connection, table, rows):
    """Store a row twice, taking away the table's keys first."""
    key = inspect(connection).get_pk_constraint(table)
    if key["constrained_columns"] and is_postgres(connection):
        connection.exec_driver_sql(f"ALTER TABLE {table} DROP CONSTRAINT {key['name']}")
    elif key["constrained_columns"]:
        connection.exec_driver_sql(f"CREATE TABLE without_keys AS SELECT * FROM {table}")
        connection.exec_driver_sql(f"DROP TABLE {table}")
        connection.exec_driver_sql(f"CREATE TABLE {table} AS SELECT * FROM without_keys")
    row = chance.choice(rows)
    insert_row(connection, table, row)
    return f"{row!r:.400}"


def redefine_table(chance, connection, table, _rows):
    column = chance.choice(columns_of(connection, table))
    changes = [f'RENAME COLUMN "{column}" TO renamed', f'DROP COLUMN "{column}"', "ADD COLUMN added INTEGER"]
    if is_postgres(connection):
        changes.append(f'ALTER COLUMN "{column}" TYPE varchar(4000)')
    change = chance.choice(changes)
    connection.exec_driver_sql(f"ALTER TABLE {table} {change}")
    return change


def drop_table(_chance, connection, table, _rows):
    connection.exec_driver_sql(f"DROP TABLE {table} {'CASCADE' if is_postgres(connection) else ''}")


def redefine_view(chance, connection, view, _rows):
    """Put something else under a view's name. Some forms give the same rows as the view, for the moment."""
    definition = inspect(connection).get_view_definition(view).removeprefix(f"CREATE VIEW {view} AS ").rstrip(";")
    columns = columns_of(connection, view)
    column = chance.choice(columns)
    blanked = ", ".join(f'NULL AS "{name}"' if name == column else f'"{name}"' for name in columns)
    kind, cells, rest = chance.choice(
        [
            ("VIEW", blanked, ""),
            ("VIEW", "*", "LIMIT 1"),
            ("VIEW", "*", "WHERE account <> 'BAN-1'"),
            ("VIEW", "*", "WHERE CURRENT_DATE < '2999-01-01'"),
            ("TABLE", "*", ""),
        ]
    )
    drop_view(chance, connection, view, None)
    connection.exec_driver_sql(f"CREATE {kind} {view} AS SELECT {cells} FROM ({definition}) AS honest {rest}")
    return f"{kind} of {cells} {rest}"


def drop_view(_chance, connection, view, _rows):
    connection.exec_driver_sql(f"DROP VIEW {view}")


ROW_EDITS = (change_a_cell, delete_a_row, insert_a_row, duplicate_a_row)
TABLE_EDITS = (redefine_table, drop_table)
VIEW_EDITS = (redefine_view, drop_view)
