"""`tollbook demo`."""

from contextlib import closing

from tests.support.story import by_kind
from tollbook import Tollbook


def test_the_demo_touches_every_kind_of_charge_and_verifies(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOLLBOOK_DB", "sqlite:///mine.db")
    status, out, _ = cli("demo")
    assert (status, cli("demo")[1]) == (0, out)
    assert "Verified" in out
    assert not (tmp_path / "mine.db").exists()
    with closing(Tollbook("sqlite:///tollbook-demo.db")) as book:
        bills = {bill.number: by_kind(bill) for bill in book.bills()}
        assert [item.about for item in book.suspense()] == ["service DS1-0305"]
    assert bills["BAN-1001-0001"] == {"recurring": "1860.74", "nonrecurring": "900.00"}  # 3.5 months of 531.64
    # Two circuits, less 318.98 + 2 x 531.64 of a third. The 318.98 had borne a fee of 12%/365 for ten days.
    assert bills["BAN-1001-0004"] == {"recurring": "-318.98", "late_fee": "-1.05"}
    assert bills["BAN-3003-0001"] == {"cancellation": "321.43", "nonrecurring": "214.00"}  # 900 x 5/14; 64 + 150
    assert {kind for amounts in bills.values() for kind in amounts} == {
        *("recurring", "nonrecurring", "usage", "surcharge", "cancellation", "minimum_period"),
        *("sla_credit", "late_fee", "dispute_credit", "interest"),
    }
