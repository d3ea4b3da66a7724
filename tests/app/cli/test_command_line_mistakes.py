"""The mistakes that people make at the command line, and the terminals that they make them in."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from datetime import date
from pathlib import Path
from urllib.request import urlopen

import orjson
import pytest
from typer.main import get_command

from tollbook import Tollbook, examples
from tollbook._cli import app

NAME = "Café 東"


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    file = tmp_path_factory.mktemp("billed") / "ledger.db"
    about = {"specversion": "1.0", "source": "/t", "subject": "A", "time": "2025-01-01T12:00:00Z"}
    account = {"name": NAME, "tariff": "ziply-fia", "state": "WA", "timezone": "UTC", "bill_day": 1}
    account |= {"interest_percent": "12", "opening_balance": "1.00"}
    circuit = {"service": NAME, "product": "ds1", "attributes": {"access_lines": 2}}
    with closing(Tollbook(f"sqlite:///{file}")) as book:
        book.record(
            [
                about | {"id": "1", "type": "account.opened", "data": account},
                about | {"id": "2", "type": "service.installed", "data": circuit},
                about | {"id": "3", "type": "account.opened", "subject": NAME, "data": account},
            ]
        )
        book.bill(date(2025, 2, 1))
    return file


@pytest.fixture(autouse=True)
def folder(billed, tmp_path, monkeypatch):
    """Each test works in a folder whose default ledger has bills."""
    shutil.copy(billed, tmp_path / "tollbook.db")
    (tmp_path / "some.txt").write_text("x\n")
    monkeypatch.chdir(tmp_path)
    for name in ("TOLLBOOK_DB", "TOLLBOOK_BROKERS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("COLUMNS", "200")


def process(*args, encoding="utf-8", **options):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    command = [sys.executable, "-m", "tollbook", *args]
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, **{"stdout": subprocess.PIPE} | options)


def paths(command, path=()):
    yield path
    for name, each in getattr(command, "commands", {}).items():
        yield from paths(each, (*path, name))


def test_no_help_page_shows_a_python_type(cli):
    for path in paths(get_command(app)):
        status, out, _ = cli(*path, "--help")
        assert status == 0
        assert not re.search(r"<(bool|str|int|path|list|date)|\[\]|\[\[", out, re.IGNORECASE), path
    assert "beancount|csv" in cli("export", "journal", "--help")[1]


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        ("bills --db tollbook.db", "sqlite:///"),
        ("bills --db sqlite:///tollbook.db?timeout=soon", "--db"),
        ("project --db nonsense", "--db"),
        ("ingest some.txt --encoding klingon", "unknown encoding"),
        ("ingest some.txt --encoding hex", "unknown encoding"),
        ("import usage some.txt --timezone America/Denvr", "America/Denver"),
        ("publish some.txt --topic t --brokers 127.0.0.1:port", "host:port"),
        ("numbering missing.csv --tariff ziply-fia", "does not exist"),
        ("tariff check missing", "does not exist"),
        ("export journal --format xml", "beancount"),
        ("export lines --since 2025-03-01 --until 2025-02-01", "is after --until"),
        ("export pdf A-0001 --output tollbook.db", "is not a PDF"),
        ("bills \udcff", "not valid text"),
    ],
)
def test_wrong_usage_has_status_2_and_stores_nothing(cli, typed, named):
    status, out, err = cli(*typed.split())
    assert (status, out) == (2, "")
    assert named in err
    assert cli("suspense", "--json")[1].strip() == "[]"


def test_verify_does_not_pass_a_mistyped_ledger(cli):
    status, _, err = cli("verify", "--db", "sqlite:///tolbook.db")
    assert status == 2
    assert "there is no ledger at tolbook.db" in err
    assert not Path("tolbook.db").exists()


def test_a_report_says_when_it_had_to_create_the_ledger(cli):
    assert "Created an empty ledger, new.db" in cli("bills", "--db", "sqlite:///new.db")[2]
    assert cli("ageing", "--db", "sqlite:///new.db") == (0, "No account is open on that day.\n", "")


@pytest.mark.parametrize("typed", ["export journal --account B", "explain TT-1 --account B"])
def test_an_unknown_account_is_named_before_any_output(cli, typed):
    assert cli(*typed.split()) == (1, "", "tollbook: there is no account 'B'\n")


@pytest.mark.parametrize(
    "typed", ["export lines --account", "export lines --bill", "export journal --account", "ageing --account", "bills"]
)
def test_an_unset_shell_variable_does_not_select_every_customer(cli, typed):
    status, out, err = cli(*typed.split(), "")
    assert (status, out) == (1, "")
    assert "there is no" in err


def test_a_pdf_replaces_an_earlier_pdf(cli):
    Path("bill.pdf").write_bytes(b"%PDF-old")
    assert cli("export", "pdf", "A-0001", "--output", "bill.pdf")[0] == 0
    assert Path("bill.pdf").read_bytes().startswith(b"%PDF-1.")


def test_explaining_a_bill_points_to_its_lines(cli):
    status, _, err = cli("explain", "A-0001")
    assert status == 1
    assert "A-0001 is a bill: name one of its lines" in err


def test_a_terminal_that_lacks_a_letter_shows_its_code():
    done = process("bills", "A", encoding="latin-1")
    assert done.returncode == 0
    assert "Café \\u6771" in done.stdout.decode("latin-1")


def test_output_for_programs_is_utf_8_in_any_terminal():
    assert orjson.loads(process("bills", "--json", encoding="ascii").stdout)[0]["name"] == NAME
    assert NAME in process("export", "journal", encoding="ascii").stdout.decode()


def test_a_pipe_whose_reader_has_gone_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = process("export", "lines", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_command_runs_with_no_standard_output():
    done = process("bills", preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_a_full_disk_fails_an_export():
    with open("/dev/full", "wb") as full:
        done = process("export", "lines", stdout=full)
    assert (done.returncode, done.stderr) == (1, b"tollbook: No space left on device\n")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_server_stops_cleanly(stop):
    command = [sys.executable, "-m", "tollbook", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            urlopen(server.stdout.readline().split()[1] + "healthz").close()
        finally:
            server.send_signal(stop)
        assert server.wait() == 0


def test_a_switch_file_read_as_a_table_names_the_option_that_reads_it(cli):
    status, _, err = cli("import", "usage", Path(examples.__file__).parent / "asterisk.csv")
    assert status == 1
    assert "--format for a switch's file" in err
