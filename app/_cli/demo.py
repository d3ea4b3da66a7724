"""`tollbook demo`: a tour of the main job, on the bundled example."""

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
        counts = _ingest_example(book, "examples/demo.jsonl")
        _print_heading(f"1. {counts.accepted} events of three carriers (examples/demo.jsonl) give these bills")
        print_summaries(book.bill(date(2025, 4, 15)))

        _print_heading("2. Every line explains itself")
        bill = book.bills("BAN-1001")[1]
        print_bill(bill)
        outage_credit = next(line for line in bill.lines if line.kind == "sla_credit")
        print_explanation(book.explain(outage_credit.id))
        say()
        print_findings(book.findings("TT-501"))

        _print_heading(
            "3. A February disconnect is learned in April. Issued bills stand, and the next one corrects them"
        )
        _ingest_example(book, "examples/demo-late.jsonl")
        book.bill(date(2025, 5, 15))
        print_bill(book.bills("BAN-1001")[-1])

        _print_heading("4. Every bill is computed again from the events alone")
        print_verification(book.verify())
    _print_next_steps()


def _print_next_steps() -> None:
    _print_heading("Try next")
    say(f"  export TOLLBOOK_DB=sqlite:///{LEDGER}")
    command = _program_name()
    for arguments, purpose in (
        ("serve", "the dashboard, at http://127.0.0.1:8000"),
        ("bills BAN-3003", "cancellations, order changes and a dispute"),
        ("explain BAN-1001-0004.1", "a correction, down to its events"),
        ("suspense", "an install that waits for its order"),
        ("--help", "everything else"),
    ):
        say(f"  {command} {arguments:<26}# {purpose}")


def _ingest_example(book: Tollbook, name: str) -> Ingested:
    """Ingest a bundled file under its short name, so that explanations do not show where Tollbook is installed."""
    lines = (Path(examples.__file__).parent / Path(name).name).read_bytes().splitlines()
    return book.record(map(orjson.loads, lines), origin=name)


def _print_heading(title: str) -> None:
    say(f"\n{title}\n", "bold")


def _program_name() -> str:
    """How to call this program again: by its path, where it is not on PATH."""
    program = sys.argv[0]
    if program.endswith("tollbook") and not shutil.which("tollbook"):
        return shlex.quote(program)
    return "tollbook"
