"""The dashboard, in a real browser."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from functools import partial
from html import unescape
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from json import dumps
from threading import Thread

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.story import DS1, event
from tests.support.web_clients import client, served, token
from tests.support.web_customers import NAMES, OURS, THEIRS, addresses, populate
from tollbook import Tollbook
from tollbook._web.pages import bill as bill_page
from tollbook.projections.audit.last_verification import store_last_verification
from tollbook.projections.audit.verification import verify

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    with Tollbook(f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/ledger.db") as book:
        yield populate(book)


@pytest.fixture(scope="module")
def address(two):
    with served(two) as address:
        yield address


@pytest.fixture
def page(browser, address):
    with browser.new_context(base_url=address) as context:
        yield context.new_page()


def link(page, name):
    return page.get_by_role("link", name=name, exact=True).first


@pytest.mark.parametrize("account", [OURS, THEIRS])
def test_from_the_overview_to_a_bill_lines_source_event(page, account):
    page.goto("/")
    expect(page.locator("figure:has(rect) h2")).to_have_text(["Revenue", "Receivables", "Credits"])
    link(page, NAMES[account]).click()
    expect(page.locator("h1")).to_have_text(NAMES[account])
    link(page, f"{account}-0002").click()
    line = page.locator("details", has_text="-2.22")  # 531.64 x 6 half hours / 1440
    expect(line.locator(".formula")).to_be_hidden()
    line.locator("summary").click()
    expect(line.locator(".formula")).to_contain_text("531.64 x")
    expect(line.locator(".facts")).to_contain_text("III.H.1.a")
    link(line, "ticket.closed").click()
    expect(page.locator("h1")).to_have_text("ticket.closed")
    expect(page.locator("pre")).to_contain_text('"cause": "company"')


def test_a_correction_is_followed_both_ways_by_keyboard(page):
    def press_enter_on(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return page.keyboard.press("Enter")
        pytest.fail("Tab never reached it")

    page.goto(f"/bills/{OURS}-0003")
    press_enter_on(page.locator("summary", has_text="Correction").first)
    for label, bill in (("Adjusts", "0001"), ("Adjusted by", "0003")):
        with page.expect_navigation():
            press_enter_on(page.locator(f"details[open] dt:text-is('{label}') + dd a"))
        expect(page.locator("h1")).to_have_text(f"Bill {OURS}-{bill}")
    expect(page.locator("details[open] summary")).to_contain_text("Correction")


def test_the_account_is_shown_as_it_stood_and_as_it_was_known(page):
    page.goto(f"/accounts/{OURS}")
    expect(page.locator("#circuits tr", has_text="DS1-B")).to_contain_text("Ended")
    page.get_by_label("As it stood on").fill("2025-02-11")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#circuits tr", has_text="DS1-B")).to_contain_text("In service")
    expect(page.locator("#bills tbody tr")).to_have_count(1)
    expect(page.locator("#outages")).to_contain_text("-2.22")
    page.get_by_label("As known on").fill(str(datetime.now(UTC).date() - timedelta(days=3)))
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("status")).to_contain_text("was not open")
    page.goto(f"/bills/{OURS}-0002")
    link(page, "As known then").click()
    expect(page.locator("#circuits tr", has_text="DS1-B")).to_contain_text("In service")


def test_every_page_fits_a_narrow_screen_and_loads_nothing_from_outside(page, two, address):
    store_last_verification(two._ledger, verify(two._ledger))
    requested, complaints = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.set_viewport_size({"width": 360, "height": 700})
    for route, path in addresses(two, THEIRS).items():
        if not route.startswith("/api"):
            assert page.goto(path).status == 200, route
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, route
            assert page.locator("script").count() == 0, route
    assert (complaints, [url for url in requested if not url.startswith(address)]) == ([], [])
    expect(page.locator(".stats")).to_contain_text("Passed")


def test_another_sites_page_cannot_post_events(page, two, address, tmp_path):
    (tmp_path / "index.html").write_text("<title>Another site</title>")
    body, answers = dumps(event("2025-04-10", "payment.received", id="x", data={"payment": "x", "amount": "1"})), []
    heads = two._ledger.heads()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        for options in ({"mode": "no-cors"}, {"headers": {"Content-Type": "application/json"}}):
            post = "([url, options]) => fetch(url, options).then(answer => answer.ok, () => false)"
            answers.append(
                page.evaluate(post, [f"{address}/api/v1/events", {"method": "POST", "body": body} | options])
            )
        other.shutdown()
    assert (answers, two._ledger.heads()) == ([False, False], heads)


def test_signing_in_leads_to_the_page_that_was_asked_for(browser, sqlite_story):
    sqlite_story.open()
    secret = token(sqlite_story.book, "reader", OURS)
    with served(sqlite_story.book) as address, browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{address}/accounts/{OURS}")
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("Example Carrier")
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")


def test_every_link_on_an_accounts_pages_leads_somewhere(two):
    http, by_route = client(two), addresses(two, THEIRS)
    pages = "/accounts/{id}", "/suspense", "/disputes", "/bills/{number}", "/tariffs"
    links = {unescape(href) for name in pages for href in re.findall(r'href="(/[^"]*)', http.get(by_route[name]).text)}
    assert {link for link in links if http.get(link).status_code != 200} == set()
    assert len(links) > 30


def test_a_link_to_a_line_of_a_long_bill_opens_its_page(sqlite_story, monkeypatch):
    monkeypatch.setattr(bill_page, "_LINES_PER_PAGE", 3)
    sqlite_story.open()
    for n in range(4):
        sqlite_story.tell("2024-06-01", "service.installed", service=f"c{n}", **DS1)
    sqlite_story.bill("2025-02-01")
    text = client(sqlite_story.book).get("/bills/BAN-1-0001?line=5").text
    assert ('id="line-5" open' in text, text.count("<details"), "Next page" in text) == (True, 3, True)


def test_an_empty_ledger_and_an_account_that_is_not_open_have_pages(sqlite_story):
    http = client(sqlite_story.book)
    assert {http.get(path).status_code for path in ("/", "/suspense", "/disputes", "/tariffs", "/audit")} == {200}
    sqlite_story.tell("2025-01-05", "payment.received", payment="p1", amount="5.00")
    assert "No account.opened has arrived" in http.get(f"/accounts/{OURS}").text
    assert "There is no account" in http.get("/accounts/nobody").text
