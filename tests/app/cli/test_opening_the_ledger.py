"""What a command does when --db names a file that is not there."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


def test_verify_does_not_pass_a_mistyped_ledger(cli):
    status, _, err = cli("verify", "--db", "sqlite:///tolbook.db")
    assert status == 2
    assert "there is no ledger at tolbook.db" in err
    assert not Path("tolbook.db").exists()


def test_a_report_says_when_it_had_to_create_the_ledger(cli):
    assert "Created an empty ledger, new.db" in cli("bills", "--db", "sqlite:///new.db")[2]
    assert cli("ageing", "--db", "sqlite:///new.db") == (0, "No account is open on that day.\n", "")
