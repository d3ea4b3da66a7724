"""What opening a ledger involves: whether there is one, whether it may be written, and bringing it to this format."""

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from tollbook.domain.errors import TollbookError
from tollbook.ledger import migrations
from tollbook.ledger.database import connect
from tollbook.ledger.retry import Unavailable, root_cause
from tollbook.ledger.sqlite_files import file_of, is_read_only_file, use_write_ahead_log

_INSUFFICIENT_PRIVILEGE = "42501"
_IS_READ_ONLY_IN_POSTGRES = text(
    "SELECT current_setting('transaction_read_only') = 'on'"
    " OR has_table_privilege(to_regclass('events'), 'INSERT') IS FALSE"
)


class NoLedger(TollbookError):
    """A URL names a file that does not exist, or a database that holds no ledger."""


def require_ledger(url: str) -> None:
    """Raise `NoLedger` unless there is a ledger at a URL. Nothing is created or changed."""
    engine = connect(url)
    is_sqlite = engine.dialect.name == "sqlite"
    place = f"at {file_of(engine.url)}" if is_sqlite else f"in the database {engine.url.database!r}"
    if is_sqlite and not file_of(engine.url).exists():
        raise NoLedger(f"there is no ledger {place}")
    try:
        with engine.connect() as connection:
            if migrations.stored_format_of(connection) is None:
                raise NoLedger(f"there is no ledger {place}")
    finally:
        engine.dispose()


def is_read_only(connection: Connection) -> bool:
    """Whether this is a read-only file, a replica, or a role that may not append to the log."""
    if connection.dialect.name == "sqlite":
        return is_read_only_file(connection.engine.url)
    return bool(connection.scalar(_IS_READ_ONLY_IN_POSTGRES))


def read_only_older_format(engine: Engine) -> str | None:
    """The format of a ledger that is read-only and so cannot be brought to this release's. Any other gives None."""
    with engine.connect() as connection:
        stored_format = migrations.stored_format_of(connection)
        if stored_format == migrations.FORMAT or not is_read_only(connection):
            return None
        return stored_format


def create_or_upgrade(engine: Engine) -> None:
    """Create the ledger, or bring it to this release's format. A role that may not do so has to wait for the owner."""
    if engine.dialect.name == "sqlite" and not is_read_only_file(engine.url):
        use_write_ahead_log(engine)
    with engine.connect() as connection:
        stored_format = migrations.stored_format_of(connection)
        try:
            migrations.upgrade(connection)
        except DBAPIError as error:
            if getattr(error.orig, "sqlstate", None) != _INSUFFICIENT_PRIVILEGE:
                raise
            state = f"is stored in {stored_format}" if stored_format else "has not been created"
            remedy = "run `tollbook migrate` as its owner"
            raise Unavailable(f"the ledger {state}: {remedy} ({root_cause(error)})") from None
