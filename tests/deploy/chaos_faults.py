"""The faults of a chaos run. Each takes the system and some lines, and has sent all of the lines when it returns."""

import os
import signal
import time
from contextlib import contextmanager

from deploy.local.broker import Kafka, together
from tests.deploy.chaos_events import items
from tests.deploy.chaos_system import FOLLOWERS, PARTITIONS, REFUSAL, TOPIC
from tollbook.ledger import identities
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.retry import retry_transient

UNCLEAN_ELECTION = 1
#: Ways for the store to refuse writes, as the statements that cause and mend each.
REFUSALS = [
    (
        f"ALTER TABLE identities ADD CONSTRAINT {REFUSAL} CHECK (false) NOT VALID",
        f"ALTER TABLE identities DROP CONSTRAINT {REFUSAL}",
    ),
    *(
        (
            f"CREATE FUNCTION {REFUSAL}() RETURNS trigger LANGUAGE plpgsql"
            f" AS 'BEGIN RAISE {condition} USING MESSAGE = ''{REFUSAL}''; END';"
            f" CREATE TRIGGER {REFUSAL} BEFORE INSERT ON events FOR EACH ROW EXECUTE FUNCTION {REFUSAL}()",
            f"DROP FUNCTION {REFUSAL} CASCADE",
        )
        for condition in ("insufficient_privilege", "numeric_value_out_of_range")
    ),
]


def take_a_consumer(system):
    """A consumer that has held partitions, taken out of the system's list."""
    joined = system.wait_until(
        lambda: [consumer for consumer in system.consumers if '"reading"' in consumer.err], "a consumer to join"
    )
    chosen = system.chance.choice(joined)
    system.consumers.remove(chosen)
    return chosen


@contextmanager
def frozen(processes):
    for process in processes:
        process.signal(signal.SIGSTOP)
    yield
    for process in processes:
        process.signal(signal.SIGCONT)


def kill_a_consumer(system, lines):
    with system.flowing(lines):
        take_a_consumer(system).kill()
        system.consumers.append(system.start_consumer())


def rebalance(system, lines):
    with system.flowing(lines):
        leaving = take_a_consumer(system)
        system.consumers.append(system.start_consumer())
        assert leaving.stop() == 0, leaving.err


def freeze_a_consumer_past_its_session(system, lines):
    with system.flowing(lines):
        consumer = take_a_consumer(system)
        system.consumers.append(consumer)
        with frozen([consumer]):
            time.sleep(4)


def kill_the_projector_or_the_relay(system, lines):
    with system.flowing(lines):
        which = system.chance.randrange(len(FOLLOWERS))
        system.followers[which].kill()
        system.followers[which] = system.start(*FOLLOWERS[which])


def crash_the_database(system, lines):
    with system.flowing(lines):
        system.primary.kill()
        system.primary.start()


def fail_over_to_the_standby(system, lines):
    with system.flowing(lines):
        system.primary.kill()
        system.standby.promote()
        system.primary, system.standby = system.standby, system.primary
        system.standby.follow(system.primary)


def refuse_writes(system, lines):
    def execute(statements):
        with system.ledger.engine.begin() as connection:
            connection.exec_driver_sql(statements)

    def refusals_logged():
        return sum(consumer.err.count(REFUSAL) for consumer in system.consumers)

    cause, mend = system.chance.choice(REFUSALS)
    before = refusals_logged()
    retry_transient(lambda: execute(cause))
    system.publish(lines)
    system.wait_until(lambda: refusals_logged() > before, "a consumer to be refused")
    retry_transient(lambda: execute(mend))


def kill_a_broker(system, lines):
    wait_for_replicas(system)
    with system.flowing(lines):
        broker = system.chance.choice(list(system.kafka.nodes.values()))
        broker.kill()
        broker.start()


def lose_a_tail_in_a_power_cut(system, lines):
    """Both replicas of a partition lose what they had not flushed."""
    partition, replica_ids = choose_a_partition(system)
    replicas = [system.kafka.nodes[node_id] for node_id in replica_ids]
    segments = [replica.last_segment(TOPIC, partition) for replica in replicas]
    flushed_sizes = {segment: segment.stat().st_size for segment in segments}
    with losing_a_tail(system, partition, lines):
        together(Kafka.kill, replicas)
        for segment, size in flushed_sizes.items():
            os.truncate(segment, size)
        together(Kafka.start, replicas)


