"""`verify`: every way of tampering with the log or its tables is found, and laid at the right entry."""

import json
from datetime import date

import pytest
from msgspec.structs import replace
from sqlalchemy import make_url

from tests.support.story import Story, event
from tests.support.tampering import drop, insert, remove, resealed, rewrite, rows, spread, sql, two_customers, update
from tollbook.ledger import batches, identities
from tollbook.ledger.schema.bills import bill_lines
from tollbook.ledger.schema.log import log_index
from tollbook.projections.audit import replay
from tollbook.projections.audit.hash_scan import scan_hashes
from tollbook.projections.audit.last_verification import audit_state
from tollbook.projections.audit.raw_log import TableLog
from tollbook.projections.audit.verification import verify


@pytest.fixture
def ledger(book):
    return two_customers(book).ledger


class ListLog(list):
    position_word = "row"

    def entries_at(self, positions):
        return (row for row in self if row.position in positions)


def first_problem(ledger):
    verification = verify(ledger)
    assert not verification.ok
    return verification.problems[0].kind, verification.problems[0].chain, verification.problems[0].sequence


def test_an_honest_ledger_verifies_and_the_result_is_kept(ledger, book, db, cli):
    assert audit_state(ledger).last is None
    book.suspense()
    status, out, _ = cli("verify", "--db", db)
    assert status == 0
    assert out.endswith("Verified: 13 entries in 4 hash chains, 2 usage records, 3 bills recomputed.\n")
    assert "Not checked: whether the log was cut short" in out
    Story(book, "BAN-3").open()
    state = audit_state(ledger)
    assert (state.last.ok, state.last.bills, state.entries_since) == (True, 3, 1)


def test_an_empty_ledger_says_so(db, cli):
    cli("migrate", "--db", db)
    assert cli("verify", "--db", db)[:2] == (0, "The ledger is empty: nothing was verified.\n")
    assert json.loads(cli("verify", "--db", db, "--json")[1])["outcome"] == "empty"


def test_an_edited_event_is_named_and_fails_the_command(ledger, db, cli):
    row = rows(ledger)[5]
    update(ledger, row, state=row.state.replace(b"100.00", b"900.00"))
    status, out, _ = cli("verify", "--db", db)
    assert status == 1
    assert out.startswith(f"account BAN-1, entry 5 (row {row.position}, payment.received /test BAN-1-00004) was edited")
    verification = json.loads(cli("verify", "--db", db, "--json")[1])
    assert (verification["ok"], len(verification["problems"])) == (False, 1)
    assert verification["bills"] == 1  # The other account's is checked.


