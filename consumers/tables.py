"""Tables of calls, accounts, circuits and payments. Each row becomes an event, and is validated like any other."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import chain, islice
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec.inspect import DictType, ListType

from tollbook.consumers import cells, switches
from tollbook.consumers.files import unread
from tollbook.consumers.intake import validate_many
from tollbook.consumers.layouts import Binding, Headings, Layout, NeedsOption
from tollbook.domain.events import TYPES
from tollbook.domain.events.codec import encode, field_types
from tollbook.ledger.batches import Arrival
from tollbook.ledger.notation import Ambiguous, Notation
from tollbook.ledger.recording import Reject
from tollbook.ledger.sheets import Table, column_name, fitted, read_records, read_table
from tollbook.ledger.store import Ledger
from tollbook.ledger.text import Record, Source, UnreadableFile

Subject = Literal["usage", "accounts", "circuits", "payments"]


class _Kind(NamedTuple):
    """`key` is the field that names a row within its account. `headings` are other names for the fields."""

    type: str
    key: str | None
    headings: dict[str, tuple[str, ...]]


_HEADINGS = {
    "account": ("subject", "ban", "account id", "account number"),
    "time": ("date",),
    "service": ("service id", "circuit", "circuit id"),
}
_KINDS: dict[Subject, _Kind] = {
    "usage": _Kind(
        "usage.recorded",
        None,
        {
            "id": ("call id", "uuid"),
            "time": ("date", "start", "start date", "start time", "call date", "call time", "timestamp"),
            "seconds": ("billsec",),
            "calling": ("calling number",),
            "called": ("called number",),
        },
    ),
    "accounts": _Kind("account.opened", None, {"time": ("date", "opened"), "name": ("customer",)}),
    "circuits": _Kind(
        "service.installed",
        "service",
        {"time": ("date", "installed", "install date", "installed on", "start date"), "quantity": ("qty",)},
    ),
    "payments": _Kind(
        "payment.received",
        "payment",
        {"time": ("date", "received", "payment date"), "payment": ("payment id", "reference", "check number")},
    ),
}


class Importer:
    """Reads any number of files of one layout. `notes` then says what was left unread."""

    def __init__(self, ledger: Ledger, subject: Subject, layout: Layout) -> None:
        self.notes: list[str] = []
        self._subject, self._kind, self._layout, self._known = subject, _KINDS[subject], layout, cells.Known(ledger)
        self._source = layout.source or f"/import/{subject if layout.format == 'csv' else layout.format}"
        try:
            self._zone = cells.zone(layout.timezone) if layout.timezone else None
        except ValueError as error:
            raise NeedsOption(f"--timezone: {error}") from None
        types = field_types(self._kind.type)
        plain = [name for name, kind in types.items() if not isinstance(kind, DictType | ListType)]
        names = ["account", "time", *(["id"] if subject == "usage" else []), *plain]
        fields = {name: (_HEADINGS | self._kind.headings).get(name, ()) for name in names}
        if subject in ("accounts", "circuits"):
            for name, owners in self._known.attributes.items():
                if name not in fields and (subject == "circuits" or None in owners):
                    fields[f"attributes.{name}"] = (name,)
            for name in sorted(set().union(*(tariff.rate_names for tariff in self._known.tariffs))):
                fields[f"rates.{name}"] = (f"{name} rate", f"rate {name}")
        self._fields, self._headings = fields, Headings(fields)
        required = [each.name for each in msgspec.structs.fields(TYPES[self._kind.type]) if each.required]
        self._required = ["account", "time", *required, *(["product"] if subject == "circuits" else [])]

    def read(self, source: Source) -> Iterator[Arrival | Reject]:
        return chain.from_iterable(self._blocks(source))

    def _blocks(self, source: Source) -> Iterator[list[Arrival | Reject]]:
        table = self._table(source)
        try:
            bindings = self._bind(source, table)
        except NeedsOption as error:
            raise NeedsOption(f"{source.name}: {error}") from None
        plan = [(name, *each, self._reader(name, each, table.notation)) for name, each in bindings.items()]
        plan.sort(key=lambda step: step[0].startswith("attributes."))  # Their types depend on the product.
        rows, line = _until_fault(table.rows), 0
        while some := list(islice(rows, 128)):
            raws, lines, refused = [], [], []
            for row in some:
                if isinstance(row, UnreadableFile):
                    refused.append(unread(source, line, row))
                    continue
                line = row.line
                values: dict[str, Any] = {}
                try:
                    raws.append(encode(self._event(row, plan, values, table)))
                    lines.append(line)
                except Ambiguous as error:
                    raise NeedsOption(f"{source.name}:{line}: {error}, or give {error.option}") from None
                except ValueError as error:
                    refused.append(Reject(f"{source.name}:{line}", str(error), self._kept(row, values)))
            yield [*validate_many(raws, source.name, lines), *refused]

    def _table(self, source: Source) -> Table:
        layout = self._layout
        if layout.format != "csv":
            return switches.read_calls(source, layout)
        if layout.columns:
            columns = list(map(column_name, layout.columns))
            records, notation = read_records(
                source, lambda top: (sum(len(e.cells) == len(columns) for e in top), 0), layout.notation, layout.sheet
            )
            return Table(list(filter(None, columns)), 0, fitted(records, columns), notation)
        known = [each for name, others in self._fields.items() if "." not in name for each in (name, *others)]
        known += [each for text in layout.map.values() for each in (text, *text.split("+"))]
        return read_table(source, set(map(column_name, known)), layout.notation, layout.sheet)

    def _bind(self, source: Source, table: Table) -> dict[str, Binding]:
        """A sheet's every column must be understood. Calls come with many that do not matter."""
        preset = None if self._layout.format == "csv" else switches.PRESET
        bindings = self._headings.bind(table.columns, self._layout, preset)
        used = {table.columns[at] for each in bindings.values() for at in each.places}
        used.update(map(column_name, self._layout.ignore))
        others = [name for name in table.columns if name not in used and preset is None]
        for column in others:
            like = self._headings.resembled(column)
            if (like and like not in bindings) or (self._subject != "usage" and not self._headings.field(column)):
                hint = f" (did you mean {like.removeprefix('attributes.')!r}?)" if like else ""
                options = f'--map "{like or "FIELD"}={column:.80}" or --ignore "{column:.80}"'
                raise NeedsOption(f"unknown column {column!r:.80}{hint}: give {options}")
        for name in self._required:
            if name not in bindings:
                raise NeedsOption(f"no column holds `{name}`: give --map {name}=COLUMN or --set {name}=VALUE")
        if self._subject == "usage" and "id" not in bindings and not {"calling", "called"} <= bindings.keys():
            raise NeedsOption(
                "nothing tells one call from another, so none could be billed exactly once: "
                "give --map id=COLUMN, or --map id=COLUMN+COLUMN for those that do so together"
            )
        if others and (note := f"columns not read: {', '.join(others):.500}") not in self.notes:
            self.notes.append(note)
        return bindings

    def _reader(self, name: str, binding: Binding, notation: Notation) -> cells.Reader:
        if name == "time":
            return partial(cells.moment, notation=notation)
        if name == "seconds":
            return partial(cells.seconds, notation=notation)
        if name == "id" and len(binding.places) > 1:
            return switches.digest
        if name == "timezone":
            return lambda cell: cells.zone(cell).key
        if name == "tariff":
            return cells.one_of((each.id for each in self._known.tariffs), name)
        if name == "product":
            return cells.one_of((product for each in self._known.tariffs for product in each.products), name)
        if name == "state":
            return str.upper
        if name.startswith("rates."):
            return notation.number
        if name.startswith("attributes."):
            return lambda cell: cell
        types = field_types(self._kind.type)
        return cells.reader(types[name], notation) if name in types else cells.text

    def _event(
        self,
        row: Record,
        plan: list[tuple[str, tuple[int, ...], str, cells.Reader]],
        data: dict[str, Any],
        table: Table,
    ) -> dict[str, Any]:
        """Fills `data` with every field that can be read, even where the row is refused."""
        if row.problem:
            raise ValueError(row.problem)
        problem, given = "", row.cells
        for name, places, default, read in plan:
            cell = (given[places[0]] if len(places) == 1 else " ".join([given[at] for at in places]).strip()) or default
            try:
                if not cell:
                    if name in self._required or name == "id":
                        raise ValueError("the cell is blank")
                elif "." not in name:
                    data[name] = read(cell)
                else:
                    group, _, member = name.partition(".")
                    if group == "attributes" and self._subject != "usage":
                        value = self._known.attribute(member, data.get("product"), cell, table.notation)
                    else:
                        value = read(cell)
                    data.setdefault(group, {})[member] = str(value) if isinstance(value, str) else value
            except Ambiguous as error:
                raise Ambiguous(f"{_label(name, places, table)}: {error}", error.option) from None
            except ValueError as error:
                problem = problem or f"{_label(name, places, table)}: {error}"
        if problem:
            raise ValueError(problem)
        time = self._placed(data)
        id = data.pop("id", None) or self._id(data)
        del data["time"]
        envelope = {"specversion": "1.0", "source": self._source, "id": id, "type": self._kind.type}
        return envelope | {"subject": data.pop("account"), "time": time, "data": data}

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

    def _id(self, data: dict[str, Any]) -> str:
        """It holds nothing of the file or the row's place, so the same row in another file is a duplicate."""
        if self._subject == "usage":
            return switches.digest("\n".join(str(data.get(name)) for name in ("time", "calling", "called", "seconds")))
        account = data["account"].replace("%", "%25").replace("/", "%2F")
        return f"{account}/{data[self._kind.key]}" if self._kind.key else str(account)

    def _kept(self, row: Record, data: dict[str, Any]) -> bytes:
        """A refused row, with what reconciliation needs of it. It is no event: mend the file and import it again."""
        shown = {"seconds": data["seconds"]} if "seconds" in data else {}
        row_text = list(map(str, row.cells))
        return encode({"type": self._kind.type, "subject": data.get("account"), "data": shown, "row": row_text})


def _label(name: str, places: tuple[int, ...], table: Table) -> str:
    return "+".join(table.columns[at] for at in places) or f"--set {name}"


def _until_fault(rows: Iterator[Record]) -> Iterator[Record | UnreadableFile]:
    try:
        yield from rows
    except UnreadableFile as error:
        yield error
