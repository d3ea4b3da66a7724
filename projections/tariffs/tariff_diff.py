"""What differs between two tariffs."""

from collections.abc import Iterator
from typing import Any

import msgspec

from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.tables import Row


class Difference(msgspec.Struct, frozen=True):
    """A value by its path. `old` or `new` is absent where only one tariff has it."""

    path: str
    old: str | None
    new: str | None


def differences(old: Tariff, new: Tariff) -> list[Difference]:
    before, after = dict(_values(old)), dict(_values(new))
    paths = (path for path in before | after if before.get(path) != after.get(path))
    return [Difference(path, before.get(path), after.get(path)) for path in paths]


def _conditions(row: Row) -> str:
    dates = {"from": row.since, "until": row.until}
    return ", ".join(f"{name} {cell}" for name, cell in (row.when | dates).items() if cell)


def _values(tariff: Tariff) -> Iterator[tuple[str, str]]:
    """A row goes by its conditions, so that adding one moves no other."""
    yield from _flat(msgspec.to_builtins(msgspec.structs.replace(tariff, tables={}), enc_hook=str), "")
    for name, table in tariff.tables.items():
        for row in table.rows:
            path = f"{name} [{_conditions(row)}]"
            yield path, "listed" if row.rate is None else format(row.rate, "f")
            extras = {field: getattr(row, field) for field in ("additional", "clause", "doubt", "note")}
            yield from ((f"{path} {field}", str(value)) for field, value in extras.items() if value not in (None, ""))


def _flat(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list | tuple):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(each, f"{path}.{key}".lstrip("."))
    else:
        yield path, str(value)
