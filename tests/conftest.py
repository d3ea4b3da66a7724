"""The fixtures that all tests share: stories in memory or in a ledger, an empty database, and the command line."""

from contextlib import closing

import pytest

from tests.support.feed_stories import Office
from tests.support.story import MemoryStory, Story
from tollbook import Tollbook

pytest_plugins = ["tests.support.servers"]

REAL_STORES = ["sqlite", "postgresql"]


def pytest_addoption(parser):
    parser.addoption(
        "--store",
        action="append",
        choices=["memory", *REAL_STORES],
        help="where every test that takes `story` runs, in place of memory; it may be given more than once",
    )


def pytest_generate_tests(metafunc):
    """A `story` runs in memory, and on the real stores too if it is marked `every_store`. `--store` overrides both."""
    if "store" not in metafunc.fixturenames:
        return
    stores = ["memory"]
    if metafunc.definition.get_closest_marker("every_store"):
        stores += REAL_STORES
    metafunc.parametrize("store", metafunc.config.getoption("store") or stores)


def empty_database(store, request):
    if store == "postgresql":
        return request.getfixturevalue("postgres_url")
    return f"sqlite:///{request.getfixturevalue('tmp_path')}/ledger.db"


@pytest.fixture(params=REAL_STORES)
def db(request):
    """The URL of an empty database. A test that takes it runs on both; `-k sqlite` leaves PostgreSQL out."""
    return empty_database(request.param, request)


@pytest.fixture
def book(db):
    with closing(Tollbook(db)) as opened:
        yield opened


@pytest.fixture
def story(store, request):
    """A story for a test of a rule or a rate. It has no `ledger`, since it runs in memory unless asked otherwise."""
    if store == "memory":
        yield MemoryStory()
    else:
        with closing(Tollbook(empty_database(store, request))) as opened:
            yield Story(opened)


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
def office(tmp_path):
    """A ledger on SQLite with two accounts and a small feed."""
    with closing(Tollbook(f"sqlite:///{tmp_path}/story.db")) as opened:
        yield Office(opened, tmp_path)


@pytest.fixture
def cli(capsys):
    """Run the command in this process: `status, out, err = cli("bills", "--db", db)`."""
    from tollbook._cli import main

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in args])
        return stopped.value.code or 0, *capsys.readouterr()

    return run
