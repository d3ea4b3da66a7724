"""Prefix tables in the log. Each is the one entry of a chain that is named for its content, so it is stored once."""

from hashlib import sha256

import zstandard

from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.ledger.entries import Entry, PrefixesStored, UnreadableEntry


def packed(table: PrefixTable) -> bytes:
    """A table's content, as the attachment of its entry."""
    return zstandard.compress(table.content())


def content_of(digest: str, entries: list[Entry]) -> bytes:
    """The content that has a digest, from the entries of its chain."""
    if not (entries and isinstance(entries[0].body, PrefixesStored)):
        raise UnreadableEntry(f"the log lacks the prefix table {digest:.12}")
    try:
        content = zstandard.decompress(entries[0].attachment)
    except zstandard.ZstdError as error:
        raise UnreadableEntry(f"the prefix table {digest:.12} cannot be read: {error}") from None
    if sha256(content).hexdigest() != digest:
        raise UnreadableEntry(f"the prefix table {digest:.12} has other content than its name says")
    return content
