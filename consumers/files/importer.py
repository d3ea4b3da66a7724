"""Tables of calls, accounts, circuits and payments: finding their columns, and reading their rows."""

from collections.abc import Iterator
from itertools import chain

from msgspec.inspect import DictType, ListType

from tollbook.consumers.files import switches
from tollbook.consumers.files.cells import Known
from tollbook.consumers.files.event_files import unread
from tollbook.consumers.files.layouts import Binding, Headings, Layout, NeedsOption, loose
from tollbook.consumers.files.rows import EVENT_TYPES, Refused, RowReader, Subject, required
from tollbook.consumers.intake import validate_many
from tollbook.domain.events.codec import field_types
from tollbook.formats.notation import Ambiguous
from tollbook.formats.tables import Table, column_name, fitted, read_records, read_table
from tollbook.formats.text import TableRow, TextFile, UnreadableFile
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject

#: Other headings under which a field is found.
_HEADINGS = {
    "account": ("subject", "ban", "account id", "account number"),
    "id": ("call id", "uuid"),
    "service": ("service id", "circuit", "circuit id"),
    "seconds": ("billsec",),
    "calling": ("calling number",),
    "called": ("called number",),
    "quantity": ("qty",),
    "name": ("customer",),
    "payment": ("payment id", "reference", "check number"),
}
_TIME_HEADINGS = {
    "usage": ("date", "start", "start date", "start time", "call date", "call time", "timestamp"),
    "accounts": ("date", "opened"),
    "circuits": ("date", "installed", "installed on", "install date", "start date"),
    "payments": ("date", "received", "payment date"),
}
_FREE_TEXT = {"note", "comment", "remark", "memo", "description"}


class Importer:
    """Reads any number of files of one layout. `notes` then says what was left unread."""

    def __init__(self, ledger: Ledger, subject: Subject, layout: Layout) -> None:
        self.notes: list[str] = []
        self._subject, self._layout, self._known = subject, layout, Known(ledger)
        #: Every column of these may bear on a price, so none is passed over unasked.
        self._strict = subject in ("accounts", "circuits")
        types = field_types(EVENT_TYPES[subject])
        plain = [name for name, kind in types.items() if not isinstance(kind, DictType | ListType)]
        names = ["account", *(["id"] if subject == "usage" else []), *plain]
        self._fields = {"time": _TIME_HEADINGS[subject]} | {name: _HEADINGS.get(name, ()) for name in names}
        self._headings = Headings({**self._fields, **(self._tariffs_fields() if self._strict else {})})

    def read(self, source: TextFile) -> Iterator[IncomingEvent | Reject]:
        return chain.from_iterable(self._blocks(source))

    def _tariffs_fields(self) -> dict[str, tuple[str, ...]]:
        fields: dict[str, tuple[str, ...]] = {}
        for name, owners in self._known.attributes.items():
            if name not in self._fields and (self._subject == "circuits" or None in owners):
                fields[f"attributes.{name}"] = (name,)
        for name in sorted(set().union(*(tariff.rate_names for tariff in self._known.tariffs))):
            fields[f"rates.{name}"] = (f"{name} rate", f"rate {name}")
        return fields

    def _blocks(self, source: TextFile) -> Iterator[list[IncomingEvent | Reject]]:
        table = self._table(source)
        try:
            bindings = self._bind(table)
        except NeedsOption as error:
            raise NeedsOption(f"{source.name}: {error}") from None
        reader = RowReader(self._subject, self._layout, table, bindings, self._known)
        raws: list[bytes] = []
        lines: list[int] = []
        line = 0
        try:
            for row in table.rows:
                line = row.line
                try:
                    raws.append(reader.event(row))
                    lines.append(line)
                except Refused as error:
                    yield [Reject(f"{source.name}:{line}", str(error), error.kept)]
                if len(raws) == 128:
                    yield validate_many(raws, source.name, lines)
                    raws, lines = [], []
        except Ambiguous as error:
            raise NeedsOption(f"{source.name}:{line}: {error}, or give {error.option}") from None
        except UnreadableFile as error:
            yield [unread(source, line, error)]
        yield validate_many(raws, source.name, lines)

    def _table(self, source: TextFile) -> Table:
        layout = self._layout
        if layout.format != "csv":
            return switches.read_calls(source, layout)
        if columns := layout.column_names():

            def fitting(top: list[TableRow]) -> tuple[int, int]:
                return sum(len(each.cells) == len(columns) for each in top), 0

            records, notation = read_records(source, fitting, layout.notation, layout.sheet)
            return Table(columns, 0, fitted(records, columns), notation)
        known = [each for name, others in self._fields.items() for each in (name, *others)]
        known += [each for text in layout.map.values() for each in (text, *text.split("+"))]
        try:
            return read_table(source, set(map(column_name, known)), layout.notation, layout.sheet)
        except UnreadableFile as error:
            if "found no header" not in str(error):
                raise
            switch = ", or --format for a switch's file" if self._subject == "usage" else ""
            raise NeedsOption(f"{error}. Give --map, or --columns where there is no header{switch}") from None

    def _bind(self, table: Table) -> dict[str, Binding]:
        preset = None if self._layout.format == "csv" else switches.PRESET
        bindings = self._headings.bind(table.columns, self._layout, preset)
        used = {table.columns[at] for each in bindings.values() for at in each.places}
        used.update(map(column_name, self._layout.ignore))
        others = [name for name in table.columns if name not in used and preset is None]
        for column in others:
            like = self._headings.resembled(column)
            harmless = not self._strict or self._headings.field(column) or loose(column).removesuffix("s") in _FREE_TEXT
            if (like and like not in bindings) or not harmless:
                hint = f" (did you mean {like.removeprefix('attributes.')!r}?)" if like else ""
                options = f'--map "{like or "FIELD"}={column:.80}" or --ignore "{column:.80}"'
                raise NeedsOption(f"unknown column {column!r:.80}{hint}: give {options}")
        for name in required(self._subject):
            if name not in bindings:
                raise NeedsOption(f"no column holds `{name}`: give --map {name}=COLUMN or --set {name}=VALUE")
        in_file = {name for name, each in bindings.items() if each.places}
        if self._subject == "usage" and "id" not in in_file and not {"calling", "called"} <= in_file:
            raise NeedsOption(
                "nothing tells one call from another, so none could be billed exactly once: "
                "give --map id=COLUMN, or --map id=COLUMN+COLUMN for those that do so together"
            )
        if others and (note := f"columns not read: {', '.join(others):.500}") not in self.notes:
            self.notes.append(note)
        return bindings
