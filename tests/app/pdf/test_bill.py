"""The bill on paper."""

import io
import re
import subprocess
import sys

from pypdf import PdfReader

from tests.support.story import DS1, event
from tests.support.web_clients import client
from tests.support.web_customers import OURS, populate
from tollbook._pdf.bill import bill_pdf


def pages(document):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(document)).pages]


def test_the_face_page_has_the_amount_due_and_where_to_send_it(stored_story):
    stored_story.open(name="Télécom Łódź Việt <b>&amp; Ωμέγα")
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    stored_story.tell("2025-02-10", "payment.received", payment="CHK-7", amount="1000.00")
    stored_story.bill("2025-03-01")
    face, detail = pages(bill_pdf(stored_story.ledger, "BAN-1-0002", "Ziply Fiber; Lockbox 1; Everett, WA"))
    # Two months of 531.64, less 1,000.00, and one month more.
    for expected in ("Previous balance 1,063.28", "refunds -1,000.00", "$594.92", "Remit to Ziply Fiber Lockbox 1"):
        assert expected in face
    assert "Télécom Łódź Việt <b>&amp; Ωμέγα" in face
    assert re.search(r"Payments .*CHK-7.*Monthly charges by circuit c1 .*VI.G.7.a 2 265.82 531.64", detail)


def test_the_detail_comes_in_the_order_of_an_access_bill(sqlite_story):
    populate(sqlite_story.book)
    first, second, third = (" ".join(pages(bill_pdf(sqlite_story.ledger, f"{OURS}-000{n}"))[1:]) for n in (1, 2, 3))
    assert re.search("Monthly charges by circuit DS1-A.*Usage End office EVRTWAXC · interstate", first)
    assert re.search("Payments.*Other charges and credits.*Monthly charges by circuit", second)
    assert re.search(f"Adjustments DS1-B.*adjusts line {OURS}-0001", third)


def test_a_long_bill_pages_with_every_line_once_and_its_headings_repeated(sqlite_story):
    sqlite_story.open("2019-01-01")
    sqlite_story.tell("2018-01-01", "service.installed", service="c", **DS1)
    sqlite_story.bill("2025-01-01")
    late = [event("2019-01-01", "service.installed", id=f"s{n}", data={"service": f"late-{n}", **DS1}) for n in (1, 2)]
    sqlite_story.book.record(late)
    bill = sqlite_story.bill("2025-02-01")
    texts = pages(bill_pdf(sqlite_story.ledger, bill.number))
    assert len(texts) > 5
    assert sum(page.count("VI.G.7.a") for page in texts) == len(bill.lines) > 140
    assert all(re.search(rf"Page {n} of {len(texts)}\b", page) for n, page in enumerate(texts, 1))
    assert all("Line Description Clause" in page for page in texts[1:])


def test_the_longest_names_and_other_scripts_fit(sqlite_story):
    sqlite_story.account = "W" * 250
    sqlite_story.open(name="東京" * 128)
    sqlite_story.tell("2024-06-01", "service.installed", service="東" * 256, **DS1)
    sqlite_story.tell("2025-01-05", "charge.posted", amount="1.00", reason="京" * 2000, author="W" * 256)
    assert "[U+6771]" in pages(bill_pdf(sqlite_story.ledger, sqlite_story.bill("2025-02-01").number, "x;" * 40))[0]


def test_the_same_bill_gives_the_same_bytes_in_another_process_after_later_events(sqlite_story, tmp_path):
    sqlite_story.open()
    sqlite_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    sqlite_story.bill("2025-02-01")
    served = client(sqlite_story.book).get("/api/v1/bills/BAN-1-0001/pdf")
    sqlite_story.tell("2025-01-15", "account.changed", name="Żółć")
    sqlite_story.tell("2025-01-20", "service.discontinued", service="c1")
    bill_pdf(sqlite_story.ledger, sqlite_story.bill("2025-03-01").number)
    command = [
        sys.executable,
        "-m",
        "tollbook",
        "export",
        "pdf",
        "BAN-1-0001",
        "--db",
        f"sqlite:///{tmp_path}/story.db",
    ]
    assert subprocess.run(command, capture_output=True, check=True).stdout == served.content
    assert bill_pdf(sqlite_story.ledger, "BAN-1-0001") == served.content
    assert served.headers["content-type"] == "application/pdf"


def test_the_postal_address_is_on_the_face_page_and_on_the_dashboard(sqlite_story):
    sqlite_story.open(address=["1 Pine St <rear>", "Everett, WA 98201"])
    number = sqlite_story.bill("2025-02-01").number
    face = pages(bill_pdf(sqlite_story.ledger, number))[0]
    assert "Example Carrier 1 Pine St <rear> Everett, WA 98201 Account BAN-1" in face
    assert "1 Pine St &lt;rear&gt;<br>Everett, WA 98201" in client(sqlite_story.book).get(f"/bills/{number}").text
