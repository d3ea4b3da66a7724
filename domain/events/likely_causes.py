"""Guesses at how a date came to be wrong. They word a note in suspense, and decide nothing."""

from datetime import UTC, date, datetime

#: What a note says to do about a wrong date.
REMEDY = "void it, and send it again with the right date"
#: A clock that was never set, and any Unix time of this century that is read as milliseconds, fall before this.
EPOCH_ERRORS_END = datetime(1970, 3, 1, tzinfo=UTC)
_CENTURY_START = datetime(2000, 1, 1, tzinfo=UTC)
#: How near a mended date must come to the date beside which it belongs, for the guess to be offered.
_NEAR_YEARS = 5
_NEAR_DAYS = 31
#: Two dates that are further apart than this probably differ by their year.
_MOST_OF_A_YEAR_DAYS = 300


def likely_cause(suspect: date, anchor: date) -> str:
    """The likeliest mistake behind a date that is too far from another, `anchor`, or on the wrong side of it."""
    if suspect < EPOCH_ERRORS_END.date():
        return "probably a date that was never set"
    digits = str(suspect.year)
    transposed_year = int(digits[:2] + digits[3] + digits[2])
    if abs(transposed_year - anchor.year) <= _NEAR_YEARS < abs(suspect.year - anchor.year):
        return f"probably {transposed_year} with two digits transposed"
    if suspect.day <= 12 and suspect.day != suspect.month:
        swapped = date(suspect.year, month=suspect.day, day=suspect.month)
        if abs(swapped - anchor).days <= _NEAR_DAYS < abs(suspect - anchor).days:
            return f"probably {swapped} with its day and month swapped"
    if abs(suspect - anchor).days > _MOST_OF_A_YEAR_DAYS:
        return "probably a wrong year"
    return "probably a mistyped date"


def likely_cause_in_1970(time: datetime) -> str:
    """The likeliest mistake behind a time before `EPOCH_ERRORS_END`."""
    seconds = time.timestamp() * 1000
    if seconds < _CENTURY_START.timestamp():
        return "probably a clock that was never set"
    return f"probably a Unix time in seconds read as milliseconds, for {datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"
