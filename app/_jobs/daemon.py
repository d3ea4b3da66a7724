"""Keeping a job running until SIGTERM, with JSON logs and with endpoints for its health and metrics."""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import Counter

from tollbook._jobs.monitoring import PATHS, Answer, probe, verdict
from tollbook._logs import start_logs
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import Backoff, describe_error, is_transient, log_retry, retry
from tollbook.ledger.store import Ledger

#: A job yields the seconds to sleep after each step. It is restarted after the database or the broker was unavailable.
Job = Callable[[Ledger], Generator[float, None, None]]
#: Returns why a running job is not ready, or None if it is ready.
JobProblem = Callable[[], str | None]
STUCK_SECONDS = 600
FAILED_ATTEMPTS = Counter("tollbook_outages", "Attempts that failed because the database or the broker was out.")
_STOP_CHECK_SECONDS = 0.1
log = logging.getLogger("tollbook")


class Daemon:
    """Runs one job step by step, and waits for any server that is unavailable.

    `problem` says why it is not ready, and is None when it is ready. `last_heartbeat` is on the monotonic clock.
    """

    def __init__(self, url: str, job: Job, job_problem: JobProblem = lambda: None) -> None:
        self.url = url
        self.job = job
        self.ledger: Ledger | None = None
        self.stopping = False
        self.problem: str | None = "starting"
        self.last_heartbeat = time.monotonic()
        self._job_problem = job_problem
        self._backoff = Backoff()

    def run(self) -> None:
        """Run until `stop` is called. An error that is not transient is raised."""
        while not self.stopping:
            retry(self._run_job, is_transient, self._backoff, self._wait_for_servers)

    def stop(self, *_: object) -> None:
        """Ask the job to stop after its present step. It only sets a flag, since a signal handler must take no lock."""
        self.stopping = True

    def answer(self, path: str) -> Answer:
        """The answer to a request for health, readiness or metrics."""
        if path not in PATHS:
            return Answer(404, "text/plain", b"not found\n")
        if path == "/healthz":
            is_stuck = time.monotonic() - self.last_heartbeat > STUCK_SECONDS
            return verdict(f"no progress for {STUCK_SECONDS} seconds" if is_stuck else None)
        if path == "/readyz" and self.problem:
            return verdict(self.problem)
        return probe(self.ledger, path)

    def _run_job(self) -> None:
        if self.stopping:
            return
        if self.ledger is None:
            self.ledger = Ledger(self.url)
        with closing(self.job(self.ledger)) as steps:
            for rest_seconds in steps:
                self._update_readiness()
                self._rest(rest_seconds)
                if self.stopping:
                    return

    def _update_readiness(self) -> None:
        """Become ready after a step, unless the job knows of a problem that lasts."""
        problem = self._job_problem()
        if not problem:
            self._backoff.reset()
            if self.problem:
                log.info("running")
        self.problem = problem

    def _wait_for_servers(self, error: Exception, delay: float) -> None:
        self.problem = self._job_problem() or "waiting for the database or the broker"
        FAILED_ATTEMPTS.inc()
        log_retry(error, delay)
        self._rest(delay)

    def _rest(self, seconds: float) -> None:
        """Record a heartbeat, then sleep for so many seconds, or until asked to stop."""
        self.last_heartbeat = time.monotonic()
        wake_time = self.last_heartbeat + seconds
        while not self.stopping and (remaining := wake_time - time.monotonic()) > 0:
            time.sleep(min(remaining, _STOP_CHECK_SECONDS))


def serve(
    name: str, url: str, job: Job, monitor: tuple[str, int] | None, job_problem: JobProblem = lambda: None
) -> bool:
    """Run a job until SIGTERM, Ctrl-C, or an error that is not transient. Return True after a clean stop.

    `monitor` is the host and port at which to answer for its health and metrics.
    """
    start_logs(name)
    daemon = Daemon(url, job, job_problem)
    signal.signal(signal.SIGTERM, daemon.stop)
    signal.signal(signal.SIGINT, daemon.stop)
    try:
        with _monitoring_endpoints(daemon, monitor):
            daemon.run()
    except Exception as error:
        log.error("%s", describe_error(error), exc_info=not isinstance(error, TollbookError))
        return False
    finally:
        if daemon.ledger:
            daemon.ledger.close()
    log.info("stopped")
    return True


@contextmanager
def _monitoring_endpoints(daemon: Daemon, address: tuple[str, int] | None) -> Iterator[None]:
    """Answer HTTP requests about a daemon from another thread, while the block runs."""
    if not address:
        yield
        return
    with _monitoring_server(daemon, *address) as server:
        threading.Thread(target=server.serve_forever, args=(_STOP_CHECK_SECONDS,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _monitoring_server(daemon: Daemon, host: str, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            answer = daemon.answer(self.path.partition("?")[0])
            self.send_response(answer.status)
            self.send_header("Content-Type", answer.content_type)
            self.send_header("Content-Length", str(len(answer.body)))
            self.end_headers()
            self.wfile.write(answer.body)

        def log_message(self, *_: object) -> None:
            """Log nothing, since probes come every few seconds."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object) -> None:
            log.warning("a request for health or metrics failed", exc_info=True)

    try:
        return Server((host, port), Handler)
    except OSError as error:
        raise TollbookError(f"cannot listen on {host}:{port}: {error.strerror}") from None
