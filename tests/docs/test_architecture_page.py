"""The architecture page names only files that exist, and its ticket really passes through them."""

import re
import sys
from datetime import date
from pathlib import Path

from tests.support.manual_pages import ROOT
from tests.support.story import DS1

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")


def test_every_path_on_the_page_exists():
    paths = re.findall(r"`((?:app|consumers|projections|ledger|domain|tests)/[\w/.]*)`", PAGE)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_a_bill_run_takes_a_ticket_through_the_files_that_the_page_names(sqlite_story):
    story = sqlite_story
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell("2025-01-14T08:00", "ticket.opened", ticket="t1", service="c1")
    story.tell("2025-01-14T13:00", "ticket.closed", ticket="t1", cause="company")
    files_run = set()
    sys.setprofile(lambda frame, *_: files_run.add(frame.f_code.co_filename))
    try:
        (bill,) = story.book.bill(date(2025, 2, 1))
    finally:
        sys.setprofile(None)

    steps = PAGE[PAGE.index("4. On the bill date") : PAGE.index("## The log")]
    named = {(ROOT / path).resolve() for path in re.findall(r"`(\w+/[\w/]+\.py)`", steps)}
    assert "sla_credit" in {line.kind for line in bill.lines}
    assert len(named) > 10
    assert named - {Path(file).resolve() for file in files_run} == set()
