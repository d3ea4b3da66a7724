"""Files that are read by several processes, against the same files read by one."""

import gzip
import json
import multiprocessing
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from tollbook.consumers import intake
from tollbook.consumers.files import importer, workers
from tollbook.consumers.files.workers import Workers
from tollbook.formats import csv_input
from tollbook.formats.text import LineBlock
from tollbook.ledger.columns import ValidCalls
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.store import Ledger

pytestmark = pytest.mark.skipif(not workers.CAN_FORK, reason="one process only")
BLOCKS = [LineBlock([b"line"], [number]) for number in range(1, 41)]


def calls(chance):
    """Calls as their number, account, time and seconds. Some come twice, some differ, and some name no account."""
    for _ in range(700):
        n = chance.randrange(2000)
        account = f"BAN-{n % 3}" if n % 10 else ""
        yield n, account, f"2025-01-{1 + n % 28:02} 10:{n % 60:02}:00", n + (chance.random() < 0.1)


def json_lines(chance):
    for n, account, time, seconds in calls(chance):
        event = {"specversion": "1.0", "source": "/switch", "id": f"c{n}", "type": "usage.recorded"}
        event["time"] = time.replace(" ", "T") + chance.choice(["Z", "-08:00", ".9999999+05:45"])
        event["data"] = {"service": "TRUNK-1", "seconds": seconds}
        yield json.dumps(event | ({"subject": account} if account else {}))


def csv_lines(chance):
    yield "id,account,service,time,seconds,note"
    for n, account, time, seconds in calls(chance):
        # A note whose lines look like calls, and are enough to fill a block.
        long_note = "\n".join(['"', *(f"x{n}-{line},BAN-1,TRUNK-1,{time},60,kept" for line in range(20)), '"'])
        [note] = chance.choices(["kept", "test", long_note], [90, 9, 1])
        yield f"c{n},{account},TRUNK-1,{time},{seconds},{note}"


def asterisk_lines(chance):
    for n, account, time, seconds in calls(chance):
        context = "outbound" if n % 7 else "test"
        yield (
            f'"{account}","2065550100","4255550101","{context}","""Desk"" <100>","PJSIP/{n}","PJSIP/trunk","Dial","",'
            f'"{time}","{time}","{time}",{seconds},{seconds},"{"ANSWERED" if n % 5 else "BUSY"}","DOCUMENTATION"'
        )


IMPORT = ("import", "usage", "--timezone", "America/Denver")
KINDS = {
    "events": (json_lines, "ingest"),
    "csv": (csv_lines, *IMPORT, "--where", "note!=test"),
    "asterisk": (asterisk_lines, *IMPORT, "--format", "asterisk", "--set", "service=T", "--where", "dcontext=outbound"),
}


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(workers, "_TASK_BYTES", 10)
    monkeypatch.setattr(workers, "_BYTES_AHEAD", 5000)
    monkeypatch.setattr(intake, "BATCH_BYTES", 50_000)
    monkeypatch.setattr(csv_input, "_LINES_IN_BLOCK", 8)
    monkeypatch.setattr("tollbook.consumers.files.event_files.CHUNK_EVENTS", 8)
    monkeypatch.setattr("tollbook.formats.text._CHUNK_BYTES", 4000)


def damaged_files(folder, write_lines):
    """A file with some bad lines, and a gzip file that is cut short."""
    chance = random.Random(1)
    lines = list(write_lines(chance))
    for bad_line in ["", '"open', "7", "café"]:
        lines.insert(chance.randrange(100, len(lines)), bad_line)
    (folder / "first").write_bytes("\n".join(lines).encode("cp1252"))
    packed = gzip.compress("\n".join(write_lines(chance)).encode())
    (folder / "second").write_bytes(packed[: len(packed) * 3 // 4])
    return folder / "first", folder / "second"


@pytest.fixture
def outcome(cli, tmp_path):
    """Run a command on a new ledger, and give its status and output, the chains' contents, and the rejects."""
    Ledger(f"sqlite:///{tmp_path}/empty.db").close()

    def outcome(name, *command):
        file = shutil.copy(tmp_path / "empty.db", tmp_path / f"{name}.db")
        printed = cli(*command, "--db", f"sqlite:///{file}")
        with closing(Ledger(f"sqlite:///{file}")) as ledger:
            stored = [entry for chain in ("BAN-0", "BAN-1", "BAN-2") for entry in ledger.entries(chain, "usage")]
            stored += ledger.entries(WAITING_CHAIN, "waiting")
        entries = [(repr(entry.body), entry.origin, entry.attachment) for entry in stored]
        with closing(sqlite3.connect(file)) as database:
            rejects = database.execute("SELECT origin, reason, raw FROM rejects ORDER BY id").fetchall()
        assert len(entries) > 8
        assert rejects
        return printed, entries, rejects

    return outcome


@pytest.mark.parametrize("kind", KINDS)
def test_several_processes_store_and_say_what_one_does(kind, outcome, tmp_path, monkeypatch):
    write_lines, *command = KINDS[kind]
    command += damaged_files(tmp_path, write_lines)
    parse = ValidCalls.parse
    parsed_here = []
    monkeypatch.setattr(ValidCalls, "parse", lambda *given: parsed_here.append(given) or parse(*given))

    by_one = outcome("one", *command)
    blocks = len(parsed_here)
    parsed_here.clear()

    assert outcome("three", *command, "--processes", 3) == by_one
    assert len(parsed_here) < blocks / 3
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("kind", ["csv", "asterisk"])
def test_workers_read_a_table_as_the_importer_does_by_itself(kind, cli, sqlite_story, tmp_path, monkeypatch):
    write_lines, *command = KINDS[kind]
    command += [*damaged_files(tmp_path, write_lines), "--dry-run", "--db", f"sqlite:///{tmp_path}/story.db"]
    with_workers = cli(*command, "--processes", 2)
    monkeypatch.setattr(importer._Readers, "take_rows_singly", False)
    assert cli(*command) == with_workers
    assert with_workers[1].count("\n") > 700


@pytest.mark.parametrize("mishap", [lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: 1 / 0])
def test_the_first_process_does_what_a_dead_worker_was_sent(mishap, monkeypatch):
    monkeypatch.setattr(workers, "_BYTES_AHEAD", 30)

    def work(_file, block):
        if block.numbers == [11] and multiprocessing.parent_process():
            mishap()
        return block.numbers[0], os.getpid()

    pool = Workers(work)
    with pool.running(2):
        process_by_number = dict(result for _, result in pool.results("file", BLOCKS))
    assert list(process_by_number) == list(range(1, 41))
    assert process_by_number[11] == os.getpid() != process_by_number[13]


def test_an_interrupt_ends_the_workers():
    pool = Workers(lambda _file, block: block.numbers)
    with suppress(KeyboardInterrupt), pool.running(2):
        next(pool.results("file", BLOCKS))
        assert len(multiprocessing.active_children()) == 2
        raise KeyboardInterrupt
    assert not multiprocessing.active_children()


def test_workers_end_when_the_first_process_is_killed():
    script = """
import os
from tollbook.consumers.files.workers import Workers
with Workers(print).running(3):
    os.kill(os.getpid(), 9)
"""
    # The output is read to its end, which comes only when every worker has gone.
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (-signal.SIGKILL, b"")
