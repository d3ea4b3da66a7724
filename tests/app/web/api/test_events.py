"""Posting events to the HTTP API."""

import json

from tests.support.story import event
from tests.support.web_clients import client
from tollbook._web.api import events as api_events


def items(http, path, **params):
    answer = http.get(f"/api/v1/{path}", params=params)
    assert answer.status_code == 200, answer.text
    return answer.json()["items"]


def payment(id, amount="10.00"):
    return event("2025-01-10", "payment.received", id=id, data={"payment": id, "amount": amount})


def test_events_are_posted_in_every_form_and_are_seen_at_once(stored_story):
    stored_story.open(opening_balance="100.00")
    http = client(stored_story.book)

    def post(content, kind, **headers):
        return http.post("/api/v1/events", content=content, headers={"Content-Type": kind} | headers)

    binary = {f"ce-{name}": value for name, value in payment("p%C3%A9").items() if name != "data"}
    answers = [
        post(json.dumps(payment("p1")), "application/cloudevents+json; charset=utf-8"),
        post(json.dumps([payment("p1"), payment("p2")]), "application/cloudevents-batch+json"),
        post("\ufeff" + "\r\n".join(map(json.dumps, [payment("p3"), payment("p4")])), "application/x-ndjson"),
        post('{"payment": "p5", "amount": 10.10}', "application/json", **binary),
    ]
    assert [(answer.json()["accepted"], answer.json()["duplicate"]) for answer in answers] == [
        (1, 0),
        (1, 1),
        (2, 0),
        (1, 0),
    ]
    account = http.get("/api/v1/accounts/BAN-1")
    assert account.json()["balance"] == "49.90"  # 100.00 - 4 x 10.00 - 10.10
    assert account.headers["tollbook-log-position"] == answers[-1].headers["tollbook-log-position"]
    assert "pé" in [moment["id"] for moment in items(http, "accounts/BAN-1/history")]


def test_a_bad_event_is_kept_and_the_good_ones_around_it_are_stored(stored_story):
    stored_story.open()
    http = client(stored_story.book)
    answer = http.post("/api/v1/events", json=[payment("p1"), payment("p2", "ten"), payment("p3")])
    assert (answer.status_code, answer.json()["accepted"], answer.json()["rejected"]) == (422, 2, 1)
    [item] = items(http, "suspense", status="rejected")
    assert (item["about"], "data.amount" in item["reason"]) == ("http/localhost:2", True)
    assert json.loads(http.get(f"/api/v1/rejects/{item['id']}").json()["raw"]) == payment("p2", "ten")
    cut_short = http.post("/api/v1/events", content=b'[{"id": ', headers={"Content-Type": "application/json"})
    assert (cut_short.status_code, cut_short.json()["rejected"]) == (422, 1)


def test_a_body_past_the_limits_is_refused_whole(sqlite_story):
    http, kind = client(sqlite_story.book), {"Content-Type": "application/json"}
    unannounced = (b" " * 1_000_000 for _ in range(11))
    for body in (b" " * (api_events.MAX_BYTES + 1), unannounced, json.dumps([1] * (api_events.MAX_EVENTS + 1))):
        assert http.post("/api/v1/events", content=body, headers=kind).status_code == 413
    assert sqlite_story.book.suspense() == []
