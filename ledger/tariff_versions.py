"""Putting tariff versions in the log, by content."""

from datetime import date
from functools import cache
from hashlib import sha256
from pathlib import Path

from tollbook import tariffs
from tollbook.domain.events.codec import encode
from tollbook.domain.tariff.pack import Tariff, TariffPublished
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.store import Appender, Ledger
from tollbook.packs import read_pack


@cache
def bundled() -> dict[str, Path]:
    """The folders of the packs that come with Tollbook, by tariff id."""
    return {file.parent.name: file.parent for file in sorted(Path(tariffs.__file__).parent.glob("*/tariff.yaml"))}


@cache
def bundled_pack(name: str) -> Tariff:
    return read_pack(bundled()[name], check=False)


def as_version(tariff: Tariff, version: int, effective: date | None) -> TariffPublished:
    return TariffPublished(version, sha256(encode(tariff)).hexdigest(), effective, tariff)


def published(ledger: Ledger) -> list[TariffPublished]:
    """Every version of every tariff in the log."""
    prefix = tariff_chain("")
    found = (ledger.tariff(chain.removeprefix(prefix)) for chain in sorted(ledger.heads()) if chain.startswith(prefix))
    return [each for versions in found if versions for each in versions.published]


def take_bundled(appender: Appender, name: str) -> None:
    """A ledger takes a bundled pack when it first needs it, and never again unasked."""
    if appender.heads[tariff_chain(name)][0] == 0:
        appender.add(tariff_chain(name), as_version(bundled_pack(name), 1, None), "bundled")


def publish(ledger: Ledger, tariff: Tariff, effective: date | None, origin: str) -> TariffPublished:
    """Add a version, unless it is the latest one already. Without a date it corrects all earlier ones."""
    chain = tariff_chain(tariff.id)
    with ledger.appending([chain]) as appender:
        known = ledger.tariff(tariff.id)
        if effective and tariff.id in bundled():
            take_bundled(appender, tariff.id)
        new = as_version(tariff, appender.heads[chain][0] + 1, effective)
        if known and (known.published[-1].digest, known.published[-1].effective) == (new.digest, effective):
            return known.published[-1]
        appender.add(chain, new, origin)
    return new
