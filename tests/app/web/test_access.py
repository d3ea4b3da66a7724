"""Who may use the server, and what each of them sees."""

import json
import re
import shutil
from contextlib import closing
from datetime import UTC, datetime

import pytest
from sqlalchemy import select

from tests.support.processes import Process, eventually, get
from tests.support.story import event
from tests.support.web_clients import client, token
from tests.support.web_customers import CALLED, CALLING, OURS, REJECTED_NUMBER, THEIRS, addresses, escaped, populate
from tollbook import Tollbook
from tollbook._web.api.routing import api
from tollbook._web.pages.rendering import site
from tollbook.ledger.schema.tokens import tokens

PAYMENT = event("2025-04-10", "payment.received", id="new", data={"payment": "P", "amount": "1.00"})


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    file = tmp_path_factory.mktemp("access") / "ledger.db"
    with Tollbook(f"sqlite:///{file}") as book:
        populate(book)
    return file


@pytest.fixture
def url(stored, tmp_path):
    return f"sqlite:///{shutil.copy(stored, tmp_path)}"


@pytest.fixture
def two(url):
    with closing(Tollbook(url)) as book:
        yield book


def position(book):
    return book._ledger.head(OURS)[0]


def test_these_tests_know_every_route_that_reads(two):
    routes = {route.path_format for route in (*api.routes, *site.routes) if "GET" in route.methods}
    assert routes == set(addresses(two, OURS))


def test_no_route_shows_one_customers_data_to_anothers_token(two):
    ours, auditor = client(two, token(two, "reader", OURS)), client(two, token(two, "auditor"))
    for route, address in addresses(two, THEIRS).items():
        assert auditor.get(address).status_code == 200, route
        answer = ours.get(address)
        if "{" in route and "tariffs" not in route:
            assert answer.status_code in (403, 404), route
        # What was asked for may be said back.
        text = answer.text.replace(THEIRS, "").replace(escaped(THEIRS).replace("%20", "+"), "")
        assert "secr" not in text.lower(), route
    for route, address in addresses(two, OURS).items():
        for variant in {address, address.partition("?")[0] if "{" not in route else address}:
            answer = ours.get(variant)
            assert answer.status_code == (403 if re.search("audit|rejects|messages", route) else 200), route
            assert b"secr" not in answer.content.lower(), route


def test_a_limited_token_gets_empty_lists_and_its_own_sums(two):
    ours = client(two, token(two, "reader", OURS))
    for route, address in addresses(two, THEIRS).items():
        if re.fullmatch(r"/api/v1/(?!tariffs|audit)\w+", route):
            assert ours.get(address).json()["items"] == [], route
    balance = two.bills(OURS)[-1].amount_due
    assert re.search(rf"Receivable</dt><dd>\${balance:,}<", ours.get("/").text)


def test_anothers_account_and_a_missing_one_get_the_same_answer(two):
    ours = client(two, token(two, "reader", OURS))
    for path in ("accounts/{}", "accounts/{}/bills", "bills/{}-0001", "bills/{}-0001/pdf", "lines/{}-0001.1"):
        real, invented = (ours.get(f"/api/v1/{path.format(escaped(account))}") for account in (THEIRS, "nobody"))
        assert real.text.replace(THEIRS, "nobody") == invented.text


def test_a_limited_token_sees_only_the_tariffs_of_its_accounts(two):
    data = {"name": "Other", "tariff": "clec-access", "timezone": "UTC", "bill_day": 1}
    two.record([event("2025-01-01", "account.opened", id="other", subject="BAN-3", data=data)])
    ours = client(two, token(two, "reader", OURS))
    assert [tariff["id"] for tariff in ours.get("/api/v1/tariffs").json()["items"]] == ["ziply-fia"]
    assert ours.get("/api/v1/tariffs/clec-access/rates").status_code == 404


