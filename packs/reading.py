"""Reading a pack's folder as a tariff: merge its YAML files, apply its templates, add its rate tables, and check it."""

from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import TypeVar

import msgspec

from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.tables import Table
from tollbook.formats.typed_yaml import convert, drop_nulls, is_null
from tollbook.formats.typed_yaml import problems as conversion_problems
from tollbook.formats.yaml_documents import Document, InvalidYaml, read_yaml
from tollbook.packs import commitment_checks, element_checks, gaps_and_overlaps, old_spellings, references, usage_checks
from tollbook.packs.decks import read_decks
from tollbook.packs.errors import InvalidPack
from tollbook.packs.merging import apply_templates, merge_files
from tollbook.packs.rate_tables import TABLE_SUFFIXES, SourceRow, non_numeric_conditions, read_rate_table

T = TypeVar("T")
_SECTIONS_WITH_TEMPLATES = ("products", "plans", "service_level_plans")


def read_pack(folder: Path, *, check: bool = True) -> Tariff:
    """Return the tariff in a folder, or raise `InvalidPack`. `check` also looks for unknown names, gaps, overlaps."""
    document = _read_yaml_files(folder)
    document.pop("examples", None)
    templates = document.pop("templates", {})
    for section in _SECTIONS_WITH_TEMPLATES:
        entries = document.get(section)
        if isinstance(entries, dict):
            document[section] = {name: apply_templates(entry, templates) for name, entry in entries.items()}
    old_spellings.translate(document)
    # After the templates, so that an entry's null takes away what a template gave it.
    drop_nulls(document, Tariff)
    document |= {"tables": {}, "prefix_tables": {}}  # These come from the files alone.
    terms = _converted(document, Tariff, str(folder / "tariff.yaml"))
    decks = read_decks(folder, terms, document)
    tables = _read_tables(folder, set(_lookup_columns(document)), decks)
    rate_tables = {name: Table([row for row, _ in rows]) for name, rows in tables.items()}
    tariff = msgspec.structs.replace(terms, tables=rate_tables, prefix_tables=decks)
    if check:
        _check(tariff, document, tables)
    return tariff


def read_examples(folder: Path, example_type: type[T]) -> dict[str, T]:
    """Return a pack's example cases by name. They are no part of the tariff that is published."""
    examples = _read_yaml_files(folder).get("examples", {})
    if is_null(examples, Document):
        return {}
    # The examples stay under their key, so that the path in an error starts with it.
    document = {"examples": examples}
    document_type = dict[str, dict[str, example_type]]  # type: ignore[valid-type]
    drop_nulls(document, document_type)
    return _converted(document, document_type, str(folder))["examples"]


def _converted(document: Document, target: type[T], default_place: str) -> T:
    """Return a document as the target type, or raise `InvalidPack` with every value that does not fit."""
    try:
        return convert(document, target)
    except msgspec.ValidationError:
        raise InvalidPack(*conversion_problems(document, target, default_place, "tariff")) from None


def _read_yaml_files(folder: Path) -> Document:
    """Return all of a pack's YAML files as one document."""
    if not (folder / "tariff.yaml").is_file():
        raise InvalidPack(f"{folder}: a tariff pack is a folder with a tariff.yaml")
    document: Document = {}
    for file in sorted([*folder.glob("*.yaml"), *folder.glob("*.yml")]):
        try:
            document = merge_files(document, read_yaml(file))
        except InvalidYaml as error:
            raise InvalidPack(str(error)) from None
    return document


def _lookup_columns(value: object) -> Iterator[str]:
    """Yield the table columns that lookups ask for, wherever in a document they stand."""
    if not isinstance(value, dict):
        return
    for key, member in value.items():
        if key == "column" and isinstance(member, str):
            yield member
        else:
            yield from _lookup_columns(member)


def _read_tables(folder: Path, lookup_columns: set[str], decks: Collection[str]) -> dict[str, list[SourceRow]]:
    files = sorted(file for file in folder.iterdir() if file.suffix in TABLE_SUFFIXES and file.name not in decks)
    return {file.name: read_rate_table(file, lookup_columns) for file in files}


def _check(tariff: Tariff, document: Document, tables: dict[str, list[SourceRow]]) -> None:
    problems = list(references.problems(tariff, document))
    problems.extend(commitment_checks.problems(tariff, document))
    problems.extend(element_checks.problems(tariff, document))
    problems.extend(usage_checks.problems(tariff, document))
    problems.extend(non_numeric_conditions(tariff, chain.from_iterable(tables.values())))
    for rows in tables.values():
        problems.extend(gaps_and_overlaps.problems(rows))
    if problems:
        raise InvalidPack(*dict.fromkeys(problems))
