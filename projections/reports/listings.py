"""Reading the report views: filtered, in a fixed order, a page at a time."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Annotated, Any, Generic, TypeVar

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import ColumnElement, TableClause, func, literal, select, tuple_

from tollbook.domain.billing.bill import Summary
from tollbook.domain.errors import TollbookError
from tollbook.domain.money import from_cents
from tollbook.formats.csv_output import csv_lines
from tollbook.ledger.schema import views
from tollbook.ledger.store import Ledger
from tollbook.projections.reports import report_rows as rows

T = TypeVar("T")
_CSV_PAGE_ROWS = 5000
#: Tied rows are read again to be passed over, so a cursor may not count without limit.
_MAX_TIES = 100_000
#: What a cursor may hold for each type of column. A database would refuse a NUL, or a larger integer.
_CURSOR_TYPES = {
    str: Annotated[str, Meta(pattern="^[^\0]*$")],
    int: Annotated[int, Meta(ge=0, lt=2**31)],
    date: date,
}


class BadCursor(TollbookError):
    """A cursor cannot be read."""

    def __init__(self) -> None:
        super().__init__("cursor: this is not the `next` of an earlier page")


class Page(Struct, Generic[T], frozen=True):
    """One page of a list. Pass `next` as `cursor` for the page after this one. It is null on the last."""

    items: list[T]
    next: str | None = None


@dataclass(frozen=True)
class Listing(Generic[T]):
    """A report view, read as a list of `row_type`.

    The columns in `order` sort the rows and together identify each, so a cursor is their values in a page's last row.
    `nullable` names those of them that may be null. `date_column` is the column that `since` and `until` compare with.

    Where rows can tie in `order`, the free text in the column `tie_breaker` sorts them. A reader may not be allowed to
    see that text whole, so the cursor leaves it out, and counts the tied rows that were shown instead.
    """

    view: TableClause
    row_type: type[T]
    order: tuple[str, ...]
    date_column: str | None = None
    nullable: tuple[str, ...] = ()
    tie_breaker: str | None = None

    def page(
        self,
        ledger: Ledger,
        accounts: Sequence[str] | None = None,
        filters: Mapping[str, object] | None = None,
        cursor: str | None = None,
        limit: int = 100,
        *,
        descending: bool = False,
    ) -> Page[T]:
        """Return a page of the rows of these accounts, or of all.

        A filter is a column's value, or `since`, `until` or `search`. One whose value is None is not applied.
        """
        query = select(self.view).where(*self._conditions(accounts, filters or {}))
        keys = self._sort_keys()
        last_shown, ties_shown = self._read_cursor(cursor) if cursor else ((), 0)
        if cursor:
            query = query.where(self._beyond(last_shown, descending=descending))
        if self.tie_breaker:
            keys.append(self.view.c[self.tie_breaker])
        query = query.order_by(*(key.desc() if descending else key for key in keys))
        query = query.limit(ties_shown + limit + 1)  # The extra row shows whether another page follows.
        with ledger.transaction() as session:
            view_rows = session.execute(query).mappings().all()

        start = [self._place_of(row) for row in view_rows[:ties_shown]].count(last_shown)
        end = start + limit
        items = [self.from_view_row(row) for row in view_rows[start:end]]
        if len(view_rows) <= end:
            return Page(items)
        last_place = self._place_of(view_rows[end - 1])
        if self.tie_breaker:
            ties = [self._place_of(row) for row in view_rows[:end]].count(last_place)
            return Page(items, encode_cursor(*last_place, ties))
        return Page(items, encode_cursor(*last_place))

    def csv(
        self,
        ledger: Ledger,
        accounts: Sequence[str] | None,
        filters: Mapping[str, object],
        mask: Callable[[T], T] = lambda row: row,
    ) -> Iterator[str]:
        """Return every matching row as lines of CSV, which are read a page at a time. `mask` may hide parts of each."""
        header = [field.name for field in msgspec.structs.fields(self.row_type)]  # type: ignore[arg-type]

        def all_rows() -> Iterator[list[object]]:
            cursor = None
            while True:
                page = self.page(ledger, accounts, filters, cursor, _CSV_PAGE_ROWS)
                for item in map(mask, page.items):
                    yield [getattr(item, name) for name in header]
                if page.next is None:
                    return
                cursor = page.next

        return csv_lines(header, all_rows())

    def from_view_row(self, row: Mapping[Any, Any]) -> T:
        """Return a row of the view as a `row_type`. A column such as `balance_cents` becomes the amount `balance`."""
        fields = {}
        for column, value in row.items():
            if column.endswith("_cents") and value is not None:
                value = from_cents(value)
            fields[column.removesuffix("_cents")] = value
        return msgspec.convert(fields, self.row_type)

    def _conditions(self, accounts: Sequence[str] | None, filters: Mapping[str, object]) -> list[ColumnElement[bool]]:
        conditions = of_accounts(self.view, accounts)
        for name, value in filters.items():
            if value is not None:
                conditions.append(self._filter(name, value))
        return conditions

    def _filter(self, name: str, value: object) -> ColumnElement[bool]:
        columns = self.view.c
        if name == "search":
            id_and_name = columns.account + " " + columns.name
            return id_and_name.icontains(value, autoescape=True)
        if name == "since":
            return columns[self.date_column or name] >= value
        if name == "until":
            return columns[self.date_column or name] <= value
        return columns[name] == value

    def _sort_keys(self) -> list[ColumnElement[Any]]:
        """Return the columns in `order`. Null counts as empty text, since it would compare with no cursor."""
        columns = self.view.c
        return [func.coalesce(columns[name], "") if name in self.nullable else columns[name] for name in self.order]

    def _place_of(self, row: Mapping[Any, Any]) -> tuple[Any, ...]:
        return tuple(row[name] or "" for name in self.order)

    def _read_cursor(self, cursor: str) -> tuple[tuple[Any, ...], int]:
        """Return the place of the last row that was shown, and how many rows of that place are to be passed over."""
        types = [key.type.python_type for key in self._sort_keys()]
        if not self.tie_breaker:
            return decode_cursor(cursor, *types), 0
        *place, ties_shown = decode_cursor(cursor, *types, int)
        if ties_shown > _MAX_TIES:
            raise BadCursor
        return tuple(place), ties_shown

    def _beyond(self, place: tuple[Any, ...], *, descending: bool) -> ColumnElement[bool]:
        """Return the condition that a row comes later in the list than a place, or may tie with it."""
        keys = self._sort_keys()
        row = tuple_(*keys)
        cursor_row = tuple_(*(literal(value, key.type) for key, value in zip(keys, place, strict=True)))
        earlier, later = (row, cursor_row) if descending else (cursor_row, row)
        return earlier <= later if self.tie_breaker else earlier < later


def of_accounts(view: TableClause, accounts: Sequence[str] | None) -> list[ColumnElement[bool]]:
    """Return the conditions that limit a view to some accounts. None stands for all accounts."""
    if accounts is None:
        return []
    return [view.c.account.in_(accounts)]


def page_of(items: Iterable[T], cursor: str | None, limit: int) -> Page[T]:
    """Return a page of a sequence that never changes. Its cursor is the index at which the page starts."""
    start: int = decode_cursor(cursor, int)[0] if cursor else 0
    end = start + limit
    items_and_next = list(islice(items, start, end + 1))
    if len(items_and_next) <= limit:
        return Page(items_and_next)
    return Page(items_and_next[:limit], encode_cursor(end))


def encode_cursor(*values: object) -> str:
    """Return values as text that is safe in a URL."""
    return urlsafe_b64encode(msgspec.json.encode(values)).decode().rstrip("=")


def decode_cursor(cursor: str, *types: type) -> tuple[Any, ...]:
    """Return a cursor's values, or raise `BadCursor` unless they have exactly these types."""
    tuple_type: Any = tuple[tuple(_CURSOR_TYPES[value_type] for value_type in types)]  # type: ignore[misc]
    try:
        values: tuple[Any, ...] = msgspec.json.decode(urlsafe_b64decode(cursor + "=="), type=tuple_type)
    except ValueError:
        raise BadCursor from None
    return values


