"""Encoding values as JSON, for the log and for --json."""

import json

import pytest
from sqlalchemy import quoted_name

from tollbook.domain.events.fields import Number
from tollbook.ledger.entries import TRANSCODER


def test_a_subclass_of_text_stays_text_and_a_decimal_keeps_its_digits():
    values = [quoted_name("bills", None), quoted_name("1e3", None), Number("1E+3")]
    assert TRANSCODER.encode(values) == b'["bills","1e3","1000"]'


def test_any_other_type_is_refused_by_name():
    with pytest.raises(TypeError, match="type complex has no JSON form"):
        TRANSCODER.encode(1j)


def test_rebuild_prints_json(cli, sqlite_story, tmp_path):
    sqlite_story.open()
    status, out, _ = cli("rebuild", "--json", "--db", f"sqlite:///{tmp_path}/story.db")
    assert (status, "bills" in json.loads(out)["tables"]) == (0, True)
