"""A URL that names several hosts, and a failover from one to the other."""

from contextlib import closing
from tempfile import TemporaryDirectory

import pytest

from deploy.local.database import Postgres, failover_url
from tollbook import Tollbook
from tollbook.domain.errors import TollbookError
from tollbook.ledger.database import connect


def driver_options(url):
    engine = connect(url)
    return engine.dialect.create_connect_args(engine.url)[1]


@pytest.mark.parametrize(
    ("url", "hosts", "ports"),
    [
        ("postgresql://me:a,b@one:1,two:2/books", "one,two", "1,2"),
        ("postgres://one:1,two/books", "one,two", "1,"),
        ("postgresql://me@[::1]:1,[::2]:2/books", "::1,::2", "1,2"),
        ("postgresql://me@/books?host=one,two&port=1,2", "one,two", "1,2"),
        ("postgresql://me@/books?host=one,two&port=1", "one,two", "1,1"),
        ("postgresql://me@/books?host=one:1&host=two:2", "one,two", "1,2"),
        ("postgresql://me:a,b/c@one:1/books", "one", 1),
    ],
)
def test_each_way_to_name_hosts_reaches_the_driver(url, hosts, ports):
    options = driver_options(url)
    assert (options["host"], options["port"], options["dbname"]) == (hosts, ports, "books")


@pytest.mark.parametrize("url", ["postgresql://one:x,two:2/books", "postgresql:///books?host=a,b,c&port=1,2"])
def test_a_faulty_list_of_hosts_is_refused(url):
    with pytest.raises(TollbookError, match="the database"):
        connect(url)


@pytest.mark.parametrize(
    ("url", "host", "port"),
    [("postgresql://one,two:5/books", "one,two", 5), ("postgresql:///books?host=one:1&host=two:2", None, None)],
)
def test_the_parts_of_a_url_that_name_the_consumer_group_stay_as_typed(url, host, port):
    parsed = connect(url).url
    assert (parsed.host, parsed.port, parsed.database) == (host, port, "books")


def opening(account):
    data = {"name": account, "tariff": "ziply-fia", "timezone": "UTC", "bill_day": 1}
    envelope = {"specversion": "1.0", "source": "/crm", "type": "account.opened", "time": "2025-01-01T00:00:00Z"}
    return {**envelope, "id": account, "subject": account, "data": data}


@pytest.mark.usefixtures("postgres")
def test_an_open_ledger_follows_postgresql_through_two_failovers():
    with (
        TemporaryDirectory() as first_folder,
        TemporaryDirectory() as second_folder,
        Postgres(first_folder) as primary,
        Postgres(second_folder) as standby,
        closing(Tollbook(failover_url(primary.new_database(), primary, standby))) as book,
    ):
        for account in ("A", "B"):
            standby.follow(primary)
            assert book.record([opening(account)]).accepted == 1
            primary.kill()
            standby.promote()
            primary, standby = standby, primary
        counts = book.record([opening("A"), opening("B"), opening("C")])
        assert (counts.duplicate, counts.accepted) == (2, 1)
        assert book.verify().ok
