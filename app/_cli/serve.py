"""`tollbook serve`: run the dashboard and the HTTP API."""

import signal
import socket
import sys
from contextlib import suppress
from typing import Annotated

import typer

from tollbook._cli.base import Db, app, open_for_writing, say
from tollbook._cli.exports import RemitTo
from tollbook._web import tokens
from tollbook.domain.errors import TollbookError
from tollbook.ledger.store import Ledger


@app.command(rich_help_panel="Reports")
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a token.")] = "127.0.0.1",
    remit_to: RemitTo = "",
    db: Db = None,
) -> None:
    """Serve the dashboard at / and the HTTP API at /api/v1, and keep the read tables current."""
    from tollbook._web.access import is_loopback

    # It takes events over HTTP, so it may start a ledger. It also serves a read-only one.
    with open_for_writing(db, may_copy=True) as ledger:
        has_tokens = tokens.required(ledger)
        if not (has_tokens or is_loopback(host)):
            raise TollbookError(
                f"serving on {host or 'every address'} needs a token first: see `tollbook token create --help`"
            )
        with _listen(host, port) as listener:
            _run_server(ledger, listener, remit_to, _greeting(host, listener, has_tokens=has_tokens))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise TollbookError(f"cannot listen on {host} port {port}: {error.strerror}; try another --port") from None


def _greeting(host: str, listener: socket.socket, *, has_tokens: bool) -> str:
    url_host = f"[{host}]" if listener.family == socket.AF_INET6 else host
    port = listener.getsockname()[1]
    audience = "holders of a token" if has_tokens else "this machine only"
    return f"Serving http://{url_host}:{port}/ to {audience}. Ctrl-C stops it."


def _run_server(ledger: Ledger, listener: socket.socket, remit_to: str, greeting: str) -> None:
    """Answer requests until SIGTERM or Ctrl-C. The greeting is printed once the slow imports are done."""
    import uvicorn

    from tollbook._logs import start_logs
    from tollbook._web.server import create_app

    say(greeting)
    if not sys.stderr.isatty():
        start_logs("serve")
    web = create_app(ledger, remit_to)
    config = uvicorn.Config(
        web, log_config=None, log_level="warning", server_header=False, timeout_graceful_shutdown=20
    )
    # Uvicorn raises the signal again once it has shut down, which would end the process with the ledger open.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
