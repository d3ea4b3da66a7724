"""The ways in which switches and their exports write a call's time and length."""

from datetime import datetime

import pytest

from tollbook.consumers.files.cells import moment, seconds
from tollbook.formats.notation import Notation


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("Mon, 17 Mar 2025 21:30:05 +0000", "2025-03-17T21:30:05Z"),
        ("2025-03-17 14:30:05 PDT", "2025-03-17T21:30:05Z"),
        ("2025-03-17 21:30:05 UTC", "2025-03-17T21:30:05Z"),
        ("3/17/2025 2:30:05 PM GMT-7", "2025-03-17T21:30:05Z"),
        ("17/Mar/2025:14:30:05 -0700", "2025-03-17T21:30:05Z"),
        ("Mon Mar 17 14:30:05 PDT 2025", "2025-03-17T21:30:05Z"),
        ("14:30:05.250 PDT Mon Mar 17 2025", "2025-03-17T21:30:05.25Z"),
        ("20250317T213005Z", "2025-03-17T21:30:05Z"),
        ("1742247005", "2025-03-17T21:30:05Z"),
        ("1742247005.25", "2025-03-17T21:30:05.25Z"),
        ("1742247005250", "2025-03-17T21:30:05.25Z"),
        ("1742247005250001", "2025-03-17T21:30:05.250001Z"),
        ("Fri Mar  7 14:30:05 2025", "2025-03-07T14:30:05"),
        ("20250317143005", "2025-03-17T14:30:05"),
        ("20250317143005.250", "2025-03-17T14:30:05.25"),
    ],
)
def test_a_time_is_read_however_it_is_spelled(cell, expected):
    assert moment(cell, Notation()) == datetime.fromisoformat(expected)


@pytest.mark.parametrize("cell", ["0", "14:30:05", "2025-03-17 14:30:05 IST", "20251317143005", "17422470052"])
def test_what_is_no_certain_time_is_refused(cell):
    with pytest.raises(ValueError, match="expected a date"):
        moment(cell, Notation())


@pytest.mark.parametrize(("cell", "expected"), [("60.000", 60), ("60.001", 61), ("0:02:05.5", 126), ("1,200", 1200)])
def test_a_part_of_a_second_counts_as_a_whole_one(cell, expected):
    assert seconds(cell, Notation()) == expected
