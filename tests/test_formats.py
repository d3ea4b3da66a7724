"""A ledger stored by a release opens whole in every later one."""

from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
import zstandard
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.manual import ROOT
from tests.story import by_kind
from tollbook import Tollbook
from tollbook.ledger.migrations import FORMAT
from tollbook.ledger.schema import metadata

#: The demo's ledger as each format stored it. A released file never changes.
STORED = Path(__file__).parent / "formats"


def test_the_migrations_give_the_tables_that_the_code_uses(story):
    with story.ledger.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts={"compare_type": False}), metadata) == []


@pytest.mark.parametrize("name", sorted({FORMAT, *(file.name.partition(".")[0] for file in STORED.glob("*"))}))
def test_a_stored_ledger_verifies_knows_its_events_and_goes_on_billing(name, tmp_path):
    (tmp_path / "old.db").write_bytes(zstandard.decompress((STORED / f"{name}.db.zst").read_bytes()))
    with closing(Tollbook(f"sqlite:///{tmp_path}/old.db")) as book:
        found = book.verify()
        assert (found.problems, found.bills) == ([], 12)
        assert book.ingest(ROOT / "examples/demo-late.jsonl").duplicate == 2
        (bill,) = book.bill(date(2025, 6, 1), account="BAN-1001")
        assert by_kind(bill) == {"recurring": "1063.28"}  # two circuits of 531.64
