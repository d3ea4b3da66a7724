"""The roles of deploy/postgres, made by those very files, with every job and command."""

import json
import subprocess

import psycopg
import pytest
import zstandard

from tests.support.demo_ledger import FORMAT_1, copy_to_postgres, readings
from tests.support.feed_stories import Office, call, receipt
from tests.support.kafka_topics import create_topic, read_topic, send
from tests.support.manual_pages import ROOT
from tests.support.processes import Process, eventually
from tests.support.sample_events import opening, payments
from tests.support.story import event
from tests.support.web_clients import client
from tollbook import Tollbook
from tollbook._jobs import bill_run
from tollbook.ledger.schema import metadata

SCRIPTS = ROOT / "deploy/postgres"


def sql(url, statements):
    with psycopg.connect(url.replace("+psycopg", ""), autocommit=True) as connection:
        cursor = connection.execute(statements)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture
def roles(postgres_url):
    """Each role's URL, in a database that has no ledger yet."""
    sql(postgres_url, (SCRIPTS / "roles.sql").read_text())
    names = ["owner", "service", "auditor", "bi"]
    yield {name: postgres_url.replace("postgres@", f"tollbook_{name}@") for name in names}
    role_list = ", ".join(f"tollbook_{name}" for name in names)
    sql(postgres_url, f"DROP OWNED BY {role_list} CASCADE; DROP ROLE {role_list}")


@pytest.fixture
def granted(roles, cli):
    """Each role's URL, once the owner has made the ledger and given the grants."""
    assert cli("migrate", "--db", roles["owner"])[0] == 0
    sql(roles["owner"], (SCRIPTS / "grants.sql").read_text())
    return roles


@pytest.fixture
def service(granted, cli):
    """Run a command as the service, and return what it printed."""

    def run(*arguments, status=0):
        exit_status, out, err = cli(*arguments, "--db", granted["service"])
        assert (exit_status, "permission denied" in out + err) == (status, False), out + err
        return out

    return run


def events_file(file, events):
    file.write_text("\n".join(map(json.dumps, events)))
    return file


def test_each_role_does_its_work_on_postgresql(cli, granted, service, postgres, tmp_path):
    service("ingest", ROOT / "examples/demo.jsonl")
    service("ingest", ROOT / "examples/demo.jsonl")
    service("bill", "--through", "2025-04-15")
    audited = readings(cli, granted["auditor"])
    assert audited == readings(cli, granted["service"])
    assert sql(granted["auditor"], "SELECT count(*) FROM last_verification") == [(1,)]

    service("ingest", ROOT / "examples/demo-late.jsonl")
    assert json.loads(service("project", "--until-idle", "--json")) == {"projected": 2}
    assert "bills" in json.loads(cli("rebuild", "--json", "--db", granted["owner"])[1])["tables"]
    for (view,) in sql(granted["bi"], "SELECT viewname FROM pg_views WHERE schemaname = 'public'"):
        count = f"SELECT count(*) FROM {view}"
        assert sql(granted["bi"], count) == sql(granted["owner"], count)
    dump = [postgres.bin / "pg_dump", granted["auditor"].replace("+psycopg", ""), "--file", tmp_path / "dump"]
    subprocess.run(dump, check=True)


def test_the_service_runs_the_other_commands_that_write_on_postgresql(granted, service, tmp_path, monkeypatch):
    # One identity twice, in both orders, so that one of the two has its stored content corrected.
    twins = [
        event("2025-01-15", "payment.received", id=name, data={"payment": name, "amount": amount})
        for name, amounts in (("a", "12"), ("b", "21"), ("c", "34"), ("d", "43"))
        for amount in amounts
    ]
    service("ingest", events_file(tmp_path / "events.jsonl", [*opening("BAN-1"), *twins]), status=1)
    first, *_ = (item["id"] for item in json.loads(service("suspense", "--json")) if "id" in item)
    service("rejects", "show", first, "--json")
    service("rejects", "retry", first, "--with", events_file(tmp_path / "fixed.json", payments(1, 1)))
    service("rejects", "dismiss", "--all", "--reason", "sent twice")

    (tmp_path / "payments.csv").write_text("account,payment,date,amount\nBAN-1,77,2025-01-20,5.00\n")
    service("import", "payments", tmp_path / "payments.csv")
    (tmp_path / "numbering.csv").write_text("prefix,state,lata\n206555,WA,674\n")
    service("numbering", tmp_path / "numbering.csv", "--tariff", "ziply-fia")
    service("tariff", "publish", "verizon-ld")

    with monkeypatch.context() as broken:
        broken.setattr(bill_run, "drafts", lambda *_: 1 / 0)
        service("bill", "--through", "2025-02-01", status=1)
    assert "parked" in service("suspense", "--json")
    service("bill", "--through", "2025-02-01")
    assert "parked" not in service("suspense", "--json")

    secret = service("token", "create", "feed", "--role", "writer").strip()
    with Tollbook(granted["service"]) as book:
        assert client(book, secret).post("/api/v1/events", json=payments(2, 2)[0]).json()["accepted"] == 1
    service("token", "revoke", "feed")
    service("verify")


