"""Publishing tariff versions to the log, and finding the packs that are bundled with Tollbook."""

from datetime import date
from functools import cache
from hashlib import sha256
from pathlib import Path

from tollbook import tariffs
from tollbook.domain.events.codec import encode
from tollbook.domain.tariff.pack import Tariff, TariffPublished
from tollbook.ledger import prefix_tables
from tollbook.ledger.entries import PrefixesStored, prefix_table_chain, tariff_chain
from tollbook.ledger.store import Appender, Ledger
from tollbook.packs import read_pack


@cache
def bundled() -> dict[str, Path]:
    """The folders of the packs that come with Tollbook, by tariff id."""
    main_files = sorted(Path(tariffs.__file__).parent.glob("*/tariff.yaml"))
    return {file.parent.name: file.parent for file in main_files}


@cache
def bundled_pack(name: str) -> Tariff:
    """A bundled tariff, read without the checks that a user's pack gets."""
    return read_pack(bundled()[name], check=False)


def as_version(tariff: Tariff, version: int, effective: date | None) -> TariffPublished:
    """A tariff as a version for the log, with the digest of its content."""
    return TariffPublished(version, content_digest(tariff), effective, tariff)


def content_digest(tariff: Tariff) -> str:
    """The digest of a tariff in today's spelling. A version's own `digest` is of the spelling that was stored."""
    return sha256(encode(tariff)).hexdigest()


def published(ledger: Ledger) -> list[TariffPublished]:
    """Every version of every tariff in the log."""
    prefix = tariff_chain("")
    names = [chain.removeprefix(prefix) for chain in sorted(ledger.heads()) if chain.startswith(prefix)]
    all_versions: list[TariffPublished] = []
    for name in names:
        if versions := ledger.tariff(name):
            all_versions += versions.published
    return all_versions


def add_version(appender: Appender, version: TariffPublished, origin: str) -> None:
    """Add a version to its tariff's locked chain, after each of its prefix tables that the log does not have yet."""
    for name, table in sorted(version.tariff.prefix_tables.items(), key=lambda named: named[1].digest):
        chain = prefix_table_chain(table.digest)
        if chain not in appender.heads:
            appender.lock([chain])
        if appender.heads[chain].length == 0:
            appender.add(chain, PrefixesStored(table.digest), name, prefix_tables.packed(table))
    appender.add(tariff_chain(version.tariff.id), version, origin)


def take_bundled(appender: Appender, name: str) -> None:
    """Publish a bundled pack, unless the ledger has that tariff. A newer pack is taken only when someone asks."""
    chain = tariff_chain(name)
    if appender.heads[chain].length == 0:
        add_version(appender, as_version(bundled_pack(name), 1, None), "bundled")


def publish(ledger: Ledger, tariff: Tariff, effective: date | None, origin: str) -> TariffPublished:
    """Add a version, unless it is the latest one already. Without a date it corrects all earlier ones."""
    chain = tariff_chain(tariff.id)
    with ledger.appending([chain]) as appender:
        earlier = ledger.tariff(tariff.id)
        if effective and tariff.id in bundled():
            # The days before the new version keep the bundled prices.
            take_bundled(appender, tariff.id)
        new = as_version(tariff, appender.heads[chain].length + 1, effective)
        latest = earlier.published[-1] if earlier else None
        if latest and latest.effective == effective and new.digest in (latest.digest, content_digest(latest.tariff)):
            return latest
        add_version(appender, new, origin)
    return new
