"""The rows that the log's entries give the tables `directory` and `waiting`, and keeping those tables in step."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC
from hashlib import sha256
from typing import Any, Literal, NamedTuple, cast

from sqlalchemy import Connection, Select, bindparam, exists, select

from tollbook.domain.billing.history import Call, Reading
from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.codec import decoder
from tollbook.domain.events.services import OrderCancelled, OrderPlaced, ServiceInstalled
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.routing.names import names_given, questions_of, usage_key, usage_name
from tollbook.ledger import identities
from tollbook.ledger.batches import ReadingBatch, UsageBatch, WaitingBatch, canonical_lines, records_in
from tollbook.ledger.entries import WAITING_CHAIN, Entry, WaitingResolved, Withdrawal
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.routing import directory, waiting

#: What an entry has to do with a name. It `is` the event of that identity, `gives` the name to its account, or `asks`
#: whose the name is. A void that names its account `voids` an identity, and any other `follows` it. A waiting batch
#: is `usage` that goes by the name. It also `begins` with an identity, by which it is noticed if its records come again
#: with their account. For `plain_numbers.py`, an order has a row `orders`, and an install `installs`, with its time.
Role = Literal["is", "gives", "asks", "voids", "follows", "usage", "begins", "orders", "installs"]
#: An account to which any usage was routed has one row of `usage`, with this sequence and this name.
ANY_BATCH = 0
ANY_NAME = ""

#: Pairs of values reach the database as one JSON array, which is several times as fast as a row at a time.
_PAIRS = {
    "sqlite": "(SELECT json_extract(value, '$[0]') one, json_extract(value, '$[1]') other FROM json_each(:pairs))",
    "postgresql": "(SELECT value ->> 0 AS one, value ->> 1 AS other FROM json_array_elements(CAST(:pairs AS json)))",
}
_FORGET = directory.delete().where(directory.c.chain == bindparam("of"), directory.c.sequence == bindparam("at"))


class DirectoryRow(NamedTuple):
    chain: str
    sequence: int
    role: Role
    name: str


def identity_name(identity: Identity) -> str:
    return identities.key_of(identity).hex()


def item_id(about: str, reason: str) -> str:
    """The id of the item of suspense that holds all that waits for one name and one reason."""
    return sha256(f"{about}\n{reason}".encode()).hexdigest()[:16]


def event_in(entry: Entry) -> AnyEvent | None:
    """The event that an entry holds by itself, on an account or waiting. A batch of usage gives None."""
    if isinstance(entry.body, Event):
        return entry.body
    if isinstance(entry.body, WaitingBatch) and entry.body.is_single:
        return records_in(entry.body, entry.attachment)[0]
    return None


def directory_rows(entry: Entry) -> list[DirectoryRow]:
    """The rows that an entry has while it stands."""
    if event := event_in(entry):
        return [DirectoryRow(entry.chain, entry.sequence, *mention) for mention in dict.fromkeys(_mentions(event))]
    if isinstance(entry.body, WaitingBatch):
        first_record = decoder(entry.body.type).decode(canonical_lines(entry.attachment).partition(b"\n")[0])
        return [
            DirectoryRow(entry.chain, entry.sequence, "usage", entry.body.about),
            DirectoryRow(entry.chain, entry.sequence, "begins", identity_name(first_record.identity)),
        ]
    return []


def _mentions(event: AnyEvent) -> Iterator[tuple[Role, str]]:
    yield "is", identity_name(event.identity)
    for name in names_given(event):
        yield "gives", name
    if isinstance(event.data, OrderPlaced | OrderCancelled):
        yield "orders", ANY_NAME
    if isinstance(event.data, ServiceInstalled):
        yield "installs", event.time.astimezone(UTC).isoformat()
    if isinstance(event.data, EventVoided):
        yield "voids" if event.subject else "follows", identity_name(event.data.target)
    elif not event.subject:
        for question in questions_of(event):
            yield "asks", question.name


def has_routed_records(entry: Entry) -> bool:
    """Whether an entry is an account's batch in which some call or reading named no account."""
    if not isinstance(entry.body, UsageBatch | ReadingBatch):
        return False
    # In a record that has no subject, its time comes straight after its type.
    return f'"type":"{entry.body.RECORD_TYPE}","time":'.encode() in canonical_lines(entry.attachment)