def test_the_service_takes_messages_and_corrects_their_feed_on_postgresql(granted, service, tmp_path):
    with Tollbook(granted["service"]) as book:
        office = Office(book, tmp_path)
        office.send(receipt(1, amount="5", currency="EUR"), call("c1", seconds=600), {"test": True})
        assert "receipt/R1 of feed office" in service("suspense", "--json")
        office.send(receipt(2, currency="USD"))
        office.send(receipt(3, amount="6"))
        corrected = office.write(("seconds: seconds", "seconds: {read: seconds, scale: 1}"), (": test", ": never"))
        assert "1 usage record withdrawn, 1 stored" in service("feed", "publish", corrected, "--yes")
        assert len(json.loads(service("feed", "messages", "office", "--status", "any", "--json"))) == 5
        assert office.totals() == {"BAN-1 paid": "6.00", "BAN-1 usage": "0.24"}
    service("verify")


def test_the_service_runs_the_jobs_on_postgresql(granted, service, kafka, topic):
    bills = create_topic(kafka, f"{topic}-bills")
    dead_letters = create_topic(kafka, f"{topic}.dead-letters")
    env = {"TOLLBOOK_DB": granted["service"], "TOLLBOOK_BROKERS": kafka.brokers}
    send(kafka, topic, [*opening("BAN-1"), {"subject": "BAN-1"}])
    with Process("consume", "--topic", topic, env=env) as consumer, Process("project", env=env) as projector:
        for through in ("2025-02-01", "2025-03-01"):
            service("bill", "--through", through, "--wait-for", topic, "--brokers", kafka.brokers)
            service("relay", "--topic", bills, "--until-idle", "--brokers", kafka.brokers)
        projected = "SELECT 1 FROM tracking WHERE application_name = 'projector' AND notification_id = "
        eventually(lambda: sql(granted["auditor"], f"{projected}(SELECT max(id) FROM events)"), "the projector")
        eventually(lambda: sql(granted["auditor"], "SELECT 1 FROM dead_letters WHERE forwarded"), "the dead letter")
        assert (consumer.stop(), projector.stop()) == (0, 0)
    assert (len(read_topic(kafka, bills)), len(read_topic(kafka, dead_letters))) == (2, 1)


def test_no_role_but_the_owner_can_change_the_log_or_a_bill_on_postgresql(cli, granted):
    changes = [
        "UPDATE events SET topic = ''",
        "DELETE FROM events",
        "TRUNCATE events",
        "DROP TABLE events",
        "SELECT setval('events_id_seq', 1)",
        "DELETE FROM log_index",
        "UPDATE bills SET total_cents = 0",
        "UPDATE report_lines SET amount_cents = 0",
        "CREATE TABLE another ()",
    ]
    inserts = [f"INSERT INTO {table} DEFAULT VALUES" for table in metadata.tables]
    reads = [f"SELECT FROM {table}" for table in metadata.tables]
    for role, statements in {"service": changes, "auditor": changes + inserts, "bi": changes + reads}.items():
        for statement in statements:
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                sql(granted[role], statement)
    status, out, err = cli("verify", "--db", granted["bi"])
    assert (status, out, "COULD NOT CHECK" in err) == (1, "", True)


def test_an_auditor_reads_the_first_format_and_the_service_waits_for_the_owner_on_postgresql(cli, roles, tmp_path):
    file = tmp_path / "old.db"
    file.write_bytes(zstandard.decompress(FORMAT_1.read_bytes()))
    assert "has not been created: run `tollbook migrate` as its owner" in cli("migrate", "--db", roles["service"])[2]
    copy_to_postgres(file, roles["owner"])
    sql(roles["owner"], "GRANT SELECT ON ALL TABLES IN SCHEMA public TO tollbook_auditor")
    sql(roles["owner"], "GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO tollbook_service")

    assert readings(cli, roles["auditor"]) == readings(cli, f"sqlite:///{file}")
    assert "stored in format_1: run `tollbook migrate` as its owner" in cli("bills", "--db", roles["service"])[2]
    assert sql(roles["owner"], "SELECT * FROM alembic_version") == [("format_1",)]
