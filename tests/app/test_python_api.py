"""The public Python surface, which later releases must keep."""

from datetime import date

import tollbook
from tests.support.manual_pages import ROOT, follow


def test_the_manuals_example_runs(tmp_path):
    *lines, quote, balance = follow("docs/python.md", tmp_path).splitlines()
    assert "BAN-1001-0005.1 531.64 2 x 265.82" in lines
    assert (quote, balance) == ("0.00", "0.00")  # Past its minimum period; and both bills were paid in March.


def test_the_manual_names_everything_that_is_public():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    methods = [name for name in vars(tollbook.Tollbook) if not name.startswith("_")]
    assert [name for name in (*tollbook.__all__, *methods) if name not in page] == []


def test_events_published_from_python_are_consumed_once(kafka, topic, sqlite_story):
    assert tollbook.publish(kafka.brokers, topic, ROOT / "examples/demo.jsonl") == 45
    assert [sqlite_story.book.consume(kafka.brokers, topic).accepted for _ in range(2)] == [45, 0]
    (bill,) = sqlite_story.book.bill(date(2025, 2, 1), account="BAN-1001")
    assert str(bill.total) == "2760.74"  # 3.5 x 531.64 + 900.00
