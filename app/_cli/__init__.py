"""The `tollbook` command: its entry point, and how errors become messages and exit statuses.

Each module here adds its commands to `base.app`, and names them in its first line.
"""

import atexit
import errno
import gc
import os
import sys
from importlib import import_module
from io import TextIOWrapper
from pkgutil import iter_modules
from typing import Any, NoReturn

from tollbook.domain.errors import TollbookError

_HELP_PANELS = ["Start here", "Events", "Billing", "Reports", "Audit", "Operations"]
#: The commands that work through calls in bulk, and their modules. Each starts sooner without the other commands.
_BULK_COMMANDS = {"ingest": "ingest", "import": "importing", "bill": "bill_run"}
#: How many more objects are made than freed before cycles are looked for. At Python's 700, that takes a third of a run.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
#: How long a thread that is back from the database waits for the interpreter. At Python's 5 ms, it mostly waits.
_THREAD_SWITCH_SECONDS = 0.0002


def main(args: list[str] | None = None) -> None:
    """Run a command, and exit with its status. A failure that the user can mend is one line, never a traceback."""
    bulk_module = _BULK_COMMANDS.get(_command_name(sys.argv[1:])) if args is None else None
    if bulk_module:
        _tune_for_bulk_work()
    _prepare_output()
    _run(load_commands(bulk_module), args)


def load_commands(only_module: str | None = None) -> Any:
    """The `tollbook` command, with all of its subcommands or with those of one module."""
    from typer.main import get_command

    from tollbook._cli.base import app
    from tollbook._cli.help import without_python_types

    for name in [only_module] if only_module else [module.name for module in iter_modules(__path__)]:
        import_module(f"{__name__}.{name}")
    app.registered_commands.sort(key=lambda command: _HELP_PANELS.index(str(command.rich_help_panel)))
    return without_python_types(get_command(app))


def _command_name(args: list[str]) -> str:
    """The first argument after any `--db URL`."""
    rest = args[2:] if args[:1] == ["--db"] else args
    return rest[0] if rest else ""


def _tune_for_bulk_work() -> None:
    """Set up the interpreter of a process that is the command's own, ahead of the imports, to speed them too."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Spares the search for cycles at the exit.
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)


def _run(command: Any, args: list[str] | None) -> None:
    from eventsourcing.persistence import PersistenceError
    from sqlalchemy.exc import SQLAlchemyError

    from tollbook.ledger.retry import root_cause

    try:
        try:
            command(args, prog_name="tollbook")
        finally:
            sys.stdout.flush()
    except TollbookError as error:
        _fail(str(error))
    except (SQLAlchemyError, PersistenceError) as error:
        _fail(f"the database failed: {root_cause(error)}")
    except UnicodeEncodeError as error:
        # Bytes of an argument that the locale could not decode, on their way to the database or into JSON.
        _fail(f"{error.object!a:.200} is not valid text: check the terminal's encoding", status=2)
    except BrokenPipeError:
        _drop_output()
        sys.exit(1)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            _drop_output()
        if error.filename:
            _fail(f"{error.filename}: {error.strerror}")
        _fail(error.strerror or str(error))


def _prepare_output() -> None:
    """Make printing safe: a letter that the terminal lacks prints as its code, and a closed stream takes anything."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _drop_output() -> None:
    """Discard what standard output could not write. Python would otherwise try it again as it exits."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _fail(message: str, status: int = 1) -> NoReturn:
    from tollbook._cli.base import say

    say(f"tollbook: {message}", "red", stderr=True)
    sys.exit(status)
