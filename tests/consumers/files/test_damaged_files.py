"""Seeded damage to every kind of file that is ingested or imported."""

import gzip
import json
import random

import pytest

from tests.consumers.files.samples import (
    EVENTS,
    PLAIN,
    damaged,
    example,
    rows,
    workbook,
)
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.files.importer import Importer
from tollbook.consumers.files.layouts import Layout
from tollbook.consumers.intake import ingest, validate
from tollbook.domain.errors import TollbookError
from tollbook.formats.text import TextFile
from tollbook.ledger.batches import IncomingEvent

SWITCH = {"timezone": "America/Los_Angeles", "set": {"service": "F"}}
SAMPLES = {
    "lines": (PLAIN.encode(), None, None),
    "utf-16 lines": (PLAIN.encode("utf-16"), None, None),
    "array": (json.dumps(EVENTS, indent=1).encode(), None, None),
    "gzip": (gzip.compress(PLAIN.encode(), mtime=0), None, None),
    **{name: (example(name).encode(), name, Layout()) for name in ("accounts", "circuits", "payments")},
    "calls": (example("calls").encode(), "usage", Layout(timezone="UTC")),
    **{name: (example(name).encode(), "usage", Layout(name, **SWITCH)) for name in ("asterisk", "freeswitch")},
    "workbook": (workbook(A=rows(example("payments"))), "payments", Layout()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_valid_events_rejects_or_a_clear_error(book, tmp_path, name):
    content, subject, layout = SAMPLES[name]
    file, chance, items, errors = tmp_path / "damaged", random.Random(name), [], []
    file.write_text(example("accounts"), "utf-8")
    ingest(book._ledger, Importer(book._ledger, "accounts", Layout()).read(TextFile(file)))
    read = Importer(book._ledger, subject, layout).read if subject else read_events
    for _ in range(60 if name == "workbook" else 250):
        file.write_bytes(damaged(content, chance))
        try:
            items += read(TextFile(file))
        except TollbookError as error:
            errors.append(str(error))
    assert all(error.startswith(str(file)) for error in errors)
    good = [item for item in items if isinstance(item, IncomingEvent)]
    assert all(validate(item.canonical, "again", 1).canonical == item.canonical for item in good)
    done = ingest(book._ledger, items)
    assert done.accepted + done.duplicate + done.rejected == len(items)
    assert done.rejected or errors


@pytest.mark.parametrize("name", ["lines", "payments", "calls", "asterisk", "freeswitch"])
def test_damage_to_one_row_never_changes_another(sqlite_story, tmp_path, name):
    content, subject, layout = SAMPLES[name]
    file, chance = tmp_path / "damaged", random.Random(name)
    for account in ("BAN-7001", "BAN-7002"):
        sqlite_story.account = account
        sqlite_story.open()
    read = Importer(sqlite_story.ledger, subject, layout).read if subject else read_events

    def events(content):
        file.write_bytes(content)
        return [item.canonical for item in read(TextFile(file)) if isinstance(item, IncomingEvent)]

    *before, middle, last = content.splitlines(keepends=True)
    *earlier, _, final = events(content)
    for _ in range(250):
        row = bytes(byte for byte in damaged(middle, chance) if 0 < byte < 128)
        try:
            after_damage = events(b"".join([*before, row, b"\n", last]))
        except TollbookError as error:
            assert "or give --" in str(error)  # noqa: PT017
        else:
            assert (after_damage[: len(earlier)], after_damage[-1]) == (earlier, final), row
