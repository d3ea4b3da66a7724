"""Turning a row of an imported table into an event's JSON, which is then validated like any other event."""

from collections.abc import Container
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, Literal, NamedTuple

import msgspec

from tollbook.consumers.files import cells
from tollbook.consumers.files.layouts import FieldSource, Layout, NeedsOption
from tollbook.consumers.files.reference_data import ReferenceData
from tollbook.consumers.files.row_ids import CallIds, PartsAreMissing, PaymentIds, account_scoped_id, reading_id
from tollbook.domain.events import TYPES
from tollbook.domain.events.codec import encode, field_types
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR
from tollbook.formats.notation import Ambiguous
from tollbook.formats.tables import Table
from tollbook.formats.text import TableRow, damage_in

#: What the rows of a table are.
RowKind = Literal["usage", "readings", "accounts", "circuits", "payments"]
EVENT_TYPES: dict[RowKind, str] = {
    "usage": "usage.recorded",
    "readings": "usage.metered",
    "accounts": "account.opened",
    "circuits": "service.installed",
    "payments": "payment.received",
}
#: The fields for which one cell, or several columns, may hold several values.
LIST_FIELDS = ("address", "aliases")
#: The kinds that equipment records: their rows may have ids, and their times are on the equipment's clock.
USAGE_KINDS = ("usage", "readings")
#: The field that most tells one row from another.
_KEY_FIELDS: dict[RowKind, str] = {
    "usage": "id",
    "readings": "id",
    "accounts": "account",
    "circuits": "service",
    "payments": "payment",
}


class BadRow(Exception):
    """A row cannot be made into an event.

    `payload` is stored with the reject. It has the row's cells, and the account and seconds that reconciliation needs.
    It is no event, and cannot be sent again: the file is mended and imported again.
    """

    def __init__(self, reason: str, payload: bytes) -> None:
        super().__init__(reason)
        self.payload = payload


class EarlyRow(BadRow):
    """A row cannot be made into an event unless certain others follow it."""


class Field(NamedTuple):
    """A field to be read from each row: where its text comes from, and the function that reads it."""

    name: str
    column_indexes: tuple[int, ...]
    default: str
    read: cells.CellReader


def required_fields(kind: RowKind, given_fields: Container[str]) -> list[str]:
    """Return the fields that every row of a table must have. Usage with no account is routed to one."""
    data_fields = msgspec.structs.fields(TYPES[EVENT_TYPES[kind]])
    names = ["time", *(field.name for field in data_fields if field.required)]
    if kind not in USAGE_KINDS:
        names.insert(0, "account")
    if kind == "usage" and "calling" not in given_fields:
        names.insert(1, "service")
    if kind == "circuits":
        names.append("product")
    return names


def event_source(kind: RowKind, layout: Layout) -> str:
    """Return the `source` of the events that a table makes."""
    name = kind if layout.format == "csv" else layout.format
    return layout.source or f"/import/{name}"


