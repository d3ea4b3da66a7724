"""A stored time zone must mean the same on every machine that opens the ledger."""

from datetime import date

import pytest

from tests.support.story import Story, event
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import accounts


def test_a_zone_that_names_a_machines_own_setting_is_refused(sqlite_story):
    data = {"name": "A", "tariff": "ziply-fia", "timezone": "localtime", "bill_day": 1}
    assert sqlite_story.book.record([event("2025-01-01", "account.opened", id="a", data=data)]).accepted == 0


def test_a_zone_that_this_machine_lacks_stops_only_its_account_and_says_what_to_do(sqlite_story, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(accounts, "_zones", lambda: {"America/Newer"})
        sqlite_story.tell(
            "2025-01-01", "account.opened", name="A", tariff="ziply-fia", timezone="America/Newer", bill_day=1
        )
    Story(sqlite_story.book, "BAN-2").open()
    with pytest.raises(TollbookError, match="lacks its time zone 'America/Newer': upgrade the tzdata package"):
        sqlite_story.book.bill(date(2025, 2, 1))
    assert [bill.account for bill in sqlite_story.book.bills()] == ["BAN-2"]
    assert sqlite_story.book.verify().ok
