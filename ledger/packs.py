"""Reading a tariff pack: a folder of YAML files, merged, and CSV rate tables."""

import csv
import io
from pathlib import Path
from typing import Any

import msgspec
import yaml

from tollbook.domain.errors import TollbookError
from tollbook.domain.tariff.pack import Tariff

_ROW_FIELDS = {"from": "since"} | {name: name for name in ("rate", "additional", "clause", "until", "doubt", "note")}


def read_pack(folder: Path) -> Tariff:
    """Every scalar is read as text and typed by the model, so no price meets a float."""
    merged: dict[str, Any] = {}
    for file in sorted(folder.glob("*.yaml")):
        merged = _merge(merged, yaml.load(file.read_bytes(), yaml.CBaseLoader))
    templates = merged.pop("templates", {})
    for section in ("products", "plans", "service_level_plans"):
        merged[section] = {name: _expand(each, templates) for name, each in merged.get(section, {}).items()}
    merged["tables"] = {file.name: {"rows": _rows(file)} for file in sorted(folder.glob("*.csv"))}
    try:
        return msgspec.convert(merged, Tariff, strict=False)
    except msgspec.ValidationError as error:
        raise TollbookError(f"{folder}: {error}") from None


def _merge(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {k: _merge(base[k], v) for k, v in over.items() if isinstance(v, dict) and isinstance(base.get(k), dict)}
    return base | over | nested


def _expand(entry: dict[str, Any], templates: dict[str, Any]) -> dict[str, Any]:
    """`like` lists templates, which are laid beneath the entry."""
    base: dict[str, Any] = {}
    for name in entry.get("like", []):
        base = _merge(base, _expand(templates[name], templates))
    return _merge(base, {key: value for key, value in entry.items() if key != "like"})


def _rows(file: Path) -> list[dict[str, Any]]:
    rows = []
    for cells in csv.DictReader(io.StringIO(file.read_text("utf-8"))):
        row: dict[str, Any] = {_ROW_FIELDS[name]: cell for name, cell in cells.items() if cell and name in _ROW_FIELDS}
        rows.append(row | {"when": {name: cell for name, cell in cells.items() if cell and name not in _ROW_FIELDS}})
    return rows
