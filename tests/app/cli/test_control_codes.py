"""No command passes control codes from its input on to the terminal."""

import json
import re
from base64 import b64decode
from pathlib import Path

import pytest

from tollbook._cli.base import print_json, print_table

pytestmark = pytest.mark.usefixtures("billed_folder")
CODES = "\x1b]0;title\x07\x9b2J\x7f\x08"


def has_control_codes(*texts):
    return bool(re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)", "".join(texts)))


def test_a_reject_is_shown_with_its_codes_spelled_out_and_is_whole_in_json(cli):
    raw = f'{{"type": "{CODES}'.encode() + b'\x81\x9b"}'
    Path("bad.jsonl").write_bytes(raw)
    cli("ingest", "bad.jsonl")
    [reject] = re.findall(r"\b[0-9a-f]{16}\b", cli("suspense")[1])
    status, out, _ = cli("rejects", "show", reject)
    assert (status, out) == (0, r'{"type": "\u001b]0;title\u0007\u009b2J\u007f\u0008\x81\x9b"}' + "\n")
    assert b64decode(json.loads(cli("rejects", "show", reject, "--json")[1])["content_base64"]) == raw


@pytest.mark.parametrize(
    "typed",
    [
        "ingest {}.csv",
        "import accounts {}.csv",
        "import payments {}.csv --json",
        "numbering {}.csv --tariff ziply-fia",
        "tariff check {}.csv",
        "tariff show {}",
        "bills {}",
        "explain {}",
        "token create {}",
        "token create portal --account {}",
        "token revoke {}",
        "verify {}",
        "bills --db sqlite:///{}.db",
    ],
)
def test_codes_in_a_file_or_an_argument_are_spelled_out(cli, typed):
    Path(f"{CODES}.csv").write_text(f"account,name,{CODES}\nB{CODES},{CODES},1\n", "utf-8")
    for command in (typed.format(CODES), "suspense", "suspense --json", "token list"):
        assert not has_control_codes(*cli(*command.split(" "))[1:]), command


def test_tables_and_json_spell_codes_out_and_json_keeps_its_meaning(capsys):
    print_table([CODES], [[CODES]])
    assert not has_control_codes(capsys.readouterr().out)
    print_json({"title": CODES})
    out = capsys.readouterr().out
    assert (has_control_codes(out), json.loads(out)) == (False, {"title": CODES})
