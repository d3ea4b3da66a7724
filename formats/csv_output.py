"""Writing CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain

#: Each point at which a spreadsheet would start a formula, as before the `=` of `=1+2` or of `a;=1+2`.
_FORMULA_START = re.compile(
    r"""
    (?: ^ | (?<=[;\t]) )                            # a cell's start; some locales also split on semicolons or tabs
    (?= [\s\"]* [=+\-@\uff1d\uff0b\uff0d\uff20] )   # one of = + - @ follows, in ASCII or in its full-width form
    """,
    re.VERBOSE,
)


def csv_lines(header: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield the header and each row as a line of CSV.

    Text that a spreadsheet would run as a formula gets an apostrophe before it. A negative number stays a number.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in chain([header], rows):
        writer.writerow(map(_cell_text, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int):
        return str(value)
    return _FORMULA_START.sub("'", str(value))
