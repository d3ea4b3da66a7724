"""Fixtures that run `tollbook import` on some content."""

import json

import pytest

from tests.consumers.files.samples import (
    example,
)


@pytest.fixture
def run(cli, sqlite_story, tmp_path):
    """Import some content into a ledger that has the example accounts."""

    def run(what, content, *options):
        file = tmp_path / "file"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        status, out, err = cli("import", what, file, *options, "--db", f"sqlite:///{tmp_path}/story.db")
        return status, out.strip(), err.replace(str(file), "file").strip()

    assert run("accounts", example("accounts"))[0] == 0
    return run


@pytest.fixture
def events(run):
    def events(what, content, *options):
        status, out, err = run(what, content, *options, "--dry-run")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return events
