"""Which parts of a text are hidden as telephone numbers, and that nothing served to a reader shows one."""

import re
from base64 import urlsafe_b64decode
from html import unescape
from io import BytesIO

import pytest
from pypdf import PdfReader

from tests.support.story import DS1, Story, event
from tests.support.web_clients import client, token
from tests.support.web_customers import TRUNKS
from tollbook._web.masking import masked


@pytest.mark.parametrize(
    "raw",
    [
        '{"calling": "+1 (206) 555-0142"}',
        '{"called":"sip:555@example.net"}',
        '{"calling": "\\u0032065\\u003550142"}',
        '{"calling": 2065550142',
        '{"data_base64": "eyJjYWxsaW5nIjo555gIjIw"}',
        '"","555-0142","206.555.0142","2025-01-10 10:00:00"',
    ],
)
def test_a_number_in_rejected_input_is_masked_however_it_is_written(raw):
    assert "555" not in masked({"raw": raw})["raw"].replace("\\u003", "")


def test_masking_leaves_dates_amounts_and_ids_legible():
    kept = {
        "raw": '{"time": "2025-01-10T10:00:00-08:00", "amount": "1200.50"}',
        "reason": "DS1-2025-000123 is 1234567.00",
    }
    assert masked(kept) == kept


@pytest.mark.parametrize(
    "number",
    [
        "2065550142",
        "+12065550142",
        "1-206-555-0142",
        "(206)5550142",
        "206 555 0142",
        "206.555.0142",
        "206/555-0142",
        "206-5550142",
        "555-0142",
        "tel.2065550142x12",
        "WTN-2065550142",
        "+44 20 5550 0142",
    ],
)
def test_a_number_in_free_text_is_masked_however_it_is_written(number):
    assert "555" not in masked({"description": f"Calls to {number}."})["description"]


def test_the_figures_of_a_derivation_stay_legible():
    kept = {
        "formula": "2065550142 seconds / 60 x 0.0020655501420",
        "inputs": {"seconds": "2065550142"},
        "description": "Late fee on 2065550142.00 of bill BAN-1001-0002, due 2025-03-01, for Everett, WA 98206-1234",
    }
    assert masked(kept) == kept


def plant_numbers(book):
    """An account with a telephone number in every field that is not an id. All of them hold `555`."""
    story = Story(book)
    attributes = {"contact": "call 2065550101", "line": 2065550102, "2065550103": ["(206) 555-0104"]}
    story.open(name="Acme 206-555-0105", address=["Tel 2065550106"], attributes=attributes)
    story.tell(
        "2025-01-01", "service.installed", service="C1", product="ds1", attributes=DS1["attributes"] | attributes
    )
    story.tell(
        "2025-01-01", "service.installed", service="F", product="fgd", attributes=TRUNKS | {"zone": "2065550107"}
    )
    story.tell("2025-01-01", "service.installed", service="G", product="fgd", attributes=TRUNKS)
    call = {"direction": "originating", "jurisdiction": "interstate", "calling": "2065550108", "called": "2065550109"}
    call |= {"call_type": "to 2065550110", "scope": "2065550111", "attributes": attributes}
    for service in "FG":
        story.tell("2025-01-05", "usage.recorded", service=service, seconds=3600, **call)
    words = {"reason": "Calls to 2065550112", "author": "Desk +1 206 555 0113"}
    charge = {"amount": "5.00", "clause": "see 2065550114", **words}
    mistake = story.tell("2025-01-06", "charge.posted", service="C1", **charge)
    story.tell("2025-01-06", "charge.posted", kind="usage", service="G", **charge)
    story.tell("2025-01-07", "balance.written_off", amount="1.00", **words)
    story.tell("2025-01-08T08:00", "ticket.opened", ticket="T", service="C1")
    story.tell("2025-01-08T18:00", "ticket.closed", ticket="T", cause="company", incident="cut at 2065550115")
    story.tell("2025-01-09", "order.placed", order="O", service="C2", due_date="2025-02-20", **DS1)
    story.tell("2025-01-10", "order.progressed", order="O", milestone="rang 2065550116")
    story.bill("2025-02-01")
    story.tell("2025-02-02", "event.voided", source="/test", id=mistake, reason="not 2065550117")
    story.tell("2025-02-03", "service.discontinued", service="C1", waiver="ask 2065550118")
    story.tell("2025-02-04", "account.changed", name="Acme 555-0119")
    story.bill("2025-03-01")
    story.tell("2025-03-02", "charge.posted", service="C1", **charge)
    book.record([event("2025-03-02", "charge.posted", id="bad", data=charge | {"kind": "2065550120"})])


def api_addresses(book):
    lists = "accounts bills lines lines.csv ageing revenue usage circuits outages commitments disputes suspense audit"
    views = ["", "/bills", "/bill-so-far", "/history", "/as-of?on=2025-03-05", "/quote?service=G&on=2025-03-05"]
    views += [f"/findings?item={item}" for item in ("C1", "F", "T", "O")]
    paths = [*lists.split(), *(f"accounts/BAN-1{view}" for view in views)]
    paths += [f"rejects/{item.id}" for item in book.suspense() if item.id]
    for bill in book.bills("BAN-1"):
        paths += [f"bills/{bill.number}", f"bills/{bill.number}/pdf"]
        paths += [f"lines/{line.id}{view}" for line in bill.lines for view in ("", "/calls", "/calls.csv")]
    return [f"/api/v1/{path}" for path in paths]


def crawl(http, start):
    """The text at each of these addresses, and at every one that their pages link to."""
    texts, waiting = {}, list(start)
    while waiting:
        address = waiting.pop()
        if address not in texts:
            answer = http.get(address)
            assert answer.status_code < 500, address
            texts[address] = answer.text
            if answer.content.startswith(b"%PDF"):
                texts[address] = "".join(page.extract_text() for page in PdfReader(BytesIO(answer.content)).pages)
            waiting += map(unescape, re.findall(r'href="(/(?!static|tariffs)[^"#]*)', answer.text))
    return texts


def with_a_number(texts):
    return {address for address, text in texts.items() if re.search(r"206\W{0,2}555\W?01|555-01", text)}


def test_no_page_route_or_file_shows_a_reader_a_number_from_free_text(sqlite_story):
    book = sqlite_story.book
    plant_numbers(book)
    seen = crawl(client(book, token(book, "reader")), ["/", "/accounts/BAN-1?on=2025-03-05", *api_addresses(book)])
    assert {"/bills/BAN-1-0001", "/accounts/BAN-1/bill-so-far", "/suspense"} <= seen.keys()
    assert with_a_number(seen) == set()
    files = {"/api/v1/lines.csv", "/api/v1/bills/BAN-1-0001/pdf"}
    assert with_a_number(crawl(client(book, token(book, "auditor")), files)) == files


def test_suspense_is_paged_whole_by_cursors_that_quote_no_reason(stored_story):
    stored_story.open()
    for number in ("2065550101", "2065550102", "2065550103"):
        stored_story.book.record([event("2025-01-02", number, id="bad", data={})])
    stored_story.tell("2025-01-02", "service.discontinued", service="C9")
    stored_story.tell("2025-01-03", "service.suspended", service="C9")
    http = client(stored_story.book)
    pages = [http.get("/api/v1/suspense?limit=1").json()]
    while cursor := pages[-1]["next"]:
        assert b"2065550" not in urlsafe_b64decode(cursor + "==")
        pages.append(http.get("/api/v1/suspense", params={"limit": 1, "cursor": cursor}).json())
    assert [item for page in pages for item in page["items"]] == http.get("/api/v1/suspense").json()["items"]
    assert len(pages) >= 4
