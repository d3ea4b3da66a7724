"""One PostgreSQL cluster, run from the installed binaries."""

import os
import shutil
import signal
import uuid
from pathlib import Path

from .server import HOST, START_SECONDS, Failed, Missing, Server, require, run

USER = "postgres"


class Postgres(Server):
    """A cluster on loopback that asks for no password. Durability settings keep their defaults.

    PostgreSQL refuses to run as root, so root runs it as `postgres`. That user must be able to pass through
    every folder above `folder`: `tempfile.mkdtemp()` suits, and pytest's `tmp_path` does not.
    """

    def __init__(self, folder: Path | str) -> None:
        super().__init__(folder, pid_file="data/postmaster.pid")
        (self.port,) = self._ports(1)
        self._data = self.folder / "data"

    @property
    def bin(self) -> Path:
        """The folder of pg_dump and the other tools: Debian's newest, or else the one on PATH."""
        if debian_initdbs := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
            newest = max(debian_initdbs, key=lambda initdb: float(initdb.parent.parent.name))
            return newest.parent
        if initdb := shutil.which("initdb"):
            return Path(initdb).resolve().parent
        raise Missing("initdb was not found: install the PostgreSQL server (apt-get install postgresql)")

    def start(self) -> None:
        if self.pid is not None:
            return
        if not (self._data / "PG_VERSION").exists():
            self._as_owner("initdb", "-D", self._data, "-U", USER, "--auth=trust", "--encoding=UTF8", "--locale=C")
        options = f"-h {HOST} -p {self.port} -k ''"
        try:
            self._as_owner("pg_ctl", "start", "-D", self._data, "-l", self.log, "-o", options, f"-t{START_SECONDS}")
        except Failed as error:
            self.kill()
            raise self._failure("did not start") from error

    def stop(self) -> None:
        self._end(signal.SIGINT, signal.SIGQUIT)

    def kill(self) -> None:
        # SIGQUIT ends every backend at once, with no checkpoint. SIGKILL would leave them running.
        self._end(signal.SIGQUIT)

    def new_database(self) -> str:
        """Create an empty database, and return its SQLAlchemy URL."""
        name = f"tollbook_{uuid.uuid4().hex[:12]}"
        run(self.bin / "createdb", "-h", HOST, "-p", str(self.port), "-U", USER, name)
        return f"postgresql+psycopg://{USER}@{HOST}:{self.port}/{name}"

    def _as_owner(self, tool: str, *arguments: str | Path) -> None:
        """Run one of PostgreSQL's tools as the user who owns the cluster."""
        command = [self.bin / tool, *arguments]
        if os.geteuid() == 0:
            shutil.chown(self.folder, USER)
            command = [require("runuser", "util-linux (apt-get install util-linux)"), "-u", USER, "--", *command]
        run(*command, cwd=self.folder)
