"""Clients of the HTTP API and the dashboard, their tokens, and a real server for a browser."""

from contextlib import contextmanager
from threading import Thread

import uvicorn
from fastapi.testclient import TestClient

from tests.support.processes import eventually
from tollbook._web import tokens
from tollbook._web.server import create_app


def client(book, token=None, *, host="127.0.0.1", peer="127.0.0.1"):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return TestClient(create_app(book._ledger), f"http://{host}", headers=headers, client=(peer, 50_000))


def token(book, role, *accounts):
    return tokens.create(book._ledger, f"{role} {len(tokens.listed(book._ledger))}", tokens.Role(role), accounts)


@contextmanager
def served(book):
    """A real server on a free port of loopback."""
    server = uvicorn.Server(uvicorn.Config(create_app(book._ledger), "127.0.0.1", 0, log_level="warning"))
    thread = Thread(target=server.run)
    thread.start()
    try:
        eventually(lambda: server.started, "the server", 60)
        yield f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}"
    finally:
        server.should_exit = True
        thread.join()
