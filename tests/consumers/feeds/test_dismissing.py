"""What a person dismissed or corrected stays so, whatever version of the feed is published."""

import pytest

from tests.support.feed_stories import Office, call, receipt
from tollbook import TollbookError
from tollbook.consumers import rejects
from tollbook.ledger.routing import waiting
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.feeds.accounting import message_counts

TESTS_TOO = ("test system: test", "test system: never")
FINER_ID = ("select: call\n    id: id", "select: call\n    id: join('-', [id, leg])")


def reasons(office):
    return {(row.status, row.reason): row.messages for row in message_counts(office.ledger, "office").reasons}


def correct(office, old, new):
    [reject] = rejects.open_rejects(office.ledger)
    return rejects.retry(
        office.ledger, [reject], rejects.find_reject(office.ledger, reject).reject.raw.replace(old, new)
    )


def test_a_dismissed_message_is_ignored_by_a_version_that_could_read_it(book, tmp_path):
    office = Office(book, tmp_path)
    invalid = receipt(1, amount="100") | {"test": True}
    office.send(invalid, call("c1", leg="a"), call("c1", 600, leg="b"), {"key": "k", "value": "not JSON"})
    rejects.dismiss(office.ledger, rejects.open_rejects(office.ledger), "not ours")
    assert (reasons(office), office.problems()) == ({("ignored", "dismissed: not ours"): 3}, [])

    office.publish(TESTS_TOO, FINER_ID)
    rebuild(office.ledger)

    assert office.send(invalid).duplicate == 1
    assert office.totals() == {"BAN-1 usage": "0.24"}
    assert (reasons(office), office.suspense(), office.problems()) == ({("ignored", "dismissed: not ours"): 3}, [], [])


def test_a_message_and_its_correction_are_not_both_billed(book, tmp_path):
    office = Office(book, tmp_path)
    office.send(receipt(1, "R-", amount="100") | {"test": "R-"})
    assert correct(office, b'"R-"},"test":"R-"', b'"R1"}').accepted == 1
    office.publish(TESTS_TOO)
    assert office.totals() == {"BAN-1 paid": "100.00"}
    assert (reasons(office), office.problems()) == ({("ignored", "replaced by a correction"): 1}, [])


def test_a_call_that_was_given_another_id_by_hand_is_not_billed_again_under_a_finer_id(office):
    office.send(call("c1", leg="a"), call("c1", 120, leg="b"))
    assert correct(office, b"call/c1/made", b"second leg").accepted == 1
    office.publish(FINER_ID)
    assert office.totals() == {"BAN-1 usage": "0.72"}
    assert office.problems() == []


def test_a_correction_that_fails_dismisses_nothing(office):
    office.send(receipt(1, amount="100") | {"test": True})
    assert correct(office, b"100", b"200").rejected == 1
    office.publish(TESTS_TOO)
    assert office.totals() == {"BAN-1 paid": "100.00"}


def test_one_of_a_messages_several_calls_is_dismissed_without_the_others_and_cannot_be_corrected(office):
    office.send(call("c1"), {"call": [call("c1", 600)["call"], call("c2")["call"]]})
    with pytest.raises(TollbookError, match="one of several events"):
        correct(office, b"call/c1/made", b"other")
    rejects.dismiss(office.ledger, rejects.open_rejects(office.ledger), "sent twice")
    office.publish()
    assert office.totals() == {"BAN-1 usage": "0.48"}
    assert (office.suspense(), office.problems()) == ([], [])


def test_a_message_whose_call_was_dismissed_while_it_waited_is_not_called_applied(office):
    office.send(call("c1", **{"from": "2065550999"}))
    waiting.dismiss(office.ledger, [item.id for item in waiting.waiting_items(office.ledger)], "a test line", "test")
    assert reasons(office) == {("ignored", "an event that it gave was dismissed"): 1}


def test_a_revision_of_an_event_that_was_dismissed_while_it_waited_leaves_no_void_in_suspense(office):
    office.publish(("account: account\n", "account: {read: account, optional: true}\n"))
    office.send(receipt(1, account=None, amount="5"))
    waiting.dismiss(office.ledger, [item.id for item in waiting.waiting_items(office.ledger)], "whose?", "test")
    office.send(receipt(2, account="BAN-1"))
    assert office.totals() == {"BAN-1 paid": "5.00"}
    assert (office.suspense(), reasons(office), office.problems()) == ([], {}, [])
