"""Numbers and dates as people write them, and seeded damage thrown at every reader."""

import gzip
import json
import random
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.consumers.files.test_event_files import EVENTS, PLAIN, call
from tests.consumers.files.test_importer import example, rows, workbook
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.files.importer import Importer
from tollbook.consumers.files.layouts import Layout
from tollbook.consumers.intake import ingest, validate, validate_many
from tollbook.domain.errors import TollbookError
from tollbook.formats.notation import Ambiguous, Notation
from tollbook.formats.text import TextFile
from tollbook.ledger.batches import IncomingEvent

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
SCRAPS = [
    *(b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"{", b"}", b"[", b"]", b"\\", b"\\ud800"),
    *(b"-", b".", b":", b"/", b"%", b"$", b"1e99", b"9" * 40, b"9" * 5000, b"null", b"NaN", b"0000", b"+99:00"),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b" "),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(content) + 1)
        end = chance.choice([at, at, at + 1, at + chance.randrange(12), at + chance.randrange(200)])
        content = content[:at] + chance.choice([b"", chance.randbytes(1), *SCRAPS]) + content[end:]
    return content


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((each, "1234.5") for each in ("$1,234.50", "1.234,50", "1 234,5", "1'234.50", "USD 1234.5", "1.2345E+03")),
        *((each, "-12") for each in ("(12.00)", "$(12)", "($12)", "-$12", "$-12", "12-", "\N{MINUS SIGN}12")),
        *(("0,003", "0.003"), (".5", "0.5"), ("$1,234", "1234"), ("1.234", "1.234"), ("1,234,567", "1234567")),
    ],
)
def test_numbers_are_read_as_people_write_them(cell, value):
    assert Notation().number(cell) == Decimal(value)


@pytest.mark.parametrize(
    "cell", ["", "-", "$", "n/a", "NaN", "1,23,4", "1.2.3", "12 5", "--1", "(-1)", "1_0", "5%", "€5"]
)
def test_what_is_no_number_is_not_read_as_one(cell):
    with pytest.raises(ValueError, match="expected a number"):
        Notation().number(cell)


@pytest.mark.parametrize(
    "cell", ["2025-03-17", "2025/3/17", "20250317", "3/17/25", "17.03.2025", "17-Mar-25", "Monday, March 17th, 2025"]
)
def test_dates_are_read_as_people_write_them(cell):
    assert Notation().day(cell) == date(2025, 3, 17)


@seeded
@given(st.decimals(0, 10**9, places=2) | st.decimals(0, 2000, places=3), st.booleans(), st.booleans())
def test_a_number_is_read_rightly_or_found_ambiguous(value, grouped, continental):
    cell = format(value, ",f" if grouped else "f").translate(str.maketrans(".,", ",.") if continental else {})
    assert Notation("comma" if continental else "point").number(cell) == value
    try:
        guess = Notation(semicolons=continental).number(cell)
    except Ambiguous:
        guess = value
    assert guess == value


@seeded
@given(st.dates(date(1970, 1, 1), date(2069, 1, 1)), st.sampled_from(["%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%m-%d-%y"]))
def test_a_date_is_read_rightly_or_found_ambiguous(day, form):
    assert Notation(dates="mdy" if form[1] == "m" else "dmy").day(day.strftime(form)) == day
    try:
        guess = Notation().day(day.strftime(form))
    except Ambiguous:
        guess = day
    assert guess == day


def test_runs_of_calls_are_validated_exactly_as_each_is_alone():
    chance, good = random.Random(1), json.dumps(call("a", direction="originating", attributes={"x": 1.5})).encode()
    kinds = set()
    for _ in range(2000):
        raws = [good, damaged(good, chance)]
        together = validate_many(raws, "f", [1, 2])
        assert together == [validate(raw, "f", number) for number, raw in enumerate(raws, 1)]
        kinds.add(type(together[1]))
    assert len(kinds) == 2


SWITCH = {"timezone": "America/Los_Angeles", "set": {"service": "F"}}
SAMPLES = {
    "lines": (PLAIN.encode(), None, None),
    "utf-16 lines": (PLAIN.encode("utf-16"), None, None),
    "array": (json.dumps(EVENTS, indent=1).encode(), None, None),
    "gzip": (gzip.compress(PLAIN.encode(), mtime=0), None, None),
    **{name: (example(name).encode(), name, Layout()) for name in ("accounts", "circuits", "payments")},
    "calls": (example("calls").encode(), "usage", Layout(timezone="UTC")),
    **{name: (example(name).encode(), "usage", Layout(name, **SWITCH)) for name in ("asterisk", "freeswitch")},
    "workbook": (workbook(A=rows(example("payments"))), "payments", Layout()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_valid_events_rejects_or_a_clear_error(book, tmp_path, name):
    content, subject, layout = SAMPLES[name]
    file, chance, items, errors = tmp_path / "damaged", random.Random(name), [], []
    file.write_text(example("accounts"), "utf-8")
    ingest(book._ledger, Importer(book._ledger, "accounts", Layout()).read(TextFile(file)))
    read = Importer(book._ledger, subject, layout).read if subject else read_events
    for _ in range(60 if name == "workbook" else 250):
        file.write_bytes(damaged(content, chance))
        try:
            items += read(TextFile(file))
        except TollbookError as error:
            errors.append(str(error))
    assert all(each.startswith(str(file)) for each in errors)
    good = [each for each in items if isinstance(each, IncomingEvent)]
    assert all(validate(each.canonical, "again", 1).canonical == each.canonical for each in good)
    done = ingest(book._ledger, items)
    assert done.accepted + done.duplicate + done.rejected == len(items)
    assert done.rejected or errors


@pytest.mark.parametrize("name", ["lines", "payments", "calls", "asterisk", "freeswitch"])
def test_damage_to_one_row_never_changes_another(sqlite_story, tmp_path, name):
    content, subject, layout = SAMPLES[name]
    file, chance = tmp_path / "damaged", random.Random(name)
    for account in ("BAN-7001", "BAN-7002"):
        sqlite_story.account = account
        sqlite_story.open()
    read = Importer(sqlite_story.ledger, subject, layout).read if subject else read_events

    def events(content):
        file.write_bytes(content)
        return [each.canonical for each in read(TextFile(file)) if isinstance(each, IncomingEvent)]

    *before, middle, last = content.splitlines(keepends=True)
    *earlier, _, final = events(content)
    for _ in range(250):
        row = bytes(each for each in damaged(middle, chance) if 0 < each < 128)
        try:
            found = events(b"".join([*before, row, b"\n", last]))
        except TollbookError as error:
            assert "or give --" in str(error)  # noqa: PT017
        else:
            assert (found[: len(earlier)], found[-1]) == (earlier, final), row
