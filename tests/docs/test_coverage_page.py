"""The coverage page names tests that exist, and its example runs as printed."""

import re

from tests.support.manual_pages import ROOT, follow

PAGE = "docs/coverage.md"
ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in (ROOT / PAGE).read_text("utf-8").splitlines()]


def test_every_section_that_is_said_to_be_billed_names_tests_that_exist():
    billed = [row for row in ROWS if len(row) == 5 and row[2] in ("automatic", "contract")]
    assert billed
    for section, _, _, _, tests in billed:
        names = re.findall(r"`([^`]+)`", tests)
        assert names, section
        assert [name for name in names if not any((ROOT / "tests").rglob(name))] == [], section


def test_the_example_runs_as_printed(tmp_path):
    # Two months of 265.82 + 240.00 + 96 x 9.50 + 2 x 30.00, a move at 450.00, and labor at 100.00 + 2 x 75.00
    assert "3,655.64" in follow(PAGE, tmp_path)
