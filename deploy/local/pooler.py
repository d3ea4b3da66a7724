"""PgBouncer in transaction mode, in front of a local PostgreSQL cluster."""

import os
import shutil
import signal
from pathlib import Path

from .database import USER, Postgres
from .server import HOST, START_SECONDS, Missing, Server, listening, run, wait_for


class PgBouncer(Server):
    """A pooler on loopback that asks for no password. Each transaction gets the next server connection in turn."""

    def __init__(self, folder: Path | str, postgres: Postgres) -> None:
        super().__init__(folder, pid_file="pid")
        (self.port,) = self._ports(1)
        self._postgres = postgres

    def start(self) -> None:
        if self.pid is not None:
            return
        program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
        if program is None:
            raise Missing("pgbouncer was not found: install PgBouncer (apt-get install pgbouncer)")
        settings = self.folder / "pgbouncer.ini"
        settings.write_text(self._settings())
        as_user = []
        if os.geteuid() == 0:  # Like PostgreSQL, it refuses to run as root.
            shutil.chown(self.folder, USER)
            as_user = ["--user", USER]
        run(program, "--daemon", "--quiet", *as_user, settings)
        if not wait_for(lambda: self.pid is not None and listening(self.port), START_SECONDS):
            raise self._failure("did not start")

    def stop(self) -> None:
        self._end(signal.SIGINT, signal.SIGKILL)

    def kill(self) -> None:
        self._end(signal.SIGKILL)

    def url(self, direct_url: str) -> str:
        """The URL of one of the cluster's databases, by way of the pooler."""
        return direct_url.replace(f":{self._postgres.port}/", f":{self.port}/")

    def _settings(self) -> str:
        lines = [
            "[databases]",
            f"* = host={HOST} port={self._postgres.port} user={USER}",
            "[pgbouncer]",
            f"listen_addr = {HOST}",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = any",
            "pool_mode = transaction",
            "server_round_robin = 1",
            f"logfile = {self.log}",
            f"pidfile = {self._pid_file}",
        ]
        return "\n".join([*lines, ""])