def test_once_there_is_a_token_every_route_needs_one(two):
    token(two, "reader")
    nobody, wrong, writer = client(two), client(two, "tollbook_wrong"), client(two, token(two, "writer"))
    for route, address in addresses(two, OURS).items():
        assert [caller.get(address).status_code for caller in (nobody, wrong, writer)] == [401, 401, 403], route
    assert nobody.get("/api/v1/accounts").headers["www-authenticate"] == "Bearer"
    assert nobody.get("/healthz").status_code == nobody.get("/readyz").status_code == 200


def test_only_a_writer_posts_events(two):
    callers = [client(two, token(two, role)) for role in ("reader", "auditor", "writer")]
    answers = [caller.post("/api/v1/events", json=PAYMENT) for caller in (client(two), *callers)]
    assert [answer.status_code for answer in answers] == [401, 403, 403, 200]
    assert answers[-1].json()["accepted"] == 1
    history = callers[0].get(f"/api/v1/accounts/{OURS}/history").json()["items"]
    assert [moment["origin"] for moment in history if moment["id"] == "new"] == ["http/writer 2:1"]


def test_telephone_numbers_are_masked_except_for_auditors(two):
    numbers = CALLING, CALLED, REJECTED_NUMBER
    every = [*addresses(two, THEIRS).values(), "/suspense", "/api/v1/suspense"]

    def seen_by(caller):
        text = "".join(caller.get(address).text for address in every)
        return [number for number in numbers if number[:-2] in text]

    assert seen_by(client(two)) == []
    assert seen_by(client(two, token(two, "reader"))) == []
    assert seen_by(client(two, token(two, "auditor"))) == list(numbers)
    call = event("2025-01-10", "usage.recorded", id="x", data={"service": "S", "seconds": 1, "direction": CALLING})
    refusal = client(two, token(two, "writer")).post("/api/v1/events", json=call)
    assert "********42" in refusal.text
    assert CALLING not in refusal.text


@pytest.mark.parametrize(
    ("host", "peer", "headers", "status"),
    [
        ("127.0.0.1:8000", "127.0.0.1", {}, 200),
        ("localhost:8000", "::1", {}, 200),
        ("localhost", "::1", {"Host": "[::1]:8000"}, 200),
        ("rebound.example", "127.0.0.1", {}, 403),
        ("localhost.example", "127.0.0.1", {}, 403),
        ("localhost", "127.0.0.1", {"Host": "[bad"}, 403),
        ("localhost", "192.0.2.7", {}, 403),
        ("localhost", "127.0.0.1", {"X-Forwarded-For": "192.0.2.7"}, 403),
    ],
)
def test_with_no_tokens_it_answers_this_machine_by_a_loopback_name_only(two, host, peer, headers, status):
    # The client calls the application in this process: no address here is ever dialled.
    caller = client(two, host=host, peer=peer)
    assert {caller.get(path, headers=headers).status_code for path in ("/", "/api/v1/bills", "/openapi.json")} == {
        status
    }
    assert caller.post("/api/v1/events", json=PAYMENT, headers=headers).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:9999"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Content-Type": "text/plain"},
        {"Content-Type": "application/x-www-form-urlencoded"},
    ],
)
def test_another_sites_page_cannot_post_events(two, headers):
    before, headers = position(two), {"Content-Type": "application/json"} | headers
    answer = client(two).post("/api/v1/events", content=json.dumps(PAYMENT), headers=headers)
    assert answer.status_code in (403, 415)
    assert position(two) == before
    assert "access-control-allow-origin" not in client(two).options("/api/v1/events", headers=headers).headers


def test_signing_in_sets_a_cookie_that_reads_and_never_writes(two):
    reader, writer, browser = token(two, "reader"), token(two, "writer"), client(two)
    for secret in ("wrong", writer):
        assert browser.post("/sign-in", data={"token": secret}).status_code == 401
    assert (
        browser.post("/sign-in", data={"token": reader}, headers={"Origin": "https://other.example"}).status_code == 403
    )
    signed = browser.post("/sign-in", data={"token": reader, "back": "//other.example"}, follow_redirects=False)
    assert (signed.headers["location"], "HttpOnly" in signed.headers["set-cookie"]) == ("/", True)
    assert browser.get(f"/api/v1/bills/{OURS}-0001/pdf").status_code == 200
    assert browser.post("/sign-out").status_code == 401
    assert browser.post("/api/v1/events", json=PAYMENT, headers={"Cookie": f"tollbook={writer}"}).status_code == 401


