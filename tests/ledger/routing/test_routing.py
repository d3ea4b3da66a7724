"""Events that name no account, in a ledger: waiting, being placed, moving, and what users see of that."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from threading import Barrier

import pytest
import zstandard
from sqlalchemy import text

from tests.support.demo_ledger import FORMAT_1
from tests.support.routing_stories import NUMBER, call, line, opening, told, void, waiting, whereabouts
from tests.support.story import DS1, by_kind
from tests.support.web_clients import client
from tollbook import Tollbook, publish
from tollbook._web.masking import masked
from tollbook.domain.billing.history import ALWAYS
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.routing.plans import hold_directory
from tollbook.ledger.withdrawals import stored_events, stored_records
from tollbook.ledger.writer import WriteBatch
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.usage.calls import calls_behind
from tollbook.projections.usage.reconciliation import reconcile

PORT = [
    told("ended", "2025-01-15", "service.discontinued", "A", service="L1"),
    told("ported", "2025-01-15", "service.changed", "B", service="L2", aliases=[NUMBER]),
    line("other-line", "2012-06-01", "B", "L2", aliases=()),
]


@pytest.fixture
def carrier(sqlite_story):
    """Two accounts, and as yet no line."""
    sqlite_story.book.record([opening("A"), opening("B")])
    return sqlite_story.book


def usage_billed(book, through):
    book.bill(date.fromisoformat(through))
    return {account: by_kind(*book.bills(account)).get("usage") for account in "AB"}


def reconciled(book):
    reconciliation = reconcile(book._ledger)
    assert reconciliation.balanced
    return {(row.account, row.status, row.reason): row.records for row in reconciliation.rows}


def withdraw(book, chain, *ids):
    stored = [*stored_events(book._ledger, chain), *stored_records(book._ledger, chain, *ALWAYS)]
    batch = WriteBatch()
    batch.withdraw(chain, [record.place for record in stored if record.event.id in ids], "a mistake", "test")
    return batch.store(book._ledger).withdrawn


def test_calls_wait_as_one_item_however_often_they_are_sent_until_their_line_is_installed(carrier):
    calls = [call(f"c{number}", "2025-01-10T10:00") for number in range(5)]
    first = carrier.record(calls)
    again = carrier.record([record | {"time": "2025-01-10T18:00:00Z"} for record in calls])

    assert (first.accepted, first.waiting, again.accepted, again.duplicate) == (5, 5, 0, 5)
    assert [(item.about, item.reason) for item in waiting(carrier)] == [
        (f"number {NUMBER}", "no account has it (5 waiting)")
    ]
    assert reconciled(carrier) == {(None, "suspense", "waiting for an account"): 5, (None, "duplicate", ""): 5}

    carrier.record([line("installed", "2012-06-01", "A")])

    assert carrier.suspense() == []
    assert usage_billed(carrier, "2025-02-01") == {"A": "1.20", "B": None}


def test_a_late_port_moves_the_later_calls_and_corrects_both_bills(book):
    calls = [call("before", "2025-01-10"), call("after", "2025-01-20"), call("named", "2025-01-12", "A")]
    book.record([opening("A"), opening("B"), line("installed", "2012-06-01", "A"), *calls])
    assert usage_billed(book, "2025-02-01") == {"A": "0.42", "B": None}

    book.record(PORT[1:])
    (item,) = waiting(book)
    assert item.reason == "more than one account has it at the event's time: A and B (1 waiting)"
    book.record(PORT[:1])

    assert usage_billed(book, "2025-03-01") == {"A": "0.28", "B": "0.14"}
    assert book.record(calls).duplicate == 3
    assert book.verify().problems == []


def test_a_void_on_the_first_account_still_holds_after_the_port(carrier):
    carrier.record([line("installed", "2012-06-01", "A"), call("voided", "2025-01-20"), call("kept", "2025-01-21")])
    carrier.record([void("void", "voided", "A")])
    carrier.record(PORT)
    assert usage_billed(carrier, "2025-02-01") == {"A": None, "B": "0.14"}
    assert carrier.suspense() == []

    carrier.record([void("unvoid", "void")])
    assert usage_billed(carrier, "2025-03-01") == {"A": None, "B": "0.28"}


def test_a_void_with_no_account_waits_for_its_target_and_cancels_one_that_waits(carrier):
    carrier.record([void("early", "named"), call("lost", "2025-01-10"), call("other", "2025-01-10")])
    carrier.record([void("cancel", "lost")])
    assert [item.reason for item in waiting(carrier)] == [
        "it is voided, but has not arrived (1 waiting)",
        "no account has it (1 waiting)",
    ]

    carrier.record([call("named", "2025-01-10", "A", service="L1")])
    carrier.record([line("installed", "2012-06-01", "A")])

    assert carrier.suspense() == []
    assert usage_billed(carrier, "2025-02-01") == {"A": "0.14", "B": None}


def test_what_waits_can_be_sent_again_with_its_account(carrier):
    ticket = {"ticket": "T", "service": "L1"}
    carrier.record(
        [call("c1", "2025-01-10"), call("c2", "2025-01-10"), told("t", "2025-01-10", "ticket.opened", **ticket)]
    )

    counts = carrier.record(
        [call("c1", "2025-01-10", "A", service="L1"), told("t", "2025-01-10", "ticket.opened", "A", **ticket)]
    )

    assert (counts.accepted, counts.rejected) == (2, 0)
    assert [item.reason for item in carrier.suspense() if not item.account] == ["no account has it (1 waiting)"]
    assert whereabouts(carrier).items() >= {"c1": "A", "c2": WAITING_CHAIN, "t": "A"}.items()
    assert carrier.verify().problems == []


def test_a_routed_event_sent_with_its_account_is_a_duplicate_and_with_another_is_rejected(carrier):
    carrier.record([line("installed", "2012-06-01", "A"), call("c", "2025-01-10")])
    assert carrier.record([call("c", "2025-01-10", "A")]).duplicate == 1
    assert carrier.record([call("c", "2025-01-10", "B")]).rejected == 1


def test_of_two_waiting_calls_with_one_id_the_second_becomes_a_reject(carrier):
    assert carrier.record([call("c", "2025-01-10"), call("c", "2025-01-11")]).waiting == 2
    assert carrier.record([line("installed", "2012-06-01", "A")]).rejected == 0
    assert [item.status for item in carrier.suspense()] == ["rejected"]
    assert usage_billed(carrier, "2025-02-01")["A"] == "0.14"


def test_a_rejected_install_routes_nothing(carrier):
    carrier.record([call("c", "2025-01-10"), call("taken", "2025-01-10", "A", service="X")])
    assert carrier.record([line("open-A", "2012-06-01", "A"), line("taken", "2012-06-01", "A")]).rejected == 2
    assert whereabouts(carrier)["c"] == WAITING_CHAIN


def test_withdrawing_an_install_sends_its_calls_back_to_wait_where_they_can_be_withdrawn_too(carrier):
    carrier.record([line("installed", "2012-06-01", "A"), call("c1", "2025-01-10"), call("c2", "2025-01-10")])
    assert withdraw(carrier, "A", "installed") == 1
    assert withdraw(carrier, WAITING_CHAIN, "c1") == 1

    assert [item.reason for item in waiting(carrier)] == ["no account has it (1 waiting)"]
    assert carrier.record([call("c1", "2025-01-10"), call("c2", "2025-01-10")]).waiting == 1
    assert carrier.verify().problems == []


def test_a_withdrawn_call_does_not_come_back_when_a_later_one_of_its_batch_moves(carrier):
    carrier.record([line("installed", "2012-06-01", "A"), call("gone", "2025-01-05"), call("late", "2025-01-20")])
    withdraw(carrier, "A", "gone")
    carrier.record([void("void", "installed", "A"), line("corrected", "2025-01-08", "A")])
    carrier.record(PORT[:1])
    assert "gone" not in whereabouts(carrier)
    assert whereabouts(carrier)["late"] == WAITING_CHAIN


def test_a_port_by_another_process_is_seen_by_one_that_remembers_the_number(carrier):
    carrier.record([line("installed", "2012-06-01", "A")])
    carrier.record([call("c1", "2025-01-10")])
    with closing(Tollbook(str(carrier._ledger.engine.url))) as other:
        other.record(PORT)
    carrier.record([call("c2", "2025-01-20")])
    assert whereabouts(carrier)["c2"] == "B"


@pytest.mark.parametrize(
    "news",
    [
        told("ended", "2025-01-15", "service.discontinued", "A", service="L1"),
        told("closed", "2025-01-15", "account.closed", "A"),
        void("void", "installed", "A"),
    ],
)
def test_a_number_is_forgotten_when_an_event_that_does_not_name_it_ends_its_line(carrier, news):
    carrier.record([line("installed", "2012-06-01", "A")])
    carrier.record([call("c1", "2025-01-10")])
    carrier.record([news])
    carrier.record([call("c2", "2025-01-20")])
    assert whereabouts(carrier)["c2"] == WAITING_CHAIN


def test_an_event_with_nothing_to_go_by_is_rejected(carrier):
    counts = carrier.record([told("e", "2025-01-10", "account.closed"), call("c", "2025-01-10", calling=None)])
    assert counts.problems == [
        "python:1: subject: missing, and this account.closed names nothing else that tells its account",
        "python:2: data: a call needs `service` or `calling`",
    ]


def test_explain_says_what_a_ticket_and_a_lines_calls_were_routed_by(carrier, cli):
    circuit = told("circuit", "2024-06-01", "service.installed", "C", service="c1", aliases=["CKT/1"], **DS1)
    outage = [
        told("closed", "2025-01-11T13:00", "ticket.closed", ticket="T", cause="company"),
        told("opened", "2025-01-11T08:00", "ticket.opened", ticket="T", service="CKT/1"),
    ]
    carrier.record([*outage, call("c", "2025-01-10")])
    carrier.record([opening("C", "ziply-fia"), circuit, line("installed", "2012-06-01", "A")])
    lines = {item.kind: item.id for bill in carrier.bill(date(2025, 2, 1)) for item in bill.lines}

    sources = [(event.origin, event.routed) for event in carrier.explain(lines["sla_credit"]).events if event.routed]
    assert sources == [("python:2", "by service CKT/1"), ("python:1", "by ticket T")]
    assert [row.service for row in calls_behind(carrier._ledger, lines["usage"])] == ["L1"]
    _, out, _ = cli("explain", lines["usage"], "--db", carrier._ledger.engine.url)
    assert f"by number {NUMBER}" in out
    assert "555" not in masked(carrier.explain(lines["usage"])).routed_calls


def test_items_are_shown_placed_and_dismissed_by_hand_and_do_not_come_back(carrier, cli):
    db = ("--db", carrier._ledger.engine.url)
    events = [call("mine", "2025-01-10"), call("stray", "2025-01-10", calling="2065550199")]
    events.append(told("opened", "2025-01-11", "ticket.opened", ticket="T", service="typo"))
    events.append(told("closed", "2025-01-12", "ticket.closed", ticket="T", cause="company"))
    carrier.record([line("installed", "2012-06-01", "A", aliases=()), *events])
    mine, stray, opened, _closed = (item.id for item in waiting(carrier))

    assert json.loads(cli("waiting", "show", mine, *db)[1])["id"] == "mine"
    assert "no account 'Z'" in cli("waiting", "place", mine, "--account", "Z", *db)[2]
    assert "no service 'L9'" in cli("waiting", "place", mine, "--account", "A", "--service", "L9", *db)[2]
    for item in (mine, opened):
        assert cli("waiting", "place", item, "--account", "A", "--service", "L1", *db)[0] == 0
    assert cli("waiting", "dismiss", stray, "--reason", "a test call", *db)[1] == "1 dismissed\n"
    assert "nothing waits" in cli("waiting", "dismiss", stray, "--reason", "again", *db)[2]

    assert carrier.record(events).duplicate == 4
    rebuild(carrier._ledger)
    assert waiting(carrier) == []
    assert [event.routed for event in carrier.findings("T").events] == ["by hand", "by ticket T"]
    assert usage_billed(carrier, "2025-02-01")["A"] == "0.14"
    assert reconciled(carrier)[None, "not_billable", "dismissed"] == 1
    assert carrier.verify().problems == []


def test_the_view_has_the_same_item_as_the_command_and_masking_hides_its_number(book):
    book.record([call("c1", "2025-01-10")])
    book.record([call("c2", "2025-01-11")])
    (item,) = book.suspense()
    with book._ledger.transaction() as session:
        rows = session.execute(text("SELECT status, account, about, reason, id FROM report_suspense")).all()
    assert rows == [("waiting", None, item.about, "no account has it (2 waiting)", item.id)]
    assert masked(item).about == "number **********01"


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE directory SET name = 'number +12065550102' WHERE role = 'gives' AND name LIKE 'number%'",
        "DELETE FROM directory WHERE sequence = 0",
        "UPDATE waiting SET status = 'dismissed'",
    ],
)
def test_verify_finds_an_edit_of_the_tables_and_rebuild_mends_it(carrier, edit):
    carrier.record(
        [line("installed", "2012-06-01", "A"), call("c", "2025-01-10"), call("w", "2025-01-10", service="X")]
    )
    with carrier._ledger.transaction(write=True) as session:
        session.execute(text(edit))
    assert [problem.kind for problem in carrier.verify().problems] == ["table"]
    rebuild(carrier._ledger)
    assert carrier.verify().problems == []


def test_writers_that_race_on_postgresql_leave_nothing_waiting_or_misplaced(postgres_url):
    rounds = range(12)

    def number(n):
        return f"206555{n:04}"

    def port(n):
        ended = told(f"d{n}", "2025-01-15", "service.discontinued", "A", service=f"L{n}")
        return [ended, line(f"p{n}", "2025-01-15", "B", f"M{n}", [number(n)])]

    def calls(n):
        return [call(f"a{n}", "2025-01-10", calling=number(n)), call(f"b{n}", "2025-01-20", calling=number(n))]

    streams = [
        [[line(f"i{n}", "2012-06-01", "A", f"L{n}", [number(n)])] for n in rounds],
        [port(n) for n in rounds],
        [calls(n) for n in rounds],
        [[call(f"c{n}", "2025-01-10", "C", service="X")] for n in rounds],
        [[void(f"v{n}", f"c{n}")] for n in rounds],
    ]
    in_step = Barrier(len(streams), timeout=120)

    def write(batches):
        with closing(Tollbook(postgres_url)) as writer:
            for batch in batches:
                in_step.wait()
                writer.record(batch)

    with closing(Tollbook(postgres_url)) as book, ThreadPoolExecutor(len(streams)) as pool:
        list(pool.map(write, streams))
        places = whereabouts(book)
        assert {(places[f"a{n}"], places[f"b{n}"], places[f"v{n}"]) for n in rounds} == {("A", "B", "C")}
        assert book.verify().problems == []


def test_on_postgresql_calls_that_name_their_account_do_not_wait_for_a_writer_that_routes(postgres_url):
    with closing(Tollbook(postgres_url)) as book, ThreadPoolExecutor(1) as pool:
        book.record([call("waits", "2025-01-10")])
        with closing(Tollbook(postgres_url)) as router, router._ledger.transaction(write=True) as session:
            hold_directory(session.connection())
            named = pool.submit(book.record, [call("named", "2025-01-10", "A", service="L1")])
            assert named.result(timeout=60).accepted == 1


def test_a_post_counts_what_waits_and_the_dashboard_lists_it(carrier):
    answer = client(carrier).post("/api/v1/events", json=[call("c", "2025-01-10")]).json()
    page = client(carrier).get("/suspense").text
    assert (answer["accepted"], answer["waiting"]) == (1, 1)
    assert "No account has it (1 waiting)" in page
    assert "5550101" not in page


def test_events_with_no_account_are_published_to_kafka_and_routed_by_its_consumer(carrier, kafka, topic, tmp_path):
    events = [call("c", "2025-01-10"), void("v", "absent"), line("installed", "2012-06-01", "A")]
    file = tmp_path / "events.jsonl"
    file.write_text("\n".join(map(json.dumps, events)))

    assert publish(kafka.brokers, topic, file) == 3
    assert carrier.consume(kafka.brokers, topic).accepted == 3
    assert whereabouts(carrier).items() >= {"c": "A", "v": WAITING_CHAIN}.items()


def test_a_ledger_of_the_first_format_routes_once_it_is_opened(tmp_path):
    file = tmp_path / "old.db"
    file.write_bytes(zstandard.decompress(FORMAT_1.read_bytes()))
    with closing(Tollbook(f"sqlite:///{file}")) as book:
        events = [stored.event for stored in stored_events(book._ledger, "BAN-1001")]
        install = next(event for event in events if event.type == "service.installed")
        book.record([told("t", install.time.isoformat(), "ticket.opened", ticket="T", service=install.data.service)])
        assert book.findings("T").account == "BAN-1001"
