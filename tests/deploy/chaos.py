"""`make chaos`: months of events through real Kafka and PostgreSQL, while processes and servers fail.

The seed fixes the events and the order of the faults; where each fault lands is up to the scheduler. A bill depends on
what had arrived, so late events are sent only between bill runs. Everything else overlaps.
"""

import argparse
import json
import time
from collections import Counter
from contextlib import closing
from random import Random
from tempfile import TemporaryDirectory

from sqlalchemy import select

from tests.deploy.chaos_events import items, script
from tests.deploy.chaos_faults import plan_faults, wait_for_replicas
from tests.deploy.chaos_system import BILLS_TOPIC, TOPIC, System
from tests.support.kafka_topics import read_topic
from tollbook._jobs import bill_run
from tollbook.consumers.intake import ingest
from tollbook.ledger import identities
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status
from tollbook.projections.audit.recomputing import Method
from tollbook.projections.audit.verification import verify
from tollbook.projections.bills.bill_tables import issued_bills


def run(*, seed, events, months, faults, say=print):
    """`faults` strike while events flow. One bill run a month is killed besides. Returns the count of each kind."""
    chance = Random(seed)
    steps = list(script(chance, events, months))
    plan = plan_faults(chance, faults)
    struck = Counter()

    def note(name):
        struck[name] += 1
        say(f"fault {struck.total()}: {name}")

    def send(lines, its_faults):
        if not its_faults:
            system.publish(lines)
        for number, fault in enumerate(its_faults):
            note(fault.__name__.replace("_", " "))
            fault(system, lines[number :: len(its_faults)])

    with TemporaryDirectory() as folder, closing(Ledger(f"sqlite:///{folder}/clean.db")) as clean:
        for through, early, after in steps:
            ingest(clean, items(early + after))
            list(bill_run.run(clean, through))
        with System(chance) as system:
            system.start_all()
            for month, (through, early, after) in enumerate(steps):
                send(early, plan[2 * month :: 2 * months])
                system.finish_billing()
                send(after, plan[2 * month + 1 :: 2 * months])
                if system.begin_billing(through):
                    note("kill a bill run")
            system.finish_billing()
            outcome = reconcile(system, clean)
    for name, count in struck.most_common():
        say(f"{count:4} times: {name}")
    line_count = sum(len(early) + len(after) for _, early, after in steps)
    say(f"{line_count:,} lines and {struck.total()} faults: {outcome}")
    return struck


def reconcile(system, clean):
    """Check that the ledger has the clean run's events, rejects and bills, and has passed them on. Gives totals."""
    ledger = system.ledger
    wait_for_replicas(system)
    system.wait_for_consumers()
    event_count, rejected = stored_input(ledger)
    clean_event_count, clean_rejected = stored_input(clean)
    assert event_count == clean_event_count
    # A bad message that was sent twice is two rejects, so they are compared by their content.
    assert set(rejected.values()) == set(clean_rejected.values())

    issued = issued_bills(ledger)
    assert issued == issued_bills(clean)
    assert {"usage", "recurring", "sla_credit"} <= {line.kind for bill in issued for line in bill.lines}
    assert any(line.adjusts for bill in issued for line in bill.lines)
    assert not bill_run.parked_accounts(ledger)

    def dead_letters():
        letters = read_topic(system.kafka, f"{TOPIC}.dead-letters")
        return {dict(letter.headers)["tollbook_reject"].decode() for letter in letters}

    def relayed():
        return {json.loads(message.value)["id"] for message in read_topic(system.kafka, BILLS_TOPIC)}

    system.wait_until(lambda: dead_letters() == set(rejected), "every dead letter")
    system.wait_until(lambda: relayed() == {bill.number for bill in issued}, "every bill on the output topic")
    system.wait_until(lambda: not account_status.stale_accounts(ledger), "the read tables")
    verification = verify(ledger, method=Method(in_full=True))
    assert verification.ok, verification.problems
    bad_count = len(set(rejected.values()))
    return f"{event_count:,} events, {bad_count:,} bad messages and {len(issued):,} bills equal the clean run's"


def stored_input(ledger):
    """How many events a ledger has, and the content of each reject by its id."""
    with ledger.transaction() as session:
        return identities.count(session), dict(session.execute(select(rejects.c.id, rejects.c.raw)).tuples().all())


def main():
    parser = argparse.ArgumentParser(prog="make chaos", description=__doc__)
    for name, default in {"seed": 1, "events": 200_000, "faults": 200}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    start = time.monotonic()

    def say(text):
        print(f"{time.monotonic() - start:4.0f} s  {text}", flush=True)

    run(months=6, say=say, **vars(options))


if __name__ == "__main__":
    main()