class RowReader:
    """Makes an event of each row of one table. It works out what it can beforehand."""

    def __init__(
        self,
        kind: RowKind,
        layout: Layout,
        table: Table,
        field_sources: dict[str, FieldSource],
        reference: ReferenceData,
        payment_ids: PaymentIds | None = None,
    ) -> None:
        self.columns = table.columns
        self._is_usage = kind in USAGE_KINDS
        self._makes_reading_ids = kind == "readings" and "id" not in field_sources
        self.event_type = EVENT_TYPES[kind]
        self.required = {"id", *required_fields(kind, field_sources)}
        self._table = table
        self._reference = reference
        self.event_source = event_source(kind, layout)
        self._outside_line = layout.outside_line
        self.repeated_hour = layout.repeated_hour
        try:
            self.file_zone = cells.zone(layout.timezone) if layout.timezone else None
        except ValueError as error:
            raise NeedsOption(f"--timezone: {error}") from None
        self.fields = self._fields_to_read(field_sources)
        self.call_ids = CallIds(field_sources)
        self._payment_ids = payment_ids
        key_field = field_sources.get(_KEY_FIELDS[kind])
        self._key_source = FieldSource(key_field.column_indexes if key_field else ())

    def event(self, row: TableRow) -> bytes:
        """Return a row's event as JSON. Raises `BadRow`, or `Ambiguous` where an option must settle a cell."""
        values: dict[str, Any] = {}
        try:
            self._read_fields(row, values)
            time = self._time_with_zone(values)
            if "id" in values:
                event_id = values.pop("id")
            elif self._makes_reading_ids:
                event_id = reading_id(values, time)
            elif self._is_usage:
                event_id = self.call_ids.id_of(row.cells, values)
            elif self._payment_ids:
                event_id = self._payment_ids.id_of(values, time)
            else:
                event_id = account_scoped_id(values)
        except Ambiguous:
            raise
        except PartsAreMissing as error:
            raise EarlyRow(str(error), self._reject_payload(row, values)) from None
        except ValueError as error:
            raise BadRow(str(error), self._reject_payload(row, values)) from None
        except OverflowError:  # A time at either end of the calendar, such as 9999-12-31, may have no date in UTC.
            reason = f"time: must be in the years {FIRST_YEAR} to {LAST_YEAR}"
            raise BadRow(reason, self._reject_payload(row, values)) from None
        del values["time"]
        event = {
            "specversion": "1.0",
            "source": self.event_source,
            "id": event_id,
            "type": self.event_type,
            "time": time,
            "data": values,
        }
        if "account" in values:
            event["subject"] = values.pop("account")
        return encode(event)

    def key_of(self, row_cells: list[str]) -> str:
        """Return the id that a row shows, as it is written, or "" if it shows none."""
        return self._key_source.text_in(row_cells)

    def readable_values(self, row_cells: list[str]) -> dict[str, object]:
        """Return the values that can be read from a row's own cells, by field. Those that are wrong are left out."""
        values: dict[str, Any] = {}
        with suppress(ValueError):
            self._read_fields(TableRow(0, row_cells), values)
        try:
            self._time_with_zone(values)
        except KeyError:
            pass  # The time or the account is left out already.
        except ValueError:
            del values["time" if self._is_usage or "timezone" in values else "account"]
        readable = {}
        for name, column_indexes, _, _ in self.fields:
            group, _, member = name.partition(".")
            value = values.get(group, {}).get(member) if member else values.get(name)
            if column_indexes and value is not None:
                readable[name] = value
        return readable

    def _fields_to_read(self, field_sources: dict[str, FieldSource]) -> list[Field]:
        fields = []
        for name, (column_indexes, default) in field_sources.items():
            is_id_of_several_columns = name == "id" and len(column_indexes) > 1  # `CallIds` makes such an id.
            if not is_id_of_several_columns:
                fields.append(Field(name, column_indexes, default, self._cell_reader(name)))
        # Attributes come last, since their types depend on the product.
        return sorted(fields, key=lambda field: field.name.startswith("attributes."))

    def _cell_reader(self, name: str) -> cells.CellReader:
        """Return the function that reads a field's cells: one for its meaning, or else the one for its type."""
        notation = self._table.notation
        match name.partition(".")[0]:
            case "time":
                return partial(cells.moment, notation=notation)
            case "seconds":
                return partial(cells.seconds, notation=notation)
            case "called" if self._outside_line:
                return partial(cells.dialled_number, outside_line=self._outside_line)
            case "calling" | "called":
                return cells.telephone
            case _ if name in LIST_FIELDS:
                return cells.texts
            case "timezone":
                return lambda cell: cells.zone(cell).key
            case "tariff":
                return cells.one_of((tariff.id for tariff in self._reference.tariffs), name)
            case "product":
                products = (product for tariff in self._reference.tariffs for product in tariff.products)
                return cells.one_of(products, name)
            case "state":
                return lambda cell: cells.text(cell).upper()
            case "call_type" | "scope":
                return lambda cell: cells.text(cell).lower()
            case "rates":
                return notation.number
        types = field_types(self.event_type)
        return cells.reader_for(types[name], notation) if name in types else cells.text

    def _read_fields(self, row: TableRow, values: dict[str, Any]) -> None:
        """Put every field that can be read into `values`, and then raise `ValueError` for the first that cannot.

        So the reject of a bad row still has its account and seconds.
        """
        if row.problem:
            raise ValueError(row.problem)
        row_cells = row.cells
        first_problem = ""
        for name, column_indexes, default, read in self.fields:
            if len(column_indexes) == 1:
                cell = row_cells[column_indexes[0]] or default
            else:
                separator = "\n" if name in LIST_FIELDS else " "
                cell = separator.join([row_cells[index] for index in column_indexes]).strip() or default
            try:
                if not cell:
                    if name in self.required:
                        raise ValueError("the cell is blank")
                elif "." not in name:
                    values[name] = read(cell)
                else:
                    group, _, member = name.partition(".")
                    if group == "attributes" and not self._is_usage:
                        attribute = self._reference.attribute(member, values.get("product"))
                        value = cells.attribute_value(cell, attribute, self._table.notation)
                    else:
                        value = read(cell)
                    values.setdefault(group, {})[member] = value
            except Ambiguous as error:
                raise Ambiguous(f"{self._label(name, column_indexes)}: {error}", error.option) from None
            except ValueError as error:
                cause = damage_in(row_cells[index] for index in column_indexes) or error
                first_problem = first_problem or f"{self._label(name, column_indexes)}: {cause}"
        if first_problem:
            raise ValueError(first_problem)

    def _label(self, name: str, column_indexes: tuple[int, ...]) -> str:
        """Name the columns, or else the option, that a field came from."""
        if not column_indexes:
            return f"--set {name}"
        return "+".join(self._table.columns[index] for index in column_indexes)

    def _time_with_zone(self, values: dict[str, Any]) -> datetime:
        """Return a row's time. With no offset, a call's is on the switch's clock, and any other on its account's."""
        time: datetime = values["time"]
        if time.tzinfo:
            return time
        if self._is_usage:
            if self.file_zone is None:
                raise Ambiguous(f"{time} could be in any time zone: add its offset", "--timezone ZONE")
            return cells.localize(time, self.file_zone, self.repeated_hour)
        if "timezone" in values:
            return cells.localize(time, cells.zone(values["timezone"]), "first")
        return cells.localize(time, self._reference.zone_of(values["account"]), "first")

    def _reject_payload(self, row: TableRow, values: dict[str, Any]) -> bytes:
        data = {"seconds": values["seconds"]} if "seconds" in values else {}
        plain_cells = [str(cell) for cell in row.cells]
        return encode({"type": self.event_type, "subject": values.get("account"), "data": data, "row": plain_cells})
