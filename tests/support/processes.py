"""Running Tollbook as a separate process, and waiting for what it does."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from tempfile import TemporaryFile

from prometheus_client.parser import text_string_to_metric_families

from deploy.local.server import HOST, free_ports

PATIENCE_SECONDS = 120
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(condition, what="the condition", seconds=PATIENCE_SECONDS):
    """Wait for a true value and return it. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


def get(port, path):
    """The status and body of a request to loopback; status 0 where nothing listens."""
    try:
        with _direct.open(f"http://{HOST}:{port}{path}", timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Process:
    """One `tollbook` command. With `monitor`, it serves its endpoints on a free port."""

    def __init__(self, *args, monitor=False, env=None):
        self.port = free_ports(1)[0] if monitor else None
        self._files = TemporaryFile("a+b"), TemporaryFile("a+b")  # noqa: SIM115
        self.popen = subprocess.Popen(
            [sys.executable, "-m", "tollbook", *map(str, args), *(["--monitor", str(self.port)] if monitor else [])],
            env=os.environ | {"TOLLBOOK_KAFKA_SESSION_SECONDS": "3"} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=self._files[0],
            stderr=self._files[1],
        )

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.kill()
        if kind:
            print(self.popen.args[3:], self.err[-3000:], sep="\n", file=sys.stderr)
        for file in self._files:
            file.close()

    @property
    def out(self):
        return os.pread(self._files[0].fileno(), 2**28, 0).decode()

    @property
    def err(self):
        return os.pread(self._files[1].fileno(), 2**28, 0).decode()

    @property
    def logs(self):
        return [json.loads(line) for line in self.err.split("\n")[:-1]]

    @property
    def running(self):
        return self.popen.poll() is None

    def wait(self):
        return self.popen.wait(PATIENCE_SECONDS)

    def signal(self, number):
        self.popen.send_signal(number)

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def status(self, path):
        assert self.running, self.err
        return get(self.port, path)[0]

    def samples(self, name):
        families = text_string_to_metric_families(get(self.port, "/metrics")[1])
        return [sample for family in families for sample in family.samples if sample.name == name]

    def metric(self, name, **labels):
        return sum(sample.value for sample in self.samples(name) if labels.items() <= sample.labels.items())
