"""`make chaos`: months of events through real Kafka and PostgreSQL, while processes and servers are killed.

The seed fixes the events and the order of the faults; where each fault lands is up to the scheduler. A bill depends on
what had arrived, so late events are sent only between bill runs. Everything else overlaps.
"""

import argparse
import json
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import date, datetime, timedelta
from random import Random
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from deploy.local.services import Kafka, Postgres
from tests.support.kafka_topics import create_topic, read_topic
from tests.support.processes import Process, eventually
from tests.support.sample_events import opening
from tests.support.story import event
from tollbook._jobs import bill_run
from tollbook.consumers.intake import ingest, validate_many
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.sending import publish
from tollbook.ledger import identities
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import offsets
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import duplicates_by_account
from tollbook.projections.accounts import account_status
from tollbook.projections.audit.verification import verify
from tollbook.projections.bills.bill_tables import issued_bills

TRUNKS = {"service": "TG", "product": "fgd", "attributes": {"end_office": "EVRTWAXA", "zone": 1, "route": "direct"}}


def month_of_events(chance, accounts, month, calls):
    def at():
        return datetime.fromisoformat(f"2025-{month:02}-01") + timedelta(seconds=chance.randrange(27 * 86_400))

    def told(account, moment, type, **data):
        return event(moment.isoformat(), type, id=f"{chance.getrandbits(96):x}", subject=account, data=data)

    for account in accounts:
        began, ticket = at(), f"T{month}"
        yield told(account, began, "ticket.opened", ticket=ticket, service="C1")
        ended = began + timedelta(minutes=chance.randrange(600))
        yield told(account, ended, "ticket.closed", ticket=ticket, cause="company")
        yield told(account, at(), "payment.received", payment=f"P{month}", amount=f"{chance.randrange(900)}.50")
    for _ in range(calls):
        call = {"seconds": chance.randrange(3000), "direction": "originating", "jurisdiction": "interstate"}
        yield told(chance.choice(accounts), at(), "usage.recorded", service="TG", **call)


