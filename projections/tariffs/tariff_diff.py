"""Listing what differs between two tariffs, value by value."""

from collections.abc import Iterator

import msgspec

from tollbook.domain.tariff.decks import rows_in
from tollbook.domain.tariff.numbering import NUMBERING_TABLE
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.tables import Row

#: A value's path in a tariff, such as `payment.due.days` or `ports.csv [mbps 1..100]`, and the value as text.
_PathAndText = tuple[str, str]


class Difference(msgspec.Struct, frozen=True):
    """A value that differs, by its path. `old` or `new` is None where only the other tariff has it."""

    path: str
    old: str | None
    new: str | None


def differences(old: Tariff, new: Tariff) -> list[Difference]:
    """Return the values that were changed or removed, in the old tariff's order, and then those that were added."""
    old_values = dict(_values(old))
    new_values = dict(_values(new))
    compared = (Difference(path, old_values.get(path), new_values.get(path)) for path in old_values | new_values)
    changes = [difference for difference in compared if difference.old != difference.new]
    old_tables = _under_new_names(old, new)
    for name in old_tables | new.prefix_tables:
        changes += _prefix_differences(name, old_tables.get(name), new.prefix_tables.get(name))
    return changes


def _under_new_names(old: Tariff, new: Tariff) -> dict[str, PrefixTable]:
    """The old tariff's prefix tables. A carrier names each deck anew, so one that was replaced takes the new name."""
    tables = dict(old.prefix_tables)
    gone = tables.keys() - new.prefix_tables.keys() - {NUMBERING_TABLE}
    added = new.prefix_tables.keys() - tables.keys() - {NUMBERING_TABLE}
    if len(gone) == len(added) == 1:
        tables[added.pop()] = tables.pop(gone.pop())
    return tables


def _prefix_differences(name: str, old: PrefixTable | None, new: PrefixTable | None) -> Iterator[Difference]:
    """Yield each prefix whose rows differ. A table that only one tariff has is one difference."""
    if old is None or new is None:
        yield Difference(name, _size(old), _size(new))
    elif old.digest != new.digest:
        old_texts, new_texts = old.text_by_prefix(), new.text_by_prefix()
        describe = _place if name == NUMBERING_TABLE else _deck_rows
        for prefix in old_texts | new_texts:
            old_text, new_text = old_texts.get(prefix), new_texts.get(prefix)
            if old_text != new_text:
                yield Difference(
                    f"{name} [prefix {prefix}]", old_text and describe(old_text), new_text and describe(new_text)
                )


def _size(table: PrefixTable | None) -> str | None:
    return f"{table.prefixes:,} prefixes" if table else None


def _place(text: str) -> str:
    return " ".join(text.split())


def _deck_rows(text: str) -> str:
    """A prefix's rows, such as `France, 0.02, 60/60, from 2025-03-01`."""
    rows = []
    for since, until, terms in rows_in(text):
        days = [f"{word} {day}" for word, day in (("from", since), ("until", until)) if day]
        rows.append(", ".join(filter(None, [terms.destination, terms.rate, terms.increments, *days])))
    return "; ".join(rows)


def _values(tariff: Tariff) -> Iterator[_PathAndText]:
    without_tables = msgspec.structs.replace(tariff, tables={}, prefix_tables={})
    yield from _flatten(msgspec.to_builtins(without_tables, enc_hook=str), path="")
    for name, table in tariff.tables.items():
        for row in table.rows:
            yield from _row_values(name, row)


def _flatten(value: object, path: str) -> Iterator[_PathAndText]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _flatten(member, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list | tuple):
        for number, member in enumerate(value, 1):
            yield from _flatten(member, f"{path}.{number}")
    else:
        yield path, str(value)


def _row_values(table_name: str, row: Row) -> Iterator[_PathAndText]:
    """Yield a row's rate and remarks. Its path names its conditions, so that adding a row moves no other."""
    conditions = row.when | {"from": row.since, "until": row.until}
    label = ", ".join(f"{column} {cell}" for column, cell in conditions.items() if cell)
    path = f"{table_name} [{label}]"
    rate = "listed" if row.rate is None else format(row.rate, "f")
    yield path, rate
    other_cells = {"additional": row.additional, "clause": row.clause, "doubt": row.doubt, "note": row.note}
    for column, cell in other_cells.items():
        if cell not in (None, ""):
            yield f"{path} {column}", str(cell)
