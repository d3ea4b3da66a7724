"""The short form of `make chaos`: one fault of each kind."""

import pytest

from deploy.local.server import Missing
from tests.deploy import chaos
from tests.deploy.chaos_faults import SHARES


def test_nothing_is_lost_or_billed_twice_while_kafka_postgresql_and_the_processes_fail():
    try:
        faults = chaos.run(seed=1, events=3000, months=2, faults=len(SHARES))
    except Missing as missing:
        pytest.skip(str(missing))
    assert len(faults) >= len(SHARES)
