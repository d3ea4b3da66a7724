"""The ledger's locks."""

import pytest

from tests.support.processes import Process
from tests.support.sample_events import opening
from tollbook import Tollbook
from tollbook.ledger import store


@pytest.fixture
def served(postgres_url):
    with Tollbook(postgres_url) as book:
        yield book


def test_a_frozen_writer_loses_its_locks(served, postgres_url, monkeypatch):
    def write_and_freeze():
        with (
            served._ledger.appending(["BAN-1"]),
            Process("bill", "--through", "2025-02-01", "--db", postgres_url) as other,
        ):
            assert other.wait() == 0

    served.record(opening("BAN-1"))
    monkeypatch.setattr(store, "SILENT_WRITER_SECONDS", 1)
    with pytest.raises(Exception, match=r"idle-in-transaction|closed the connection"):
        write_and_freeze()
    assert len(served.bills()) == 1
