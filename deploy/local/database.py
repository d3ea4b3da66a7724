"""A PostgreSQL cluster, run from the installed binaries. A second one can be its synchronous standby."""

import os
import shutil
import signal
import uuid
from pathlib import Path

from .server import HOST, START_SECONDS, Failed, Missing, Server, require, run, wait_for

USER = "postgres"


class Postgres(Server):
    """A cluster on loopback that asks for no password. Durability settings keep their defaults.

    PostgreSQL refuses to run as root, so root runs it as `postgres`. That user must be able to pass through
    every folder above `folder`: `tempfile.mkdtemp()` suits, and pytest's `tmp_path` does not.

    Debezium needs the `wal_level` "logical".
    """

    def __init__(self, folder: Path | str, *, wal_level: str = "replica") -> None:
        super().__init__(folder, pid_file="data/postmaster.pid")
        self._wal_level = wal_level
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
        options = f"-h {HOST} -p {self.port} -k '' -c wal_level={self._wal_level}"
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
        run(self.bin / "createdb", *self._client_options, name)
        return f"postgresql+psycopg://{USER}@{HOST}:{self.port}/{name}"

    def sql(self, statement: str) -> str:
        """Run one statement as the superuser, and return its result as text."""
        return run(self.bin / "psql", *self._client_options, "--no-psqlrc", "-At", "-c", statement).strip()

    def configure(self, **settings: str) -> None:
        """Change settings of the running server that need no restart."""
        for name, value in settings.items():
            self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")

    def follow(self, primary: "Postgres") -> None:
        """Discard this cluster's data, and start as a fresh synchronous standby of `primary`, on the same port.

        Once this returns, the standby has all that the primary has committed, and each later commit waits for it.
        """
        self.kill()
        shutil.rmtree(self._data, ignore_errors=True)
        copying = ["-D", str(self._data), "--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        self._as_owner("pg_basebackup", *primary._client_options, *copying)
        self.start()
        primary.configure(synchronous_standby_names="*")
        caught_up = "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'"
        if not wait_for(lambda: primary.sql(caught_up) == "1", START_SECONDS):
            raise self._failure("did not catch up with its primary")
        # This commit returns once the standby has it, and so all that came before it.
        primary.sql("SELECT pg_logical_emit_message(true, 'standby', '')")

    def promote(self) -> None:
        """Turn this standby into a primary, which commits alone until another follows it. End the old primary first."""
        self.configure(synchronous_standby_names="")
        self._as_owner("pg_ctl", "promote", "-D", self._data, f"-t{START_SECONDS}")

    @property
    def _client_options(self) -> list[str]:
        return ["-h", HOST, "-p", str(self.port), "-U", USER]

    def _as_owner(self, tool: str, *arguments: str | Path) -> None:
        """Run one of PostgreSQL's tools as the user who owns the cluster."""
        command = [self.bin / tool, *arguments]
        if os.geteuid() == 0:
            shutil.chown(self.folder, USER)
            command = [require("runuser", "util-linux (apt-get install util-linux)"), "-u", USER, "--", *command]
        run(*command, cwd=self.folder)


def failover_url(url: str, *clusters: Postgres) -> str:
    """The URL of the same database on whichever of these clusters is the primary, in libpq's multi-host form."""
    addresses = ",".join(f"{HOST}:{cluster.port}" for cluster in clusters)
    name = url.rpartition("/")[2]
    return f"postgresql://{USER}@{addresses}/{name}?target_session_attrs=read-write"
