"""A ledger stored by a release opens whole in every later one."""

from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
import zstandard

from tests.support.manual_pages import ROOT
from tests.support.story import DS1, by_kind, event
from tollbook import Tollbook
from tollbook.domain.events import TYPES

#: The demo's ledger as each format stored it. A released file never changes.
STORED = Path(__file__).parent / "released"


@pytest.mark.parametrize("name", sorted(file.name.partition(".")[0] for file in STORED.glob("*")))
def test_a_stored_ledger_verifies_knows_its_events_and_goes_on_billing(name, tmp_path):
    (tmp_path / "old.db").write_bytes(zstandard.decompress((STORED / f"{name}.db.zst").read_bytes()))
    with closing(Tollbook(f"sqlite:///{tmp_path}/old.db")) as book:
        verification = book.verify()
        assert (verification.problems, verification.bills) == ([], 12)
        assert book.ingest(ROOT / "examples/demo-late.jsonl").duplicate == 2
        (bill,) = book.bill(date(2025, 6, 1), account="BAN-1001")
        # Two circuits of 531.64. February's bill of 2,760.74 was paid ten days late and drew a fee of 9.08, but 318.98
        # of it was never owed: 2,441.76 x 12%/365 x 10 = 8.03 (III.D.1.d.(1)).
        assert by_kind(bill) == {"recurring": "1063.28", "late_fee": "-1.05"}


def test_a_later_and_stricter_check_strands_no_stored_event(sqlite_story, monkeypatch):
    sqlite_story.open()
    sqlite_story.tell("2025-01-01", "service.installed", service="c1", **DS1)
    sqlite_story.tell("2025-01-02", "usage.recorded", service="c1", seconds=0, attributes={"trunk": 1})

    def refuse(_):
        raise ValueError("no longer allowed")

    for kind in TYPES.values():
        monkeypatch.setattr(kind, "check", refuse)
    assert sqlite_story.book.record([event("2025-01-03", "account.closed", id="new", data={})]).accepted == 0
    # 2 x 531.64; 2 x 450.00
    assert sqlite_story.amounts("2025-02-01") == {"recurring": "1063.28", "nonrecurring": "900.00"}
    assert sqlite_story.book.verify().ok


def test_events_at_the_limits_of_the_first_format_are_read_back(sqlite_story):
    """A field's type is applied to stored events too, so none of these limits may ever be lowered."""
    name, rates = "n" * 256, {f"r{n}": "1" for n in range(1000)}
    sqlite_story.open(name=name, rates=rates, attributes={f"a{n}": True for n in range(100)})
    sqlite_story.tell("2025-01-02", "charge.posted", amount="1", reason="r" * 2000, author=name)
    sqlite_story.tell("2025-01-02", "plan.started", plan="p", product="p", term_months=600, services=["s"] * 100_000)
    sqlite_story.tell("2025-01-02", "usage.recorded", service="s", seconds=10**12, calls=10**9, called="1" * 128)
    verification = sqlite_story.book.verify()
    assert (verification.problems, verification.calls) == ([], 1)
