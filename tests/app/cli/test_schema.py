"""`tollbook schema`, against the manual."""

import orjson

from tests.support.manual_pages import ROOT
from tollbook.domain.events import TYPES


def test_the_manual_has_the_current_schema_and_names_every_event(cli):
    assert orjson.loads(cli("schema")[1]) == orjson.loads((ROOT / "docs/events.schema.json").read_bytes()), (
        "run: tollbook schema > docs/events.schema.json"
    )
    page = (ROOT / "docs/events.md").read_text("utf-8")
    assert [name for name in TYPES if f"`{name}`" not in page] == []
