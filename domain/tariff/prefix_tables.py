"""Large tables by telephone prefix. A tariff names one by its content, which is read only when a call needs it."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import cached_property, lru_cache
from hashlib import sha256

from tollbook.domain.tariff.conditions import Terms


class PrefixTable(Terms, frozen=True, dict=True):
    """A table that has a line of text for each prefix, such as a rate deck. No pack writes one: it comes from a file.

    `digest` is the SHA-256 of its content, `prefixes` counts its prefixes, and `change_days` are the days on which a
    row comes into force or goes out of it. The content is the prefixes in order, one a line, and then their texts.
    """

    digest: str
    prefixes: int
    change_days: tuple[date, ...] = ()

    @classmethod
    def of(cls, text_by_prefix: Mapping[str, str], change_days: tuple[date, ...] = ()) -> "PrefixTable":
        prefixes = sorted(text_by_prefix)
        content = "\n".join([*prefixes, *map(text_by_prefix.__getitem__, prefixes)]).encode()
        table = cls(sha256(content).hexdigest(), len(prefixes), change_days)
        table.read_with(lambda _digest: content)
        return table

    def read_with(self, read: Callable[[str], bytes]) -> None:
        """Say how to get the content that has a digest. Whoever loads a tariff does this for each of its tables."""
        self.__dict__["_read"] = read

    def content(self) -> bytes:
        read: Callable[[str], bytes] = self.__dict__["_read"]
        return read(self.digest)

    def text_by_prefix(self) -> dict[str, str]:
        """The whole table, in the order of its prefixes. It is shared, and must not be changed."""
        return _index(self)

    @cached_property
    def lengths(self) -> list[int]:
        """The lengths that its prefixes have, longest first."""
        return sorted(set(map(len, self.text_by_prefix())), reverse=True)


@lru_cache(maxsize=6)
def _index(table: PrefixTable) -> dict[str, str]:
    """Tables are large, so the few that are in use are indexed once for all accounts and versions."""
    lines = table.content().decode().split("\n") if table.prefixes else []
    # Many prefixes have the same text. With one copy of it, the index is smaller, and texts compare at a glance.
    texts = lines[table.prefixes :]
    one_copy_of = dict(zip(texts, texts, strict=True))
    return dict(zip(lines[: table.prefixes], map(one_copy_of.__getitem__, texts), strict=True))
