"""The event id of an imported row that brings none.

An id holds nothing of the row's file or line, so the same row in another file is a duplicate. Ledgers store these
ids: if the way that one is made changed, a file that is imported again would be billed twice.
"""

from datetime import UTC, datetime
from decimal import Decimal
from hashlib import blake2b
from typing import Any, NamedTuple

from tollbook.consumers.files.layouts import FieldSource
from tollbook.consumers.files.reference_data import ReferenceData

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


def reading_id(values: dict[str, Any], time: datetime) -> str:
    """Return a reading's id. A meter has one reading at a time, so another quantity for that time is rejected."""
    parts = [values.get("account", ""), values["service"], values["meter"], str(time.astimezone(UTC))]
    return digest("\n".join(parts))


def account_scoped_id(values: dict[str, Any]) -> str:
    """Return the id of an account's row, such as `BAN-1`, or of a circuit's or a payment's, such as `BAN-1/DS1-7`."""
    account: str = values["account"].replace("%", "%25").replace("/", "%2F")
    name = values.get("service") or values.get("payment")
    return f"{account}/{name}" if name else account


class _Deposited(NamedTuple):
    """When a payment was received, and its amount."""

    time: datetime
    amount: Decimal


class PaymentIds:
    """Makes the ids of one table's payments.

    A returned check that is deposited again has the same number and amount on another day. That row's id has its date
    too, such as `BAN-1/1042@2025-03-20`, so it is neither a duplicate of the first row nor rejected for differing.
    """

    def __init__(self, reference: ReferenceData, source: str) -> None:
        self._reference = reference
        self._source = source
        self._first_by_id: dict[str, _Deposited] = {}

    def id_of(self, values: dict[str, Any], time: datetime) -> str:
        """Return a payment's id, from the values read from its row and its time."""
        plain_id = account_scoped_id(values)
        this = _Deposited(time, Decimal(values["amount"]))
        if plain_id not in self._first_by_id:
            stored = self._reference.payment(values["account"], values["payment"], (self._source, plain_id))
            self._first_by_id[plain_id] = _Deposited(stored.time, stored.data.amount) if stored else this
        first = self._first_by_id[plain_id]
        is_same_day = first.time.astimezone(time.tzinfo).date() == time.date()
        if is_same_day or first.amount != this.amount:
            return plain_id
        return f"{plain_id}@{time.date()}"
