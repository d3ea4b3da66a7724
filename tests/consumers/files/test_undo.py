"""Listing imports, and undoing one."""

import json

import pytest

from tests.support.call_stories import call, install
from tests.support.story import Story
from tollbook.consumers import intake
from tollbook.ledger.routing import waiting
from tollbook.projections.audit.verification import verify
from tollbook.projections.usage.reconciliation import reconcile

HEADER = "id,time,seconds,calling\n"
FIRST, SECOND = "a,2025-01-14 10:00:00,60,4255550101\n", "b,2025-01-14 11:00:00,120,4255550101\n"
BAD = "c,2025-01-14 12:00:00,?,4255550101\n"
ON_LINE = "--set=account=BAN-1", "--set=service=s1"


class Desk:
    """A ledger with one long-distance line, and the commands that import calls into it."""

    def __init__(self, cli, db, book, file):
        self.story = Story(book)
        self.story.open(tariff="verizon-ld")
        install(self.story, "ldmts-business")
        self._cli, self._db, self._file = cli, db, file

    def run(self, *args):
        return json.loads(self._cli(*args, "--db", self._db, "--json")[1])

    def load(self, rows, *options, zone="America/Los_Angeles"):
        self._file.write_text(HEADER + rows)
        return self.run("import", "usage", self._file, "--timezone", zone, *options)

    def undo(self, number):
        undone = self.run("imports", "undo", number)
        return undone["withdrawn"], undone["rejects"]

    def give_number(self, account):
        story = Story(self.story.book, account)
        story.open(tariff="verizon-ld")
        return story, story.tell("2012-06-01", "service.installed", service="4255550101", product="ldmts-business")

    def totals(self):
        report = reconcile(self.story.ledger)
        assert report.balanced
        return {status: (count.records, count.seconds) for status, count in report.totals.items() if count.records}


@pytest.fixture
def desk(cli, db, book, tmp_path):
    return Desk(cli, db, book, tmp_path / "calls.csv")


def test_an_import_in_the_wrong_zone_is_undone_and_the_next_bill_corrects_it(desk):
    desk.load(FIRST + SECOND, *ON_LINE, zone="UTC")
    assert desk.story.amounts("2025-02-01") == {"usage": "0.42"}  # 3 minutes off-peak
    assert desk.load(FIRST + SECOND, *ON_LINE)["rejected"] == 2
    assert desk.undo(1) == (2, 0)
    assert desk.load(FIRST + SECOND, *ON_LINE)["accepted"] == 2
    assert desk.undo(1) == (0, 0)
    assert desk.story.amounts("2025-03-01") == {"usage": "0.30"}  # 0.72 at the peak rate, less 0.42
    assert desk.totals() == {"billed": (2, 180)}
    listed = [(row["id"], row["accepted"], row["rejected"], row["status"]) for row in desk.run("imports")]
    assert listed == [(1, 2, 0, "undone"), (2, 0, 2, "stored"), (3, 2, 0, "stored")]
    assert verify(desk.story.ledger).ok


def test_an_undo_forgets_its_own_rows_rejects_and_duplicates_and_no_others(desk, monkeypatch):
    monkeypatch.setattr(intake, "BATCH_BYTES", 1)
    monkeypatch.setattr("tollbook.consumers.files.importer._ROWS_IN_BLOCK", 1)
    call(desk.story, 600)
    desk.load(FIRST + FIRST, *ON_LINE)
    before = desk.totals()
    desk.load(FIRST + SECOND + BAD, *ON_LINE)
    assert desk.undo(2) == (1, 1)
    assert desk.totals() == before == {"not_yet_billed": (2, 660), "duplicate": (1, 60)}
    desk.load(FIRST + SECOND + BAD, *ON_LINE)
    assert desk.totals() == {"not_yet_billed": (3, 780), "duplicate": (2, 120), "rejected": (1, 0)}


def test_an_undo_names_the_standing_imports_that_had_its_rows_as_duplicates(desk, cli, db):
    third = BAD.replace("?", "60")
    for rows in FIRST, FIRST + SECOND, SECOND + third:
        desk.load(rows, *ON_LINE)
    assert desk.run("imports", "undo", 1)["import_again"] == [2]
    desk.load(FIRST + SECOND, *ON_LINE)
    assert desk.run("imports", "undo", 3)["import_again"] == []
    assert "import 2 may have had some of these rows as duplicates" in cli("imports", "undo", 4, "--db", db)[2]


def test_a_reject_stays_while_any_import_that_made_it_stands(desk):
    desk.load(BAD, *ON_LINE)
    desk.load(BAD, *ON_LINE)
    desk.load(BAD.replace("?", "60"), *ON_LINE)
    assert desk.undo(3) == (1, 0)
    assert desk.undo(1) == (0, 0)
    assert desk.totals() == {"rejected": (1, 0)}
    assert desk.undo(2) == (0, 1)


@pytest.mark.parametrize("fate", ["waiting", "routed", "moved", "placed by hand", "dismissed"])
def test_rows_that_name_no_account_are_undone_wherever_they_are(desk, fate):
    if fate == "moved":
        owner, installed = desk.give_number("BAN-2")
    assert desk.load(FIRST + SECOND + SECOND).get("waiting", 0) == (0 if fate == "moved" else 2)
    if fate == "moved":
        owner.void("2025-01-20", installed)
    if fate in ("routed", "moved"):
        desk.give_number("BAN-3")
    if fate in ("placed by hand", "dismissed"):
        [item] = waiting.waiting_items(desk.story.ledger)
        if fate == "dismissed":
            waiting.dismiss(desk.story.ledger, [item.id], "test calls", "test")
        else:
            waiting.place(desk.story.ledger, item.id, "BAN-1", "test", "s1")
    desk.undo(1)
    assert desk.totals() == {}
    assert desk.load(FIRST + SECOND)["accepted"] == 2
    assert verify(desk.story.ledger).ok


def test_undoing_rows_that_waited_leaves_the_same_rows_that_came_again_with_an_account(desk):
    desk.load(FIRST)
    desk.load(FIRST, *ON_LINE)
    desk.undo(1)
    assert desk.totals() == {"not_yet_billed": (1, 60)}


def test_undoing_the_circuits_leaves_the_calls_that_they_placed(desk, tmp_path):
    desk.load(FIRST)
    (file := tmp_path / "circuits.csv").write_text(
        "account,service,product,installed\nBAN-1,4255550101,ldmts-business,2012-06-01"
    )
    desk.run("import", "circuits", file)
    assert desk.totals() == {"not_yet_billed": (1, 60)}
    assert desk.undo(2) == (1, 0)
    assert desk.totals() == {"suspense": (1, 60)}


def test_an_unknown_import_is_refused(cli, tmp_path):
    assert "there is no import 7" in cli("imports", "undo", 7, "--db", f"sqlite:///{tmp_path}/ledger.db")[2]