def test_a_token_is_stored_as_a_hash_and_revoking_the_last_one_opens_nothing(two, url, cli):
    status, out, _ = cli("token", "create", "portal", "--account", OURS, "--db", url)
    secret = out.strip()
    assert (status, client(two, secret).get("/api/v1/accounts").json()["items"][0]["account"]) == (0, OURS)
    with two._ledger.transaction() as session:
        assert secret[9:] not in str(session.execute(select(tokens)).all())
    assert "already" in cli("token", "create", "portal", "--db", url)[2]
    assert "only a reader" in cli("token", "create", "feed", "--role", "writer", "--account", OURS, "--db", url)[2]
    assert "did you mean 'portal'" in cli("token", "revoke", "portol", "--db", url)[2]
    assert cli("token", "revoke", "portal", "--db", url)[0] == 0
    assert [client(two, bearer).get("/api/v1/accounts").status_code for bearer in (secret, None)] == [401, 401]
    [listed] = json.loads(cli("token", "list", "--json", "--db", url)[1])
    assert (listed["accounts"], bool(listed["revoked_at"])) == ([OURS], True)


def test_serve_refuses_any_address_but_loopback_until_there_is_a_token(url, cli):
    status, _, err = cli("serve", "--host", "0.0.0.0", "--db", url)
    assert (status, "needs a token" in err) == (1, True)


def test_serve_prints_its_address_answers_and_names_a_port_that_is_taken(url, cli):
    with Process("serve", "--port", 0, "--db", url) as server:
        port = eventually(lambda: re.search(r"http://127.0.0.1:(\d+)/", server.out))[1]
        status, body = get(port, f"/api/v1/accounts/{escaped(THEIRS)}/bills")
        assert (status, len(json.loads(body)["items"])) == (200, 3)
        assert "cannot listen" in cli("serve", "--port", port, "--db", url)[2]
        server.stop()
        assert server.err == ""


def test_a_tokens_name_is_never_used_again(db, cli):
    assert cli("token", "create", "oss", "--db", db)[0] == cli("token", "revoke", "oss", "--db", db)[0] == 0
    status, out, err = cli("token", "create", "oss", "--db", db)
    assert (status, out, "no name is used twice" in err) == (1, "", True)
    assert "posted with no token" in cli("token", "create", "localhost", "--db", db)[2]
    assert "printable" in cli("token", "create", "oss\t", "--db", db)[2]


def test_a_name_that_a_stored_ledger_has_used_twice_still_works(two, url, cli):
    old = token(two, "reader")
    cli("token", "revoke", "reader 0", "--db", url)
    new = token(two, "reader")
    with two._ledger.transaction(write=True) as session:
        session.execute(tokens.update().values(name="portal"))
    assert [client(two, secret).get("/api/v1/accounts").status_code for secret in (old, new)] == [401, 200]
    assert cli("token", "revoke", "portal", "--db", url)[0] == 0
    assert client(two, new).get("/api/v1/accounts").status_code == 401


@pytest.mark.parametrize("prefix", ["/api/v1", ""])
def test_a_day_far_ahead_is_refused(two, prefix):
    http, year = client(two, token(two, "reader", OURS)), datetime.now(UTC).year
    account = f"{prefix}/accounts/{OURS}"
    as_of = f"{account}/as-of" if prefix else account
    for address in (
        f"{as_of}?on={year + 6}-01-01",
        f"{as_of}?known_at=2099-01-01",
        f"{as_of}?known_at=2099-01-01T00:00:00Z",
        f"{account}/quote?service=DS1-A&on={year + 11}-01-01",
    ):
        answer = http.get(address)
        assert (answer.status_code, "years ahead" in answer.text) == (400, True), address
    assert http.get(f"{as_of}?on={year + 1}-01-01&known_at=2099-01-01").status_code == 200
    assert http.get(f"{account}/quote?service=DS1-A&on={year + 9}-01-01").status_code == 200
