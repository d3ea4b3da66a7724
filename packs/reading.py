"""Reading a pack's folder as a tariff: merge its YAML files, apply its templates, add its rate tables, and check it."""

from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.tables import Table
from tollbook.formats.typed_yaml import convert, drop_nulls, is_null
from tollbook.formats.typed_yaml import problems as conversion_problems
from tollbook.formats.yaml_documents import Document, InvalidYaml, place_of, read_yaml
from tollbook.packs import (
    cautions,
    commitment_checks,
    element_checks,
    gaps_and_overlaps,
    old_spellings,
    references,
    usage_checks,
)
from tollbook.packs.decks import read_decks
from tollbook.packs.errors import InvalidPack
from tollbook.packs.examples import Example
from tollbook.packs.merging import apply_templates, merge_files, unused_templates
from tollbook.packs.rate_tables import TABLE_SUFFIXES, SourceRow, non_numeric_conditions, read_rate_table

T = TypeVar("T")
SECTIONS_WITH_TEMPLATES = ("products", "plans", "service_level_plans")


class _ReadPack(NamedTuple):
    """A `tariff`, with what the checks need of its folder: the merged YAML, the tables' rows, and their places."""

    tariff: Tariff
    document: Document
    tables: dict[str, list[SourceRow]]
    unused_templates: list[str]


def read_pack(folder: Path, *, check: bool = True) -> Tariff:
    """Return the tariff in a folder, or raise `InvalidPack`. `check` also looks for unknown names, gaps, overlaps."""
    pack = _read(folder)
    if check:
        _check(pack)
    return pack.tariff


def read_with_warnings(folder: Path) -> tuple[Tariff, list[str]]:
    """Return the checked tariff in a folder, and a message for each thing in it that has no effect."""
    pack = _read(folder)
    warnings = _check(pack)
    warnings += cautions.in_terms(pack.tariff, pack.document)
    warnings += cautions.in_tables(pack.tariff, pack.tables)
    warnings += [f"{place_of(name)}: templates.{name}: nothing is `like` it" for name in pack.unused_templates]
    return pack.tariff, list(dict.fromkeys(warnings))


def _read(folder: Path) -> _ReadPack:
    document = _read_yaml_files(folder)
    document.pop("examples", None)
    templates = document.pop("templates", {})
    written_entries: list[object] = []
    for section in SECTIONS_WITH_TEMPLATES:
        entries = document.get(section)
        if isinstance(entries, dict):
            written_entries += entries.values()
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
    return _ReadPack(tariff, document, tables, unused_templates(written_entries, templates))


def read_examples(folder: Path) -> dict[str, Example]:
    """Return a pack's example cases by name."""
    examples = _read_yaml_files(folder).get("examples", {})
    if is_null(examples, Document):
        return {}
    # The examples stay under their key, so that the path in an error starts with it.
    document = {"examples": examples}
    document_type = dict[str, dict[str, Example]]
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


def _check(pack: _ReadPack) -> list[str]:
    """Raise `InvalidPack` with every fault that refuses a pack, or else return the warnings found on the way."""
    tariff, document, tables, _ = pack
    # The other checks compute with the numbers.
    if incomputable := list(cautions.incomputable_numbers(tariff, document)):
        raise InvalidPack(*incomputable)
    findings = [*element_checks.problems(tariff, document), *usage_checks.problems(tariff, document)]
    problems = list(references.problems(tariff, document))
    problems.extend(commitment_checks.problems(tariff, document))
    problems.extend(finding.message for finding in findings if finding.refuses)
    problems.extend(non_numeric_conditions(tariff, chain.from_iterable(tables.values())))
    for rows in tables.values():
        problems.extend(gaps_and_overlaps.problems(rows))
    if problems:
        raise InvalidPack(*dict.fromkeys(problems))
    return [finding.message for finding in findings]
