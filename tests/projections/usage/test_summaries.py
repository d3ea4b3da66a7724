"""Running summaries: what each reader costs is counted in batches read, and a bad summary never costs a cent."""

from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import count, islice
from types import SimpleNamespace

import pytest
from msgspec.structs import replace
from sqlalchemy import select

from tests.support.deck_packs import deck_pack
from tests.support.metered_packs import open_with, read
from tests.support.story import DS1, by_kind, event
from tests.support.tampering import sql
from tollbook._web import queries
from tollbook.domain.rules.usage.call_sorting import CallSummarizer
from tollbook.ledger import store
from tollbook.ledger.schema.usage_summaries import usage_summaries
from tollbook.ledger.withdrawals import stored_records
from tollbook.ledger.writer import WriteBatch
from tollbook.projections.accounts import account_status
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.timeline import TimelinePage, timeline
from tollbook.projections.bills import unbilled as bills_so_far
from tollbook.projections.usage import two_ratings
from tollbook.projections.usage.calls import calls_behind
from tollbook.projections.usage.reconciliation import reconcile
from tollbook.projections.usage.summaries import rows, running

TODAY, NEXT_BILL = date(2025, 2, 20), date(2025, 3, 1)
#: What a direct call of a minute costs by day.
A_CALL = Decimal("0.24")


class Caller:
    """An account whose calls arrive one to a batch. It is February 20, and January is billed."""

    def __init__(self, story, monkeypatch):
        self.story = story
        self.ledger = story.ledger
        self._monkeypatch = monkeypatch
        self._numbers = count()
        monkeypatch.setattr(account_status, "today", lambda _: TODAY)
        for module in (bills_so_far, two_ratings):
            monkeypatch.setattr(module, "next_bill_date", lambda _: NEXT_BILL)

    def call(self, time="2025-02-10T10:00", id=None, **fields):
        id = id or f"call-{next(self._numbers)}"
        data = {"service": "L", "seconds": 60, "call_type": "direct", "scope": "interlata"} | fields
        assert self.story.book.record([event(time, "usage.recorded", id=id, data=data)]).accepted == 1
        return id

    def withdraw(self, id):
        places = [placed.place for placed in stored_records(self.ledger, "BAN-1") if placed.event.id == id]
        batch = WriteBatch()
        batch.withdraw("BAN-1", places, "stored by mistake", "test")
        batch.store(self.ledger)

    def so_far(self, ledger=None):
        drafts = bills_so_far.unbilled(ledger or self.ledger, "BAN-1")
        return Decimal(by_kind(*(draft.bill for draft in drafts)).get("usage", 0))

    def look(self):
        """Everything that rates the calls for someone who watches."""
        self.story.suspense()
        self.so_far()
        assert reconcile(self.ledger).balanced

    @contextmanager
    def watching(self):
        """A list that collects the day of each batch that is read from the log."""
        days = []
        read_entry = store.read_entry

        def noting(*row):
            entry = read_entry(*row)
            if entry.kind in ("usage", "readings"):
                days.append(str(entry.body.first.date()))
            return entry

        with self._monkeypatch.context() as patch:
            patch.setattr(store, "read_entry", noting)
            yield days

    def batches_read_to_look(self):
        with self.watching() as days:
            self.look()
        return days


def open_caller(story, monkeypatch):
    caller = Caller(story, monkeypatch)
    story.open(tariff="verizon-ld")
    story.tell("2012-06-01", "service.installed", service="L", product="ldmts-residential")
    for _ in range(3):
        caller.call("2025-01-10T10:00")
    story.bill("2025-02-01")
    for _ in range(4):
        caller.call()
    caller.look()
    return caller


@pytest.fixture
def caller(sqlite_story, monkeypatch):
    """Three calls in January and four in February, all of them summarized."""
    return open_caller(sqlite_story, monkeypatch)


def summaries(ledger):
    with ledger.transaction() as session:
        return [rows.SummaryRow(*row) for row in session.execute(select(usage_summaries))]


def february(ledger):
    (row,) = [row for row in summaries(ledger) if row.subject == "CallSummarizer 2025-02-01"]
    return row