def test_a_change_to_any_part_of_any_entry_is_laid_at_that_entry(ledger):
    with ledger.transaction() as session:
        log = ListLog(TableLog(session))
    for index, row in enumerate(log):
        for byte in (0, 64, 66, 76, 110, len(row.state) // 2, len(row.state) - 2):
            log[index] = row._replace(state=row.state[:byte] + bytes([row.state[byte] ^ 1]) + row.state[byte + 1 :])
            breaks = [(problem.kind, problem.position) for problem in scan_hashes(log).breaks]
            assert breaks == [("edited", row.position)], (row[:4], byte)
        log[index] = row
    assert scan_hashes(log).breaks == []


@pytest.mark.parametrize(("chain", "sequence"), [("BAN-1", 3), ("BAN-1", 4), ("$tariff/ziply-fia", 1)])
def test_usage_bills_and_tariffs_are_covered(ledger, chain, sequence):
    row = rows(ledger, chain)[sequence]
    update(ledger, row, state=row.state[:-9] + b"~" + row.state[-8:])
    assert first_problem(ledger) == ("edited", chain, sequence)


@pytest.mark.parametrize("values", [{"topic": "payment.reversed/1"}, {"originator_version": 99}, {"state": b""}])
def test_the_columns_beside_the_state_are_covered_too(ledger, values):
    update(ledger, rows(ledger)[5], **values)
    assert first_problem(ledger) == ("edited", "BAN-1", 5)


def test_a_state_that_sqlite_turned_into_text_is_still_checked(sqlite_story):
    ledger = two_customers(sqlite_story.book).ledger
    sql(ledger, "UPDATE events SET state = replace(state, '100.00', '900.00') WHERE topic = 'payment.received/1'")
    assert first_problem(ledger) == ("edited", "BAN-1", 5)


@pytest.mark.parametrize(("sequence", "old"), [(5, b"100.00"), (7, b"200.00")])
def test_an_edit_with_a_fresh_hash_is_named(ledger, sequence, old):
    row = rows(ledger)[sequence]
    update(ledger, row, state=resealed(row, old, b"900.00"))
    assert first_problem(ledger) == ("edited", "BAN-1", sequence)


@pytest.mark.parametrize("gone", [[1], [3], [4, 5], [7], range(1, 8)])
def test_a_removed_entry_is_named(ledger, gone):
    stored = rows(ledger)
    remove(ledger, *(stored[sequence] for sequence in gone))
    assert first_problem(ledger) == ("removed", "BAN-1", gone[0])


@pytest.mark.parametrize(("sequence", "offset"), [(5, -1), (5, 1), (8, 1)])
def test_an_inserted_entry_is_named_though_its_hash_and_link_are_good(ledger, sequence, offset):
    spread(ledger)
    stored = rows(ledger)
    paid, position = stored[5].read().body, stored[min(sequence, 7)].position + offset
    forged = replace(paid, id="forged", data=replace(paid.data, payment="P9"))
    insert(ledger, position, stored[5], sequence=sequence, previous=stored[sequence - 1].stated_hash, body=forged)
    problem = verify(ledger).problems[0]
    assert (problem.kind, problem.chain, problem.position) == ("inserted", "BAN-1", position)


def test_a_copied_row_is_an_insertion(ledger):
    columns, row = "originator_id, originator_version, topic, state", rows(ledger)[5]
    copy = f"SELECT originator_id, 8, topic, state FROM events WHERE id = {row.position}"
    sql(ledger, f"INSERT INTO events ({columns}) {copy}")
    assert first_problem(ledger) == ("inserted", "BAN-1", 8)


@pytest.mark.parametrize("other", [3, 7])
def test_rows_that_changed_places_are_named(ledger, other):
    one, two = rows(ledger)[2], rows(ledger)[other]
    update(ledger, one, id=-1)
    update(ledger, two, id=one.position)
    update(ledger, one._replace(position=-1), id=two.position)
    assert first_problem(ledger) == ("reordered", "BAN-1", 2)


def test_states_that_changed_places_are_reordered_too(ledger):
    one, two = rows(ledger)[5], rows(ledger)[7]
    update(ledger, one, state=two.state)
    update(ledger, two, state=one.state)
    assert first_problem(ledger) == ("reordered", "BAN-1", 5)


def test_of_several_faults_the_earliest_comes_first(ledger):
    late, early = rows(ledger)[6], rows(ledger, "SECRET-9")[2]
    for row in (late, early):
        update(ledger, row, state=row.state + b" ")
    assert [problem.position for problem in verify(ledger).problems] == [early.position, late.position]


def test_a_rewritten_event_shows_in_the_bill_that_it_no_longer_gives(ledger):
    rewrite(ledger, lambda sequence, body: sequence == 2 and body["data"]["attributes"].update(access_lines=1))
    problem = verify(ledger).problems[0]
    assert (problem.kind, problem.sequence) == ("bill", 4)
    assert "is 531.64; the log gives 265.82" in problem.message  # 2 x 265.82 was billed.


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda body: body["bill"].update(due_date="2025-02-02"), "its due_date is 2025-02-02"),
        (lambda body: body["bill"].update(total="1.00"), "its total is 1.00"),
        (lambda body: body["bill"]["lines"][0].update(clause="X"), "not its wording"),
        (lambda body: body.update(log_position=6), "cannot have been computed at entry 6"),
        (lambda body: body.update(tariff_version=2), "the log gives no bill"),
        (lambda body: body.update(rules_version=0), "rules version 0"),
        (lambda body: body.update(tariff_digest="0"), "it names another tariff"),
    ],
)
def test_a_rewritten_bill_is_found_out(sqlite_story, edit, said):
    ledger = two_customers(sqlite_story.book).ledger
    rewrite(ledger, lambda sequence, body: sequence == 4 and edit(body))
    problem = verify(ledger).problems[0]
    assert (problem.kind, problem.sequence) == ("bill", 4)
    assert said in problem.message


