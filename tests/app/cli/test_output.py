"""The commands' output in a terminal of another encoding, a broken pipe, a closed stream and a full disk."""

import os
import subprocess
import sys
from pathlib import Path

import orjson
import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


def process(*args, encoding="utf-8", **options):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    command = [sys.executable, "-m", "tollbook", *args]
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, **{"stdout": subprocess.PIPE} | options)


def test_a_terminal_that_lacks_a_letter_shows_its_code():
    done = process("bills", "A", encoding="latin-1")
    assert done.returncode == 0
    assert "Café \\u6771" in done.stdout.decode("latin-1")


def test_output_for_programs_is_utf_8_in_any_terminal(customer_name):
    assert orjson.loads(process("bills", "--json", encoding="ascii").stdout)[0]["name"] == customer_name
    assert customer_name in process("export", "journal", encoding="ascii").stdout.decode()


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
