"""The short form of `make chaos`: one fault of each kind."""

from tests.deploy import chaos


def test_nothing_is_lost_or_billed_twice_while_processes_and_servers_are_killed(kafka, postgres):
    faults = chaos.run(kafka, postgres, seed=1, events=3000, months=2, faults=6)
    assert len(faults) >= 6