def replace_row(ledger, row, **cells):
    is_row = usage_summaries.c.subject == row.subject, usage_summaries.c.digest == row.digest
    sql(ledger, usage_summaries.update().where(*is_row).values(**cells))


# What it costs


def test_one_more_call_costs_the_same_however_many_came_before(stored_story, monkeypatch):
    caller = open_caller(stored_story, monkeypatch)
    caller.call("2025-02-19T10:00")
    after_few = caller.batches_read_to_look()
    for _ in range(30):
        caller.call()
    caller.look()
    caller.call("2025-02-19T10:00")
    # It is read once for its period, and once for the reconciliation's control total.
    assert caller.batches_read_to_look() == after_few == ["2025-02-19"] * 2
    assert caller.so_far() == 36 * A_CALL
    assert stored_story.book.verify().problems == []


def test_an_unrelated_event_reads_no_call(caller):
    story = caller.story
    story.tell("2025-02-11", "payment.received", payment="P1", amount="5.00")
    story.tell("2025-02-12T08:00", "ticket.opened", ticket="T1", service="L")
    story.tell("2025-02-13", "service.installed", service="another", product="ldmts-business")
    story.void("2025-02-14", story.tell("2025-02-14", "payment.received", payment="P2", amount="9.00"))
    assert caller.batches_read_to_look() == []


def test_a_change_of_context_reads_its_own_period_alone(caller):
    caller.story.tell("2025-02-05", "service.discontinued", service="L")
    assert set(caller.batches_read_to_look()) == {"2025-02-10"}
    assert caller.so_far() == 0
    assert caller.batches_read_to_look() == []


def test_a_void_is_searched_for_once_from_the_newest_batch_and_rebuilds_its_period_alone(caller):
    caller.story.void("2025-02-15", "call-5")
    assert set(caller.batches_read_to_look()) == {"2025-02-10"}
    assert caller.so_far() == 3 * A_CALL
    caller.call("2025-02-19T10:00")
    assert set(caller.batches_read_to_look()) == {"2025-02-19"}


def test_a_void_of_a_billed_call_is_paid_for_once(caller):
    caller.story.void("2025-02-15", "call-0")
    caller.look()
    caller.call("2025-01-19T10:00")
    caller.look()
    caller.call("2025-01-20T10:00")
    assert set(caller.batches_read_to_look()) == {"2025-01-20"}
    totals = reconcile(caller.ledger).totals
    assert [totals[status].records for status in ("billed", "not_yet_billed", "not_billable")] == [2, 6, 1]
    assert caller.so_far() == (4 + 2 - 1) * A_CALL


def test_a_void_that_comes_before_its_call_reads_nothing_and_rebuilds_nothing(caller):
    caller.story.void("2025-02-15", "early")
    assert caller.batches_read_to_look() == []
    assert ["has not arrived" in item for item in caller.story.suspense()] == [True]
    caller.call("2025-02-19T10:00", id="early")
    assert set(caller.batches_read_to_look()) == {"2025-02-19"}
    assert (caller.story.suspense(), caller.so_far()) == ([], 4 * A_CALL)


def test_a_withdrawal_rebuilds_its_period_alone_and_a_void_follows_the_call_that_is_stored_again(caller):
    caller.withdraw("call-4")
    with caller.watching() as days:
        caller.story.suspense()
        assert caller.so_far() == 3 * A_CALL
    assert days == ["2025-02-10"] * 3

    void = caller.story.void("2025-02-15", "call-4")
    caller.look()
    caller.call("2025-01-19T10:00", id="call-4")
    assert caller.so_far() == 3 * A_CALL
    caller.story.void("2025-02-16", void)
    assert caller.so_far() == 4 * A_CALL
    assert caller.story.book.verify().problems == []


def test_calls_with_stray_dates_are_read_once(caller):
    caller.call("1970-01-01T10:00")
    caller.call("2031-01-01T10:00")
    caller.look()
    caller.call("1970-01-02T10:00")
    assert set(caller.batches_read_to_look()) == {"1970-01-02"}
    assert [item.split(": ")[1][:29] for item in caller.story.suspense()] == [
        "2 calls are dated from 1970-0",
        "a call is dated 2031-01-01, w",
    ]


