"""What all commands share: the application, the common options and the output."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from sqlalchemy import make_url

from tollbook.domain.errors import TollbookError
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR
from tollbook.ledger.database import DEFAULT_URL, connect
from tollbook.ledger.entries import TRANSCODER
from tollbook.ledger.store import Ledger

app = typer.Typer(name="tollbook", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
export = typer.Typer(no_args_is_help=True, help="Write the journal, bill lines or calls to standard output.")
app.add_typer(export, name="export", rich_help_panel="Reports")
_global_db: list[str | None] = [None]


def console(*, stderr: bool = False) -> Console:
    """Users' text is never read as markup. Output that goes to a pipe is not squeezed to 80 columns."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 140
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    console(stderr=stderr).print(text, style=style, soft_wrap=True)


def write(pieces: Iterable[str]) -> None:
    """Output for programs is UTF-8, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.writelines(piece.encode() for piece in pieces)


def print_json(value: Any) -> None:
    write([orjson.dumps(orjson.loads(TRANSCODER.encode(value)), option=orjson.OPT_INDENT_2).decode(), "\n"])


def print_table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """A column whose name ends in `>` is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in columns:
        table.add_column(name.rstrip(">"), justify="right" if name.endswith(">") else "left", overflow="fold")
    for row in rows:
        table.add_row(
            *("" if cell is None else f"{cell:,f}" if isinstance(cell, Decimal) else str(cell) for cell in row)
        )
    console().print(table)


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-03-01") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise typer.BadParameter(f"{text} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def date_option(help: str, *names: str) -> Any:
    return typer.Option(*names, parser=parse_date, metavar="DATE", help=help)


_DB_HELP = f"The ledger, as a SQLAlchemy URL. Default: TOLLBOOK_DB, or else {DEFAULT_URL}."
Db = Annotated[str | None, typer.Option("--db", metavar="URL", help=_DB_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]


@app.callback()
def _before_any_command(
    db: Annotated[str, typer.Option(envvar="TOLLBOOK_DB", metavar="URL", help=_DB_HELP, show_default=False)] = "",
) -> None:
    """An event-sourced billing ledger for telecom carriers. Start with `tollbook demo`.

    Exit status: 0 done, 1 something was rejected or failed a check, 2 wrong usage.
    """
    _global_db[0] = db


def url_of(db: str | None) -> str:
    url = db or _global_db[0] or DEFAULT_URL
    with wrong_usage("--db or TOLLBOOK_DB"):
        connect(url).dispose()  # An engine checks its URL, and connects only when it is used.
    return url


@contextmanager
def wrong_usage(option: str) -> Iterator[None]:
    """A refusal in here is of what was typed, so its exit status is 2."""
    try:
        yield
    except (TollbookError, ValueError) as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def missing_file(db: str | None) -> Path | None:
    """The SQLite file that opening this ledger would create."""
    url = make_url(url_of(db))
    file = Path(url.database or "")
    return file if url.get_backend_name() == "sqlite" and "uri" not in url.query and not file.exists() else None


@contextmanager
def opened(db: str | None, *, may_be_new: bool = False) -> Iterator[Ledger]:
    """Except for a command that starts a ledger, a new file is most often a mistyped or forgotten --db."""
    created = None if may_be_new else missing_file(db)
    with closing(Ledger(url_of(db))) as ledger:
        if created:
            say(f"Created an empty ledger, {created}. --db or TOLLBOOK_DB names another.", "yellow", stderr=True)
        yield ledger
