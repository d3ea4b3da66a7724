"""One check that pays several bills."""

import pytest

HEADER = "Account,Check Number,Payment Date,Invoice,Amount\n"
FIRST, SECOND = "BAN-1,771,2025-01-10,BAN-1-0001,40.00\n", "BAN-1,771,2025-01-10,BAN-1-0002,40.00\n"


@pytest.fixture
def deposit(run, sqlite_story):
    sqlite_story.open()
    return lambda *rows, options=(): run("payments", HEADER + "".join(rows), *options)[1].partition(":")[0]


def receipts(story):
    return [(line.description.split()[-1], str(line.amount)) for line in story.bill("2025-02-01").receipts]


@pytest.mark.parametrize("amount", ["40.00", "15.00"])
def test_each_part_goes_to_its_own_bill_once(deposit, sqlite_story, amount):
    second = SECOND.replace("40.00", amount)
    assert deposit(FIRST, second) == "2 accepted, 0 duplicate, 0 rejected"
    assert deposit(second, FIRST, FIRST) == "0 accepted, 3 duplicate, 0 rejected"
    assert deposit(second) == "0 accepted, 1 duplicate, 0 rejected"
    assert receipts(sqlite_story) == [("BAN-1-0001", "-40.00"), ("BAN-1-0002", f"-{amount}")]


def test_a_first_part_that_was_stored_without_its_bill_is_a_duplicate(deposit, sqlite_story):
    assert deposit(FIRST, options=["--ignore=Invoice"]) == "1 accepted, 0 duplicate, 0 rejected"
    assert deposit(FIRST, SECOND) == "1 accepted, 1 duplicate, 0 rejected"
    assert deposit(SECOND, FIRST) == "0 accepted, 2 duplicate, 0 rejected"
    assert sqlite_story.bill("2025-02-01").payments == 80


def test_a_row_whose_bill_was_changed_is_not_paid_twice(deposit):
    deposit(SECOND)
    assert deposit(FIRST) == "0 accepted, 0 duplicate, 1 rejected"
    assert deposit(FIRST, SECOND) == "1 accepted, 1 duplicate, 0 rejected"
    assert deposit(FIRST, SECOND.replace("0002", "0003")) == "0 accepted, 1 duplicate, 1 rejected"


@pytest.mark.parametrize(("is_deposited_again", "paid"), [(False, 0), (True, 80)])
def test_a_returned_check_takes_back_all_its_parts(deposit, sqlite_story, is_deposited_again, paid):
    deposit(FIRST, SECOND)
    sqlite_story.tell("2025-01-15", "payment.reversed", payment="771")
    if is_deposited_again:
        assert deposit((SECOND + FIRST).replace("01-10", "01-20")) == "2 accepted, 0 duplicate, 0 rejected"
    assert sqlite_story.bill("2025-02-01").payments == paid


def test_a_returned_check_that_was_split_may_be_deposited_again_whole(deposit, sqlite_story):
    deposit(FIRST, SECOND)
    sqlite_story.tell("2025-01-15", "payment.reversed", payment="771")
    assert deposit("BAN-1,771,2025-01-20,,80.00\n") == "1 accepted, 0 duplicate, 0 rejected"
    assert sqlite_story.bill("2025-02-01").payments == 80


def test_a_new_part_may_be_in_a_file_ahead_of_the_stored_parts(deposit, tmp_path):
    deposit(FIRST)
    (earlier := tmp_path / "earlier.csv").write_text(HEADER + FIRST)
    assert deposit(SECOND, options=[earlier]) == "1 accepted, 1 duplicate, 0 rejected"


def test_a_part_clears_the_reject_that_it_got_when_its_bill_was_not_read(run, deposit):
    rows = FIRST + SECOND.replace("40.00", "15.00")
    assert deposit(rows, options=["--ignore=Invoice"]) == "1 accepted, 0 duplicate, 1 rejected"
    assert "1 earlier reject corrected" in run("payments", HEADER + rows)[2]


@pytest.mark.parametrize("step", [1, -1])
def test_a_row_with_the_total_of_a_check_waits_and_is_not_paid_beside_its_parts(deposit, sqlite_story, step):
    deposit(*["BAN-1,771,2025-01-10,,80.00\n", FIRST, SECOND][::step])
    assert sqlite_story.bill("2025-02-01").payments == 80
    assert any("may be the check's total" in item for item in sqlite_story.suspense())


def test_a_row_that_equals_the_only_part_of_a_check_raises_a_warning(deposit, sqlite_story):
    deposit("BAN-1,771,2025-01-10,,40.00\n", FIRST)
    assert any(item.startswith("warning payment 771: the part that names no") for item in sqlite_story.suspense())


def test_of_two_columns_that_could_name_the_bill_the_first_is_read(run, sqlite_story):
    sqlite_story.open()
    table = HEADER.replace("Amount", "Amount,Bill") + FIRST.replace("40.00", "40.00,paper")
    assert run("payments", table)[2] == "columns not read: bill"
    assert receipts(sqlite_story) == [("BAN-1-0001", "-40.00")]
