"""The tariffs in the log, and their rates as one flat list."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.tariff.conditions import matches
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Levy, Tariff, TariffVersions
from tollbook.domain.tariff.tables import Row

_ORDER = {"usage": 0, "monthly-in-advance": 1, "monthly-in-arrears": 2, "installation": 3}


class TariffVersion(Struct, frozen=True):
    """Without `effective`, a version replaces all earlier ones altogether."""

    version: int
    effective: date | None
    digest: str


class TariffRow(Struct, frozen=True):
    id: str
    title: str
    carrier: str
    versions: list[TariffVersion]


class Rate(Struct, frozen=True):
    """One price, `where` some conditions hold. With no `rate`, only a contract prices it. A levy has no `product`."""

    product: str | None
    element: str
    title: str
    billed: str
    where: dict[str, str]
    rate: Decimal | None
    additional: Decimal | None
    clause: str
    doubt: str | None


def described(versions: TariffVersions) -> TariffRow:
    latest = versions.published[-1].tariff
    history = [TariffVersion(each.version, each.effective, each.digest) for each in versions.published]
    return TariffRow(latest.id, latest.title, latest.carrier, history)


def rates(tariff: Tariff, day: date, product: str | None = None) -> Iterator[Rate]:
    """Each product's running charges first. An element's rows keep their order: the first that matches applies."""
    for name, each in tariff.products.items():
        if product in (None, name):
            for element, terms in sorted(each.charges.items(), key=lambda pair: _ORDER.get(pair[1].bill, len(_ORDER))):
                yield from _rates(tariff, day, name, element, terms)
    if product is None:
        yield from levies(tariff, day)


def levies(tariff: Tariff, day: date) -> Iterator[Rate]:
    for element, levy in tariff.levies.items():
        yield from _rates(tariff, day, None, element, levy)


def _rates(tariff: Tariff, day: date, product: str | None, element: str, terms: Element | Levy) -> Iterator[Rate]:
    if table := tariff.tables.get(terms.rate or ""):
        rows = table.rows
    else:
        rate = None if terms.rate is None else Decimal(terms.rate)
        rows = [Row(rate=rate, additional=getattr(terms, "additional", None), doubt=getattr(terms, "doubt", ""))]
    billed, own = terms.bill if isinstance(terms, Element) else "percent", {"element": element, "product": product}
    for row in rows:
        if row.in_force(day) and all(
            value is None or matches(row.when.get(name, ""), value) for name, value in own.items()
        ):
            where = {name: cell for name, cell in (terms.when | row.when).items() if not own.get(name)}
            clause = row.clause or terms.clause
            yield Rate(
                product, element, terms.title, billed, where, row.rate, row.additional, clause, row.doubt or None
            )
