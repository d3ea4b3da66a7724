"""What all commands share: the Typer application, the common options, opening the ledger, and printing."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import orjson
import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer.core import TyperGroup

from tollbook.domain.errors import TollbookError
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR
from tollbook.formats.text import without_control_codes
from tollbook.ledger.database import DEFAULT_URL, connect, parse_url
from tollbook.ledger.entries import TRANSCODER
from tollbook.ledger.opening import NoLedger, require_ledger
from tollbook.ledger.sqlite_files import file_of
from tollbook.ledger.store import Ledger


class _Commands(TyperGroup):
    """All the commands. Typer prints a mistake in their usage itself, so its control codes are spelled out here."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            error.message = without_control_codes(error.message)
            raise


app = typer.Typer(
    name="tollbook", cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
export = typer.Typer(no_args_is_help=True, help="Write the journal, bills, their lines or calls to standard output.")
app.add_typer(export, name="export", rich_help_panel="Reports")
_PIPE_WIDTH = 140
#: What `rich` puts between the columns of our tables.
_COLUMN_GAP = "   "


@dataclass
class _GlobalOptions:
    """The options that come before the command's name."""

    db: str = ""


_global_options = _GlobalOptions()


class _Console(Console):
    """A console that spells out any control code in the strings that it is given, in tables and panels too."""

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(without_control_codes(text), **options)


def console(*, stderr: bool = False) -> Console:
    """A console that never reads users' text as markup. Output that goes to a pipe is not squeezed to 80 columns."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPE_WIDTH
    return _Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    """Print a line for people, without wrapping it."""
    console(stderr=stderr).print(text, style=style, soft_wrap=True)


def write(pieces: Iterable[str]) -> None:
    """Write output for programs, in UTF-8 whatever the terminal's encoding, and with any control code spelled out."""
    sys.stdout.flush()
    sys.stdout.buffer.writelines(without_control_codes(piece).encode() for piece in pieces)


def print_json(value: object) -> None:
    indented = orjson.dumps(orjson.loads(TRANSCODER.encode(value)), option=orjson.OPT_INDENT_2)
    write([indented.decode(), "\n"])


def print_table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a table for people. A column whose name ends in `>` is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in columns:
        table.add_column(name.rstrip(">"), justify="right" if name.endswith(">") else "left", overflow="fold")
    texts = [[_cell_text(cell) for cell in row] for row in rows]
    if widths := _unfolded_widths(table, texts):
        _print_unfolded(table, texts, widths)
        return
    for row in texts:
        table.add_row(*row)
    console().print(table)


def _unfolded_widths(table: Table, rows: list[list[str]]) -> list[int] | None:
    """The widths of a table's columns, if it has rows and each is plain text that fits on one line."""
    if not rows or not all(len(row) == len(table.columns) and "".join(row).isprintable() for row in rows):
        return None
    headings = [str(column.header) for column in table.columns]
    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    table_width = sum(widths) + len(_COLUMN_GAP) * (len(widths) - 1)
    return widths if all(widths) and table_width <= console().width else None


def _print_unfolded(table: Table, rows: list[list[str]], widths: list[int]) -> None:
    """Print what `rich` would, without the millisecond that it takes to lay out each row."""
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    console().print(table)
    lines = []
    for row in rows:
        cells = []
        for text, column, width in zip(row, table.columns, widths, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if column.justify == "right" else text + padding)
        lines.append(_COLUMN_GAP.join(cells))
    say("\n".join(lines))


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    return str(cell)


def counted(number: int, singular: str, plural: str = "") -> str:
    """A number with its noun, as in `1 bill` or `1,200 bills`. `plural` is for a noun that does not just add an s."""
    if number == 1:
        return f"1 {singular}"
    return f"{number:,} {plural or singular + 's'}"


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


def file_option(help: str, *names: str) -> Any:
    """An option that names a file which must exist."""
    return typer.Option(*names, exists=True, dir_okay=False, metavar="FILE", help=help)


_DB_SETTING = "--db or TOLLBOOK_DB"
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
    _global_options.db = db


def ledger_url(db: str | None) -> str:
    """The ledger's URL, checked: the command's own --db, or else the global one or TOLLBOOK_DB, or else the default."""
    url = db or _global_options.db or DEFAULT_URL
    with wrong_usage(_DB_SETTING):
        connect(url).dispose()  # An engine checks its URL, and connects only when it is used.
    return url


@contextmanager
def wrong_usage(option: str) -> Iterator[None]:
    """Report an error in this block as a mistake in what was typed for an option, so that the exit status is 2."""
    try:
        yield
    except (TollbookError, ValueError) as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


@contextmanager
def open_ledger(db: str | None, *, may_be_new: bool = False) -> Iterator[Ledger]:
    """Open the ledger for a command that only reads. It may be a read-only copy.

    Where there is no ledger, nothing is created: the command reads an empty one, and the user is warned. A command that
    is of use before the first ledger passes `may_be_new`, and warns only if the user has named one.
    """
    url = ledger_url(db)
    with ExitStack() as cleanup:
        try:
            require_ledger(url)
        except NoLedger as error:
            if db or _global_options.db or not may_be_new:
                say(f"Going on without a ledger: {error}. {_DB_SETTING} names another.", "yellow", stderr=True)
            folder = cleanup.enter_context(TemporaryDirectory(prefix="tollbook-"))
            url = f"sqlite:///{folder}/empty.db"
        ledger = cleanup.enter_context(closing(Ledger(url, may_copy=True)))
        _say_if_copied(ledger)
        yield ledger


@contextmanager
def open_for_audit(db: str | None) -> Iterator[Ledger]:
    """Open the ledger for a command that vouches for it. Naming a ledger that does not exist is wrong usage."""
    try:
        require_ledger(ledger_url(db))
    except NoLedger as error:
        raise typer.BadParameter(str(error), param_hint=_DB_SETTING) from None
    with open_ledger(db) as ledger:
        yield ledger


@contextmanager
def open_for_writing(db: str | None, *, may_be_new: bool = False, may_copy: bool = False) -> Iterator[Ledger]:
    """Open the ledger for a command that writes, creating it if there is none. `may_copy` is as for `Ledger`.

    If that creates a file, the user is warned, for it is most often a mistyped or forgotten --db. A command that is
    expected to start a ledger passes `may_be_new`.
    """
    url = ledger_url(db)
    created = None if may_be_new else _missing_file(url)
    with closing(Ledger(url, may_copy=may_copy)) as ledger:
        if created:
            say(f"Created an empty ledger, {created}. --db or TOLLBOOK_DB names another.", "yellow", stderr=True)
        _say_if_copied(ledger)
        yield ledger


def _missing_file(url: str) -> Path | None:
    """The SQLite file that opening this ledger would create, if there is one."""
    parsed = parse_url(url)
    if parsed.get_backend_name() != "sqlite":
        return None
    file = file_of(parsed)
    return None if file.exists() else file


def _say_if_copied(ledger: Ledger) -> None:
    if ledger.temporary_copy:
        notice = (
            f"This ledger is read-only and stored in {ledger.temporary_copy.stored_format}, "
            "so a temporary copy of it, as it is now, is read instead."
        )
        say(notice, "yellow", stderr=True)
