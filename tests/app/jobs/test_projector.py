"""The projector's loop: what it learns from the notification log, and what from a sweep of all accounts."""

from datetime import date

import pytest
from sqlalchemy import select

from tests.support.sample_events import opening, payments
from tollbook._jobs import projector
from tollbook.ledger.followers import Follower
from tollbook.ledger.schema.account_status import notes, standing
from tollbook.ledger.schema.log import events
from tollbook.ledger.tariff_versions import bundled_pack, publish
from tollbook.projections.accounts import account_status
from tollbook.projections.audit.rebuild import rebuild


@pytest.fixture
def ledger(book, monkeypatch):
    """A ledger of two accounts, on which no sweep falls due by the clock."""
    monkeypatch.setattr(projector, "SWEEP_SECONDS", float("inf"))
    book.record([*opening("BAN-1"), *opening("BAN-2")])
    return book._ledger


@pytest.fixture
def asked(monkeypatch):
    """The accounts that each search for stale ones was limited to. A sweep shows as None."""
    searches = []

    def stale_accounts(ledger, among=None, real=account_status.stale_accounts):
        searches.append(among)
        return real(ledger, among)

    monkeypatch.setattr(account_status, "stale_accounts", stale_accounts)
    return searches


def poll(job):
    """Run the job until it rests, and return how many accounts it projected."""
    projected = 0
    while next(job) == 0:
        projected += 1
    return projected


def test_after_its_first_sweep_it_looks_only_at_accounts_with_new_entries(book, ledger, asked):
    job = projector.keep_current(ledger)
    assert [poll(job), poll(job)] == [2, 0]
    book.record(payments(1, 2))
    assert [poll(job), poll(job)] == [1, 0]
    assert asked == [None, ["BAN-1"]]
    assert Follower(ledger, "projector").position() == ledger.last_position()


def test_a_new_tariff_version_and_a_long_backlog_each_bring_a_sweep(book, ledger, asked, monkeypatch):
    job = projector.keep_current(ledger)
    poll(job)
    publish(ledger, bundled_pack("ziply-fia"), date(2025, 6, 1), "test")
    assert poll(job) == 2
    monkeypatch.setattr(projector, "LONGEST_BACKLOG", 2)
    book.record(payments(1, 3))
    assert poll(job) == 1
    assert asked == [None, None, None]


def test_the_sweep_finds_what_went_stale_with_no_entry(ledger, monkeypatch):
    monkeypatch.setattr(projector, "SWEEP_SECONDS", 0)
    job = projector.keep_current(ledger)
    poll(job)
    for change in (standing.update().values(expires=0), standing.update().values(rules_version=0), standing.delete()):
        with ledger.transaction(write=True) as session:
            session.execute(change.where(standing.c.account == "BAN-2"))
        assert [poll(job), poll(job)] == [1, 0]


def test_projectors_share_their_place_and_go_on_after_a_death_or_a_rebuild(book, ledger):
    doomed, survivor, slow = (projector.keep_current(ledger) for _ in range(3))
    assert [poll(doomed), poll(survivor), poll(slow)] == [2, 0, 0]
    book.bill(date(2025, 2, 1))
    next(doomed)
    doomed.close()
    assert poll(survivor) == 1

    rebuild(ledger)
    book.record(payments(1, 1))
    next(slow)
    book.record(payments(2, 2))
    assert [poll(survivor), poll(slow)] == [1, 0]
    assert Follower(ledger, "projector").position() == ledger.last_position()
    assert account_status.stale_accounts(ledger) == []


def test_projectors_that_run_at_once_share_the_stale_accounts(book, ledger):
    book.record(event for number in range(3, 9) for event in opening(f"BAN-{number}"))
    first, second = (projector.keep_current(ledger) for _ in range(2))
    assert [next(job) for job in (first, second, first, second)] == [0] * 4
    assert poll(first) + poll(second) == 4
    assert account_status.stale_accounts(ledger) == []


def test_an_unreadable_entry_fails_its_account_with_one_warning_and_not_the_job(book, ledger):
    job = projector.keep_current(ledger)
    poll(job)
    for number in (1, 2):
        book.record(payments(number, number))
        with ledger.transaction(write=True) as session:
            session.execute(events.update().where(events.c.id == ledger.last_position()).values(state=b"damaged"))
        assert poll(job) == 1
    with ledger.transaction() as session:
        assert session.scalars(select(notes.c.account).where(notes.c.is_failure)).all() == ["BAN-1"]
