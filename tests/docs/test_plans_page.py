"""The commands on the page about plans run as printed."""

from tests.support.manual_pages import follow


def test_the_manual_runs_as_printed(tmp_path):
    out = follow("docs/plans.md", tmp_path)
    assert "2,988.00" in out
    assert "4,207.56" in out
