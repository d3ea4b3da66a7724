"""Numbers and dates as people write them."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tollbook.formats.notation import Ambiguous, Notation

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, "1234.5") for cell in ("$1,234.50", "1.234,50", "1 234,5", "1'234.50", "USD 1234.5", "1.2345E+03")),
        *((cell, "-12") for cell in ("(12.00)", "$(12)", "($12)", "-$12", "$-12", "12-", "\N{MINUS SIGN}12")),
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


@pytest.mark.parametrize("cell", ["March 17, 2025 at 2:30 PM UTC", "2025-03-17T14:30Z", "17 Mar 2025, 14:30 GMT"])
def test_times_are_read_as_people_write_them(cell):
    assert Notation().moment(cell) == datetime(2025, 3, 17, 14, 30, tzinfo=UTC)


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
