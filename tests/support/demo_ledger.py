"""The demo's ledger, as it is made today or as the first format stored it, and every command that reads it."""

import json
import re
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID

from alembic import command
from sqlalchemy import MetaData, select, text

from tests.support.manual_pages import ROOT
from tollbook import Tollbook
from tollbook.ledger import migrations
from tollbook.ledger.database import connect
from tollbook.ledger.schema.log import events
from tollbook.ledger.schema.views import view_queries

FORMAT_1 = ROOT / "tests/ledger/released/format_1.db.zst"
#: The commands that only read, and print the same from any copy of a ledger.
READING_COMMANDS = [
    "bills --json",
    "explain BAN-1001-0001.1 --json",
    "suspense --json",
    "suspense --account BAN-1001 --json",
    "ageing --on 2025-05-20 --json",
    "history BAN-1001 --json",
    "as-of BAN-1001 2025-03-10 --json",
    "what-if BAN-1001 --tariff-version 1 --json",
    "quote BAN-1001 --service DS1-0042 --on 2025-05-20 --json",
    "plans BAN-2002 --on 2025-05-20 --json",
    "reconcile --json",
    "corrections --json",
    "export journal --through 2025-05-20",
    "export lines",
    "export calls --account BAN-2002",
    "bill --through 2025-06-15 --dry-run --json",
    "token list --json",
]


def record_demo(url):
    """Store and bill the demo's events. Nothing projects them, so the read tables are left behind."""
    with Tollbook(url) as book:
        book.ingest(ROOT / "examples/demo.jsonl")
        book.bill(date(2025, 4, 15))


def readings(cli, url):
    """What each reading command prints. All of them must succeed, and so must those that make and check evidence."""

    def output(*arguments):
        status, out, err = cli(*arguments, "--db", url)
        assert status == 0, (arguments, out, err)
        return out

    printed = {line: output(*line.split()) for line in READING_COMMANDS}
    with TemporaryDirectory() as folder:
        key, checkpoint, bundle = (Path(folder, name) for name in ("key", "checkpoint", "bundle"))
        cli("keygen", key)
        signing = ("checkpoint", checkpoint, "--key", key, "--json")
        status, signed, refusal = cli(*signing, "--db", url)
        if status:
            # The first format's ledger has a late fee that today's rules lower, so the signer must vouch for that bill.
            (code,) = re.findall(r"--accept (\w+)", refusal)
            signed = output(*signing, "--accept", code)
        printed["root"] = json.loads(signed)["root"]
        output("bundle", "BAN-1001", bundle, "--checkpoint", checkpoint)
        output("verify", "--bundle", bundle)
        printed["verified bills"] = json.loads(output("verify", "--checkpoint", checkpoint, "--json"))["bills"]
        output("export", "pdf", "BAN-1001-0001", "--output", Path(folder, "bill.pdf"))
    printed["tariffs"] = output("tariff", "list", "--json")
    return printed


#: The one view that reads tables which the first format lacks, as that format defines it.
FIRST_SUSPENSE_VIEW = """
    SELECT status, account, about, reason, min(day) AS since, CAST(NULL AS TEXT) AS id
    FROM notes WHERE status != 'no_credit' GROUP BY status, account, about, reason
    UNION ALL SELECT 'rejected', NULL, origin, reason, NULL, id FROM rejects WHERE status = 'rejected'
    UNION ALL SELECT 'parked', account, 'account ' || account, reason, NULL, NULL FROM parked
"""


def copy_to_postgres(sqlite_file, url):
    """Make the first format's tables and views, and fill them with the rows of an SQLite ledger."""
    source, target = connect(f"sqlite:///{sqlite_file}"), connect(url)
    with source.connect() as reading, target.begin() as writing:
        command.upgrade(migrations.alembic_config(writing), "format_1")
        for name, query in (view_queries(writing.dialect) | {"report_suspense": FIRST_SUSPENSE_VIEW}).items():
            writing.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
        tables = MetaData()
        tables.reflect(reading)
        for table in tables.tables.values():
            rows = [dict(row._mapping) for row in reading.execute(select(table))]
            if table.name == events.name:
                writing.execute(
                    events.insert(), [row | {"originator_id": UUID(bytes=row["originator_id"])} for row in rows]
                )
            elif rows and table.name != "alembic_version":
                writing.execute(table.insert(), rows)
        # Only SQLite keeps recent identities apart.
        writing.execute(text("INSERT INTO identities SELECT * FROM recent_identities"))
        writing.execute(text("DELETE FROM recent_identities"))
    source.dispose()
    target.dispose()


def run_sql(url, *statements):
    engine = connect(url)
    with engine.begin() as connection:
        for statement in statements:
            connection.execute(text(statement))
    engine.dispose()
