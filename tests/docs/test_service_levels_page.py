"""The commands on the page about service levels run as printed."""

from tests.support.manual_pages import follow


def test_the_manuals_example_runs_as_printed(tmp_path):
    printed = follow("docs/service-levels.md", tmp_path)
    assert "531.64 x 6/1440" in printed
    assert "180 minutes, and it needs at least 240" in printed
