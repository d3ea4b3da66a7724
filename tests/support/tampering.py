"""What someone with the database's password could do to a small ledger."""

from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import msgspec
import orjson
import pytest
from sqlalchemy import select

from tests.support.story import DS1, Story
from tollbook.domain.drafting import bills
from tollbook.ledger import rules_versions
from tollbook.ledger.entries import digest, read_entry
from tollbook.ledger.schema import metadata
from tollbook.ledger.schema.log import events
from tollbook.projections.audit.derived_tables import DERIVED
from tollbook.projections.audit.raw_log import TableLog
from tollbook.projections.audit.rebuild import rebuild


def two_customers(book):
    """BAN-1's chain: 1 opened, 2 installed, 3 a call, 4 bill, 5 payment, 6 bill, 7 payment."""
    ours, theirs = Story(book), Story(book, "SECRET-9")
    ours.open()
    theirs.open(name="Confidential Telephone")
    ours.tell("2025-01-01", "service.installed", service="S1", **DS1)
    theirs.tell("2025-01-05", "service.installed", service="HIDDEN-CIRCUIT", **DS1)
    ours.tell("2025-01-12", "usage.recorded", service="T1", seconds=60)
    theirs.tell("2025-01-12", "usage.recorded", service="HIDDEN-TRUNK", seconds=60)
    ours.bill("2025-02-01")
    theirs.bill("2025-02-01")
    ours.tell("2025-02-10", "payment.received", payment="P1", amount="100.00")
    ours.bill("2025-03-01")
    ours.tell("2025-03-10", "payment.received", payment="P2", amount="200.00")
    return ours


@contextmanager
def first_release():
    """Bill as a release of rules version 1 might have: with a dollar too much on each one-time charge."""
    truly_owed = bills.owed

    def owed(context):
        charges, notes = truly_owed(context)
        return [_a_dollar_more(charge) if charge.kind == "nonrecurring" else charge for charge in charges], notes

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bills, "owed", owed)
        for module in (bills, rules_versions):
            patch.setattr(module, "RULES_VERSION", 1)
        yield


def _a_dollar_more(charge):
    return msgspec.structs.replace(charge, amount=charge.amount + 1)


def sql(ledger, statement, parameters=None):
    with ledger.transaction(write=True) as session:
        if isinstance(statement, str):
            session.connection().exec_driver_sql(statement)
        else:
            session.execute(statement, parameters)


def drop(ledger, *tables):
    for table in tables:
        sql(ledger, f"DROP TABLE {table.name}" + " CASCADE" * ledger.is_postgres)


def dump(ledger, tables=None):
    with ledger.transaction() as session:
        return {t.name: sorted(map(repr, session.execute(select(t)))) for t in tables or metadata.sorted_tables}


def rows(ledger, chain="BAN-1"):
    """A chain's stored rows, by sequence number."""
    with ledger.transaction() as session:
        return {row.sequence: row for row in TableLog(session) if row.read().chain == chain}


def update(ledger, row, **values):
    sql(ledger, events.update().where(events.c.id == row.position).values(**values))


def remove(ledger, *gone):
    sql(ledger, events.delete().where(events.c.id.in_([row.position for row in gone])))


def resealed(row, old, new):
    """An edited state, with the hash that fits it."""
    assert old in row.state
    content = row.state[65:].replace(old, new)
    return digest(row.topic, row.aggregate, row.sequence, content).encode() + b"\n" + content


def spread(ledger):
    """Leave room between the rows."""
    sql(ledger, events.update().values(id=events.c.id * 1000))


def insert(ledger, position, like, **changes):
    """A well-formed entry with a good hash, modelled on a stored one."""
    stored = replace(like.read(), **changes).stored
    aggregate = stored.originator_id if ledger.is_postgres else stored.originator_id.bytes
    values = {"originator_id": aggregate, "originator_version": stored.originator_version}
    sql(ledger, events.insert().values(id=position, topic=stored.topic, state=stored.state, **values))


def rewrite(ledger, edit, chain="BAN-1"):
    """The thorough forger: `edit(sequence, body)` changes entries, and every hash and table is made to fit."""
    previous = "0" * 64
    for row in rows(ledger, chain).values():
        _, header, attachment = row.state.split(b"\n", 2)
        fields = orjson.loads(header) | {"previous": previous}
        edit(row.sequence, fields["body"])
        content = orjson.dumps(fields) + b"\n" + attachment
        previous = digest(row.topic, row.aggregate, row.sequence, content)
        state = previous.encode() + b"\n" + content
        read_entry(row.topic, row.sequence, state)
        update(ledger, row, state=state)
    cover_up(ledger)


def overcharge(body, amount):
    """Add to the first recurring line of a stored bill, and keep its sums right."""
    bill = body["bill"]
    line = next(line for line in bill["lines"] if line["kind"] == "recurring")
    for fields, name in ((line, "amount"), (bill, "total"), (bill, "amount_due")):
        fields[name] = str(Decimal(fields[name]) + Decimal(amount))


def cover_up(ledger):
    for table in DERIVED:
        sql(ledger, table.delete())
    rebuild(ledger)
