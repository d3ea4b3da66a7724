"""`tollbook serve`."""

import signal
import subprocess
import sys
from urllib.request import urlopen

import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_server_stops_cleanly(stop):
    command = [sys.executable, "-m", "tollbook", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            urlopen(server.stdout.readline().split()[1] + "healthz").close()
        finally:
            server.send_signal(stop)
        assert server.wait() == 0
