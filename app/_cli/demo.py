"""The demo."""

import shlex
import shutil
import sys
from datetime import date
from pathlib import Path

import orjson

from tollbook import examples
from tollbook._api import Tollbook
from tollbook._cli.base import app, say
from tollbook._cli.bills import print_bill, print_summaries
from tollbook._cli.explain import print_explanation, print_findings
from tollbook._cli.verify import print_verification
from tollbook.consumers.intake import Ingested

LEDGER = "tollbook-demo.db"


@app.command(rich_help_panel="Start here")
def demo() -> None:
    """Bill the bundled example, correct it and verify it, in a ledger of its own: ./tollbook-demo.db."""
    for suffix in ("", "-wal", "-shm"):
        Path(LEDGER + suffix).unlink(missing_ok=True)
    with Tollbook(f"sqlite:///{LEDGER}") as book:
        taken = _ingest(book, "examples/demo.jsonl")
        _step(f"1. {taken.accepted} events of three carriers (examples/demo.jsonl) give these bills")
        print_summaries(book.bill(date(2025, 4, 15)))

        _step("2. Every line explains itself")
        bill = book.bills("BAN-1001")[1]
        print_bill(bill)
        print_explanation(book.explain(next(line.id for line in bill.lines if line.kind == "sla_credit")))
        say()
        print_findings(book.findings("TT-501"))

        _step("3. A February disconnect is learned in April. Issued bills stand, and the next one corrects them")
        _ingest(book, "examples/demo-late.jsonl")
        book.bill(date(2025, 5, 15))
        print_bill(book.bills("BAN-1001")[-1])

        _step("4. Every bill is computed again from the events alone")
        print_verification(book.verify())

    _step("Try next")
    say(f"  export TOLLBOOK_DB=sqlite:///{LEDGER}")
    command = _command()
    for arguments, purpose in (
        ("serve", "the dashboard, at http://127.0.0.1:8000"),
        ("bills BAN-3003", "cancellations, order changes and a dispute"),
        ("explain BAN-1001-0004.1", "a correction, down to its events"),
        ("suspense", "an install that waits for its order"),
        ("--help", "everything else"),
    ):
        say(f"  {command} {arguments:<26}# {purpose}")


def _ingest(book: Tollbook, name: str) -> Ingested:
    """A bundled file, under its short name, so that explanations do not show where Tollbook is installed."""
    lines = (Path(examples.__file__).parent / Path(name).name).read_bytes().splitlines()
    return book.record(map(orjson.loads, lines), origin=name)


def _step(title: str) -> None:
    say(f"\n{title}\n", "bold")


def _command() -> str:
    """How to call this program again: by its path, where it is not on PATH."""
    return shlex.quote(sys.argv[0]) if sys.argv[0].endswith("tollbook") and not shutil.which("tollbook") else "tollbook"