def test_every_read_table_and_index_is_held_to_the_log(ledger, book):
    book.suspense()
    changes = {
        "bills": "UPDATE bills SET total_cents = 1 WHERE number = 'BAN-1-0001'",
        "bill_lines": "DELETE FROM bill_lines WHERE id = 'BAN-1-0002.1'",
        "bill_totals": "UPDATE bill_totals SET amount_cents = 1 WHERE account = 'BAN-1'",
        "log_index": "DELETE FROM log_index WHERE kind = 'usage' AND chain = 'BAN-1'",
        "chains": "DELETE FROM chains WHERE chain = 'BAN-1'",
        "balances": "UPDATE balances SET balance_cents = 0 WHERE account = 'BAN-1'",
        "circuits": "UPDATE circuits SET account = 'NOBODY' WHERE account = 'BAN-1'",
        "notes": "INSERT INTO notes VALUES ('BAN-1', 'waiting', 'nothing', 'no reason', '[]', NULL, false)",
    }
    for statement in (*changes.values(), *(table.delete() for table in identities.TABLES)):
        sql(ledger, statement)
    verification = verify(ledger)
    assert {problem.kind for problem in verification.problems} == {"table"}
    assert {problem.message.split()[1] for problem in verification.problems} == {*changes, "identities"}
    assert (verification.bills, verification.calls) == (3, 2)


def test_a_bill_that_was_made_from_a_doctored_index_is_found_out(ledger, book):
    sql(ledger, "DELETE FROM log_index WHERE chain = 'BAN-1' AND sequence = 7")
    book.bill(date(2025, 4, 1), account="BAN-1")
    problem = verify(ledger).problems[0]
    assert (problem.kind, "it lacks a line of -200.00" in problem.message) == ("bill", True)


def test_an_event_that_is_stored_twice_is_reported(ledger, book):
    for table in identities.TABLES:
        sql(ledger, table.delete())
    book.record([event("2025-03-10", "payment.received", id="BAN-1-00005", data={"payment": "P2", "amount": "200.00"})])
    rewrite(ledger, lambda *_: None)
    assert [problem.message for problem in verify(ledger).problems] == [
        "the log holds copies of events that it had already: 1"
    ]


def test_bills_are_recomputed_with_the_tables_gone(ledger):
    drop(ledger, bill_lines, log_index)
    verification = verify(ledger)
    assert [problem.message.split(":")[0] for problem in verification.problems] == [
        "table bill_lines is missing",
        "table log_index is missing",
    ]
    assert verification.bills == 3


def test_more_batches_than_are_kept_in_memory_verify(sqlite_story, monkeypatch):
    monkeypatch.setattr(batches, "MAX_CALLS", 2)
    monkeypatch.setattr(replay, "_MAX_CACHED_CALLS", 5)
    sqlite_story.open(tariff="verizon-ld")
    sqlite_story.tell("2012-01-01", "service.installed", service="L", product="ldmts-residential")
    data = {"service": "L", "seconds": 60, "call_type": "direct", "scope": "interlata"}
    sqlite_story.book.record(event(f"2025-0{n % 3 + 1}-15", "usage.recorded", id=f"c{n}", data=data) for n in range(21))
    assert "usage" in sqlite_story.totals("2025-04-01")
    verification = verify(sqlite_story.ledger)
    assert (verification.ok, verification.calls) == (True, 21)


def test_a_database_user_who_cannot_write_may_verify(ledger, db, cli):
    if ledger.is_postgres:
        read_only = make_url(db).update_query_dict({"options": "-c default_transaction_read_only=on"})
    else:
        read_only = make_url(db.replace(":///", ":///file:") + "?mode=ro&uri=true")
    assert cli("verify", "--db", read_only.render_as_string(hide_password=False))[0] == 0
    assert audit_state(ledger).last is None
