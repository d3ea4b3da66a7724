"""Tables, columns and rows that nothing reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.attributes import Lookup
from tollbook.domain.tariff.conditions import covers
from tollbook.domain.tariff.numbering import NUMBERING_TABLE
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.tables import Row
from tollbook.packs.cautions import scopes
from tollbook.packs.cautions.scopes import Fact, Scope, can_hold
from tollbook.packs.gaps_and_overlaps import is_pattern
from tollbook.packs.rate_tables import SourceRow


def in_tables(tariff: Tariff, tables: Mapping[str, list[SourceRow]]) -> Iterator[str]:
    """Yield a message for each table, column and row that nothing reads, starting with its place."""
    for name, rows in tables.items():
        file = rows[0].place.rpartition(":")[0]
        readers = list(_scopes_priced_by(tariff, name))
        lookups = [lookup for lookup in _lookups(tariff) if lookup.table == name]
        if not (readers or lookups):
            if name != NUMBERING_TABLE:
                yield f"{file}: no `rate` or `lookup` names this table"
            continue
        read = {fact for scope in readers for fact in scope}
        read.update(column for lookup in lookups for column in (lookup.column, *lookup.by))
        unread = [column for column in tariff.tables[name].columns if column not in read]
        for column in unread:
            consequence = "the rows that fill it never apply" if readers else "it has no effect"
            hint = did_you_mean(column, read)
            yield f"{file}: nothing supplies or reads the column {column!r}{hint}, so {consequence}"
        if not readers and any(row.rate is not None for row, _ in rows):
            yield f"{file}: no `rate` names this table, so its prices have no effect"
        if not (lookups or unread):
            yield from _unchosen_rows(rows, readers)
            yield from _displaced_rows(rows)


def _scopes_priced_by(tariff: Tariff, table: str) -> Iterator[Scope]:
    """The facts with which each element and levy that takes its rate from a table looks for a row."""
    for product_name, product in tariff.products.items():
        for name, element in product.charges.items():
            if element.rate == table:
                yield scopes.of_element(tariff, product_name, element) | {"element": Fact(only=name)}
    for name, levy in tariff.levies.items():
        if levy.rate == table:
            yield from (scope | {"element": Fact(only=name)} for scope in scopes.of_levied_charges(tariff))


def _lookups(tariff: Tariff) -> list[Lookup]:
    declarations = [tariff.attributes]
    declarations += [product.attributes for product in tariff.products.values()]
    declarations += [plan.attributes for plan in tariff.plans.values()]
    return [attribute.lookup for attributes in declarations for attribute in attributes.values() if attribute.lookup]


def _unchosen_rows(rows: list[SourceRow], readers: list[Scope]) -> Iterator[str]:
    for row, place in rows:
        if not any(_can_choose(scope, row) for scope in readers):
            conditions = ", ".join(f"{column} {cell}" for column, cell in row.when.items())
            yield f"{place}: the row never applies, since nothing that this table prices can have {conditions}"


def _can_choose(scope: Scope, row: Row) -> bool:
    return all(can_hold(cell, scope.get(column)) for column, cell in row.when.items())


def _displaced_rows(rows: list[SourceRow]) -> Iterator[str]:
    """The rows that come after one with fewer conditions, which holds wherever they do and so always wins."""
    # Rows of plain values are found by those values, so that a long table is not compared pair by pair.
    earlier: dict[tuple[str, ...], dict[tuple[str, ...], list[SourceRow]]] = defaultdict(lambda: defaultdict(list))
    for source_row in rows:
        row, place = source_row
        candidates: list[SourceRow] = []
        for columns, by_values in earlier.items():
            if set(columns) < row.when.keys():
                candidates += by_values.get(_values(row, columns), []) + by_values.get((), [])
        if wider := next((other for other in candidates if _includes(other.row, row)), None):
            yield f"{place}: the row never applies, since the earlier one at {wider.place} holds wherever it does"
        columns = tuple(row.when)
        values = () if any(map(is_pattern, row.when.values())) else _values(row, columns)
        earlier[columns][values].append(source_row)


def _values(row: Row, columns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(row.when[column].casefold() for column in columns)


def _includes(wider: Row, narrower: Row) -> bool:
    starts_first = (wider.since or date.min) <= (narrower.since or date.min)
    ends_last = (wider.until or date.max) >= (narrower.until or date.max)
    return starts_first and ends_last and covers(wider.when, narrower.when)
