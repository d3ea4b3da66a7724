"""Matching the columns of an imported table with the fields of its events, so that nothing is missing or overlooked."""

from collections.abc import Mapping

from msgspec.inspect import DictType, ListType

from tollbook.consumers.files.layouts import FieldSource, Headings, Layout, NeedsOption, heading_key
from tollbook.consumers.files.reference_data import ReferenceData
from tollbook.consumers.files.rows import EVENT_TYPES, LIST_FIELDS, USAGE_KINDS, RowKind, required_fields
from tollbook.consumers.files.switches.base import Switch
from tollbook.domain.events.codec import field_types
from tollbook.formats.tables import column_name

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
    "bill": ("bill number", "invoice", "invoice number"),
}
_TIME_SYNONYMS = {
    "usage": ("date", "start", "start date", "start time", "call date", "call time", "timestamp"),
    "readings": ("date", "timestamp", "sample time", "read at"),
    "accounts": ("date", "opened"),
    "circuits": ("date", "installed", "installed on", "install date", "start date"),
    "payments": ("date", "received", "payment date"),
}
_FREE_TEXT_HEADINGS = {"note", "comment", "remark", "memo", "description"}


class ColumnMatcher:
    """Matches the columns of any table of one kind and layout. `expected_columns` are those that mark its header."""

    def __init__(self, kind: RowKind, layout: Layout, reference: ReferenceData) -> None:
        self._kind = kind
        self._layout = layout
        self._reference = reference
        #: Any column of these tables may be an attribute or a rate, so none is passed over unless the user says so.
        self._columns_affect_prices = kind in ("accounts", "circuits")
        self._event_fields = event_fields(kind)
        tariff_fields = self._tariff_fields() if self._columns_affect_prices else {}
        self._headings = Headings(self._event_fields | tariff_fields)
        self.expected_columns = Headings(self._event_fields).expected_columns(layout)

    def field_sources(self, columns: list[str], switch: Switch | None) -> dict[str, FieldSource]:
        """The source of each field. For a switch's table, `columns` ends with those that its reader adds."""
        field_by_column = switch.field_by_column(self._fields_by_heading(switch.headings)) if switch else None
        field_sources = self._headings.field_sources(columns, self._layout, field_by_column)
        if self._layout.format == "csv":
            for column in self.unread_columns(switch.headings if switch else columns, field_sources):
                self._check_may_go_unread(column, field_sources)
        self._check_required_fields(field_sources)
        if self._kind == "usage":
            _check_calls_can_be_told_apart(field_sources)
        return field_sources

    def gives_ids(self, columns: list[str]) -> bool:
        """Whether a table's headings, or the options for them, give each row an id."""
        mapped_fields = map(self._headings.field_for, self._layout.map)
        return self._layout.format == "csv" and "id" in (*mapped_fields, *self._fields_by_heading(columns).values())

    def unread_columns(self, columns: list[str], field_sources: dict[str, FieldSource]) -> list[str]:
        """The columns that give no field, and that no option names."""
        read = {index for field_source in field_sources.values() for index in field_source.column_indexes}
        named = {*map(column_name, self._layout.ignore), *self._layout.columns_in_options()}
        return [column for index, column in enumerate(columns) if index not in read and column not in named]

    def _fields_by_heading(self, columns: list[str]) -> Mapping[str, str]:
        """The field that each heading names. In a switch's own file, headings count for nothing."""
        if self._layout.format != "csv":
            return {}
        ignored = set(map(column_name, self._layout.ignore))
        return {
            column: name for column in columns if column not in ignored and (name := self._headings.field_for(column))
        }

    def _tariff_fields(self) -> Synonyms:
        """A field for each attribute and each contract rate that some tariff knows."""
        fields: Synonyms = {}
        for name, declarations in self._reference.attributes.items():
            is_account_attribute = None in declarations
            if name not in self._event_fields and (self._kind == "circuits" or is_account_attribute):
                fields[f"attributes.{name}"] = (name,)
        rate_names = {name for tariff in self._reference.tariffs for name in tariff.rate_names}
        for name in sorted(rate_names):
            fields[f"rates.{name}"] = (f"{name} rate", f"rate {name}")
        return fields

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
        missing = [name for name in required_fields(self._kind, field_sources) if name not in field_sources]
        if missing:
            name = missing[0]
            raise NeedsOption(f"no column holds `{name}`: give --map {name}=COLUMN or --set {name}=VALUE")


def event_fields(kind: RowKind) -> Synonyms:
    """The fields of a row's event that one cell can hold, each with its other headings."""
    names = ["account"]
    if kind in USAGE_KINDS:
        names.append("id")
    for name, field_type in field_types(EVENT_TYPES[kind]).items():
        fits_a_cell = name in LIST_FIELDS or not isinstance(field_type, DictType | ListType)
        if fits_a_cell and name != "part":  # `PaymentIds` names the parts of a payment.
            names.append(name)
    return {"time": _TIME_SYNONYMS[kind]} | {name: _SYNONYMS.get(name, ()) for name in names}


def _check_calls_can_be_told_apart(field_sources: dict[str, FieldSource]) -> None:
    """Require that the file itself, and not `--set`, gives each call an id or both its telephone numbers."""
    fields_in_file = {name for name, field_source in field_sources.items() if field_source.column_indexes}
    if "id" not in fields_in_file and not {"calling", "called"} <= fields_in_file:
        raise NeedsOption(
            "nothing tells one call from another, so none could be billed exactly once: "
            "give --map id=COLUMN, or --map id=COLUMN+COLUMN for those that do so together"
        )
