"""The `tollbook` command: its entry point, and how errors become messages and exit statuses.

Each module here adds its commands to `base.app`, and names them in its first line.
"""

import errno
import os
import sys
from importlib import import_module
from io import TextIOWrapper
from pkgutil import iter_modules
from typing import NoReturn

from eventsourcing.persistence import PersistenceError
from sqlalchemy.exc import SQLAlchemyError
from typer.main import get_command

from tollbook._cli.base import app, say
from tollbook._cli.help import without_python_types
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import root_cause

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
_HELP_PANELS = ["Start here", "Events", "Billing", "Reports", "Audit", "Operations"]
app.registered_commands.sort(key=lambda command: _HELP_PANELS.index(str(command.rich_help_panel)))


def main(args: list[str] | None = None) -> None:
    """Run a command, and exit with its status. A failure that the user can mend is one line, never a traceback."""
    _prepare_output()
    try:
        try:
            without_python_types(get_command(app))(args, prog_name="tollbook")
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
    say(f"tollbook: {message}", "red", stderr=True)
    sys.exit(status)
