"""Reading an SQLite ledger that may not be written, such as a backup that was handed to an auditor."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import zstandard

from tests.support.demo_ledger import FORMAT_1, readings, record_demo
from tests.support.sample_events import opening, payments
from tests.support.web_clients import client
from tollbook import Tollbook, TollbookError
from tollbook.projections.accounts import account_status


def read_only(file):
    return f"sqlite:///file:{file}?mode=ro&uri=true"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def demo_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("demo") / "ledger.db"
    record_demo(f"sqlite:///{file}")
    return file


@pytest.fixture
def copy(request, demo_file, tmp_path):
    """A copy of a ledger, alone in its folder. The parameter says how it was made; the default is a backup."""
    file = tmp_path / "copy/ledger.db"
    file.parent.mkdir()
    kind = getattr(request, "param", "backup")
    if kind == "backup":
        with closing(sqlite3.connect(demo_file)) as connection:
            connection.execute("VACUUM INTO ?", [str(file)])
    elif kind == "closed file":
        shutil.copy(demo_file, file)
    elif kind == "open file and its log":
        with Tollbook(f"sqlite:///{tmp_path}/open.db"):
            record_demo(f"sqlite:///{tmp_path}/open.db")
            for suffix in ("", "-wal"):
                shutil.copy(tmp_path / f"open.db{suffix}", f"{file}{suffix}")
    elif kind == "format_1":
        file.write_bytes(zstandard.decompress(FORMAT_1.read_bytes()))
    return file


@pytest.mark.parametrize("copy", ["backup", "format_1"], indirect=True)
def test_every_reading_command_prints_what_it_would_from_a_writable_ledger(cli, copy, tmp_path):
    writable = shutil.copytree(copy.parent, tmp_path / "writable")
    before = contents(copy.parent)
    printed = readings(cli, read_only(copy))
    assert contents(copy.parent) == before
    assert printed == readings(cli, f"sqlite:///{writable}/ledger.db")
    assert "waiting" in printed["suspense --json"]


@pytest.mark.parametrize("copy", ["backup", "closed file", "open file and its log", "format_1"], indirect=True)
def test_a_copy_in_a_read_only_folder_is_verified(copy):
    # Root would pass over the permissions, so it gives up that power.
    as_a_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else []
    before = contents(copy.parent)
    copy.parent.chmod(0o555)
    command = [*as_a_user, sys.executable, "-m", "tollbook", "verify", "--json", "--db", f"sqlite:///{copy}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    copy.parent.chmod(0o755)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout)["bills"] >= 9
    assert contents(copy.parent) == before


@pytest.mark.parametrize("copy", ["format_1"], indirect=True)
def test_an_older_format_says_what_is_not_checked_and_still_shows_tampering(cli, copy):
    with closing(sqlite3.connect(copy)) as connection, connection:
        connection.execute("UPDATE bills SET total_cents = 1 WHERE number = 'BAN-1001-0001'")
    status, out, err = cli("verify", "--db", read_only(copy))
    assert (status, "FAILED" in out) == (1, True)
    assert "stored in format_1" in err
    assert "Not checked: the stored views and tables of account status" in out


@pytest.mark.parametrize("copy", ["backup", "format_1"], indirect=True)
def test_nothing_can_be_written_to_it(cli, copy):
    status, _, err = cli("token", "create", "finance", "--db", read_only(copy))
    assert (status, "readonly database" in err) == (1, True)
    with Tollbook(read_only(copy)) as book:
        with pytest.raises(Exception, match=r"readonly database|not authorized"):
            book.record(opening("BAN-9"))
        answer = client(book).post("/api/v1/events", json=opening("BAN-9")[0])
        assert (answer.status_code, "read-only" in answer.text) == (503, True)


def test_the_server_says_that_the_read_tables_are_behind(copy):
    with Tollbook(read_only(copy)) as book, client(book) as web:
        assert web.get("/api/v1/ageing").headers["Tollbook-Accounts-Behind"] == "3"
        assert "behind the log" in web.get("/api/v1/accounts/BAN-1001").json()["detail"]
        assert len(web.get("/api/v1/accounts/BAN-1001/bills").json()["items"]) == 3
        assert "This ledger is read-only, and 3 accounts are behind" in web.get("/").text
        assert "is not open" not in web.get("/accounts/BAN-1001").text


@pytest.mark.parametrize("copy", ["format_1"], indirect=True)
def test_the_server_projects_its_temporary_copy(copy):
    with Tollbook(read_only(copy)) as book:
        assert client(book).get("/api/v1/accounts/BAN-1001").json()["name"] == "Cascade Long Distance"


def test_suspense_drops_an_item_that_a_later_event_resolved(sqlite_story, tmp_path):
    sqlite_story.book.record(payments(1, 1))
    assert [item.status for item in sqlite_story.book.suspense()] == ["waiting"]
    sqlite_story.book.record(opening("BAN-1"))
    with Tollbook(read_only(tmp_path / "story.db")) as reader:
        assert reader.suspense() == []


def test_suspense_says_which_account_could_not_be_computed(copy, monkeypatch):
    monkeypatch.setattr(account_status, "owed", lambda _: 1 / 0)
    with Tollbook(read_only(copy)) as reader:
        (item,) = reader.suspense("BAN-1001")
    assert "could not be computed: ZeroDivisionError" in item.reason


def test_a_file_that_changes_under_a_reader_gives_no_answer(copy):
    def read_while_another_writes():
        with reader._ledger.transaction():
            reader.bills()
            with closing(sqlite3.connect(copy)) as writer, writer:
                writer.execute("DELETE FROM bill_lines")

    with Tollbook(read_only(copy)) as reader, pytest.raises(TollbookError, match="changed while it was being read"):
        read_while_another_writes()


def test_being_unable_to_check_is_not_a_finding(cli, copy):
    copy.write_bytes(b"not a database" * 100)
    status, out, err = cli("verify", "--db", read_only(copy))
    assert (status, out) == (1, "")
    assert "COULD NOT CHECK: the database failed: file is not a database" in err
