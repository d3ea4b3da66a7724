"""Every message is accounted for, and `explain` reaches the messages behind an event or a call, masked."""

import json
from base64 import b64encode

import pytest

from tests.support.feed_stories import NUMBER, call, receipt
from tests.support.web_clients import client, token
from tollbook import NotFound
from tollbook.projections.feeds.accounting import message_counts
from tollbook.projections.usage.calls import calls_behind


@pytest.fixture
def billed(office):
    """The ids of the payment's line and of the usage line on the first bill."""
    office.send(receipt(1, amount="90"), receipt(2, amount="100"), receipt(1, "R2", account="BAN-2", amount="5"))
    office.send(call("c1"))
    office.totals()
    [bill] = office.book.bills("BAN-1")
    return bill.receipts[0].id, next(line.id for line in bill.lines if line.kind == "usage")


def test_the_command_counts_and_lists_every_message(office, cli):
    office.send(
        receipt(1, amount="1"),
        receipt(1, "R2", amount="1", currency="EUR"),
        call("c1", **{"from": "2065550999"}),
        {"heartbeat": 1},
        {"heartbeat": 2},
        {"test": True},
        {"key": "k", "value": "not JSON"},
    )

    def messages(*options):
        return json.loads(cli("feed", "messages", "office", *options, "--json", "--db", office.ledger.engine.url)[1])

    counts = messages()
    assert counts["statuses"] == {"applied": 1, "ignored": 2, "waiting": 2, "rejected": 2}
    assert counts["reasons"][0] == {"status": "ignored", "reason": "a heartbeat", "messages": 2}
    assert [row["origin"] for row in messages("--status", "any")] == [f"python:{line}" for line in range(1, 8)]
    waiting = [row["reason"] for row in messages("--status", "waiting")]
    assert waiting == ["it is in euros", "number +12065550999: no account has it"]
    assert [row["origin"] for row in messages("--entity", "receipt/R2")] == ["python:2"]


def test_a_waiting_entity_is_in_suspense_everywhere(office):
    office.send(receipt(1, amount="1", currency="EUR"), receipt(2, amount="2"))
    web = client(office.book)
    [item] = web.get("/api/v1/suspense").json()["items"]
    assert (item["status"], item["about"], item["reason"]) == ("waiting", "receipt/R1 of feed office", "it is in euros")
    assert "It is in euros" in web.get("/suspense").text
    assert 'tollbook_suspense_items{status="waiting"} 1.0' in web.get("/metrics").text


def test_a_line_is_explained_with_all_the_messages_of_its_entity(office, billed, cli):
    payment, _ = billed
    explanation = office.book.explain(payment)
    assert [json.loads(message.raw)["value"]["receipt"]["amount"] for message in explanation.messages] == ["90", "100"]
    assert explanation.events[0].origin == f"message {explanation.messages[1].id} from python:2"
    assert '"amount":"90"' in cli("explain", payment, "--db", office.ledger.engine.url)[1]


def test_a_routed_call_leads_to_its_message(office, billed, cli):
    [row] = calls_behind(office.ledger, billed[1])
    message_id = row.origin.split()[1]
    assert json.loads(office.book.message(message_id).raw) == {"key": None, "value": call("c1")}
    assert NUMBER in cli("explain", message_id, "--db", office.ledger.engine.url)[1]
    web = client(office.book)
    assert f'href="/messages/{message_id}"' in web.get(f"/lines/{billed[1]}/calls").text
    assert "Message " + message_id in web.get(f"/messages/{message_id}").text
    with pytest.raises(NotFound):
        office.book.message("0" * 24)


def test_a_token_for_some_accounts_sees_no_source_message(office, billed):
    explanation = office.book.explain(billed[0])
    event = {"source": explanation.events[0].source, "event": explanation.events[0].id}
    message_id = explanation.messages[0].id
    for accounts, shown in (((), True), (("BAN-1",), False)):
        web = client(office.book, token(office.book, "reader", *accounts))
        assert bool(web.get(f"/api/v1/lines/{billed[0]}").json()["messages"]) is shown
        assert (message_id in web.get("/accounts/BAN-1/event", params=event).text) is shown
        assert web.get(f"/api/v1/messages/{message_id}").status_code == (200 if shown else 403)


