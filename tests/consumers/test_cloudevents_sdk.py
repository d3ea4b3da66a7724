"""The official CloudEvents SDK as the client, over HTTP and Kafka, in binary and structured mode."""

from datetime import UTC, datetime

import pytest
from cloudevents.core.bindings import http as http_binding
from cloudevents.core.bindings import kafka as kafka_binding
from cloudevents.core.v1.event import CloudEvent
from cloudevents.v1 import conversion as older_binding
from cloudevents.v1.http import CloudEvent as OlderCloudEvent

from tests.support.kafka_topics import send
from tests.support.web_clients import client

ACCOUNT = 'Café "1" 100%41'
NOON = datetime(2025, 1, 15, 12, 0, 0, 123456, tzinfo=UTC)
PAYMENT = {"payment": "P", "amount": 10.1}


def attributes(id, type="payment.received", **more):
    return {"source": "/bank a", "id": id, "type": type, "subject": ACCOUNT, "time": NOON} | more


def sdk_events():
    return [
        CloudEvent(attributes("no content type"), PAYMENT),
        CloudEvent(attributes("json", datacontenttype="application/json; charset=utf-8"), PAYMENT),
        CloudEvent(attributes("suffix", datacontenttype="application/vnd.bank.payment+json"), PAYMENT),
        CloudEvent(attributes("bytes", traceparent="00-ab"), b'{"payment": "P", "amount": 10.10}'),
        CloudEvent(attributes("no data", "account.closed"), None),
    ]


def assert_all_are_stored_as_sent(ledger):
    assert ledger.accounts() == [ACCOUNT]
    stored = [entry.body for entry in ledger.entries(ACCOUNT, "fact")]
    assert [(event.source, event.id, event.time) for event in stored] == [
        ("/bank a", event.get_id(), NOON) for event in sdk_events()
    ]
    assert [str(event.data.amount) for event in stored[:4]] == ["10.10"] * 4


@pytest.fixture
def post(sqlite_story):
    http = client(sqlite_story.book)
    return lambda headers, body: http.post("/api/v1/events", headers=headers, content=body)


def test_both_modes_over_http_give_the_same_events(sqlite_story, post):
    for event in sdk_events():
        binary, structured = http_binding.to_binary_event(event), http_binding.to_structured_event(event)
        assert post(binary.headers, binary.body).json()["accepted"] == 1
        assert post(structured.headers, structured.body).json()["duplicate"] == 1
    assert_all_are_stored_as_sent(sqlite_story.ledger)


def test_both_modes_over_kafka_give_the_same_events(sqlite_story, cli, kafka, topic, tmp_path):
    for to_message in (kafka_binding.to_binary_event, kafka_binding.to_structured_event):
        for message in map(to_message, sdk_events()):
            send(kafka, topic, [message.value], headers=list(message.headers.items()), partition=0)
    options = "--brokers", kafka.brokers, "--topic", topic, "--db", f"sqlite:///{tmp_path}/story.db"
    assert cli("consume", "--until-idle", *options)[:2] == (0, "5 accepted, 5 duplicate, 0 rejected\n")
    assert_all_are_stored_as_sent(sqlite_story.ledger)


def older_event(type="payment.received", data=PAYMENT):
    return OlderCloudEvent(attributes(type, type, subject="BAN 1", time=NOON.isoformat()), data)


@pytest.mark.parametrize("event", [older_event(), older_event("account.closed", None)])
def test_the_older_interface_of_the_sdk_works_too(post, event):
    assert post(*older_binding.to_binary(event)).json()["accepted"] == 1
    assert post(*older_binding.to_structured(event)).json()["duplicate"] == 1


@pytest.mark.parametrize(
    ("header", "account"),
    [
        ('"BAN 1"', "BAN 1"),
        (r'"a \"b\" \\"', 'a "b" \\'),
        ('"%c3%a9%2541"', "é%41"),
        ("%22a%22", '"a"'),
        ('5" x', '5" x'),
    ],
)
def test_a_header_loses_its_quotes_and_is_then_percent_decoded_once(sqlite_story, post, header, account):
    headers, body = older_binding.to_binary(older_event())
    quoted = {name: f'"{value}"' for name, value in headers.items()}
    assert post(quoted | {"ce-subject": header}, body).status_code == 200
    assert sqlite_story.ledger.accounts() == [account]


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("ce-dataschema", "%C0%A0", 422),
        ("ce-subject", "BAN-2", 400),
        ("content-type", "application/xml", 415),
        ("content-type", "text/plain", 415),
        ("content-type", "application/x-www-form-urlencoded", 415),
        ("content-type", "multipart/form-data; boundary=+json", 415),
        ("content-encoding", "gzip", 415),
        ("origin", "https://other.example", 403),
    ],
)
def test_a_binary_post_with_a_wrong_header_stores_no_event(sqlite_story, post, header, value, status):
    headers, body = older_binding.to_binary(older_event())
    assert post([*headers.items(), (header, value)], body).status_code == status
    assert sqlite_story.ledger.accounts() == []


def test_a_structured_post_needs_a_type_that_no_form_can_send(post):
    _, body = older_binding.to_structured(older_event())
    assert post({}, body).status_code == 415
    assert post({"content-type": "application/a+json, text/plain"}, body).status_code == 415
    assert post({"content-type": "application/vnd.bank+json"}, body).status_code == 200
