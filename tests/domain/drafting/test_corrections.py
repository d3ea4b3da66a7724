"""Late events, voids and new tariff versions correct issued bills on the next one. These run on the real stores.

A Washington DS1 of two access lines costs 2 x 265.82 = 531.64 a month, and 2 x 450.00 to install (VI.G.7.a).
"""

import shutil
from datetime import date

import pytest

from tests.support.story import DS1, by_kind
from tollbook.ledger.tariff_versions import bundled, publish
from tollbook.packs import read_pack
from tollbook.projections.audit.verification import verify


@pytest.fixture
def story(stored_story):
    """An open account in a real ledger, every bill of which must verify in the end."""
    stored_story.open()
    yield stored_story
    assert verify(stored_story.ledger).problems == []


@pytest.fixture
def reprice(story, tmp_path):
    def publish_with(rate, effective=None):
        folder = shutil.copytree(bundled()["ziply-fia"], tmp_path / "pack", dirs_exist_ok=True)
        (folder / "ds1.csv").write_text((folder / "ds1.csv").read_text().replace("265.82", rate))
        return publish(story.ledger, read_pack(folder), effective and date.fromisoformat(effective), "test").version

    return publish_with


def install(story, day="2025-01-01"):
    return story.tell(day, "service.installed", service="S", **DS1)


def lines(bill):
    return [(str(line.period_start), str(line.amount), line.adjusts) for line in bill.lines if line.kind == "recurring"]


def line_for(bill, start):
    return next(line.id for line in bill.lines if line.kind == "recurring" and str(line.period_start) == start)


def test_a_backdated_install_is_billed_from_its_day(story):
    assert story.totals("2025-03-01") == {}
    install(story, "2025-01-17")
    bill = story.bill("2025-04-01")
    # 531.64 x 15/30 for 17 to 31 January, then whole months.
    assert [amount for _, amount, _ in lines(bill)] == ["265.82", "531.64", "531.64", "531.64"]
    assert by_kind(bill)["nonrecurring"] == "900.00"


def test_a_backdated_disconnect_points_at_each_line_that_it_adjusts_and_changes_no_issued_bill(story):
    install(story)
    february, march = story.bill("2025-02-01"), story.bill("2025-03-01")
    story.tell("2025-02-16", "service.discontinued", service="S")
    april = story.bill("2025-04-01")
    assert lines(april) == [
        ("2025-02-01", "-265.82", line_for(february, "2025-02-01")),  # 15/30 was served.
        ("2025-03-01", "-531.64", line_for(march, "2025-03-01")),
    ]
    assert story.book.bills() == [february, march, april]
    assert story.book.explain(line_for(march, "2025-03-01")).adjusted_by == [april.lines[1].id]
    assert story.bill("2025-05-01").lines == []


def test_corrections_stack_and_each_points_at_the_one_before(story):
    install(story)
    last = line_for(story.bill("2025-02-01"), "2025-02-01")
    told = None
    # February's 531.64 becomes 20/30 (354.43), 10/30 (177.21) and 25/30 (443.03) of itself.
    for month, day, difference in [(3, 21, "-177.21"), (4, 11, "-177.22"), (5, 26, "265.82")]:
        if told:
            story.void("2025-02-28", told)
        told = story.tell(f"2025-02-{day}", "service.discontinued", service="S")
        bill = story.bill(f"2025-0{month}-01")
        assert lines(bill) == [("2025-02-01", difference, last)]
        last = bill.lines[0].id
    assert story.totals("2025-06-01")["recurring"] == "974.67"  # 531.64 + 443.03


def test_a_fact_that_is_years_late_corrects_every_month_since(story):
    story.account = "OLD"
    story.open("2019-01-01")
    install(story, "2019-01-01")
    story.bill("2024-01-01")
    story.tell("2019-07-01", "service.discontinued", service="S")
    bill = story.bill("2024-02-01")
    assert [amount for _, amount, adjusts in lines(bill) if adjusts] == ["-531.64"] * 55  # July 2019 to January 2024
    assert str(bill.amount_due) == "4089.84"  # 900.00 + 6 x 531.64


def test_a_void_of_a_void_gives_the_event_back_and_a_third_takes_it_away_again(story):
    told = install(story)
    assert story.totals("2025-02-01") == {"recurring": "1063.28", "nonrecurring": "900.00"}
    told = story.void("2025-02-10", told)
    assert story.totals("2025-03-01") == {}
    told = story.void("2025-03-10", told)
    assert story.totals("2025-04-01") == {"recurring": "2126.56", "nonrecurring": "900.00"}  # 4 x 531.64
    story.void("2025-04-10", told)
    assert story.totals("2025-05-01") == {}
    assert all(line.adjusts for line in story.bill("2025-05-01").lines)


