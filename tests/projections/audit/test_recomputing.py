"""`verify` in windows and in several processes finds what it finds in full and in one."""

import json
import os
import signal
import subprocess
import sys
from datetime import date
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.call_stories import DIRECT, ORIGINATING, call, install
from tests.support.processes import PATIENCE_SECONDS
from tests.support.story import Story
from tests.support.tampering import overcharge, rewrite, sql, two_customers
from tollbook import Tollbook
from tollbook.domain.calendar import DAY, add_months
from tollbook.ledger.tariff_versions import bundled_pack, publish
from tollbook.projections.accounts import histories
from tollbook.projections.audit import bill_check

OPENED = date(2025, 1, 1)
DS1 = {"access_lines": 2, "surcharge_exempt": True}


def bill_months(story, first, last):
    for month in range(first, last + 1):
        story.bill(str(add_months(OPENED, month)))


@pytest.fixture
def computed_in_full(monkeypatch):
    """The serials of the bills that are computed from the start of their account."""
    serials = []

    def drafts(history, through, *since, real=bill_check.drafts):
        if not since:
            serials.append(len(history.bills) + 1)
        return real(history, through, *since)

    monkeypatch.setattr(bill_check, "drafts", drafts)
    return serials


def test_honest_bills_are_cleared_in_their_windows_whatever_comes_late(sqlite_story, computed_in_full):
    story = sqlite_story
    story.open()
    install(story, "ds1", "circuit", **DS1)
    install(story, "fgd", **DIRECT)
    story.tell("2025-02-10T08:00", "ticket.opened", ticket="T", service="circuit")
    story.tell("2025-02-10T18:00", "ticket.closed", ticket="T", cause="company")
    payment = story.tell("2025-02-20", "payment.received", payment="P", amount="500.00")
    bill_months(story, 1, 4)
    call(story, 60_000, "2025-02-14T10:00", **ORIGINATING)
    bill_months(story, 5, 5)
    story.tell("2025-02-15", "service.discontinued", service="circuit")
    bill_months(story, 6, 6)
    story.void("2025-07-05", payment)
    bill_months(story, 7, 10)

    assert story.book.verify().problems == []
    assert computed_in_full == [1, 2, 4, 8, 10]
    computed_in_full.clear()
    assert story.book.verify(full=True).problems == []
    assert computed_in_full == list(range(1, 11))


def test_a_forged_bill_between_those_computed_in_full_is_found(sqlite_story):
    def forge(_sequence, body):
        if "bases" in body and body["bill"]["number"] == "BAN-1-0006":
            overcharge(body, "1.00")

    sqlite_story.open()
    install(sqlite_story, "ds1", **DS1)
    bill_months(sqlite_story, 1, 9)
    rewrite(sqlite_story.ledger, forge)
    problems = sqlite_story.book.verify().problems
    assert "bill BAN-1-0006: line BAN-1-0006.1" in problems[0].message
    assert problems == sqlite_story.book.verify(full=True).problems


def test_a_window_that_is_too_short_for_the_bill_run_and_for_verify_alike_is_found_out(sqlite_story, monkeypatch):
    monkeypatch.setattr(histories, "earliest_affected_date", lambda *_: date.max)
    sqlite_story.open()
    install(sqlite_story, "ds1", **DS1)
    bill_months(sqlite_story, 1, 4)
    sqlite_story.tell("2025-02-15", "service.discontinued", service="s1")
    bill_months(sqlite_story, 5, 5)
    install(sqlite_story, "ds1", "s2", on="2025-06-10", **DS1)
    bill_months(sqlite_story, 6, 6)
    assert "bill BAN-1-0006: it lacks a line" in sqlite_story.book.verify().problems[0].message
    assert "bill BAN-1-0005: it lacks a line" in sqlite_story.book.verify(full=True).problems[0].message


