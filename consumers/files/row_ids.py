"""The event id of an imported row that brings none.

An id holds nothing of the row's file or line, so the same row in another file is a duplicate. Ledgers store these
ids: if the way that one is made changed, a file that is imported again would be billed twice.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from tollbook.consumers.files.layouts import FieldSource
from tollbook.consumers.files.reference_data import ReferenceData
from tollbook.formats.text import damage_in

#: The fields that tell one call from another, in the order in which they enter its id.
_IDENTIFYING_FIELDS = ("account", "service", "time", "seconds", "calling", "called", "direction")
#: The name of the part of a split payment that names no bill.
_NO_BILL = "unapplied"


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
        if self._other_columns:
            parts += [cells[index] for index in self._other_columns]
            if damage := damage_in(parts):
                raise ValueError(damage)
        return digest("\n".join(parts))

    def ids_of(self, columns: Sequence[Sequence[str]], values: Mapping[str, Sequence[Any]]) -> list[str]:
        """Return what `id_of` gives for each of many calls, from their cells and their values, both by column."""
        parts: list[Sequence[str]] = []
        for name in self._fields:
            if name == "time":
                parts.append([str(time.astimezone(UTC) if time.tzinfo else time) for time in values[name]])
            else:
                parts.append(["" if value is None else str(value) for value in values[name]])
        for index in self._other_columns:
            if damage := damage_in(columns[index]):
                raise ValueError(damage)
            parts.append(columns[index])
        return [digest("\n".join(parts_of_call)) for parts_of_call in zip(*parts, strict=True)]


def reading_id(values: dict[str, Any], time: datetime) -> str:
    """Return a reading's id. A meter has one reading at a time, so another quantity for that time is rejected."""
    parts = [values.get("account", ""), values["service"], values["meter"], str(time.astimezone(UTC))]
    return digest("\n".join(parts))


def account_scoped_id(values: dict[str, Any]) -> str:
    """Return the id of an account's row, such as `BAN-1`, or of a circuit's or a payment's, such as `BAN-1/DS1-7`."""
    account: str = values["account"].replace("%", "%25").replace("/", "%2F")
    name = values.get("service") or values.get("payment")
    return f"{account}/{name}" if name else account


class PartsAreMissing(ValueError):
    """A row would add a part to a stored payment, and the import has not shown all of that payment's other parts."""


@dataclass
class _Receipt:
    """A receipt of a payment, stored or read. One that `is_in_import` has been matched with a row."""

    id: str
    time: datetime
    amount: Decimal
    bill: str | None
    part: str | None
    is_in_import: bool
    #: It was stored from a row whose bill was not read.
    lacks_its_bill: bool = False


class PaymentIds:
    """Makes the ids of one import's payments.

    A returned check that is deposited again has the same number and amount on another day. That row's id has its date
    too, such as `BAN-1/1042@2025-03-20`, so it is neither a duplicate of the first row nor rejected for differing.

    A check that pays several bills has a row for each. The first is the payment, and each other is a `part` of it, such
    as `BAN-1/1042@2025-03-20#BAN-1-0007`. A row whose bill was changed in the file would look the same, and be paid
    twice. So a part is added only by an import that has all of the stored ones too.
    """

    def __init__(self, reference: ReferenceData, source: str) -> None:
        self._reference = reference
        self._source = source
        self._receipts_by_id: dict[str, list[_Receipt]] = {}

    def id_of(self, values: dict[str, Any], time: datetime) -> str:
        """Return a payment's id, from its time and the values read from its row. Those get its `part`, if it is one."""
        plain_id = account_scoped_id(values)
        receipts = self._receipts(plain_id, values)
        this = _Receipt(plain_id, time, Decimal(values["amount"]), values.get("bill"), part=None, is_in_import=True)
        same_day = [other for other in receipts if other.time.astimezone(time.tzinfo).date() == time.date()]
        if known := _known_receipt(same_day, this):
            this = known
        elif same_day:
            if not all(other.is_in_import for other in same_day):
                raise PartsAreMissing(
                    f"payment {values['payment']} is stored for another bill: to split it, give one import all the "
                    "files that have its rows, and to correct it, undo the import that stored it"
                )
            this.part = this.bill or _NO_BILL
            this.id = f"{plain_id}@{time.date()}#{this.part}"
            receipts.append(this)
        elif not receipts:
            receipts.append(this)
        elif this.amount in _amounts_deposited(receipts):
            this.id = f"{plain_id}@{time.date()}"
            receipts.append(this)
        if this.part:
            values["part"] = this.part
        if this.lacks_its_bill:
            del values["bill"]
        return this.id

    def _receipts(self, plain_id: str, values: dict[str, Any]) -> list[_Receipt]:
        """Return the receipts of a row's payment so far: those that imports stored, and those of earlier rows."""
        if plain_id not in self._receipts_by_id:
            self._receipts_by_id[plain_id] = [
                _Receipt(event.id, event.time, event.data.amount, event.data.bill, event.data.part, is_in_import=False)
                for event in self._reference.receipts(values["account"], values["payment"])
                if event.source == self._source and (event.id + "@").startswith(plain_id + "@")
            ]
        return self._receipts_by_id[plain_id]


def _amounts_deposited(receipts: list[_Receipt]) -> set[Decimal]:
    """The amounts by which a check is known when it is deposited again: that of each part, and that of the whole."""
    total_by_day: dict[date, Decimal] = defaultdict(Decimal)
    for receipt in receipts:
        total_by_day[receipt.time.date()] += receipt.amount
    return {receipt.amount for receipt in receipts} | set(total_by_day.values())


def _known_receipt(same_day: list[_Receipt], row: _Receipt) -> _Receipt | None:
    """Return the receipt that a row repeats, and note that the import has it.

    That is the one for its bill, or else one for its amount that was stored before the column of bills was read.
    """
    for receipt in same_day:
        if receipt.bill == row.bill:
            receipt.is_in_import = True
            return receipt
    for receipt in same_day:
        if not (receipt.bill or receipt.part or receipt.is_in_import) and receipt.amount == row.amount:
            receipt.is_in_import = True
            receipt.lacks_its_bill = True
            receipt.bill = row.bill
            return receipt
    return None
