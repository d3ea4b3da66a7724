"""The commands in the auditor's guide run as printed."""

from tests.support.manual_pages import follow


def test_the_auditors_guide_runs_as_printed(tmp_path):
    printed = follow("docs/audit.md", tmp_path)
    assert printed.count("holds; 0 entries came after it") == 2
    for expected in ("was removed", "exit status 1", "as known at BAN-1001-0002", "would be", "Rebuilt from"):
        assert expected in printed