ACCOUNTS = Listing(views.accounts, rows.AccountRow, order=("account",))
AGEING = Listing(views.ageing, rows.AgeingRow, order=("account",))
BILLS = Listing(views.bills, Summary, order=("account", "date"), date_column="date")
LINES = Listing(views.lines, rows.LineRow, order=("account", "bill_date", "ordinal"), date_column="bill_date")
REVENUE = Listing(
    views.revenue,
    rows.RevenueRow,
    order=("account", "month", "kind", "element"),
    date_column="month",
    nullable=("element",),
)
USAGE = Listing(views.usage, rows.UsageRow, order=("account", "bill_date", "line"), date_column="bill_date")
CIRCUITS = Listing(views.circuits, rows.CircuitRow, order=("account", "service"))
OUTAGES = Listing(views.outages, rows.OutageRow, order=("account", "began_on", "ticket"), date_column="began_on")
COMMITMENTS = Listing(views.commitments, rows.CommitmentRow, order=("account", "plan"))
DISPUTES = Listing(views.disputes, rows.DisputeRow, order=("opened_on", "account", "dispute"), date_column="opened_on")
SUSPENSE = Listing(
    views.suspense,
    rows.SuspenseRow,
    order=("status", "account", "about", "id"),
    nullable=("account", "id"),
    tie_breaker="reason",
)
