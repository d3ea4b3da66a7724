"""Importing tables of usage, accounts, circuits and payments: opening a file, matching its columns, and reading it."""

from collections.abc import Iterator
from itertools import chain

from msgspec.inspect import DictType, ListType

from tollbook.consumers.files import switches
from tollbook.consumers.files.event_files import reject_rest_of_file
from tollbook.consumers.files.layouts import FieldSource, Headings, Layout, NeedsOption, heading_key
from tollbook.consumers.files.reference_data import ReferenceData
from tollbook.consumers.files.rows import EVENT_TYPES, USAGE_KINDS, BadRow, RowKind, RowReader, required_fields
from tollbook.consumers.intake import validate_many
from tollbook.domain.events.codec import field_types
from tollbook.formats.notation import Ambiguous
from tollbook.formats.tables import NoHeader, Score, Table, align_with_header, column_name, read_rows, read_table
from tollbook.formats.text import TableRow, TextFile, UnreadableFile
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject

#: For each field, the headings that stand for it beside its own name.
Synonyms = dict[str, tuple[str, ...]]

_SYNONYMS: Synonyms = {
    "account": ("subject", "ban", "account id", "account number"),
    "id": ("call id", "uuid"),
    "service": ("service id", "circuit", "circuit id"),
    "seconds": ("billsec",),
    "calling": ("calling number",),
    "called": ("called number",),
    "quantity": ("qty",),
    "name": ("customer",),
    "address": ("billing address", "postal address", "mailing address"),
    "payment": ("payment id", "reference", "check number"),
}
_TIME_SYNONYMS = {
    "usage": ("date", "start", "start date", "start time", "call date", "call time", "timestamp"),
    "readings": ("date", "timestamp", "sample time", "read at"),
    "accounts": ("date", "opened"),
    "circuits": ("date", "installed", "installed on", "install date", "start date"),
    "payments": ("date", "received", "payment date"),
}
_FREE_TEXT_HEADINGS = {"note", "comment", "remark", "memo", "description"}
_ROWS_VALIDATED_TOGETHER = 128