def script(chance, events, months):
    """For each month, the lines that may overlap the last bill run, and those that must follow it."""
    accounts, late, sent = [f"BAN-{n}" for n in range(max(12, events // 2000))], [], []
    for month in range(1, months + 1):
        new = list(month_of_events(chance, accounts, month, -(-events // months)))
        first = []
        if month == 1:
            first += [opened for account in accounts for opened in opening(account)]
            first += [event("2024-06-01", "service.installed", id=a, subject=a, data=TRUNKS) for a in accounts]
        chance.shuffle(new)
        held_back = len(new) // 30 if month < months else 0
        lines = [json.dumps(told).encode() for told in (*new[held_back:], *first)]
        sent += lines
        lines += chance.choices(sent, k=len(lines) // 10)
        lines += [b'{"bad": %d' % chance.getrandbits(64) for _ in range(1 + len(lines) // 2000)]
        chance.shuffle(lines)
        early, after = lines[: len(lines) // 2], lines[len(lines) // 2 :] + late
        chance.shuffle(after)
        yield date(2025, month + 1, 1), early, after
        sent += late
        late = [json.dumps(told).encode() for told in new[:held_back]]


def items(lines):
    return validate_many(lines, "chaos", range(len(lines)))


class Chaos(ExitStack):
    def __init__(self, kafka, postgres, chance, say):
        super().__init__()
        self.kafka, self.postgres, self.chance, self.say = kafka, postgres, chance, say
        self.url, self.faults, self.through = postgres.new_database(), Counter(), None
        self.topic = create_topic(kafka, f"chaos-{self.url[-12:]}", 6)
        self.output = create_topic(kafka, f"{self.topic}-bills")
        self.consumers = [self.consumer(), self.consumer()]
        self.followers = [self.follower(0), self.follower(1)]
        self.workers = []
        self.ledger = self.enter_context(closing(Ledger(self.url)))

    def start(self, *command):
        return self.enter_context(
            Process(*command, env={"TOLLBOOK_DB": self.url, "TOLLBOOK_BROKERS": self.kafka.brokers})
        )

    def consumer(self):
        return self.start("consume", "--topic", self.topic)

    def follower(self, which):
        return self.start(*[["project"], ["relay", "--topic", self.output]][which])

    def worker(self):
        return self.start("bill", "--through", self.through, "--wait-for", self.topic)

    def scalar(self, query):
        def ask():
            with self.ledger.transaction() as session:
                return session.scalar(query) or 0

        return retry_transient(ask)

    def consumed(self):
        return self.scalar(select(func.sum(offsets.c.next_offset)))

    def any_consumer(self):
        """One that has stored something or holds partitions, taken out of the list."""
        busy = eventually(
            lambda: [consumer for consumer in self.consumers if '"reading"' in consumer.err], "a consumer to join"
        )
        self.consumers.remove(chosen := self.chance.choice(busy))
        return chosen

    def kill_a_consumer(self):
        self.any_consumer().kill()
        self.consumers.append(self.consumer())

    def rebalance(self):
        leaving = self.any_consumer()
        self.consumers.append(self.consumer())
        assert leaving.stop() == 0, leaving.err

    def freeze_a_consumer_past_its_session(self):
        self.consumers.append(frozen := self.any_consumer())
        frozen.signal(signal.SIGSTOP)
        time.sleep(5)
        frozen.signal(signal.SIGCONT)

    def kill_the_projector_and_the_relay(self):
        for which, process in enumerate(self.followers):
            process.kill()
            self.followers[which] = self.follower(which)

    def kill_the_broker(self):
        self.kafka.kill()
        self.kafka.start()

    def crash_the_database(self):
        self.postgres.kill()
        self.postgres.start()

    FAULTS = (
        kill_a_consumer,
        rebalance,
        kill_the_broker,
        crash_the_database,
        freeze_a_consumer_past_its_session,
        kill_the_projector_and_the_relay,
        kill_a_consumer,
        crash_the_database,
    )

    def note(self, fault):
        self.faults[fault] += 1
        self.say(f"fault {self.faults.total()}: {fault}")

    def send(self, lines, faults):
        """Publish in parts. Each fault strikes once its part has begun to reach the ledger."""

        def trickle(part):
            for at in range(0, len(part), step := len(part) // 6 + 1):
                retry_transient(
                    lambda at=at: publish(Brokers(self.kafka.brokers), self.topic, items(part[at : at + step]))
                )
                time.sleep(0.1)

        parts = max(1, len(faults))
        for part in range(parts):
            with ThreadPoolExecutor(1) as publisher:
                before, sending = self.consumed(), publisher.submit(trickle, lines[part::parts])
                if faults:
                    eventually(lambda before=before: self.check_services() or self.consumed() > before, "progress")
                    time.sleep(self.chance.uniform(0, 0.3))
                    self.note(faults[part].__name__.replace("_", " "))
                    faults[part](self)
                sending.result()

    def check_services(self):
        for process in *self.consumers, *self.followers:
            assert process.running, f"a service ended by itself: {process.err[-3000:]}"

    def begin_billing(self, through):
        """Start two workers, and kill one as the first bills appear."""
        count = select(func.count()).select_from(bills)
        self.through, before = through, self.scalar(count)
        self.workers = [self.worker(), self.worker()]
        eventually(lambda: self.check_services() or self.scalar(count) > before, "the first bill")
        if self.workers[0].running:
            self.workers[0].kill()
            self.note("kill a bill run")
        self.workers[0] = self.worker()

    def finish_billing(self):
        """A worker may give up only where a server was down as it started. A scheduler would start it again."""
        for worker in self.workers:
            if worker.wait():
                assert "the database failed" in worker.err or "cannot be reached" in worker.err, worker.err
                assert self.worker().wait() == 0

    def reconcile(self, clean, lines):
        """Every message is accounted for exactly once, and the results are those of the clean run."""
        messages = [message.value for message in read_topic(self.kafka, self.topic)]
        assert set(messages) == {getattr(item, "canonical", None) or item.raw for item in items(lines)}
        eventually(lambda: self.check_services() or self.consumed() == len(messages), "the topic's end")
        bad = sum(message.startswith(b'{"bad"') for message in messages)
        good = {message for message in messages if not message.startswith(b'{"bad"')}
        calls = [message for message in messages if b'"usage.recorded"' in message]
        with self.ledger.transaction() as session:
            assert identities.count(session) == len(good)
            rejected = set(session.scalars(select(rejects.c.id)))
        assert len(rejected) == bad
        # A message that was stored twice would show here as one duplicate too many.
        assert sum(count.records for count in duplicates_by_account(self.ledger).values()) == len(calls) - len(
            set(calls)
        )

        issued = issued_bills(self.ledger)
        assert issued == issued_bills(clean)
        assert {"usage", "recurring", "sla_credit"} <= {line.kind for bill in issued for line in bill.lines}
        assert any(line.adjusts for bill in issued for line in bill.lines)
        assert not bill_run.parked_accounts(self.ledger)

        def letters():
            letters = read_topic(self.kafka, f"{self.topic}.dead-letters")
            return {dict(letter.headers)["tollbook_reject"].decode() for letter in letters}

        def relayed():
            return {json.loads(message.value)["id"] for message in read_topic(self.kafka, self.output)}

        eventually(lambda: letters() == rejected, "every dead letter")
        eventually(lambda: relayed() == {bill.number for bill in issued}, "every bill on the output topic")
        eventually(lambda: not account_status.stale_accounts(self.ledger), "the read tables")
        self.check_services()
        verification = verify(self.ledger)
        assert verification.ok, verification.problems
        self.say(
            f"{len(messages):,} messages = {len(good):,} events + {len(messages) - len(good) - bad:,} duplicates + "
            f"{bad:,} rejects; {self.faults.total()} faults; {len(issued):,} bills equal the clean run's; verify passes"
        )


def run(kafka, postgres, *, seed, events, months, faults, say=print):
    """`faults` strike while events flow. One bill run a month is killed besides. Returns the count of each kind."""
    chance = Random(seed)
    steps = list(script(chance, events, months))
    plan = [Chaos.FAULTS[at % len(Chaos.FAULTS)] for at in range(faults)]
    chance.shuffle(plan)
    with TemporaryDirectory() as folder, closing(Ledger(f"sqlite:///{folder}/clean.db")) as clean:
        for through, early, after in steps:
            ingest(clean, items(early + after))
            list(bill_run.run(clean, through))
        with Chaos(kafka, postgres, chance, say) as chaos:
            for month, (through, early, after) in enumerate(steps):
                chaos.send(early, plan[2 * month :: 2 * months])
                chaos.finish_billing()
                chaos.send(after, plan[2 * month + 1 :: 2 * months])
                chaos.begin_billing(through)
            chaos.finish_billing()
            chaos.reconcile(clean, [line for _, early, after in steps for line in early + after])
            return chaos.faults


def main():
    parser = argparse.ArgumentParser(prog="make chaos", description=__doc__)
    for name, default in {"seed": 1, "events": 200_000, "faults": 32}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options, start = parser.parse_args(), time.monotonic()

    def say(text):
        print(f"{time.monotonic() - start:4.0f} s  {text}", flush=True)

    with TemporaryDirectory() as one, TemporaryDirectory() as two, Kafka(one) as kafka, Postgres(two) as postgres:
        run(kafka, postgres, months=6, say=say, **vars(options))


if __name__ == "__main__":
    main()
