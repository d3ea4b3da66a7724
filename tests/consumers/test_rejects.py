"""Retrying and dismissing rejected input."""

import json

import pytest

from tests.support.manual_pages import follow
from tests.support.sample_events import opening, payments
from tollbook.domain.events import TYPES


@pytest.fixture
def run(cli, db):
    return lambda *args: cli(*args, "--db", db)


@pytest.fixture
def waiting(book):
    return lambda: [item.id for item in book.suspense() if item.status == "rejected"]


def ingest(run, path, *events):
    path.write_text("".join(json.dumps(event) + "\n" for event in (*opening("BAN-1"), *events)))
    run("ingest", path)


def test_a_reject_is_shown_corrected_and_retried(run, waiting, stored_story, tmp_path):
    (paid,) = payments(1, 1)
    ingest(run, tmp_path / "day.jsonl", paid | {"data": {"payment": "p1", "amonut": "5.00"}})
    (reject,) = waiting()
    status, content, err = run("rejects", "show", reject)
    assert status == 0
    assert "day.jsonl:3: " in err

    assert run("rejects", "retry", reject)[0] == 1
    assert waiting() == [reject]
    (tmp_path / "fixed.json").write_text(content.replace("amonut", "amount"))
    status, out, _ = run("rejects", "retry", reject, "--with", tmp_path / "fixed.json", "--json")
    assert (status, json.loads(out), waiting()) == (0, {"accepted": 1, "duplicate": 0, "rejected": 0}, [])
    assert str(stored_story.bill("2025-02-01").payments) == "5.00"
    assert "was already retried: stored as source '/test', id 'p1'" in run("rejects", "retry", reject)[2]


def test_what_an_older_release_rejected_is_accepted_on_a_retry(run, waiting, tmp_path, monkeypatch):
    with monkeypatch.context() as older:
        older.delitem(TYPES, "payment.received")
        ingest(run, tmp_path / "day.jsonl", *payments(1, 3), {"never": "valid"})
    assert len(waiting()) == 4
    status, out, _ = run("rejects", "retry", "--all", "--json")
    assert (status, json.loads(out), len(waiting())) == (1, {"accepted": 3, "duplicate": 0, "rejected": 1}, 1)


def test_a_conflict_stays_one_reject_until_it_is_dismissed_with_a_reason(run, waiting, tmp_path):
    (paid,) = payments(1, 1)
    events = paid, paid | {"data": {"payment": "p1", "amount": "2.00"}}
    ingest(run, tmp_path / "day.jsonl", *events)
    (reject,) = waiting()
    assert "other content" in run("rejects", "retry", reject)[2]
    assert run("rejects", "dismiss", reject, "unknown", "--reason", "both")[0] == 1
    assert run("rejects", "dismiss", reject, "--reason", " ")[0] == 1
    assert run("rejects", "dismiss", "--reason", "which?")[0] == 2
    assert waiting() == [reject]

    assert run("rejects", "dismiss", reject, "--reason", "the first amount was right")[:2] == (0, "1 dismissed\n")
    ingest(run, tmp_path / "day.jsonl", *events)
    assert waiting() == []
    assert json.loads(run("rejects", "show", reject, "--json")[1])["status"] == "dismissed: the first amount was right"


def test_the_manual_s_commands_run_as_printed(tmp_path):
    assert follow("docs/operations.md", tmp_path).endswith("1 accepted, 0 duplicate, 0 rejected\n1 dismissed\n")
