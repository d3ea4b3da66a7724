"""The `tollbook` command. Each module here adds its commands to `base.app`."""

import os
import sys
from importlib import import_module
from pkgutil import iter_modules

from eventsourcing.persistence import PersistenceError
from sqlalchemy.exc import SQLAlchemyError

from tollbook._cli.base import app, say
from tollbook.domain.errors import TollbookError
from tollbook.ledger.database import failure

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
_PANELS = ["Start here", "Events", "Billing", "Reports", "Audit", "Operations"]
app.registered_commands.sort(key=lambda command: _PANELS.index(str(command.rich_help_panel)))


def main(args: list[str] | None = None) -> None:
    try:
        app(args, prog_name="tollbook")
    except TollbookError as error:
        _fail(str(error))
    except (SQLAlchemyError, PersistenceError) as error:
        _fail(f"the database failed: {failure(error)}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    say(f"tollbook: {message}", "red", stderr=True)
    sys.exit(1)
