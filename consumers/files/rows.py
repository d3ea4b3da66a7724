"""A row of a table as an event, which is then validated like any other."""

from collections.abc import Collection
from datetime import UTC, datetime
from functools import partial
from typing import Any, Literal, NamedTuple

import msgspec

from tollbook.consumers.files import cells
from tollbook.consumers.files.layouts import Binding, Layout, NeedsOption
from tollbook.consumers.files.switches import digest
from tollbook.domain.events import TYPES
from tollbook.domain.events.codec import encode, field_types
from tollbook.formats.notation import Ambiguous
from tollbook.formats.tables import Table
from tollbook.formats.text import TableRow

Subject = Literal["usage", "accounts", "circuits", "payments"]
EVENT_TYPES: dict[Subject, str] = {
    "usage": "usage.recorded",
    "accounts": "account.opened",
    "circuits": "service.installed",
    "payments": "payment.received",
}
#: With no id, a call is known by those of these fields that its file has.
_TELLING = ("account", "service", "time", "seconds", "calling", "called", "direction")


class Refused(Exception):
    """`kept` has the row, and what reconciliation needs of it. It is no event: the file is mended and read again."""

    def __init__(self, reason: str, kept: bytes) -> None:
        super().__init__(reason)
        self.kept = kept


class _Step(NamedTuple):
    name: str
    places: tuple[int, ...]
    default: str
    read: cells.Reader


def required(subject: Subject) -> list[str]:
    fields = [each.name for each in msgspec.structs.fields(TYPES[EVENT_TYPES[subject]]) if each.required]
    return ["account", "time", *fields, *(["product"] if subject == "circuits" else [])]


class RowReader:
    """An event's id holds nothing of its file or line, so the same row in another file is a duplicate."""

    def __init__(
        self, subject: Subject, layout: Layout, table: Table, bindings: dict[str, Binding], known: cells.Known
    ) -> None:
        self._subject, self._layout, self._table, self._known = subject, layout, table, known
        self._type, self._required = EVENT_TYPES[subject], {"id", *required(subject)}
        self._source = layout.source or f"/import/{subject if layout.format == 'csv' else layout.format}"
        try:
            self._zone = cells.zone(layout.timezone) if layout.timezone else None
        except ValueError as error:
            raise NeedsOption(f"--timezone: {error}") from None
        id_places = bindings["id"].places if "id" in bindings else ()
        read = {name: each for name, each in bindings.items() if name != "id" or len(id_places) < 2}
        # Attributes come last, since their types depend on the product.
        names = sorted(read, key=lambda name: name.startswith("attributes."))
        self._steps = [_Step(name, *read[name], self._reader(name)) for name in names]
        # An id of several columns is made of their values as read, where they are, and not of their spelling.
        self._id_fields: Collection[str] = [name for name in _TELLING if name in read and read[name].places]
        if id_places:
            self._id_fields = [name for name in self._id_fields if set(read[name].places) <= set(id_places)]
        self._id_cells = [at for at in id_places if all(at not in read[name].places for name in self._id_fields)]

    def event(self, row: TableRow) -> bytes:
        data: dict[str, Any] = {}
        try:
            self._read(row, data)
            id, time = data.pop("id", None) or self._id(row, data), self._placed(data)
        except Ambiguous:
            raise
        except ValueError as error:
            shown = {"seconds": data["seconds"]} if "seconds" in data else {}
            kept = {"type": self._type, "subject": data.get("account"), "data": shown, "row": [*map(str, row.cells)]}
            raise Refused(str(error), encode(kept)) from None
        del data["time"]
        envelope = {"specversion": "1.0", "source": self._source, "id": id, "type": self._type}
        return encode(envelope | {"subject": data.pop("account"), "time": time, "data": data})

    def _read(self, row: TableRow, data: dict[str, Any]) -> None:
        """Fills `data` with every field that can be read, even where the row is refused."""
        if row.problem:
            raise ValueError(row.problem)
        problem, given = "", row.cells
        for name, places, default, read in self._steps:
            cell = (given[places[0]] if len(places) == 1 else " ".join([given[at] for at in places]).strip()) or default
            try:
                if not cell:
                    if name in self._required:
                        raise ValueError("the cell is blank")
                elif "." not in name:
                    data[name] = read(cell)
                else:
                    group, _, member = name.partition(".")
                    if group == "attributes" and self._subject != "usage":
                        value = self._known.attribute(member, data.get("product"), cell, self._table.notation)
                    else:
                        value = read(cell)
                    data.setdefault(group, {})[member] = value
            except ValueError as error:
                label = "+".join(self._table.columns[at] for at in places) or f"--set {name}"
                if isinstance(error, Ambiguous):
                    raise Ambiguous(f"{label}: {error}", error.option) from None
                problem = problem or f"{label}: {error}"
        if problem:
            raise ValueError(problem)

    def _reader(self, name: str) -> cells.Reader:
        notation, types = self._table.notation, field_types(self._type)
        match name.partition(".")[0]:
            case "time":
                return partial(cells.moment, notation=notation)
            case "seconds":
                return partial(cells.seconds, notation=notation)
            case "calling" | "called":
                return cells.telephone
            case "timezone":
                return lambda cell: cells.zone(cell).key
            case "tariff":
                return cells.one_of((each.id for each in self._known.tariffs), name)
            case "product":
                return cells.one_of((product for each in self._known.tariffs for product in each.products), name)
            case "state":
                return str.upper
            case "call_type" | "scope":
                return lambda cell: cells.text(cell).lower()
            case "rates":
                return notation.number
        return cells.reader(types[name], notation) if name in types else cells.text

    def _placed(self, data: dict[str, Any]) -> datetime:
        """A switch has its own clock. A sheet's dates are its account's."""
        time: datetime = data["time"]
        if time.tzinfo:
            return time
        if self._subject == "usage":
            if self._zone is None:
                raise Ambiguous(f"{time} could be in any time zone: add its offset", "--timezone ZONE")
            return cells.placed(time, self._zone, self._layout.repeated_hour)
        zone = cells.zone(data["timezone"]) if "timezone" in data else self._known.zone_of(data["account"])
        return cells.placed(time, zone, "first")

    def _id(self, row: TableRow, data: dict[str, Any]) -> str:
        if self._subject == "usage":
            time = data["time"].astimezone(UTC) if data["time"].tzinfo else data["time"]
            values = [str(time if name == "time" else data.get(name, "")) for name in self._id_fields]
            return digest("\n".join([*values, *(row.cells[at] for at in self._id_cells)]))
        account: str = data["account"].replace("%", "%25").replace("/", "%2F")
        own = data.get("service") or data.get("payment")
        return f"{account}/{own}" if own else account
