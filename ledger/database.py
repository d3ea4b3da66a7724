"""Connecting to SQLite and PostgreSQL."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, InvalidatePoolError

from tollbook.domain.errors import TollbookError
from tollbook.ledger.sqlite_files import sqlite_engine

if TYPE_CHECKING:
    import psycopg

DEFAULT_URL = "sqlite:///tollbook.db"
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
    return sqlite_engine(parsed)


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
    driver_options: dict[str, object] = {
        name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query
    }
    # A prepared statement belongs to one server connection, and a pooler hands out another for each transaction.
    driver_options["prepare_threshold"] = None
    try:
        # Whatever the server's default, a writer must see what was committed while it waited for a lock.
        engine = create_engine(url, isolation_level="READ COMMITTED", hide_parameters=True, connect_args=driver_options)
    except ArgumentError:
        raise TollbookError("the database's URL must give one port for each host, as in host=a,b&port=1,2") from None
    event.listen(engine, "checkout", _replace_if_lost)
    return engine


def _replace_if_lost(connection: "psycopg.Connection", *_: object) -> None:
    """Have the pool replace a connection that its server has closed.

    SQLAlchemy's own check is a query at the server's default isolation, which a replica refuses if it is serializable.
    """
    try:
        connection.autocommit = True
        connection.execute("")
        connection.autocommit = False
    except connection.Error as error:
        raise InvalidatePoolError from error
