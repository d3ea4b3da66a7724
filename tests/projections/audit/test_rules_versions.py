"""A bill's rules version: what the log records of it, and why no label gets a forged bill verified or signed."""

import json
import re
from decimal import Decimal

import pytest

from tests.support.story import Story
from tests.support.tampering import (
    cover_up,
    first_release,
    overcharge,
    remove,
    rewrite,
    rows,
    sql,
    two_customers,
    update,
)
from tests.support.web_clients import client
from tollbook import TollbookError
from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.ledger.entries import RULES_CHAIN, RulesAdopted

TRUSTED = "--checkpoint signed --public-key key.pub"


@pytest.fixture
def run(book, db, cli, tmp_path, monkeypatch):
    """Commands on the ledger, in a folder that holds `key` and `key.pub`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOLLBOOK_DB", db)
    cli("keygen", "key")
    return lambda line: cli(*line.split())


@pytest.fixture
def upgraded(book):
    """Three bills of a first release that charged a dollar too much for each installation."""
    with first_release():
        return two_customers(book)


def forge(ledger, sequence, rules_version, chain="BAN-1"):
    """Add $5,000 to the last bill of a chain, and label it with a rules version."""

    def edit(edited_sequence, body):
        if edited_sequence == sequence:
            overcharge(body, "5000.00")
            body["rules_version"] = rules_version

    rewrite(ledger, edit, chain)


def sign_with_acceptance(run):
    code = re.search(r"--accept (\w+)", run("checkpoint signed --key key")[2])[1]
    assert run(f"checkpoint signed --key key --accept {code}")[0] == 0
    return code


def adoptions(ledger):
    return [(entry.body.version, entry.origin) for entry in ledger.entries(RULES_CHAIN, "rules")]


def test_a_ledger_takes_up_the_rules_once_with_its_first_bill(book, run):
    run("migrate")
    assert adoptions(book._ledger) == []
    two_customers(book)
    run("migrate")
    assert adoptions(book._ledger) == [(RULES_VERSION, "bill run")]


def test_migrate_takes_up_the_rules_and_older_ones_then_issue_no_bill(upgraded, run):
    run("migrate")
    assert adoptions(upgraded.ledger) == [(RULES_VERSION, "migrate")]
    with first_release(), pytest.raises(TollbookError, match="upgrade Tollbook"):
        upgraded.bill("2025-04-01")
    assert len(upgraded.book.bills()) == 3


@pytest.mark.parametrize(
    ("label", "said"),
    [
        (999, "rules version 999, which no release up to this one has had"),
        (1, f"rules version 1, but was issued after the ledger took up version {RULES_VERSION}"),
        (RULES_VERSION, "is 5531.64; the log gives 531.64"),
    ],
)
def test_a_forged_bill_fails_and_is_not_signed_whatever_its_label(book, run, tmp_path, label, said):
    forge(two_customers(book).ledger, 6, label)
    run("bundle BAN-1 proof")
    for line in ("verify", "verify --bundle proof", "checkpoint signed --key key"):
        status, out, err = run(line)
        assert (status, said in out + err) == (1, True), out + err
    assert not (tmp_path / "signed").exists()


def test_the_rules_are_taken_up_for_every_account_at_once(upgraded, book):
    upgraded.bill("2025-04-01")
    Story(book, "SECRET-9").bill("2025-03-01")
    forge(upgraded.ledger, 5, 1, "SECRET-9")
    (problem,) = book.verify().problems
    assert (problem.chain, "after the ledger took up" in problem.message) == ("SECRET-9", True)


def test_the_record_of_rules_can_be_neither_removed_nor_made_up(book):
    ledger = two_customers(book).ledger
    remove(ledger, *rows(ledger, RULES_CHAIN).values())
    cover_up(ledger)
    assert ["which the ledger had not taken up" in problem.message for problem in book.verify().problems] == [True] * 3
    with ledger.appending([RULES_CHAIN]) as appender:
        for version in (1, 999):
            appender.add(RULES_CHAIN, RulesAdopted(version), "forger")
    assert [problem.kind for problem in book.verify().problems if problem.chain == RULES_CHAIN] == [
        "inserted",
        "unreadable",
    ]


def test_an_honest_older_bill_is_not_proved_and_a_later_bill_corrects_it(upgraded, book, run):
    def findings():
        return [(bill.bill, bill.amount, bill.corrected_by) for bill in book.verify().not_proved]

    # BAN-1-0002 does not correct the first bill either, but adds nothing wrong of its own.
    assert findings() == [("BAN-1-0001", Decimal("1.00"), None), ("SECRET-9-0001", Decimal("1.00"), None)]
    assert upgraded.amounts("2025-04-01")["nonrecurring"] == "-1.00"
    assert findings() == [("BAN-1-0001", Decimal("1.00"), "BAN-1-0003"), ("SECRET-9-0001", Decimal("1.00"), None)]

    status, out, _ = run("verify")
    assert (status, "NOT PROVED: 2 bills" in out, "Verified" in out) == (0, True, False)
    assert "is 901.00; the log gives 900.00. It charged 1.00 more than this release gives. Bill BAN-1-0003 corr" in out
    printed = json.loads(run("verify --json")[1])
    assert (printed["ok"], printed["outcome"], len(printed["rule_changes"])) == (True, "not_proved", 2)


def test_strict_fails_on_an_unproved_bill_unless_a_trusted_checkpoint_covers_it(upgraded, book, run):
    strict = book.verify(strict=True)
    assert (strict.ok, strict.outcome, len(strict.problems)) == (False, "not_proved", 2)
    sign_with_acceptance(run)
    run("bundle BAN-1 proof --checkpoint signed")
    assert run("verify --strict --checkpoint signed")[0] == run("verify --strict --bundle proof")[0] == 1
    assert run("verify --strict --bundle proof --public-key key.pub")[0] == 0
    status, out, _ = run(f"verify --strict {TRUSTED}")
    assert (status, "1 bill recomputed; a trusted checkpoint alone vouches for 2 more" in out) == (0, True)
    assert book.verify(strict=True, checkpoints=["signed"], public_key="key.pub").ok


def test_a_later_checkpoint_rests_on_the_one_before(upgraded, run):
    sign_with_acceptance(run)
    upgraded.bill("2025-04-01")
    assert run("checkpoint next --key key")[0] == 1
    assert run("checkpoint next --key key --previous signed")[0] == 0
    run("keygen other")
    assert "signed by another key" in run("checkpoint third --key other --previous signed")[2]


def test_a_relabelled_bill_with_the_record_of_rules_erased_is_neither_proved_nor_signed(upgraded, book, run):
    code = sign_with_acceptance(run)
    upgraded.bill("2025-04-01")
    remove(upgraded.ledger, *rows(upgraded.ledger, RULES_CHAIN).values())
    forge(upgraded.ledger, 8, 1)
    status, out, _ = run(f"verify --strict {TRUSTED}")
    assert (status, "BAN-1-0003, of rules version 1, is not proved" in out, "5,000.00 more" in out) == (1, True, True)
    for options in (f"--accept {code}", f"--accept {code} --previous signed"):
        status, _, err = run(f"checkpoint next --key key {options}")
        assert (status, "BAN-1-0003" in err) == (1, True)


def test_a_checkpoint_of_the_new_rules_fails_a_later_bill_of_the_old_however_the_rows_are_ordered(upgraded, run):
    run("migrate")
    sign_with_acceptance(run)
    upgraded.bill("2025-04-01")
    update(upgraded.ledger, rows(upgraded.ledger, RULES_CHAIN)[1], id=1000)
    forge(upgraded.ledger, 8, 1)
    status, out, _ = run(f"verify {TRUSTED}")
    assert (status, "by when the ledger had taken up version" in out) == (1, True)


def test_a_bundle_that_leaves_out_the_record_of_rules_is_held_to_the_checkpoint_that_has_it(upgraded, run):
    run("migrate")
    sign_with_acceptance(run)
    upgraded.bill("2025-04-01")
    remove(upgraded.ledger, *rows(upgraded.ledger, RULES_CHAIN).values())
    sql(upgraded.ledger, f"DELETE FROM chains WHERE chain = '{RULES_CHAIN}'")
    forge(upgraded.ledger, 8, 1)
    assert run("bundle BAN-1 forged.bundle")[0] == 0
    status, out, _ = run(f"verify --bundle forged.bundle {TRUSTED}")
    assert (status, "BAN-1-0003: it names rules version 1, but came after the checkpoint" in out) == (1, True), out


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("edit", "outcome", "said"),
    [
        (lambda bill: bill.update(due_date="2025-03-02"), "not_proved", "its due_date is 2025-03-02"),
        (lambda bill: bill["lines"][0].update(kind="tax"), "not_proved", "is tax; the log gives recurring"),
        (lambda bill: bill.update(date="2025-03-02"), "not_proved", "the log gives no bill dated 2025-03-02"),
        (lambda bill: bill.update(payments="0.00"), "failed", "its receipts come to 100.00"),
        (lambda bill: bill.update(account="SECRET-9", date="2025-03-02"), "failed", "cannot be this account's bill 2"),
    ],
)
def test_an_older_label_excuses_no_date_sum_or_kind_of_line(upgraded, book, edit, outcome, said):
    rewrite(upgraded.ledger, lambda sequence, body: sequence == 6 and edit(body["bill"]))
    verification = book.verify()
    findings = [found for found in verification.problems or verification.rule_changes if found.sequence == 6]
    assert (verification.outcome, [said in found.message for found in findings]) == (outcome, [True])


def test_an_older_bills_wording_is_listed_as_not_checked(upgraded, book):
    rewrite(upgraded.ledger, lambda sequence, body: sequence == 6 and body["bill"]["lines"][0].update(clause="X"))
    verification = book.verify()
    assert [bill.bill for bill in verification.not_proved] == ["BAN-1-0001", "SECRET-9-0001"]
    assert any("wording" in skipped.what for skipped in verification.not_checked)


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_the_dashboard_and_the_api_do_not_show_an_unproved_ledger_as_passed(upgraded, book):
    book.verify()
    http = client(book)
    page = http.get("/audit").text
    assert ("Not proved" in page, "Not checked" in page, "Passed" in page) == (True, True, False)
    last = http.get("/api/v1/audit").json()["last"]
    assert (last["outcome"], last["not_proved"][0]["amount"]) == ("not_proved", "1.00")
