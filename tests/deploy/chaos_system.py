"""What a chaos run strikes at: three brokers, a database with a synchronous standby, and Tollbook's processes."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from deploy.local.broker import KafkaCluster
from deploy.local.database import Postgres, failover_url
from tests.deploy.chaos_events import items
from tests.support.kafka_topics import create_topic
from tests.support.processes import PATIENCE_SECONDS, Process, eventually
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.sending import publish
from tollbook.consumers.kafka.waiting import wait_for_consumers
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.operations import offsets
from tollbook.ledger.store import Ledger

TOPIC = "events"
BILLS_TOPIC = "bills"
PARTITIONS = 6
FOLLOWERS = [("project",), ("relay", "--topic", BILLS_TOPIC)]
#: The name of the trigger or constraint by which the store refuses writes.
REFUSAL = "chaos_refusal"


class System(ExitStack):
    """The servers and the processes, running from entry to exit.

    The events' topic has two replicas, so that a fault can take both while the third broker goes on.
    """

    def __init__(self, chance):
        super().__init__()
        self.chance = chance
        self.workers = []
        self.through = None

    def start_all(self):
        self.kafka = self.enter_context(KafkaCluster(self._folder()))
        self.brokers = Brokers(self.kafka.brokers)
        create_topic(self.kafka, TOPIC, PARTITIONS, replicas=2)
        create_topic(self.kafka, BILLS_TOPIC, replicas=3)

        self.primary = self.enter_context(Postgres(self._folder()))
        self.primary.configure(wal_retrieve_retry_interval="200ms")
        self.standby = Postgres(self._folder())
        self.callback(self.standby.kill)
        self.url = failover_url(self.primary.new_database(), self.primary, self.standby)
        self.standby.follow(self.primary)
        self.ledger = self.enter_context(closing(Ledger(self.url)))

        self.consumers = [self.start_consumer(), self.start_consumer()]
        self.followers = [self.start(*command) for command in FOLLOWERS]

    def _folder(self):
        return self.enter_context(TemporaryDirectory(prefix="tollbook-chaos-"))

    def start(self, *command):
        settings = {"TOLLBOOK_DB": self.url, "TOLLBOOK_BROKERS": self.kafka.brokers}
        return self.enter_context(Process(*command, env=settings))

    def start_consumer(self):
        return self.start("consume", "--topic", TOPIC)

    def start_worker(self):
        return self.start("bill", "--through", self.through, "--wait-for", TOPIC)

    def check_services(self):
        for process in *self.consumers, *self.followers:
            assert process.running, f"a service ended by itself: {process.err[-3000:]}"

    def wait_until(self, condition, what):
        """Wait for a true value and return it, as long as every service runs."""
        return eventually(lambda: self.check_services() or condition(), what, 2 * PATIENCE_SECONDS)

    def wait_for_consumers(self):
        retry_transient(lambda: wait_for_consumers(self.ledger, self.brokers, [TOPIC], 2 * PATIENCE_SECONDS))

    def ask_database(self, question):
        """The result of `question(session)`, once the database answers."""

        def ask():
            with self.ledger.transaction() as session:
                return question(session)

        return retry_transient(ask)

    def publish(self, lines):
        """Send lines until the brokers have acknowledged them, as an at-least-once source does."""
        retry_transient(lambda: publish(self.brokers, TOPIC, items(lines)))

    @contextmanager
    def flowing(self, lines):
        """Publish lines bit by bit, and enter the block once the ledger has begun to move."""

        def trickle():
            step = len(lines) // 4 + 1
            for start in range(0, len(lines), step):
                self.publish(lines[start : start + step])
                time.sleep(0.1)

        def consumed():
            return self.ask_database(lambda session: session.scalar(select(func.sum(offsets.c.next_offset))) or 0)

        before = consumed()
        with ThreadPoolExecutor(1) as publisher:
            sending = publisher.submit(trickle)
            self.wait_until(lambda: consumed() != before, "progress")
            time.sleep(self.chance.uniform(0, 0.3))
            yield
            sending.result()

    def begin_billing(self, through):
        """Start two workers, and kill one as the first bills appear. Returns whether it was still running then."""

        def bill_count():
            return self.ask_database(lambda session: session.scalar(select(func.count()).select_from(bills)))

        before = bill_count()
        self.through = through
        self.workers = [self.start_worker(), self.start_worker()]
        self.wait_until(lambda: bill_count() > before, "the first bill")
        was_running = self.workers[0].running
        self.workers[0].kill()
        self.workers[0] = self.start_worker()
        return was_running

    def finish_billing(self):
        """A worker may fail only where a server was down or refused it. A scheduler would start it again."""
        for worker in self.workers:
            if worker.wait():
                excuses = "the database failed", "cannot be reached", REFUSAL
                assert any(excuse in worker.err for excuse in excuses), worker.err
                again = self.start_worker()
                assert again.wait() == 0, again.err
