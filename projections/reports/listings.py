"""Reading the report views: filtered, in a fixed order, a page at a time."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
_CURSOR_TYPES = {str: Annotated[str, Meta(pattern="^[^\0]*$")], int: Annotated[int, Meta(ge=0, lt=2**31)], date: date}


class BadCursor(TollbookError):
    def __init__(self) -> None:
        super().__init__("cursor: this is not the `next` of an earlier page")


class Page(Struct, Generic[T], frozen=True):
    """Pass `next` as `cursor` for the page after this one. It is null on the last."""

    items: list[T]
    next: str | None = None


@dataclass(frozen=True)
class Listing(Generic[T]):
    """The columns in `order` name each row. `dated` is the one that `since` and `until` compare with."""

    view: TableClause
    item: type[T]
    order: tuple[str, ...]
    dated: str | None = None
    nullable: tuple[str, ...] = ()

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
        """The rows of these accounts, or of all. A filter is a column's value, or `since`, `until` or `search`."""
        keys = [self._key(name) for name in self.order]
        query = select(self.view).where(*self.conditions(accounts, filters or {}))
        if cursor:
            values = decode_cursor(cursor, *(key.type.python_type for key in keys))
            last = tuple_(*(literal(value, key.type) for key, value in zip(keys, values, strict=True)))
            query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
        query = query.order_by(*(key.desc() if descending else key for key in keys)).limit(limit + 1)
        with ledger.transaction() as session:
            found = session.execute(query).all()
        items = [self.from_cells(row._mapping) for row in found[:limit]]
        if len(found) <= limit:
            return Page(items)
        return Page(items, encode_cursor(*(found[limit - 1]._mapping[name] or "" for name in self.order)))

    def csv(self, ledger: Ledger, accounts: Sequence[str] | None, filters: Mapping[str, object]) -> Iterator[str]:
        """Every matching row, read a page at a time."""
        names = [field.name for field in msgspec.structs.fields(self.item)]  # type: ignore[arg-type]

        def cells() -> Iterator[list[object]]:
            cursor: str | None = ""
            while cursor is not None:
                page = self.page(ledger, accounts, filters, cursor, 5000)
                yield from ([getattr(item, name) for name in names] for item in page.items)
                cursor = page.next

        return csv_lines(names, cells())

    def conditions(self, accounts: Sequence[str] | None, filters: Mapping[str, object]) -> list[ColumnElement[bool]]:
        columns = self.view.c
        conditions: list[ColumnElement[bool]] = [] if accounts is None else [columns.account.in_(accounts)]
        for name, value in filters.items():
            if value is None:
                continue
            if name == "search":
                either = columns.account + " " + columns.name
                conditions.append(either.icontains(value, autoescape=True))
            elif name in ("since", "until"):
                dated = columns[self.dated or name]
                conditions.append(dated >= value if name == "since" else dated <= value)
            else:
                conditions.append(columns[name] == value)
        return conditions

    def _key(self, name: str) -> ColumnElement[Any]:
        return func.coalesce(self.view.c[name], "") if name in self.nullable else self.view.c[name]

    def from_cells(self, row: Mapping[Any, Any]) -> T:
        cells = {
            name.removesuffix("_cents"): from_cents(value) if name.endswith("_cents") and value is not None else value
            for name, value in row.items()
        }
        return msgspec.convert(cells, self.item)


def page_of(items: Iterable[T], cursor: str | None, limit: int) -> Page[T]:
    """A page of a sequence that never changes, by its place."""
    start: int = decode_cursor(cursor, int)[0] if cursor else 0
    found = list(islice(items, start, start + limit + 1))
    return Page(found[:limit], encode_cursor(start + limit) if len(found) > limit else None)


def encode_cursor(*values: object) -> str:
    return urlsafe_b64encode(msgspec.json.encode(values)).decode().rstrip("=")


def decode_cursor(cursor: str, *kinds: type) -> tuple[Any, ...]:
    shape: Any = tuple[tuple(_CURSOR_TYPES[kind] for kind in kinds)]  # type: ignore[misc]
    try:
        values: tuple[Any, ...] = msgspec.json.decode(urlsafe_b64decode(cursor + "=="), type=shape)
    except ValueError:
        raise BadCursor from None
    return values


ACCOUNTS = Listing(views.accounts, rows.AccountRow, ("account",))
AGEING = Listing(views.ageing, rows.AgeingRow, ("account",))
BILLS = Listing(views.bills, Summary, ("account", "date"), "date")
LINES = Listing(views.lines, rows.LineRow, ("account", "bill_date", "ordinal"), "bill_date")
REVENUE = Listing(views.revenue, rows.RevenueRow, ("account", "month", "kind", "element"), "month", ("element",))
USAGE = Listing(views.usage, rows.UsageRow, ("account", "bill_date", "line"), "bill_date")
CIRCUITS = Listing(views.circuits, rows.CircuitRow, ("account", "service"))
OUTAGES = Listing(views.outages, rows.OutageRow, ("account", "began_on", "ticket"), "began_on")
COMMITMENTS = Listing(views.commitments, rows.CommitmentRow, ("account", "plan"))
DISPUTES = Listing(views.disputes, rows.DisputeRow, ("opened_on", "account", "dispute"), "opened_on")
SUSPENSE = Listing(
    views.suspense, rows.SuspenseRow, ("status", "account", "about", "reason", "id"), None, ("account", "id")
)