def test_a_summary_that_nothing_adds_to_keeps_its_place_in_the_log(caller, monkeypatch):
    monkeypatch.setattr(running, "MOST_ENTRIES_PASSED_OVER", 3)
    for _ in range(3):
        caller.call()
    caller.look()
    assert {row.through for row in summaries(caller.ledger)} >= {caller.ledger.head("BAN-1").length}
    assert (
        min(row.through for row in summaries(caller.ledger) if "Stray" in row.subject)
        == february(caller.ledger).through
    )


def test_the_first_calls_behind_a_line_need_no_other_call(caller):
    (line,) = [line for line in caller.story.book.bills()[0].lines if line.kind == "usage"]
    with caller.watching() as days:
        calls = calls_behind(caller.ledger, line.id)
    assert (days, [row.id for row in islice(calls, 2)]) == ([], ["call-0", "call-1"])


def pages_of(read_page, limit):
    cursor = None
    while True:
        page = read_page(cursor, limit)
        yield page.items
        if not (cursor := page.next):
            return


def as_operator(ledger):
    return SimpleNamespace(ledger=ledger, require_line=str, require_account=str)


def test_a_later_page_of_calls_reads_no_earlier_batch(caller):
    caller.story.bill("2025-03-01")
    caller.withdraw("call-3")
    caller.withdraw("call-5")
    (line,) = [line for line in caller.story.bill("2025-04-01").lines if line.kind == "usage"]
    pages = pages_of(partial(queries.calls_page, as_operator(caller.ledger), line.id), 1)
    assert [call.id for _ in range(3) for call in next(pages)] == ["call-4", "call-6", "call-3"]
    with caller.watching() as days:
        assert [call.id for page in pages for call in page] == ["call-5"]
    assert len(days) == 1


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_page_of_the_timeline_reads_only_the_batches_near_it(caller, newest_first):
    for day in (7, 3, 3, 9, 1, 12, 15, 14):
        caller.call(f"2025-02-{day:02}T00:00")
    whole = timeline(caller.ledger, "BAN-1")
    read_page = partial(queries.history_page, as_operator(caller.ledger), "BAN-1", None, newest_first=newest_first)
    assert [moment for page in pages_of(read_page, 2) for moment in page] == (whole[::-1] if newest_first else whole)
    near = timeline(caller.ledger, "BAN-1", page=TimelinePage(2, newest_first=newest_first))
    assert sum(moment.kind == "usage" for moment in near) == 3
    until = date(2025, 2, 7)
    last_page = queries.history_page(as_operator(caller.ledger), "BAN-1", None, None, 2, newest_first=True, until=until)
    assert [moment.time.day for moment in last_page.items] == [7, 3]


def test_a_projection_of_every_period_reads_none_that_is_summarized(caller):
    sql(caller.ledger, "DELETE FROM standing")
    assert caller.batches_read_to_look() == []


def test_one_more_reading_is_added_to_a_percentile(sqlite_story, tmp_path, monkeypatch):
    caller = Caller(sqlite_story, monkeypatch)
    open_with(sqlite_story, tmp_path, "meters: [mbps], rate: 2.00")
    read(sqlite_story, "mbps", *range(1, 10), day="2025-02-10")
    caller.look()
    assert caller.so_far() == 9 * 2
    read(sqlite_story, "mbps", "8.5", day="2025-02-19")
    assert set(caller.batches_read_to_look()) == {"2025-02-19"}
    assert caller.so_far() == Decimal("8.5") * 2  # Of ten readings, the highest is dropped.
    assert sqlite_story.book.verify().problems == []


def test_an_account_without_usage_has_no_summaries(sqlite_story):
    sqlite_story.open()
    sqlite_story.tell("2025-01-01", "service.installed", service="S", **DS1)
    assert (sqlite_story.suspense(), summaries(sqlite_story.ledger)) == ([], [])


# What it may never cost


