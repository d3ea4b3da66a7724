"""Reading the report views with plain SQL, as a BI tool does."""

from datetime import date

from sqlalchemy import inspect, text


def sql(book, query):
    with book._ledger.engine.connect() as connection:
        rows = connection.execute(text(query))
        return [tuple(str(cell) if isinstance(cell, date) else cell for cell in row) for row in rows]


def every_view(book):
    names = inspect(book._ledger.engine).get_view_names()
    return {name: sorted(sql(book, f"SELECT * FROM {name}"), key=repr) for name in names}
