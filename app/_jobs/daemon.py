"""Running a job until SIGTERM: through outages, with JSON logs, and with endpoints that say how it is."""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import Counter

from tollbook._jobs.monitoring import PATHS, Answer, probe, verdict
from tollbook._logs import start_logs
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import backoff_delays, describe_error, is_transient
from tollbook.ledger.store import Ledger

#: A job yields after each step, with the seconds to rest. After an outage it is started afresh.
Job = Callable[[Ledger], Generator[float, None, None]]
STUCK_SECONDS = 600
OUTAGES = Counter("tollbook_outages", "Attempts that failed because the database or the broker was out.")
log = logging.getLogger("tollbook")


class Daemon:
    def __init__(self, url: str, job: Job) -> None:
        self.url, self.job = url, job
        self.ledger: Ledger | None = None
        self.stopping = False
        self.problem: str | None = "starting"
        self.last_step = time.monotonic()

    def run(self) -> None:
        waits = backoff_delays()
        while not self.stopping:
            try:
                self.ledger = self.ledger or Ledger(self.url)
                with closing(self.job(self.ledger)) as steps:
                    for rest in steps:
                        if self.problem:
                            log.info("running")
                        self.problem, waits = None, backoff_delays()
                        self._rest(rest)
                        if self.stopping:
                            break
            except Exception as error:
                if not is_transient(error):
                    raise
                self.problem, delay = "waiting for the database or the broker", next(waits)
                OUTAGES.inc()
                log.warning("%s; trying again in %.1f s", describe_error(error), delay)
                self._rest(delay)

    def answer(self, path: str) -> Answer:
        if path == "/healthz":
            stuck = time.monotonic() - self.last_step > STUCK_SECONDS
            return verdict(f"no progress for {STUCK_SECONDS} seconds" if stuck else None)
        if path == "/readyz" and self.problem:
            return verdict(self.problem)
        return probe(self.ledger, path) if path in PATHS else (404, "text/plain", b"not found\n")

    def stop(self, *_: object) -> None:
        """Only sets a flag, since a signal handler must take no lock."""
        self.stopping = True

    def _rest(self, seconds: float) -> None:
        self.last_step = time.monotonic()
        while not self.stopping and (left := self.last_step + seconds - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))


def serve(name: str, url: str, job: Job, monitor: tuple[str, int] | None) -> bool:
    """Run a job until SIGTERM or Ctrl-C, or until it meets what waiting cannot mend. Return whether it ended well."""
    start_logs(name)
    service = Daemon(url, job)
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, service.stop)
    try:
        with _endpoints(service, monitor):
            service.run()
    except Exception as error:
        log.error("%s", describe_error(error), exc_info=not isinstance(error, TollbookError))
        return False
    finally:
        if service.ledger:
            service.ledger.close()
    log.info("stopped")
    return True


@contextmanager
def _endpoints(service: Daemon, address: tuple[str, int] | None) -> Iterator[None]:
    if not address:
        yield
        return

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, content_type, body = service.answer(self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            """Probes come every few seconds, and are no news."""

    host, port = address

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: Any) -> None:
            log.warning("a request for health or metrics failed", exc_info=True)

    try:
        server = Server(address, Handler)
    except OSError as error:
        raise TollbookError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