def test_a_new_deck_prices_the_summarized_calls_again(sqlite_story, tmp_path, monkeypatch):
    caller = Caller(sqlite_story, monkeypatch)
    sqlite_story.publish(deck_pack(tmp_path / "old", "prefix,rate,increments\n44,0.10,60/60\n"), "2020-01-01")
    sqlite_story.open(tariff="voice")
    sqlite_story.tell("2024-06-01", "service.installed", service="L", product="trunk")
    caller.call(called="+447700900123")
    assert caller.so_far() == Decimal("0.10")
    sqlite_story.publish(
        deck_pack(tmp_path / "new", "prefix,rate,increments\n44,0.10,60/60\n447,0.30,60/60\n"), "2020-01-01"
    )
    assert caller.so_far() == Decimal("0.30")
    assert sqlite_story.book.verify().problems == []


def test_a_summary_that_other_code_made_is_not_read(caller, monkeypatch):
    monkeypatch.setattr(running, "CODE_VERSION", "another release")
    with caller.watching() as days:
        assert caller.so_far() == 4 * A_CALL
    assert days == ["2025-02-10"] * 4


def test_a_subject_keeps_only_a_few_rows(caller):
    for day in range(2, 9):
        caller.story.tell(f"2025-02-0{day}", "rates.agreed", rates={"nothing": "1.00"})
        assert caller.so_far() == 4 * A_CALL
    assert sum(row.subject == "CallSummarizer 2025-02-01" for row in summaries(caller.ledger)) == 4


@pytest.mark.parametrize("column", ["basis", "tallies"])
def test_a_damaged_summary_counts_as_missing_and_verify_reports_it(caller, column):
    row = february(caller.ledger)
    replace_row(caller.ledger, row, **{column: getattr(row, column)[:-5] + b"wrong"})
    (problem,) = caller.story.book.verify().problems
    assert problem.message.startswith("table usage_summaries disagrees with the log on account BAN-1")
    assert caller.so_far() == 4 * A_CALL
    assert caller.story.book.verify().problems == []


def test_a_forged_summary_reaches_no_bill_and_verify_finds_it_and_a_rebuild_mends_it(caller):
    row = february(caller.ledger)
    ((group, tally),) = rows.unpacked(row.tallies, running.types_of(CallSummarizer).tallies)
    replace_row(caller.ledger, row, tallies=rows.packed([(group, replace(tally, billed_seconds={"peak": 60}))]))
    assert caller.so_far() == A_CALL
    assert caller.story.amounts("2025-03-01")["usage"] == "0.96"
    (problem,) = caller.story.book.verify().problems
    assert (problem.kind, "the first is CallSummarizer 2025-02-01" in problem.message) == ("table", True)
    rebuild(caller.ledger)
    assert february(caller.ledger).tallies == row.tallies
    assert caller.story.book.verify().problems == []


def test_verify_finds_a_forged_list_of_void_targets(caller):
    caller.story.void("2025-02-15", "call-5")
    caller.look()
    (row,) = [row for row in summaries(caller.ledger) if row.subject == "void targets"]
    replace_row(caller.ledger, row, tallies=rows.packed([]))
    assert ["void targets" in problem.message for problem in caller.story.book.verify().problems] == [True]


def test_a_read_only_ledger_goes_on_from_its_summaries_and_stores_none(caller):
    caller.call("2025-02-19T10:00")
    before = summaries(caller.ledger)
    url = f"sqlite:///file:{caller.ledger.engine.url.database}?mode=ro&uri=true"
    with closing(store.Ledger(url)) as read_only, caller.watching() as days:
        assert caller.so_far(read_only) == 5 * A_CALL
    assert (days, summaries(caller.ledger)) == (["2025-02-19"], before)


def test_a_reader_does_not_wait_for_a_writer(caller, monkeypatch):
    monkeypatch.setattr(rows, "_LONGEST_WAIT_MILLISECONDS", 1)
    caller.call()
    with closing(store.Ledger(str(caller.ledger.engine.url))) as other, other.engine.connect() as writer:
        writer.exec_driver_sql("BEGIN IMMEDIATE")
        assert caller.so_far() == 5 * A_CALL
