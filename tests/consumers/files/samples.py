"""Events and tables for the tests of files to read, and seeded damage to do to them."""

import csv
import io
import json
from pathlib import Path

import openpyxl

from tests.support.story import event
from tollbook.consumers.intake import validate

NAME = 'Cœur "Télécom" {\\}'
OPENED = {"name": NAME, "tariff": "ziply-fia", "timezone": "America/Los_Angeles", "bill_day": 1}


def call(id, seconds=60, subject="BAN-1", **data):
    return event(
        "2025-01-15", "usage.recorded", id=id, subject=subject, data={"service": "F", "seconds": seconds} | data
    )


def payment(amount):
    return event("2025-01-09", "payment.received", id="p", data={"payment": "P", "amount": amount})


def lines(*events):
    return "".join(json.dumps(given, ensure_ascii=False) + "\n" for given in events)


def checked(given):
    return validate(json.dumps(given).encode(), "test", 1)


EVENTS = [event("2025-01-01", "account.opened", id="a", data=OPENED), payment("1234.50"), call("c")]
PLAIN = lines(*EVENTS)
EXAMPLES = Path(__file__).parents[3] / "examples"
PACIFIC = "--timezone", "America/Los_Angeles"
ASTERISK = "--format", "asterisk", "--set", "service=FGD-1", *PACIFIC
FREESWITCH = "--format", "freeswitch", "--set", "service=FGD-1", *PACIFIC
PAY, CALL = "account,payment,date,amount\n", "id,account,service,time,seconds\n"


def example(name):
    return (EXAMPLES / f"{name}.csv").read_text("utf-8")


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def written(table, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(table)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


SCRAPS = [
    *(b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"{", b"}", b"[", b"]", b"\\", b"\\ud800"),
    *(b"-", b".", b":", b"/", b"%", b"$", b"1e99", b"9" * 40, b"9" * 5000, b"null", b"NaN", b"0000", b"+99:00"),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b" "),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = chance.choice([start, start, start + 1, start + chance.randrange(12), start + chance.randrange(200)])
        content = content[:start] + chance.choice([b"", chance.randbytes(1), *SCRAPS]) + content[end:]
    return content