def lose_a_tail_in_an_unclean_election(system, lines):
    """A partition's leader goes on alone and dies, and the replica that was behind is made the leader."""

    def is_elected():
        with system.brokers.admin() as admin:
            admin.elect_leaders(UNCLEAN_ELECTION, {TOPIC: [partition]}, raise_errors=False)
        return describe_partitions(system)[partition]["leader_id"] == behind_id

    partition, (ahead_id, behind_id) = choose_a_partition(system)
    system.kafka.nodes[behind_id].kill()
    with losing_a_tail(system, partition, lines):
        system.kafka.nodes[ahead_id].kill()
        system.kafka.nodes[behind_id].start()
        system.wait_until(lambda: retry_transient(is_elected), "the unclean election")
        system.kafka.nodes[ahead_id].start()


@contextmanager
def losing_a_tail(system, partition, lines):
    """Give a partition a tail for the block to lose, and then fill its offsets with other messages.

    The consumers read the first part of the tail. They are frozen from then until the offsets are filled again, so the
    partition never looks short to them. The source sends again only the part that nobody had read, and only after the
    messages at the reused offsets are seen to be in the ledger: nothing is sent twice that could hide their loss.
    """
    fifth = len(lines) // 5
    read, unread, refill = lines[:fifth], lines[fifth : 2 * fifth], lines[2 * fifth :]
    send_to(system, partition, read)
    system.wait_for_consumers()
    warnings_before = lost_tail_warnings(system)
    with frozen(system.consumers):
        send_to(system, partition, unread)
        yield
        send_to(system, partition, refill)
    system.wait_for_consumers()

    events = [item for item in items(refill) if isinstance(item, IncomingEvent)]
    joined = identities.joined_fingerprints([item.event for item in events], [item.canonical for item in events])
    fingerprints = [(value[: identities.KEY_BYTES], value[identities.KEY_BYTES :]) for value in joined]
    missing = system.ask_database(lambda session: identities.missing(session, fingerprints))
    assert not missing, f"{missing} events at reused offsets were never read"
    assert lost_tail_warnings(system) > warnings_before, "no consumer warned of the lost tail"
    system.publish(unread)


def lost_tail_warnings(system):
    return sum(consumer.err.count("has lost or changed what was read") for consumer in system.consumers)


def send_to(system, partition, lines):
    def send():
        with system.brokers.producer() as producer:
            for acknowledgement in [producer.send(TOPIC, line, partition=partition) for line in lines]:
                acknowledgement.get()

    retry_transient(send)


def choose_a_partition(system):
    """A partition's number and the ids of its two brokers, which both hold all of it."""
    partition = system.chance.randrange(PARTITIONS)
    return partition, wait_for_replicas(system)[partition]["replica_nodes"]


def wait_for_replicas(system):
    """Wait until every replica is in step, so that a fault loses only what it means to. Returns the partitions."""

    def partitions_in_step():
        partitions = describe_partitions(system)
        in_step = all(len(partition["isr_nodes"]) == 2 for partition in partitions.values())
        return in_step and partitions

    return system.wait_until(partitions_in_step, "the replicas to catch up")


def describe_partitions(system):
    def describe():
        with system.brokers.admin() as admin:
            (topic,) = admin.describe_topics([TOPIC])
        return {partition["partition_index"]: partition for partition in topic["partitions"]}

    return retry_transient(describe)


#: How many times each fault strikes in a round of 50. Those that restart a broker take the longest.
SHARES = {
    kill_a_consumer: 9,
    rebalance: 6,
    freeze_a_consumer_past_its_session: 4,
    kill_the_projector_or_the_relay: 8,
    crash_the_database: 7,
    fail_over_to_the_standby: 4,
    refuse_writes: 6,
    kill_a_broker: 2,
    lose_a_tail_in_a_power_cut: 2,
    lose_a_tail_in_an_unclean_election: 2,
}


def plan_faults(chance, count):
    """So many faults in a random order. Each round begins with one of each kind, so a short plan has every kind."""
    one_round = [fault for turn in range(max(SHARES.values())) for fault, share in SHARES.items() if turn < share]
    plan = [one_round[number % len(one_round)] for number in range(count)]
    chance.shuffle(plan)
    return plan
