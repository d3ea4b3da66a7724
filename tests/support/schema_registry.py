"""A small stand-in for a schema registry, on loopback, whose answers a test chooses."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import fastavro


class FakeRegistry:
    """`answers` has the JSON for each path. `interfere`, if set, answers every request in their place."""

    def __init__(self):
        self.url = ""
        self.answers = {}
        self.requests = []
        self.interfere = None

    def register(self, schema, **more):
        """Add a schema, and return the bytes with which a message names it."""
        schema_id = len(self.answers) + 1
        self.answers[f"/schemas/ids/{schema_id}"] = {"schema": json.dumps(schema), **more}
        return b"\0" + schema_id.to_bytes(4)

    def reference(self, name, schema, **more):
        """Add a schema under a subject, and return what another schema lists to refer to it."""
        self.answers[f"/subjects/{name}/versions/1"] = {"schema": json.dumps(schema), **more}
        return {"name": name, "subject": name, "version": 1}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry = self.server.registry
        path = self.path.removeprefix("/api")
        registry.requests.append((path, self.headers["Authorization"]))
        with suppress(ConnectionError):
            if registry.interfere:
                registry.interfere(self)
            elif path in registry.answers:
                self.answer(200, json.dumps(registry.answers[path]).encode())
            else:
                self.answer(404, b'{"error_code": 40403}')

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving_registry(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.registry = FakeRegistry()
        server.registry.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server.registry
        finally:
            server.shutdown()


def record(name, **fields):
    """The Avro schema of a record."""
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


def avro(schema, value):
    stream = BytesIO()
    fastavro.schemaless_writer(stream, schema, value)
    return stream.getvalue()
