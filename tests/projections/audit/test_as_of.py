"""The timeline, the two clocks and what-ifs. The DS1 costs 531.64 a month (VI.G.7.a)."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.support.story import DS1, event
from tests.support.tampering import dump
from tollbook import NotFound, TollbookError
from tollbook.ledger.tariff_versions import bundled, publish
from tollbook.packs import read_pack
from tollbook.projections.audit.as_of import as_of
from tollbook.projections.audit.timeline import timeline
from tollbook.projections.audit.what_if import what_if

MARCH_15 = date(2025, 3, 15)
CALL = {"service": "L", "seconds": 600, "call_type": "direct", "scope": "interlata"}


@pytest.fixture
def story(stored_story):
    stored_story.open()
    stored_story.tell("2025-01-01", "service.installed", service="S", **DS1)
    stored_story.bill("2025-04-01")
    return stored_story


@pytest.fixture
def dearer(tmp_path):
    """The access tariff with a DS1 access line at 300.00."""
    folder = shutil.copytree(bundled()["ziply-fia"], tmp_path / "pack")
    (folder / "ds1.csv").write_text((folder / "ds1.csv").read_text().replace("265.82", "300.00"))
    return folder


def unbilled(view):
    return [str(line.amount) for bill in view.unbilled for line in bill.lines]


def test_the_timeline_is_in_order_of_happening_with_origins_and_voids(story, db, cli, tmp_path):
    late = event("2025-02-16", "service.discontinued", id="late", data={"service": "S"})
    (tmp_path / "late.jsonl").write_text("\n" + json.dumps(late))
    story.book.ingest(tmp_path / "late.jsonl")
    story.void("2025-04-10", "late")
    story.tell("2025-01-20", "usage.recorded", **CALL)
    moments = timeline(story.ledger, "BAN-1")
    assert [(moment.type, moment.sequence, moment.voided) for moment in moments] == [
        ("tariff.published", 1, False),
        ("account.opened", 1, False),
        ("service.installed", 2, False),
        ("usage.batch", 8, False),
        ("bill.issued", 3, False),
        ("service.discontinued", 6, True),
        ("bill.issued", 4, False),
        ("bill.issued", 5, False),
        ("event.voided", 7, False),
    ]
    assert moments[5].origin.endswith("late.jsonl:2")
    assert "service.discontinued (VOIDED)" in cli("history", "BAN-1", "--db", db)[1]
    earlier = json.loads(cli("history", "BAN-1", "--known-at", "BAN-1-0002", "--json", "--db", db)[1])
    assert [moment["id"] for moment in earlier] == [None, "BAN-1-00001", "BAN-1-00002", "BAN-1-0001", "BAN-1-0002"]


def test_one_day_looks_different_before_and_after_a_late_event(story):
    before = datetime.now(UTC)
    story.tell("2025-02-16", "service.discontinued", service="S")
    for known_at in (before, "BAN-1-0003"):
        then = as_of(story.ledger, "BAN-1", MARCH_15, known_at)
        assert ([service.id for service in then.services], unbilled(then)) == (["S"], ["531.64"])
    for known_at in (None, before.date() + timedelta(days=1)):
        now = as_of(story.ledger, "BAN-1", MARCH_15, known_at)
        assert (now.services, unbilled(now)) == ([], ["-265.82", "-531.64"])  # Half of February, and March.
    assert [bill.number for bill in now.bills] == ["BAN-1-0001", "BAN-1-0002"]
    assert str(now.balance) == str(then.balance) == "2494.92"  # 900.00 + 3 x 531.64


def test_what_happened_later_is_left_out_but_a_later_void_counts(story):
    story.tell("2025-03-10", "order.placed", order="O", service="S2", due_date="2025-03-20", **DS1)
    story.tell("2025-03-20", "service.installed", service="S2", order="O")
    story.tell("2025-03-15T23:59", "payment.received", payment="P1", amount="94.92")
    story.tell("2025-03-16T00:00", "payment.received", payment="P2", amount="1000.00")
    story.void("2025-06-01", story.tell("2025-03-02", "payment.received", payment="P3", amount="7.00"))
    view = as_of(story.ledger, "BAN-1", MARCH_15)
    assert ([service.id for service in view.services], [order.id for order in view.orders]) == (["S"], ["O"])
    assert (str(view.balance), view.suspense) == ("2400.00", [])


def test_a_tariff_version_is_known_only_from_its_publication(story, dearer):
    before = datetime.now(UTC)
    publish(story.ledger, read_pack(dearer), date(2025, 4, 1), "test")
    assert unbilled(as_of(story.ledger, "BAN-1", MARCH_15, before)) == ["531.64"]
    assert unbilled(as_of(story.ledger, "BAN-1", MARCH_15)) == ["600.00"]
    older = what_if(story.ledger, "BAN-1", tariff=1)
    assert [(str(line.day), str(line.difference)) for line in older.lines] == [("2025-04-01", "-68.36")]


def test_an_account_is_not_shown_before_it_opened_or_was_known(story):
    for on, known_at in [(date(2024, 12, 31), None), (MARCH_15, date(2025, 3, 20))]:
        with pytest.raises(NotFound, match="was not open"):
            as_of(story.ledger, "BAN-1", on, known_at)


def test_another_tariff_shows_its_difference_by_line_and_nothing_is_written(story, dearer, db, cli):
    before = dump(story.ledger)
    status, out, _ = cli("what-if", "BAN-1", "--tariff", dearer, "--from", "2025-03-01", "--json", "--db", db)
    comparison = json.loads(out)
    assert [(line["lines"], line["actual"], line["supposed"]) for line in comparison["lines"]] == [
        (["BAN-1-0002.1"], "531.64", "600.00"),
        (["BAN-1-0003.1"], "531.64", "600.00"),
    ]
    assert (status, comparison["difference"]) == (0, "136.72")
    assert "Balance 2,494.92" in cli("as-of", "BAN-1", "2025-03-15", "--db", db)[1]
    assert dump(story.ledger) == before


def test_events_can_be_added_and_left_out(story, db, cli, tmp_path):
    extra = event("2025-03-16", "service.discontinued", id="x", data={"service": "S"})
    (tmp_path / "extra.jsonl").write_text(json.dumps(extra))
    out = cli("what-if", "BAN-1", "--add", tmp_path / "extra.jsonl", "--db", db)[1]
    assert "would be 2,229.10 (-797.46)" in out  # Half of March and all of April off 900.00 + 4 x 531.64.
    for name in ("BAN-1-00002", "/test BAN-1-00002"):
        assert str(what_if(story.ledger, "BAN-1", without=[name]).supposed) == "0.00"


def test_one_call_can_be_left_out(sqlite_story):
    sqlite_story.open(tariff="verizon-ld")
    sqlite_story.tell("2012-01-01", "service.installed", service="L", product="ldmts-residential")
    calls = [sqlite_story.tell(f"2025-01-{day}T12:00", "usage.recorded", **CALL) for day in (14, 15)]
    both = sum(line.amount for line in sqlite_story.bill("2025-02-01").lines if line.kind == "usage")
    comparison = what_if(sqlite_story.ledger, "BAN-1", without=calls[:1])
    assert both > 0
    assert sum(line.difference for line in comparison.lines if line.kind == "usage") == -both / 2


def test_a_price_that_would_be_missing_is_not_passed_off_as_a_saving(story):
    comparison = what_if(story.ledger, "BAN-1", tariff=read_pack(bundled()["clec-access"]))
    assert "has no product 'ds1'" in comparison.suspense[0].reason


def test_an_id_that_two_sources_use_must_be_named_in_full(story):
    twin = event("2025-03-16", "service.discontinued", id="BAN-1-00002", data={"service": "S"})
    story.book.record([twin | {"source": "/other"}])
    with pytest.raises(TollbookError, match="as in '/other BAN-1-00002'"):
        what_if(story.ledger, "BAN-1", without=["BAN-1-00002"])


def test_bad_questions_get_plain_answers(story, db, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ending = {"id": "x", "data": {"service": "S"}}
    (tmp_path / "theirs").write_text(json.dumps(event("2025-03-16", "service.discontinued", subject="B", **ending)))
    (tmp_path / "later").write_text(json.dumps(event("2025-04-16", "service.discontinued", **ending)))
    (tmp_path / "bad").write_text('{"type": "nonsense"}')
    for line, expected, said in [
        ("history NOBODY", 1, "no account 'NOBODY'"),
        ("history $tariff/ziply-fia", 1, "no account"),
        ("history BAN-1 --known-at BAN-1-0009", 1, "no bill 'BAN-1-0009'"),
        ("history BAN-1 --known-at yesterday", 2, "is not a date"),
        ("history BAN-1 --known-at 0001-01-01", 2, "outside the years"),
        ("as-of BAN-1 9999-12-31", 2, "outside the years"),
        ("what-if BAN-1", 2, "say what to suppose"),
        ("what-if BAN-1 --tariff-version 2", 1, "no version 2"),
        ("what-if BAN-1 --without nothing", 1, "no event 'nothing'"),
        ("what-if BAN-1 --without BAN-1-00001", 1, "would not be open"),
        ("what-if BAN-1 --tariff-version 1 --from 2026-01-01", 1, "after its end"),
        ("what-if BAN-1 --add theirs", 1, "is for account B"),
        ("what-if BAN-1 --add later", 1, "a later date"),
        ("what-if BAN-1 --add bad", 1, "bad:1: unknown event type"),
    ]:
        status, _, err = cli(*line.split(), "--db", db)
        assert (status, said in err) == (expected, True), (line, err)
