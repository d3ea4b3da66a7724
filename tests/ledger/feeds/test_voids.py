"""A person's void of a derived event holds for the event's later revisions."""

import pytest

from tests.support.feed_stories import Office, receipt

IN_CENTS = ("amount: amount", "amount: {read: amount, scale: 2}")
SOURCE = "tollbook:feed/office"


def void(office, event_id, source=SOURCE, account="BAN-1"):
    """Void an event, and return the void's source and id."""
    event = {
        "specversion": "1.0",
        "source": "/clerk",
        "id": f"void of {event_id}",
        "type": "event.voided",
        "time": "2025-01-21T09:00:00Z",
        "data": {"source": source, "id": event_id, "reason": "entered by mistake"},
    }
    assert office.book.record([event | ({"subject": account} if account else {})]).accepted == 1
    return event["id"], event["source"]


@pytest.mark.parametrize("account", ["BAN-1", None])
def test_no_message_and_no_version_brings_a_voided_event_back(book, tmp_path, account):
    office = Office(book, tmp_path)
    office.send(receipt(1, amount="100"), receipt(1, "R2", amount="7"))
    void(office, "receipt/R1#received@1", account=account)

    office.publish(IN_CENTS)
    office.send(receipt(2, amount="200", account="BAN-2"))
    office.publish(("heartbeat: heartbeat", "all: version"))
    office.publish()

    assert office.totals() == {"BAN-1 paid": "7.00"}
    assert (office.suspense(), office.problems()) == ([], [])


def test_voiding_the_latest_void_gives_the_event_back_for_good(office):
    office.send(receipt(1, amount="100"))
    void(office, "receipt/R1#received@1")
    office.send(receipt(2, amount="200"))
    void(office, "receipt/R1#received@2.void", source="tollbook:renewed-void/office")
    assert office.totals() == {"BAN-1 paid": "200.00"}
    office.send(receipt(3, amount="300"))
    assert office.totals("2025-03-01") == {"BAN-1 paid": "300.00"}


def test_a_void_that_was_taken_back_or_is_on_another_account_is_not_renewed(office):
    office.send(receipt(1, amount="1"), receipt(1, "R2", amount="1"))
    void(office, *void(office, "receipt/R1#received@1"))
    void(office, "receipt/R2#received@1", account="BAN-2")
    office.send(receipt(2, amount="10"), receipt(2, "R2", amount="100"))
    assert office.totals() == {"BAN-1 paid": "110.00"}
