"""`tollbook feed check` and `tollbook feed try`, which need no ledger."""

import json
import subprocess
import sys

from tests.support.feed_messages import at, notice


def test_check_runs_the_bundled_feeds_examples(cli):
    assert cli("feed", "check") == (0, "tmf: valid, 2 examples passed\n", "")


def test_check_names_the_place_of_a_fault(cli, tmp_path):
    file = tmp_path / "oss.yaml"
    file.write_text("id: oss\nextends: tmf\ncodes:\n  causes: {cut: us}\n")
    status, _, err = cli("feed", "check", str(file))
    assert status == 1
    assert f"{file}:4: codes.causes.cut: 'us' is not one of company" in err


def test_try_accounts_for_every_message_and_stores_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    money = {"unit": "USD", "value": "12.5"}
    paid = notice("payment", 1, "Create", status="done", paymentDate=at(1), account={"id": "A"}, amount=money)
    messages = [paid, notice("product", 1), {"key": "X", "value": None}]
    (tmp_path / "sample.jsonl").write_text("\n".join([*map(json.dumps, messages), "{broken"]))

    status, out, _ = cli("feed", "try", "tmf", "sample.jsonl", "--json")

    results = json.loads(out)
    assert status == 1
    assert [(result["origins"], result["status"]) for result in results] == [
        (["sample.jsonl:1"], "applied"),
        (["sample.jsonl:2"], "waiting"),
        (["sample.jsonl:3"], "ignored"),
        (["sample.jsonl:4"], "rejected"),
    ]
    assert results[0]["events"] == [
        {"type": "payment.received", "account": "A", "time": at(1), "data": {"payment": "X", "amount": "12.50"}}
    ]
    assert [file.name for file in tmp_path.iterdir()] == ["sample.jsonl"]


def test_loading_the_commands_does_not_load_the_feed_language():
    script = "import sys, tollbook._cli as cli; cli.load_commands(); sys.exit('tollbook.feeds' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
