"""Which parts of a text are hidden as telephone numbers."""

import pytest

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
