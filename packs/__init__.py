"""Reading a tariff pack: a folder of YAML files, merged, and CSV rate tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from tollbook.domain.tariff.pack import Tariff
from tollbook.formats.yaml_documents import InvalidPack, expand, merge, read_yaml
from tollbook.packs import references, tiers
from tollbook.packs.rate_tables import read_rows
from tollbook.packs.shapes import typed

T = TypeVar("T")
__all__ = ["InvalidPack", "read_examples", "read_pack"]


def read_pack(folder: Path, *, check: bool = True) -> Tariff:
    """The tariff in a folder. `check` also looks for unknown names, gaps and overlaps."""
    document = _document(folder)
    document.pop("examples", None)
    templates = document.pop("templates", {})
    for section in ("products", "plans", "service_level_plans"):
        if isinstance(document.get(section), dict):
            document[section] = {name: expand(each, templates) for name, each in document[section].items()}
    files, columns = (file for file in folder.iterdir() if file.suffix in (".csv", ".xlsx")), set(_columns(document))
    tables = {file.name: read_rows(file, columns) for file in sorted(files)}
    document["tables"] = {name: {"rows": [row for row, _ in rows]} for name, rows in tables.items()}
    tariff = typed(document, Tariff, str(folder / "tariff.yaml"))
    if check:
        problems = [
            *references.problems(tariff, document),
            *references.misfit_cells(tariff, (each for rows in tables.values() for each in rows)),
            *(each for rows in tables.values() for each in tiers.problems(rows)),
        ]
        if problems:
            raise InvalidPack(*dict.fromkeys(problems))
    return tariff


def read_examples(folder: Path, kind: type[T]) -> dict[str, T]:
    """A pack's example cases by name. They are no part of the tariff that is published."""
    examples = {"examples": _document(folder).get("examples", {})}
    return typed(examples, dict[str, dict[str, kind]], str(folder))["examples"]  # type: ignore[valid-type]


def _columns(value: Any) -> Iterator[str]:
    """The columns that lookups ask for."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from [each] if key == "column" and isinstance(each, str) else _columns(each)


def _document(folder: Path) -> dict[str, Any]:
    if not (folder / "tariff.yaml").is_file():
        raise InvalidPack(f"{folder}: a tariff pack is a folder with a tariff.yaml")
    merged: dict[str, Any] = {}
    for file in sorted([*folder.glob("*.yaml"), *folder.glob("*.yml")]):
        merged = merge(merged, read_yaml(file), across_files=True)
    return merged
