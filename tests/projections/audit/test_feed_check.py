"""`verify` and bundles prove that the derived events are what the stored feed makes of the kept messages."""

import json

import pytest
from sqlalchemy import text

from tests.support.feed_stories import call, receipt
from tests.support.story import event
from tollbook import feeds
from tollbook.ledger.entries import MessageDismissed, dismissals_chain, feed_chain
from tollbook.ledger.feeds.messages import message_id
from tollbook.ledger.feeds.versions import as_version
from tollbook.ledger.withdrawals import stored_records
from tollbook.ledger.writer import WriteBatch
from tollbook.projections.audit.bundles import verify_bundle, write_bundle
from tollbook.projections.audit.rebuild import rebuild


@pytest.fixture
def fed(office):
    office.send(receipt(1, amount="90"), call("c1"), {"heartbeat": 1})
    office.send(receipt(2, amount="100"), receipt(1, "R2", account="BAN-2", amount="5", memo="of the other customer"))
    office.totals()
    assert office.problems() == []
    return office


def edit(office, statement):
    with office.ledger.transaction(write=True) as session:
        assert session.execute(text(statement)).rowcount


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM feed_messages WHERE status = 'ignored'",
        "UPDATE feed_messages SET line = 7 WHERE entity = 'receipt/R2'",
        "UPDATE feed_messages SET status = 'waiting' WHERE entity = ''",
        "INSERT INTO feed_messages VALUES (x'00', '', 'other', 1, 0, 'applied', '')",
        "UPDATE derived_events SET number = 1",
        "UPDATE derived_events SET is_voided = 1",
        "DELETE FROM derived_events",
    ],
)
def test_an_edited_index_is_found_and_rebuilt(fed, statement):
    edit(fed, statement)
    assert [problem.kind for problem in fed.book.verify().problems] == ["table"]
    rebuild(fed.ledger)
    assert fed.problems() == []


def test_a_removed_batch_of_messages_breaks_their_chain(fed):
    edit(fed, "DELETE FROM events WHERE topic = 'messages.kept/1' AND originator_version = 1")
    verification = fed.book.verify()
    assert verification.problems[0].message.startswith("the messages of feed office, entry 1")
    assert "the events that feeds derived" in [unchecked.what for unchecked in verification.not_checked]


def test_an_event_that_claims_a_message_which_does_not_give_it_fails(fed):
    [stored] = stored_records(fed.ledger, "BAN-1")
    forged = event("2025-01-15", "usage.recorded", id="call/c2/made", data={"service": "L", "seconds": 600})
    fed.book.record([forged | {"source": stored.event.source}], origin=stored.origin)
    [problem] = fed.problems()
    assert "its messages do not give these events of BAN-1: call/c2/made" in problem


def test_a_derived_call_that_is_taken_away_is_missed_and_publishing_brings_it_back(fed):
    batch = WriteBatch()
    batch.withdraw("BAN-1", [stored.place for stored in stored_records(fed.ledger, "BAN-1")], "forged", "test")
    batch.store(fed.ledger)
    [problem] = fed.problems()
    assert "the log lacks events that its messages give: call/c1/made" in problem
    fed.publish()
    assert fed.problems() == []


def test_a_version_under_which_the_events_were_not_derived_fails(fed):
    version = as_version(feeds.load(fed.write(("amount: amount", "amount: {constant: '1'}"))), 2)
    with fed.ledger.appending([feed_chain("office")]) as appender:
        appender.add(feed_chain("office"), version.body, "forged", version.content)
    [problem] = fed.problems()
    assert "give other events than were derived for these: receipt/R1 and 1 more" in problem


def bundle_of(office, tmp_path):
    """BAN-1's bundle, and the source messages in it."""
    path = tmp_path / "BAN-1.bundle"
    write_bundle(office.ledger, "BAN-1", path)
    lines = map(json.loads, path.read_text().splitlines())
    return path, [json.loads(line["message"])[1] for line in lines if line.get("topic") == "source.message/1"]


def left_out(verification):
    return [unchecked.what for unchecked in verification.not_checked if "source messages" in unchecked.what]


def test_a_bundle_has_the_accounts_messages_and_proves_them(fed, tmp_path):
    path, messages = bundle_of(fed, tmp_path)
    assert messages == [call("c1"), receipt(1, amount="90"), receipt(2, amount="100")]
    verification = verify_bundle(path)
    assert (verification.problems, left_out(verification)) == ([], [])


@pytest.mark.parametrize(("old", "new"), [('"seconds":60', '"seconds":6'), ('"100"', '"1"')])
@pytest.mark.parametrize("with_a_new_id", [False, True])
def test_an_edited_message_fails_its_bundle(fed, tmp_path, old, new, with_a_new_id):
    path, _ = bundle_of(fed, tmp_path)
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    [line] = [line for line in lines if old in line.get("message", "")]
    line["message"] = line["message"].replace(old, new)
    if with_a_new_id:
        line["id"] = message_id("office", line["message"].encode()).hex()
    path.write_text("\n".join(json.dumps(line, separators=(",", ":")) for line in lines))
    assert verify_bundle(path).outcome == "failed"


@pytest.mark.parametrize(
    "batches",
    [
        [[receipt(1, "R3", account="BAN-2", amount="7")], [receipt(2, "R3", account="BAN-1")]],
        [[receipt(1, "R3", account="BAN-2", amount="7"), receipt(2, "R3", account="BAN-1")]],
        [[receipt(1, "R3", amount="7", meant_for="(206) 555-0202")]],
        [[{"call": [call("c2")["call"], call("c3", **{"from": "2065550202"})["call"]]}]],
        [[call("c2", reseller="BAN-2")]],
    ],
)
def test_a_message_that_may_show_another_customer_is_left_out_and_the_check_says_so(fed, tmp_path, batches):
    for batch in batches:
        fed.send(*batch)
    path, messages = bundle_of(fed, tmp_path)
    assert len(messages) == 3
    assert "BAN-2" not in path.read_text()
    verification = verify_bundle(path)
    assert verification.problems == []
    assert left_out(verification) == ["that a feed derived some events from source messages (1)"]


def test_a_feed_that_lists_another_account_is_left_out(fed, tmp_path):
    fed.publish(("heartbeat: heartbeat", "heartbeat: heartbeat\n  not ours: payer == 'BAN-2'"))
    path, messages = bundle_of(fed, tmp_path)
    assert len(messages) == 3
    assert "$feed/office" not in path.read_text()
    assert verify_bundle(path).problems == []


def test_a_dismissal_of_a_message_that_was_billed_fails(fed):
    [stored] = stored_records(fed.ledger, "BAN-1")
    with fed.ledger.appending([dismissals_chain("office")]) as appender:
        appender.add(dismissals_chain("office"), MessageDismissed(stored.origin.split()[1], "forged"), "test")
    assert "its messages do not give these events of BAN-1: call/c1/made" in fed.problems()[0]
