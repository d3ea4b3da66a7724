"""A working folder with a billed ledger, for the tests of the commands."""

import shutil
from contextlib import closing
from datetime import date

import pytest

from tollbook import Tollbook


@pytest.fixture(scope="session")
def customer_name():
    """A name with one letter that ASCII lacks, and one that Latin-1 lacks too."""
    return "Café 東"


@pytest.fixture(scope="session")
def billed_ledger(tmp_path_factory, customer_name):
    file = tmp_path_factory.mktemp("billed") / "ledger.db"
    about = {"specversion": "1.0", "source": "/t", "subject": "A", "time": "2025-01-01T12:00:00Z"}
    account = {"name": customer_name, "tariff": "ziply-fia", "state": "WA", "timezone": "UTC", "bill_day": 1}
    account |= {"interest_percent": "12", "opening_balance": "1.00"}
    circuit = {"service": customer_name, "product": "ds1", "attributes": {"access_lines": 2}}
    with closing(Tollbook(f"sqlite:///{file}")) as book:
        book.record(
            [
                about | {"id": "1", "type": "account.opened", "data": account},
                about | {"id": "2", "type": "service.installed", "data": circuit},
                about | {"id": "3", "type": "account.opened", "subject": customer_name, "data": account},
            ]
        )
        book.bill(date(2025, 2, 1))
    return file


@pytest.fixture
def billed_folder(billed_ledger, tmp_path, monkeypatch):
    """Work in a folder whose default ledger has bills."""
    shutil.copy(billed_ledger, tmp_path / "tollbook.db")
    (tmp_path / "some.txt").write_text("x\n")
    monkeypatch.chdir(tmp_path)
    for name in ("TOLLBOOK_DB", "TOLLBOOK_BROKERS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("COLUMNS", "200")
