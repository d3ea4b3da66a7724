"""The event id of an imported row that brings none.

An id holds nothing of the row's file or line, so the same row in another file is a duplicate. Ledgers store these
ids: if the way that one is made changed, a file that is imported again would be billed twice.
"""

from datetime import UTC
from hashlib import blake2b
from typing import Any

from tollbook.consumers.files.layouts import FieldSource

#: The fields that tell one call from another, in the order in which they enter its id.
_IDENTIFYING_FIELDS = ("account", "service", "time", "seconds", "calling", "called", "direction")


def digest(text: str) -> str:
    """Return a call's id, from the text that identifies the call."""
    return blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()


class CallIds:
    """Makes the ids of one table's calls.

    With no id column, a call is known by the identifying fields that its file has. With `--map id=A+B`, it is known by
    those columns. Where they hold an identifying field, its value counts, so that a respelled cell gives the same id.
    """

    def __init__(self, field_sources: dict[str, FieldSource]) -> None:
        columns_by_field = {name: set(field_source.column_indexes) for name, field_source in field_sources.items()}
        id_columns = field_sources["id"].column_indexes if "id" in field_sources else ()
        self._fields = [name for name in _IDENTIFYING_FIELDS if columns_by_field.get(name)]
        if id_columns:
            self._fields = [name for name in self._fields if columns_by_field[name].issubset(id_columns)]
        columns_of_fields = {index for name in self._fields for index in columns_by_field[name]}
        self._other_columns = [index for index in id_columns if index not in columns_of_fields]

    def id_of(self, cells: list[str], values: dict[str, Any]) -> str:
        """Return a call's id, from its cells and the values read from them. A time with an offset counts in UTC."""
        time = values["time"]
        if time.tzinfo:
            time = time.astimezone(UTC)
        parts = [str(time if name == "time" else values.get(name, "")) for name in self._fields]
        parts += [cells[index] for index in self._other_columns]
        return digest("\n".join(parts))


def account_scoped_id(values: dict[str, Any]) -> str:
    """Return the id of an account's row, such as `BAN-1`, or of a circuit's or a payment's, such as `BAN-1/DS1-7`."""
    account: str = values["account"].replace("%", "%25").replace("/", "%2F")
    name = values.get("service") or values.get("payment")
    return f"{account}/{name}" if name else account
