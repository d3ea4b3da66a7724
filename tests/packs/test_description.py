"""The reference and the JSON Schema of a pack are current, describe every field, and agree with what is read."""

import re

import orjson
import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.packs.samples import YAML
from tests.packs.test_old_spellings import OLD_PACK
from tests.support.manual_pages import ROOT
from tollbook.formats.yaml_documents import read_yaml
from tollbook.packs import read_with_warnings
from tollbook.packs.description.schema import json_schema
from tollbook.packs.description.sections import sections

REFERENCE = (ROOT / "docs/tariff-reference.md").read_text("utf-8")
VALIDATOR = Draft202012Validator(json_schema())


class EditorsLoader(yaml.BaseLoader):
    """Reads scalars as an editor does, by YAML 1.2: numbers, flags and null have types, and `on` is a word."""

    def construct_scalar(self, node):
        is_typed = not node.style and re.fullmatch(r"true|false|null|-?(0|[1-9]\d*)(\.\d+)?", node.value)
        return orjson.loads(node.value) if is_typed else node.value


def faults(text):
    return [error.message for error in VALIDATOR.iter_errors(yaml.load(text, EditorsLoader))]


def test_the_manual_has_the_current_reference_and_schema(cli):
    assert cli("tariff", "reference")[1] == REFERENCE, "run: tollbook tariff reference > docs/tariff-reference.md"
    kept = (ROOT / "docs/tariff.schema.json").read_text("utf-8")
    assert cli("tariff", "schema")[1] == kept, "run: tollbook tariff schema > docs/tariff.schema.json"
    Draft202012Validator.check_schema(orjson.loads(kept))


def test_every_field_has_a_description():
    fields = [(section, name) for section in sections().values() for name in section.fields]
    assert len(fields) > 400
    assert [(section.cls.__name__, name) for section, name in fields if not section.meaning_of(name)] == []


def test_every_link_into_the_reference_has_its_heading():
    headings = [heading.lower().replace(" ", "-") for heading in re.findall(r"^#+ (.*)", REFERENCE, re.MULTILINE)]
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    linked = {*re.findall(r"\(#([\w-]+)\)", REFERENCE), *re.findall(r"tariff-reference\.md#([\w-]+)", manual)}
    assert linked <= set(headings)
    assert len(headings) == len(set(headings))


def test_every_bundled_file_is_valid_with_typed_scalars_and_with_quoted_ones():
    files = list((ROOT / "tariffs").glob("*/*.yaml"))
    assert len(files) > 40
    for file in files:
        assert faults(file.read_text("utf-8")) == [], file
        assert VALIDATOR.is_valid(read_yaml(file)), file


@pytest.mark.parametrize(
    "text",
    [YAML, orjson.dumps(OLD_PACK), "products: {ethernet: {like: port, offer: null, charges: {port: {rate: 5}}}}"],
)
def test_the_guides_pack_an_old_one_and_a_part_of_one_are_valid(text):
    assert faults(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "prodcts: {}",
        "tables: {}",
        "products: {port: {charges: {port: {rte: 5}}}}",
        "products: {port: {charges: {port: {bill: monthly}}}}",
        "products: {port: {charges: {port: {free: many}}}}",
        "products: {port: {charges: {port: {block: 0}}}}",
        "products: {port: {notice: {days: 5}}}",
        "templates: {port: {minimum_period: [{month: 1}]}}",
        "examples: {first: {bills: {2025-01-01: {recuring: 5}}}}",
    ],
)
def test_a_misspelt_or_misshapen_field_is_invalid(text):
    assert faults(text)


def test_the_plan_in_the_manual_goes_with_the_guides_pack(pack):
    (plan,) = re.findall(r"^```yaml\n(.*?)^```", (ROOT / "docs/plans.md").read_text("utf-8"), re.DOTALL | re.MULTILINE)
    tariff, warnings = read_with_warnings(pack(**{"plans.yaml": plan}))
    assert (list(tariff.plans), warnings) == (["two-years"], [])