class Importer:
    """Reads any number of files of one kind and layout as events. `notes` then says which columns were left unread."""

    def __init__(self, ledger: Ledger, kind: RowKind, layout: Layout) -> None:
        self.notes: list[str] = []
        self._kind = kind
        self._layout = layout
        self._reference = ReferenceData(ledger)
        #: Any column of these tables may be an attribute or a rate, so none is passed over unless the user says so.
        self._columns_affect_prices = kind in ("accounts", "circuits")
        self._event_fields = _event_fields(kind)
        tariff_fields = self._tariff_fields() if self._columns_affect_prices else {}
        self._headings = Headings(self._event_fields | tariff_fields)

    def read(self, source: TextFile) -> Iterator[IncomingEvent | Reject]:
        """Return an event or a reject for each row, as it is read. What is unclear raises `NeedsOption`."""
        return chain.from_iterable(self._validated_blocks(source))

    def _tariff_fields(self) -> Synonyms:
        """Return a field for each attribute and each contract rate that some tariff knows."""
        fields: Synonyms = {}
        for name, declarations in self._reference.attributes.items():
            is_account_attribute = None in declarations
            if name not in self._event_fields and (self._kind == "circuits" or is_account_attribute):
                fields[f"attributes.{name}"] = (name,)
        rate_names = {name for tariff in self._reference.tariffs for name in tariff.rate_names}
        for name in sorted(rate_names):
            fields[f"rates.{name}"] = (f"{name} rate", f"rate {name}")
        return fields

    def _validated_blocks(self, source: TextFile) -> Iterator[list[IncomingEvent | Reject]]:
        table = self._open_table(source)
        try:
            field_sources = self._match_columns(table.columns)
        except NeedsOption as error:
            raise NeedsOption(f"{source.name}: {error}") from None
        reader = RowReader(self._kind, self._layout, table, field_sources, self._reference)
        raw_events: list[bytes] = []
        line_numbers: list[int] = []
        line = 0
        try:
            for row in table.rows:
                line = row.line
                try:
                    raw_events.append(reader.event(row))
                    line_numbers.append(line)
                except BadRow as error:
                    yield [Reject(f"{source.name}:{line}", str(error), error.payload)]
                if len(raw_events) == _ROWS_VALIDATED_TOGETHER:
                    yield validate_many(raw_events, source.name, line_numbers)
                    raw_events = []
                    line_numbers = []
        except Ambiguous as error:
            raise NeedsOption(f"{source.name}:{line}: {error}, or give {error.option}") from None
        except UnreadableFile as error:
            yield [reject_rest_of_file(source, line, error)]
        yield validate_many(raw_events, source.name, line_numbers)

    def _open_table(self, source: TextFile) -> Table:
        if self._layout.format != "csv":
            return switches.read_calls(source, self._layout)
        if self._layout.columns:
            return _open_table_without_header(source, self._layout)
        try:
            return read_table(
                source,
                Headings(self._event_fields).expected_columns(self._layout),
                self._layout.notation,
                self._layout.sheet,
            )
        except NoHeader as error:
            advice = "Give --map, or --columns where there is no header"
            if self._kind == "usage":
                advice += ", or --format for a switch's file"
            raise NeedsOption(f"{error}. {advice}") from None

    def _match_columns(self, columns: list[str]) -> dict[str, FieldSource]:
        """Return the source of each field, once it is clear that nothing needed is missing or overlooked."""
        if self._layout.format == "csv":
            field_sources = self._headings.field_sources(columns, self._layout, None)
            unread_columns = self._unread_columns(columns, field_sources)
        else:
            field_sources = self._headings.field_sources(columns, self._layout, switches.FIELD_BY_COLUMN)
            unread_columns = []
        for column in unread_columns:
            self._check_may_go_unread(column, field_sources)
        self._check_required_fields(field_sources)
        if self._kind == "usage":
            _check_calls_can_be_told_apart(field_sources)
        if unread_columns:
            note = f"columns not read: {', '.join(unread_columns):.500}"
            if note not in self.notes:
                self.notes.append(note)
        return field_sources

    def _unread_columns(self, columns: list[str], field_sources: dict[str, FieldSource]) -> list[str]:
        """Return the columns that give no field, and that the user has not said to ignore."""
        read = {columns[index] for field_source in field_sources.values() for index in field_source.column_indexes}
        ignored = set(map(column_name, self._layout.ignore))
        return [column for column in columns if column not in read and column not in ignored]

    def _check_may_go_unread(self, column: str, field_sources: dict[str, FieldSource]) -> None:
        """Stop at a column that looks like a missing field misspelled, or that might affect a price."""
        similar = self._headings.similar_field(column)
        may_be_misspelled = similar is not None and similar not in field_sources
        is_recognised = self._headings.field_for(column) is not None
        is_free_text = heading_key(column).removesuffix("s") in _FREE_TEXT_HEADINGS
        may_affect_price = self._columns_affect_prices and not is_recognised and not is_free_text
        if may_be_misspelled or may_affect_price:
            hint = f" (did you mean {similar.removeprefix('attributes.')!r}?)" if similar else ""
            options = f'--map "{similar or "FIELD"}={column:.80}" or --ignore "{column:.80}"'
            raise NeedsOption(f"unknown column {column!r:.80}{hint}: give {options}")

    def _check_required_fields(self, field_sources: dict[str, FieldSource]) -> None:
        missing = [name for name in required_fields(self._kind) if name not in field_sources]
        if missing:
            name = missing[0]
            raise NeedsOption(f"no column holds `{name}`: give --map {name}=COLUMN or --set {name}=VALUE")


def _event_fields(kind: RowKind) -> Synonyms:
    """Return the fields of a row's event that one cell can hold."""
    names = ["account"]
    if kind in USAGE_KINDS:
        names.append("id")
    for name, field_type in field_types(EVENT_TYPES[kind]).items():
        if name == "address" or not isinstance(field_type, DictType | ListType):
            names.append(name)
    return {"time": _TIME_SYNONYMS[kind]} | {name: _SYNONYMS.get(name, ()) for name in names}


def _open_table_without_header(source: TextFile, layout: Layout) -> Table:
    columns = layout.column_names()

    def count_rows_of_right_width(top_rows: list[TableRow]) -> Score:
        widths = [len(row.cells) for row in top_rows]
        return Score(widths.count(len(columns)))

    rows, notation = read_rows(source, count_rows_of_right_width, layout.notation, layout.sheet)
    return Table(columns, header_line=0, rows=align_with_header(rows, columns), notation=notation)


def _check_calls_can_be_told_apart(field_sources: dict[str, FieldSource]) -> None:
    """Require that the file itself, and not `--set`, gives each call an id or both its telephone numbers."""
    fields_in_file = {name for name, field_source in field_sources.items() if field_source.column_indexes}
    if "id" not in fields_in_file and not {"calling", "called"} <= fields_in_file:
        raise NeedsOption(
            "nothing tells one call from another, so none could be billed exactly once: "
            "give --map id=COLUMN, or --map id=COLUMN+COLUMN for those that do so together"
        )
