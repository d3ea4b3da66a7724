"""Connecting to SQLite and PostgreSQL."""

import re
import sqlite3
from contextlib import suppress

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import retry_briefly

DEFAULT_URL = "sqlite:///tollbook.db"
_SQLITE_BUSY_SECONDS = 300
#: With these, a server that has gone silent is given up in about a minute. The URL's own parameters win.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "application_name": "tollbook",
}
#: libpq's `postgresql://user@host1:port1,host2:port2/name`, where a host before the last has a port or brackets.
_SEVERAL_HOSTS = re.compile(
    r"(?P<start>postgres[\w+]*://(?:[^/]*@)?)(?P<hosts>[^/?@]*:[^/?@]*,[^/?@]*)(?P<end>[/?].*|)"
)
_HOST_AND_PORT = re.compile(r"(?:\[(?P<ipv6>.+)\]|(?P<name>[^:]+))(?::(?P<port>[0-9]+))?")


def connect(url: str) -> Engine:
    """An engine for the SQLite file or PostgreSQL database at a URL. Any other URL is refused."""
    parsed = parse_url(url)
    if parsed.get_backend_name() == "postgresql":
        return _postgres_engine(parsed)
    return _sqlite_engine(parsed)


def parse_url(url: str) -> URL:
    """A ledger's URL, checked, and in the form that SQLAlchemy takes."""
    example = f"a URL such as {DEFAULT_URL} or postgresql://user@host/name"
    try:
        parsed = _parse_with_several_hosts(url) or make_url(url)
    except (ArgumentError, ValueError):
        raise TollbookError(f"the database must be {example}") from None
    if parsed.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return _with_a_port_for_each_host(parsed.set(drivername="postgresql+psycopg"))
    is_sqlite = parsed.drivername in ("sqlite", "sqlite+pysqlite")
    is_in_memory = parsed.database in (None, "", ":memory:")
    if not is_sqlite or is_in_memory:
        raise TollbookError(f"the database must be an SQLite file or PostgreSQL through psycopg: {example}")
    return parsed


def _parse_with_several_hosts(url: str) -> URL | None:
    """A URL in libpq's multi-host form, which SQLAlchemy takes only as parameters. Any other gives None."""
    parts = _SEVERAL_HOSTS.fullmatch(url)
    if parts is None:
        return None
    with suppress(ValueError):
        if make_url(url).password and "@" not in parts["start"]:
            return None  # What looks like hosts is a user and a password that has a comma and a slash.
    without_hosts = make_url(parts["start"] + parts["end"])
    hosts, ports = [], []
    for address in parts["hosts"].split(","):
        host_and_port = _HOST_AND_PORT.fullmatch(address)
        if host_and_port is None:
            raise ValueError(address)
        hosts.append(host_and_port["ipv6"] or host_and_port["name"])
        ports.append(host_and_port["port"] or "")
    parsed = without_hosts.update_query_dict({"host": ",".join(hosts), "port": ",".join(ports)})
    # The parameters decide where to connect. `host` stays, since it tells a ledger from a copy of it elsewhere.
    return parsed.set(host=parts["hosts"])


def _with_a_port_for_each_host(url: URL) -> URL:
    """libpq lets `host=a,b&port=5432` share one port, and SQLAlchemy does not."""
    hosts = url.query.get("host")
    port = url.query.get("port")
    if not (isinstance(hosts, str) and isinstance(port, str)) or "," in port:
        return url
    return url.update_query_dict({"port": ",".join(port for _ in hosts.split(","))})


def _postgres_engine(url: URL) -> Engine:
    defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query}
    try:
        return create_engine(url, pool_pre_ping=True, hide_parameters=True, connect_args=defaults)
    except ArgumentError:
        raise TollbookError("the database's URL must give one port for each host, as in host=a,b&port=1,2") from None


def _sqlite_engine(url: URL) -> Engine:
    # The driver starts no transactions of its own, so that a writer can take the lock before it reads.
    driver_options = {"isolation_level": None, "timeout": _SQLITE_BUSY_SECONDS}
    engine = create_engine(url, hide_parameters=True, connect_args=driver_options)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # Switching to WAL does not wait for a lock by itself, and processes that start together compete for it.
    retry_briefly(lambda: connection.execute("PRAGMA journal_mode = WAL"), _is_busy, _SQLITE_BUSY_SECONDS)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -262144")  # 256 MiB


def _is_busy(error: Exception) -> bool:
    return isinstance(error, sqlite3.OperationalError) and error.sqlite_errorcode == sqlite3.SQLITE_BUSY
