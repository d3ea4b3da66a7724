from contextlib import closing

import pytest

from tests.support.story import Story
from tollbook import Tollbook

pytest_plugins = ["tests.support.servers"]


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """The URL of an empty database. A test that takes it runs on both; `-k sqlite` leaves PostgreSQL out."""
    return f"sqlite:///{tmp_path}/ledger.db" if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture
def book(db):
    with closing(Tollbook(db)) as opened:
        yield opened


@pytest.fixture
def stored_story(book):
    """A story in a real ledger, on SQLite and on PostgreSQL: for tests in which the store is the point."""
    return Story(book)


@pytest.fixture
def sqlite_story(tmp_path):
    """A story in a real ledger on SQLite alone: for tests that need a ledger, of whichever kind."""
    with closing(Tollbook(f"sqlite:///{tmp_path}/story.db")) as opened:
        yield Story(opened)


@pytest.fixture
def story(stored_story):
    return stored_story


@pytest.fixture
def quick(sqlite_story):
    return sqlite_story


@pytest.fixture
def cli(capsys):
    """Run the command in this process: `status, out, err = cli("bills", "--db", db)`."""
    from tollbook._cli import main

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(each) for each in args])
        return stopped.value.code or 0, *capsys.readouterr()

    return run