def routed_records_in(entry: Entry) -> list[Call | Reading]:
    """The calls or readings of an account's batch that named no account."""
    if not has_routed_records(entry):
        return []
    assert isinstance(entry.body, UsageBatch | ReadingBatch)
    records = cast(list[Call | Reading], records_in(entry.body, entry.attachment))
    return [record for record in records if not record.subject]


def routed_usage_row(account: str) -> DirectoryRow:
    return DirectoryRow(account, ANY_BATCH, "usage", ANY_NAME)


def waiting_row(sequence: int, batch: WaitingBatch) -> dict[str, Any]:
    return {
        "sequence": sequence,
        "item": item_id(batch.about, batch.reason),
        "about": batch.about,
        "reason": batch.reason,
        "status": "voided" if batch.is_voided else "waiting",
        "records": batch.records,
        "seconds": batch.seconds if batch.type == UsageRecorded.TYPE else None,
        "since": batch.first.astimezone(UTC).date(),
    }


def is_indexed(entry: Entry) -> bool:
    """Whether `take_in` has anything to do for an entry."""
    return isinstance(entry.body, Event | WaitingBatch | Withdrawal | WaitingResolved)


def take_in(connection: Connection, entries: Sequence[Entry]) -> None:
    """Bring both tables up to date with the log's next entries. Routed usage is noted by `note_routed_usage`."""
    upsert(connection, directory, [row._asdict() for entry in entries for row in directory_rows(entry)], replace=False)
    batches = [waiting_row(entry.sequence, entry.body) for entry in entries if isinstance(entry.body, WaitingBatch)]
    if batches:
        connection.execute(waiting.insert(), batches)
    for entry in entries:
        if isinstance(entry.body, Withdrawal | WaitingResolved) and entry.body.entries:
            _take_out(connection, entry.chain, entry.body)


def _take_out(connection: Connection, chain: str, ending: Withdrawal | WaitingResolved) -> None:
    places = [{"of": chain, "at": sequence} for sequence in ending.entries]
    connection.execute(_FORGET, places)
    is_at_place = waiting.c.sequence == bindparam("at")
    if isinstance(ending, WaitingResolved):
        connection.execute(waiting.update().where(is_at_place).values(status=ending.status), places)
    elif chain == WAITING_CHAIN:
        connection.execute(waiting.delete().where(is_at_place), places)


def note_routed_usage(connection: Connection, accounts: Iterable[str]) -> None:
    """Note that usage was routed to some accounts. A note stays when its usage has moved on."""
    upsert(connection, directory, [routed_usage_row(account)._asdict() for account in accounts], replace=False)


def has_routed_usage(connection: Connection, account: str) -> bool:
    """Whether any usage has ever been routed to an account."""
    notes = select(directory.c.name).where(directory.c.chain == account, directory.c.sequence == ANY_BATCH)
    return connection.scalar(notes.limit(1)) is not None


def holders_with_routed_usage(names: Sequence[str]) -> Select[tuple[str, str]]:
    """The query for each account that was ever given one of some names and has routed usage, with the name."""
    note = directory.alias()
    has_note = exists().where(note.c.chain == directory.c.chain, note.c.sequence == ANY_BATCH)
    holders = select(directory.c.chain, directory.c.name).distinct()
    return holders.where(directory.c.role == "gives", directory.c.name.in_(names), has_note)


def accounts_that_may_have(connection: Connection, event: AnyEvent) -> set[str]:
    """The account that has an event's identity or, for usage, those to which its name may have routed it."""
    if isinstance(event.data, UsageRecorded | UsageMetered):
        query = holders_with_routed_usage([usage_name(usage_key(event.data))])
        return set(connection.scalars(query))
    is_the_event = directory.c.role == "is", directory.c.name == identity_name(event.identity)
    return set(connection.scalars(select(directory.c.chain).where(*is_the_event, directory.c.chain != WAITING_CHAIN)))


def pairs_table(connection: Connection) -> str:
    """The SQL of a table with the columns `one` and `other`, from the JSON array in the parameter `pairs`."""
    return _PAIRS[connection.dialect.name]
