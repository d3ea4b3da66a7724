"""Tables in which the jobs keep their progress and their failures. None is derived from the log or rebuilt."""

from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Index, Integer, LargeBinary, Table, Text

from tollbook.ledger.schema.base import metadata

#: One row: a random name that keeps this ledger's consumer group apart from any other ledger's.
ledger_id = Table(
    "ledger_id",
    metadata,
    Column("one", Integer, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
)

#: The offset from which each Kafka partition is to be read next, and a `fingerprint` of the record batch before it.
#: A topic that was recreated, or is on another cluster, has another id.
offsets = Table(
    "offsets",
    metadata,
    Column("topic_id", Text, primary_key=True),
    Column("partition", Integer, primary_key=True, autoincrement=False),
    Column("topic", Text, nullable=False),
    Column("next_offset", BigInteger, nullable=False),
    Column("fingerprint", Text),
)

#: Each rejected message as the broker held it, in MessagePack, and whether the dead-letter topic has it yet.
dead_letters = Table(
    "dead_letters",
    metadata,
    Column("reject", Text, primary_key=True),
    Column("topic", Text, nullable=False),
    Column("partition", Integer, nullable=False),
    Column("message", LargeBinary, nullable=False),
    Column("forwarded", Boolean, nullable=False),
    Index("dead_letters_pending", "forwarded", "topic", "partition"),
)

#: When and why a reject left suspense.
resolutions = Table(
    "resolutions",
    metadata,
    Column("reject", Text, primary_key=True),
    Column("note", Text, nullable=False),
    Column("resolved_at", DateTime(timezone=True), nullable=False),
)

#: The eventsourcing library's tracking records: the position in the log that each of `ledger.followers` has reached.
tracking = Table(
    "tracking",
    metadata,
    Column("application_name", Text, primary_key=True),
    Column("notification_id", BigInteger, nullable=False),
)

#: The parked accounts: those that a bill run could not bill `through` a date.
parked = Table(
    "parked",
    metadata,
    Column("account", Text, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("since", DateTime(timezone=True), nullable=False),
    Column("through", Date, nullable=False),
)
