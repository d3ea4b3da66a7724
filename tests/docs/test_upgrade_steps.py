"""The upgrade steps run as printed, on a ledger that the first release wrote and billed through 2025-02-01.

BAN-1 has two DS1s. One was out for two of its five days, and the release capped the credit too low. BAN-2 has 900,000
call signals that wait in suspense, since the release's pack could not install their service.
"""

import re
import shlex
from datetime import date
from pathlib import Path

import zstandard

from tests.support.manual_pages import ROOT
from tests.support.story import by_kind
from tollbook import Tollbook

STORED = Path(__file__).parent / "stored/before_upgrade.db.zst"


def test_the_steps_show_each_correction_before_the_bill_that_carries_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TOLLBOOK_DB", raising=False)
    Path("tollbook.db").write_bytes(zstandard.decompress(STORED.read_bytes()))
    section = (ROOT / "docs/operations.md").read_text("utf-8").partition("## Upgrading")[2].partition("\n## ")[0]
    steps = re.search(r"```text\n(tollbook migrate.*?)```", section, re.DOTALL)[1].splitlines()

    # The stored ledger has no checkpoint, so the first is signed on a person's word.
    cli("keygen", "audit.key")
    refusal = cli("checkpoint", "before.checkpoint", "--key", "audit.key")[2]
    code = re.search(r"--accept (\w+)", refusal)[1]
    assert cli("checkpoint", "before.checkpoint", "--key", "audit.key", "--accept", code)[0] == 0

    printed = {}
    for step in steps:
        _, *arguments = shlex.split(step, comments=True)
        status, out, err = cli(*arguments)
        assert status == 0, out + err
        printed[" ".join(arguments)] = out

    # The guarantee of 160.00 (III.H.1.a.(1)(d)) was capped at 53.17.
    assert "It charged 106.83 more than this release gives. No later bill has corrected it" in refusal
    assert printed["corrections"].endswith("1 correction to 1 account, -106.83 in all.\n")
    # 900,000 signals at 0.014, and 100,000 more to the minimum (VII.S.4).
    assert printed["corrections --bundled"].endswith("3 corrections to 2 accounts, 13,893.17 in all.\n")
    with Tollbook() as book:
        assert len(book.bills()) == 2
        first, second = book.bill(date(2025, 3, 1))
        assert by_kind(first)["sla_credit"] == "-106.83"
        assert by_kind(second) == {"usage": "12600.00", "shortfall": "15400.00"}  # with February's 14,000.00
        verification = book.verify(strict=True, checkpoints=["upgraded.checkpoint"], public_key="audit.key.pub")
    assert (verification.ok, [bill.corrected_by for bill in verification.not_proved]) == (True, ["BAN-1-0002"])
    assert cli("corrections")[1] == "The rules and tariffs correct nothing that has been billed.\n"
