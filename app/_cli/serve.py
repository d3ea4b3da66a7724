"""Serving the dashboard and the HTTP API."""

import signal
import socket
import sys
from contextlib import suppress
from typing import Annotated

import typer

from tollbook._cli.base import Db, app, opened, say
from tollbook._cli.exports import RemitTo
from tollbook._web import tokens
from tollbook.domain.errors import TollbookError


@app.command(rich_help_panel="Reports")
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a token.")] = "127.0.0.1",
    remit_to: RemitTo = "",
    db: Db = None,
) -> None:
    """Serve the dashboard at / and the HTTP API at /api/v1, and keep the read tables current."""
    import uvicorn

    from tollbook._logs import start_logs
    from tollbook._web.access import is_loopback
    from tollbook._web.server import create_app

    with opened(db) as ledger:
        protected = tokens.required(ledger)
        if not (protected or is_loopback(host)):
            raise TollbookError(
                f"serving on {host or 'every address'} needs a token first: see `tollbook token create --help`"
            )
        six = ":" in host
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if six else socket.AF_INET)
        except OSError as error:
            raise TollbookError(f"cannot listen on {host} port {port}: {error.strerror}; try another --port") from None
        with listener:
            address = f"http://{f'[{host}]' if six else host}:{listener.getsockname()[1]}/"
            say(f"Serving {address} to {'holders of a token' if protected else 'this machine only'}. Ctrl-C stops it.")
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
