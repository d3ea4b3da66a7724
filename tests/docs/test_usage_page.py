"""The usage page of the manual runs as printed."""

import re
import shutil
import textwrap

from tests.support.call_stories import call, install, january
from tests.support.manual_pages import ROOT, follow
from tollbook.ledger.tariff_versions import bundled, publish
from tollbook.packs import read_pack


def test_the_manual_runs_as_printed(tmp_path):
    printed = follow("docs/usage.md", tmp_path)
    assert "source,id,time,service,seconds" in printed
    assert re.search(r"Not billable +1 +[\d,]+ +voided", printed)
    assert "with 4 prefixes" in printed


def test_the_manuals_own_pack_bills_in_six_second_steps(sqlite_story, tmp_path):
    _, section = (ROOT / "docs/usage.md").read_text("utf-8").split("## Usage in your own pack")
    (terms,) = re.findall(r"^```yaml\n(.*?)^```", section, re.DOTALL | re.MULTILINE)
    (pack := tmp_path / "pack").mkdir()
    shutil.copy(bundled()["clec-access"] / "tariff.yaml", pack)
    (pack / "calls.yaml").write_text("products:\n  line:\n    title: Line\n" + textwrap.indent(terms, "    "))
    (pack / "minutes.csv").write_text("rate_period,rate\nday,1.00\nnight,0.10\n")
    publish(sqlite_story.ledger, read_pack(pack), None, "test")
    sqlite_story.open(tariff="clec-access")
    install(sqlite_story, "line")
    call(sqlite_story, 1, payphone=True)  # 18 seconds
    call(sqlite_story, 61, "2025-01-18T10:00")  # 66 seconds on a Saturday
    assert january(sqlite_story) == {"minutes": "0.41", "payphone": "0.50"}
