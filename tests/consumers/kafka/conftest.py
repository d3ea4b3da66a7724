"""The fixture that the Kafka tests share."""

import json

import pytest


@pytest.fixture
def consume(cli, kafka, topic, tmp_path):
    """Consume the topic until idle, and give (accepted, duplicate, rejected). Standard error is left in `.err`."""

    def run(*more, db=f"sqlite:///{tmp_path}/story.db", topic=topic):
        status, out, run.err = cli(
            "consume", "--brokers", kafka.brokers, "--topic", topic, "--until-idle", "--json", "--db", db, *more
        )
        assert status == (1 if not out or json.loads(out)["rejected"] else 0), run.err
        return tuple(json.loads(out).values()) if out else None

    return run
