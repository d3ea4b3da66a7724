"""The commands that the README and the billing page show run as printed."""

import re

from tests.support.manual_pages import ROOT, follow


def test_the_billing_pages_commands_run(tmp_path):
    assert "Bill BAN-1001-0005" in follow("docs/billing.md", tmp_path)
    assert "Income:Recurring" in (tmp_path / "journal.beancount").read_text()


def test_the_readme_shows_what_its_commands_print(tmp_path):
    printed = {" ".join(line.split()) for line in follow("README.md", tmp_path).splitlines()}
    shown = re.search(r"```text\n(BAN-.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert {" ".join(line.split()) for line in shown.splitlines()} <= printed


def test_the_meters_page_bills_and_explains_its_readings(tmp_path):
    printed = follow("docs/meters.md", tmp_path)
    assert "9000 GB x 0.02" in printed
    assert "gb-out,5000.5,billed" in printed