def test_a_number_in_a_message_is_masked_whatever_its_field_and_form(office):
    fields = {
        "wtn": 2065550142,
        "parts": {"npa": "206", "nxx": 555, "line": "0142"},
        "joined": "206_555_0142",
        "uri": "sip:front-desk@example.net",
        "bytes": b64encode(b"2065550142xx").decode(),
        "5550142": "as a name",
        "at": "2025-01-20T09:00:00-08:00",
        "due": "1200.50",
    }
    office.send({"key": {"tn": "2065550142"}, "value": fields | {"test": True}})
    [item] = office.book.suspense()
    paths = f"/api/v1/rejects/{item.id}", f"/api/v1/messages/{item.about.split()[1]}"
    reader, auditor = (client(office.book, token(office.book, role)) for role in ("reader", "auditor"))
    for path in paths:
        raw = reader.get(path).json()["raw"]
        assert not [part for part in ("206", "555", "0142", "front-desk", fields["bytes"][:8]) if part in raw]
        assert fields["at"] in raw
        assert fields["due"] in raw
        assert "206_555_0142" in auditor.get(path).json()["raw"]


def test_a_hub_posts_notifications_with_a_writers_token(office):
    writer, reader = (client(office.book, token(office.book, role)) for role in ("writer", "reader"))
    message = receipt(1, amount="100")
    assert reader.post("/api/v1/feeds/office", json=message).status_code == 403
    assert writer.post("/api/v1/feeds/office/listener/receiptCreateEvent", json=message).json()["accepted"] == 1
    answer = writer.post("/api/v1/feeds/office", json=[message, call("c1"), {"test": True}])
    assert answer.status_code == 422
    assert [answer.json()[count] for count in ("accepted", "duplicate", "rejected")] == [1, 1, 1]
    assert writer.post("/api/v1/feeds/other", json=message).status_code == 404
    assert office.totals() == {"BAN-1 paid": "100.00", "BAN-1 usage": "0.24"}


def test_a_message_counts_once_however_many_records_it_has(office):
    strangers = {"call": [call(f"x{number}", **{"from": "2065550999"})["call"] for number in range(3)]}
    rivals = {"call": [call(name, seconds=5)["call"] for name in "ab"]}
    counts = office.send(strangers, call("a"), call("b"), rivals)
    assert (counts.accepted, counts.waiting, counts.rejected) == (3, 1, 1)
    assert message_counts(office.ledger, "office").statuses == {"applied": 2, "ignored": 0, "waiting": 1, "rejected": 1}


def test_all_the_messages_of_an_entity_wait_while_its_event_waits_for_an_account(office):
    office.publish(("account: account\n", "account: {read: account, optional: true}\n"))
    assert office.send(receipt(1, account=None, amount="5"), receipt(2, memo="by check")).waiting == 2
    assert message_counts(office.ledger, "office").statuses["waiting"] == 2
    office.send(receipt(3, account="BAN-1"))
    assert message_counts(office.ledger, "office").statuses["applied"] == 3


def test_a_reason_that_quotes_a_message_is_masked_and_a_messages_id_is_not(office):
    office.send(call("c1", seconds="206_555_0142"), call("c2", start="sip:front-desk@example.net"))
    reader, writer = (client(office.book, token(office.book, role)) for role in ("reader", "writer"))
    for path in ("/suspense", "/api/v1/suspense"):
        assert not [part for part in ("555_0142", "front-desk") if part in reader.get(path).text]
    answer = writer.post("/api/v1/feeds/office", json=[{"test": number} for number in range(10)])
    assert {office.book.message(problem.split()[1]).status for problem in answer.json()["problems"]} == {"rejected"}


def test_a_post_that_needs_a_registry_is_refused_whole(office):
    writer = client(office.book, token(office.book, "writer"))
    answer = writer.post("/api/v1/feeds/office", json=[call("c1"), {"key": None, "value_base64": "AAAAAAFhYmM="}])
    assert (answer.status_code, office.totals()) == (415, {})
