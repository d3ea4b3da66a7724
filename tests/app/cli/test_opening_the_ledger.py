"""What a command does when --db names no ledger."""

from pathlib import Path

import pytest
from sqlalchemy import inspect

from tests.support.demo_ledger import READING_COMMANDS
from tollbook import Tollbook, TollbookError
from tollbook.ledger.database import connect

pytestmark = pytest.mark.usefixtures("billed_folder")


def test_verify_does_not_pass_a_mistyped_ledger(cli):
    status, _, err = cli("verify", "--db", "sqlite:///tolbook.db")
    assert status == 2
    assert "there is no ledger at tolbook.db" in err
    assert not Path("tolbook.db").exists()


@pytest.mark.parametrize("setting", [None, "sqlite:///tolbook.db", "sqlite:///file:tolbook.db?uri=true"])
def test_no_reading_command_creates_a_ledger(cli, monkeypatch, setting):
    Path("tollbook.db").unlink()
    if setting:
        monkeypatch.setenv("TOLLBOOK_DB", setting)
    for command in READING_COMMANDS:
        _, _, err = cli(*command.split())
        assert "Going on without a ledger: there is no ledger at tol" in err, command
    for command in ["verify", "bundle A out", "checkpoint out --key some.txt"]:
        status, out, err = cli(*command.split())
        assert (status, out) == (2, ""), command
        assert "there is no ledger at tol" in err
    assert [file.name for file in Path().iterdir()] == ["some.txt"]


def test_a_report_before_the_first_event_is_empty(cli):
    for report in ("bills", "suspense"):
        assert cli(report, "--json", "--db", "sqlite:///new.db")[:2] == (0, "[]\n")


def test_a_database_without_a_ledger_is_left_empty(cli, db):
    Path("ledger.db").touch()
    assert cli("bills", "--db", db)[0] == 0
    status, _, err = cli("verify", "--db", db)
    assert status == 2
    assert "there is no ledger" in err
    with pytest.raises(TollbookError, match="there is no ledger"):
        Tollbook(db, create=False)
    engine = connect(db)
    assert inspect(engine).get_table_names() == []
    engine.dispose()


def test_the_bundled_tariffs_need_no_ledger(cli):
    status, out, err = cli("tariff", "list", "--db", "sqlite:///new.db")
    assert (status, "ziply-fia" in out) == (0, True)
    assert "there is no ledger at new.db" in err
    assert not Path("new.db").exists()


def test_a_bill_run_says_when_it_had_to_create_the_ledger(cli):
    assert "Created an empty ledger, new.db" in cli("bill", "--through", "today", "--db", "sqlite:///new.db")[2]
    assert cli("ageing", "--db", "sqlite:///new.db") == (0, "No account is open on that day.\n", "")
