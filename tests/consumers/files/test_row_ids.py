"""The ids that imports derive. Ledgers hold them, so each expected id is the one that release 1.0.0 gives."""

import pytest

from tests.consumers.files.samples import ASTERISK, PACIFIC, PAY, example

CALL_WITHOUT_ID = "account,service,time,seconds,calling,called,trunk\nA,F,2025-03-04 10:00:00,5,4255550101,2125550142,7"


@pytest.mark.parametrize(
    ("options", "expected"),
    [((), "4fb75f4485a2da6cfae55ddb3c0953ad"), (("--map", "id=time+trunk"), "d17861497342f10c42e536ceb8ab7b76")],
)
def test_a_call_with_no_id_keeps_the_one_that_ledgers_hold(events, options, expected):
    (call,) = events("usage", CALL_WITHOUT_ID, *PACIFIC, *options)
    assert call["id"] == expected


def test_an_asterisk_record_keeps_the_id_that_ledgers_hold(events):
    busy, answered, _ = events("usage", example("asterisk"), *ASTERISK)
    assert (busy["id"], answered["id"]) == ("6d4bca169e9d6365b671e2281e61fd9a", "43e39034d2b5a35c18de1826fbd1ae8a")


def test_a_payment_is_known_by_its_account_and_reference(events):
    (paid,) = events("payments", PAY + "A/1%,P/2,2025-03-04T00:00:00Z,5")
    assert paid["id"] == "A%2F1%25/P/2"
