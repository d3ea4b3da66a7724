"""The reconciliation accounts for every usage record and second."""

from tests.support.call_stories import DIRECT, ORIGINATING, call, install
from tests.support.story import event
from tollbook.projections.usage.reconciliation import account_calls, reconcile


def reconciled_rows(story):
    reconciliation = reconcile(story.ledger)
    assert reconciliation.balanced
    return {f"{row.status} {row.reason}".strip(): (row.records, row.seconds) for row in reconciliation.rows}


def test_the_reconciliation_accounts_for_every_record_and_second(stored_story):
    stored_story.open("2025-01-10", rates={"end-office-switching": "1"})
    install(stored_story, "fgd", **DIRECT | {"piu": 70})
    call(stored_story, 600, **ORIGINATING)
    call(stored_story, 1001, direction="originating")
    call(stored_story, 7, direction="originating", jurisdiction="intrastate")
    call(stored_story, 0, **ORIGINATING)
    call(stored_story, 11, "2025-01-09T10:00", **ORIGINATING)
    call(stored_story, 13, service="s2", **ORIGINATING)
    call(stored_story, 17)
    stored_story.void("2025-01-20", call(stored_story, 19, **ORIGINATING))
    call(stored_story, 23, "2025-02-10T10:00", **ORIGINATING)
    stored_story.bill("2025-02-01")
    call(stored_story, 29, **ORIGINATING)
    data = {"service": "s1", "seconds": 31, **ORIGINATING}
    twice = event("2025-02-11T10:00", "usage.recorded", id="twice", data=data)
    stored_story.book.record([twice, twice, twice | {"id": "bad", "data": data | {"direction": "up"}}])
    stored_story.book.record([twice | {"id": "stray", "subject": "BAN-2"}])
    assert reconciled_rows(stored_story) == {
        "billed": (2, 1301),  # 600 + 70% of 1,001
        "not_yet_billed": (3, 83),
        "not_billable a call of zero seconds is free": (1, 0),
        "not_billable intrastate minutes are billed under a state tariff (V.E.2.d)": (1, 307),
        "not_billable the calls are from before the cut-over on 2025-01-10": (1, 11),
        "not_billable voided": (1, 19),
        "suspense attribute 'direction' is required": (1, 17),
        "suspense service s2 was not installed at the time": (1, 13),
        "suspense the account is not open under a published tariff": (1, 31),
        "duplicate": (1, 31),
        "rejected": (1, 31),
    }
    assert reconcile(stored_story.ledger).received.records == 14
    assert reconcile(stored_story.ledger, "BAN-1").received.records == 13


def test_a_call_freed_from_suspense_is_not_billed_until_the_next_bill(stored_story):
    stored_story.open()
    call(stored_story, 600, **ORIGINATING)
    stored_story.bill("2025-02-01")
    install(stored_story, "fgd", **DIRECT)
    assert reconciled_rows(stored_story) == {"not_yet_billed": (1, 600)}
    stored_story.bill("2025-03-01")
    assert reconciled_rows(stored_story) == {"billed": (1, 600)}
    assert [(row.seconds, row.status) for row in account_calls(stored_story.ledger, "BAN-1")] == [(600, "billed")]