def test_an_event_that_is_voided_twice_stays_void_while_either_void_stands(story):
    told = install(story)
    one, _ = story.void("2025-01-05", told), story.void("2025-01-06", told)
    story.void("2025-01-07", one)
    assert story.totals("2025-02-01") == {}


def test_voids_that_only_void_each_other_do_nothing(story):
    install(story)
    story.void("2025-01-05", "BAN-1-00004")
    assert story.void("2025-01-05", "BAN-1-00003") == "BAN-1-00004"
    assert story.totals("2025-02-01")["recurring"] == "1063.28"


def test_a_void_may_come_before_its_event(story):
    story.void("2025-01-05", "BAN-1-00003")
    assert "has not arrived" in story.suspense()[0]
    assert install(story) == "BAN-1-00003"
    assert (story.totals("2025-02-01"), story.suspense()) == ({}, [])


def test_a_late_ticket_is_credited_and_its_void_takes_the_credit_back(story):
    install(story)
    story.bill("2025-04-01")
    story.tell("2025-01-10T08:00", "ticket.opened", ticket="T", service="S")
    closed = story.tell("2025-01-10T10:00", "ticket.closed", ticket="T", cause="company")
    credit = next(line for line in story.bill("2025-05-01").lines if line.kind == "sla_credit")
    assert str(credit.amount) == "-1.48"  # 4 half hours x 531.64 / 1440
    story.void("2025-05-10", closed)
    undone = next(line for line in story.bill("2025-06-01").lines if line.kind == "sla_credit")
    assert (str(undone.amount), undone.adjusts) == ("1.48", credit.id)


def test_a_payment_that_is_sent_again_with_an_earlier_date_counts_once_ever_after(story):
    install(story)
    wrong = story.tell("2025-03-05", "payment.received", payment="P", amount="100.00")
    story.bill("2025-04-01")
    story.void("2025-04-02", wrong)
    story.tell("2025-02-05", "payment.received", payment="P", amount="100.00")
    story.bill("2025-05-01")
    story.tell("2025-03-20", "payment.received", payment="Q", amount="1.00")
    assert str(story.bill("2025-06-01").payments) == "1.00"


def test_a_corrected_tariff_version_reprices_every_bill_so_far(story, reprice):
    install(story)
    february = story.bill("2025-02-01")
    assert reprice("250.00") == 2
    assert lines(story.bill("2025-03-01")) == [
        ("2025-01-01", "-31.64", line_for(february, "2025-01-01")),  # 500.00 - 531.64
        ("2025-02-01", "-31.64", line_for(february, "2025-02-01")),
        ("2025-03-01", "500.00", None),
    ]
    assert (reprice("250.00"), reprice("265.82")) == (2, 3)
    assert story.totals("2025-04-01")["recurring"] == "2126.56"  # 4 x 531.64
    assert [story.book.explain(bill.lines[0].id).tariff_version for bill in story.book.bills()] == [1, 2, 3]


def test_a_dated_version_splits_its_period_and_leaves_earlier_ones_alone(story, reprice):
    install(story)
    march = story.bill("2025-03-01")
    reprice("300.00", "2025-03-11")
    assert lines(story.bill("2025-04-01")) == [
        ("2025-03-01", "-354.43", line_for(march, "2025-03-01")),  # 531.64 x 10/30 = 177.21 stays.
        ("2025-03-11", "400.00", None),  # 600.00 x 20/30: what is left of the month, though it has 31 days.
        ("2025-04-01", "600.00", None),
    ]


def test_a_version_dated_ahead_waits_for_its_day(story, reprice):
    install(story)
    reprice("300.00", "2025-04-01")
    assert story.totals("2025-03-01")["recurring"] == "1594.92"  # 3 x 531.64
    assert story.amounts("2025-04-01") == {"recurring": "600.00"}


def test_a_later_version_with_an_earlier_date_replaces_the_one_between(story, reprice):
    install(story)
    reprice("300.00", "2025-03-01")
    story.bill("2025-04-01")
    reprice("280.00", "2025-02-01")
    assert story.totals("2025-05-01")["recurring"] == "2771.64"  # 531.64 + 4 x 560.00


def test_a_corrected_opening_moves_the_bill_day_and_no_day_is_charged_twice(story):
    install(story)
    story.bill("2025-03-01")
    story.void("2025-03-05", "BAN-1-00001")
    story.open(bill_day=16)
    # 1 to 15 January is 15/30; then the months from 16 January, February and March.
    assert story.totals("2025-03-16")["recurring"] == "1860.74"
