"""Creating a Kafka topic, sending to it, reading it back and consuming it."""

import json
from contextlib import closing, suppress

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import TopicAlreadyExistsError

from tests.support.processes import PATIENCE_SECONDS, eventually
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.consumer import ConsumerOptions, consume
from tollbook.consumers.kafka.monitoring import ConsumerStatus


def admin_of(kafka):
    return closing(KafkaAdminClient(bootstrap_servers=kafka.brokers))


def create_topic(kafka, name, partitions=3, replicas=1, **configs):
    def created():
        # A topic that was just deleted keeps its name for a moment.
        with admin_of(kafka) as admin, suppress(TopicAlreadyExistsError):
            settings = {"num_partitions": partitions, "replication_factor": replicas, "configs": configs}
            return admin.create_topics({name: settings}, wait_for_metadata=True)

    eventually(created, f"topic {name}")
    return name


def send(kafka, topic, values, *, partition=None, key=None, headers=None, **settings):
    """Send bytes, None or mappings. A mapping is keyed by its subject."""
    with closing(KafkaProducer(bootstrap_servers=kafka.brokers, **{"linger_ms": 5} | settings)) as producer:
        answers = [
            producer.send(topic, json.dumps(value).encode(), value["subject"].encode(), headers, partition)
            if isinstance(value, dict)
            else producer.send(topic, value, key, headers, partition)
            for value in values
        ]
        return [answer.get(PATIENCE_SECONDS) for answer in answers]


def read_topic(kafka, topic):
    """Every message that a topic holds now."""
    with closing(KafkaConsumer(bootstrap_servers=kafka.brokers, fetch_max_wait_ms=50)) as consumer:
        partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
        if not partitions:
            return []
        consumer.assign(partitions)
        consumer.seek_to_beginning()
        ends = consumer.end_offsets(partitions)
        messages = []
        while any(consumer.position(partition) < end for partition, end in ends.items()):
            messages += [record for records in consumer.poll(100).values() for record in records]
    return messages


def running_consumer(ledger, kafka, topic, counts, **options):
    """A consumer in this process, which makes one step for each `next`."""
    return closing(
        consume(ledger, Brokers(kafka.brokers), ConsumerOptions([topic], **options), counts, ConsumerStatus())
    )