@pytest.mark.parametrize(("seed", "opening_balance"), [(1, 5), (2, 0), (3, 40)])
def test_a_prepaid_balance_carried_by_the_bills_is_that_of_rating_every_call_again(sqlite_story, seed, opening_balance):
    story, random = sqlite_story, Random(seed)
    story.open(tariff="verizon-ld")
    install(story, "subscription-prepaid", opening_balance=opening_balance)
    for month in range(1, 15):
        for _ in range(random.randrange(4)):
            day = add_months(OPENED, max(0, month - random.choice([1, 1, 1, 1, 4]))) + random.randrange(28) * DAY
            if random.random() < 0.35:
                story.tell(str(day), "charge.incurred", service="s1", element="top-up", quantity=random.randint(1, 20))
            else:
                call(story, random.randint(60, 1500), f"{day}T10:00")
        if month % 5 in (1, 4):
            story.book.bill(add_months(OPENED, month))
    assert any(line.element == "prepaid-balance" and line.amount for bill in story.book.bills() for line in bill.lines)
    assert story.book.verify(full=True).problems == []


def test_several_processes_find_what_one_finds(tmp_path, cli):
    def forge(sequence, body):
        if sequence == 6:
            overcharge(body, "1.00")

    db = f"sqlite:///{tmp_path}/ledger.db"
    with Tollbook(db) as book:
        ledger = two_customers(book).ledger
        Story(book, "BAN-3").open()
        rewrite(ledger, forge)
        sql(ledger, "UPDATE balances SET balance_cents = 1 WHERE account = 'SECRET-9'")
    alone, together = (json.loads(cli("verify", "--processes", n, "--json", "--db", db)[1]) for n in ("1", "2"))
    assert [(problem["kind"], problem["chain"]) for problem in alone["problems"]] == [
        ("bill", "BAN-1"),
        ("table", "SECRET-9"),
    ]
    assert together | {"at": None} == alone | {"at": None}


def test_a_window_that_cannot_be_computed_fails_no_bill(sqlite_story, monkeypatch, computed_in_full):
    sqlite_story.open()
    install(sqlite_story, "ds1", **DS1)
    bill_months(sqlite_story, 1, 4)
    monkeypatch.setattr(bill_check, "in_window", lambda *_: 1 / 0)
    assert sqlite_story.book.verify().problems == []
    assert computed_in_full == [1, 2, 3, 4]


KILLED_AT_THE_FIRST_RESULT = """
import os, signal, sys
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.verification import Audit, Method, verify

Audit._take_recomputed = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
verify(Ledger(sys.argv[1]), method=Method(processes=2))
"""


def test_the_other_processes_end_when_the_first_is_killed(tmp_path):
    db = f"sqlite:///{tmp_path}/ledger.db"
    with Tollbook(db) as book:
        Story(book, "BAN-1").open()
    command = [sys.executable, "-c", KILLED_AT_THE_FIRST_RESULT, db]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as first:
        try:
            first.communicate(timeout=PATIENCE_SECONDS)  # The pipe stays open while any of them lives.
        except subprocess.TimeoutExpired:
            os.killpg(first.pid, signal.SIGKILL)
            raise
    assert first.returncode == -signal.SIGKILL


def test_a_prepaid_product_that_is_new_in_the_middle_of_a_period_draws_from_its_first_day(sqlite_story):
    story, pack = sqlite_story, bundled_pack("verizon-ld")
    older_products = {name: product for name, product in pack.products.items() if name != "subscription-prepaid"}
    publish(story.ledger, replace(pack, products=older_products), None, "test")
    publish(story.ledger, pack, date(2025, 1, 10), "test")
    story.open(tariff="verizon-ld")
    install(story, "subscription-prepaid", on="2025-01-20", opening_balance=40)
    for month in range(1, 4):
        call(story, 600, f"2025-0{month}-25T10:00")
        bill_months(story, month, month)
    for bill in story.book.bills():
        calls, drawdown = sorted((line.amount for line in bill.lines if line.kind == "usage"), reverse=True)
        assert drawdown == -calls
    assert story.book.verify(full=True).problems == []
