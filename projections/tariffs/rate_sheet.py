"""A tariff as it is shown to people: its versions, and its rates on a day as one flat list."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import islice

from msgspec import Struct, structs

from tollbook.domain.tariff.conditions import matches
from tollbook.domain.tariff.decks import price_in, rate_on
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Levy, Product, Tariff, TariffVersions
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.tables import Row
from tollbook.projections.tariffs.element_terms import describe_terms, describe_tier

#: A product's elements are listed by when they are billed: these first, and then all others.
_LISTED_FIRST = ("usage", "monthly-in-advance", "monthly-in-arrears", "installation")


class TariffVersion(Struct, frozen=True):
    """A published version of a tariff. Without `effective`, it replaces all earlier ones altogether."""

    version: int
    effective: date | None
    digest: str


class TariffRow(Struct, frozen=True):
    """A tariff in the ledger, with all its published versions."""

    id: str
    title: str
    carrier: str
    versions: list[TariffVersion]


class Rate(Struct, frozen=True):
    """One price, `where` some conditions hold. With no `rate`, only a contract prices it. A levy has no `product`.

    Each further tier is a rate of its own, under its name in a contract. `terms` has any measure, allowance and bounds.
    """

    product: str | None
    element: str
    title: str
    billed: str
    where: dict[str, str]
    rate: Decimal | None
    additional: Decimal | None
    clause: str
    doubt: str | None
    terms: str | None = None


def tariff_row(versions: TariffVersions) -> TariffRow:
    """Return a tariff's names, as its latest version gives them, and the list of its versions."""
    latest = versions.published[-1].tariff
    history = [TariffVersion(version.version, version.effective, version.digest) for version in versions.published]
    return TariffRow(latest.id, latest.title, latest.carrier, history)


def rates(tariff: Tariff, day: date, product: str | None = None) -> Iterator[Rate]:
    """Yield the rates in force on a day: those of one product, or those of every product and then of the levies.

    An element's rows keep their order, since the first that matches applies.
    """
    for name, terms in tariff.products.items():
        if product is None or product == name:
            yield from _product_rates(tariff, day, name, terms)
    if product is None:
        yield from levies(tariff, day)


def with_decks_narrowed(tariff: Tariff, product: str | None, number: str, limit: int | None = None) -> Tariff:
    """Return a tariff whose decks keep only the prefixes that start a number, or start with it: `limit` at most."""
    digits = re.sub("[^0-9]", "", number)
    decks = {}
    for name, terms in tariff.products.items():
        if product in (None, name) and terms.usage and terms.usage.deck and (digits or limit):
            file = terms.usage.deck.file
            rows = tariff.prefix_tables[file].text_by_prefix().items()
            related = (row for row in rows if row[0].startswith(digits) or digits.startswith(row[0]))
            decks[file] = PrefixTable.of(dict(islice(related, limit)))
    return structs.replace(tariff, prefix_tables=tariff.prefix_tables | decks) if decks else tariff


def levies(tariff: Tariff, day: date) -> Iterator[Rate]:
    """Yield the percentages of the taxes and surcharges in force on a day."""
    for name, levy in tariff.levies.items():
        yield from _element_rates(tariff, day, None, name, levy)


def _product_rates(tariff: Tariff, day: date, product_name: str, product: Product) -> Iterator[Rate]:
    for name in sorted(product.charges, key=lambda name: _listing_rank(product.charges[name])):
        element = product.charges[name]
        terms = describe_terms(product, element) or None
        first_tier = list(_element_rates(tariff, day, product_name, name, element))
        yield from (structs.replace(rate, terms=terms) if terms else rate for rate in first_tier)
        for tier in element.tiers if first_tier else ():
            yield structs.replace(
                first_tier[0],
                element=tier.contract_name(name),
                where=element.when,
                rate=tier.rate,
                terms=describe_tier(product, element, tier),
            )


def _listing_rank(element: Element) -> int:
    if element.bill in _LISTED_FIRST:
        return _LISTED_FIRST.index(element.bill)
    return len(_LISTED_FIRST)


def _element_rates(tariff: Tariff, day: date, product: str | None, name: str, terms: Element | Levy) -> Iterator[Rate]:
    """Yield the rates of an element or a levy.

    Its table may also price others. So the `element` and `product` columns choose its rows, and are not shown among
    their conditions.
    """
    known_facts = {"element": name}
    if product is not None:
        known_facts["product"] = product
    for row in _rows(tariff, name, terms, day):
        applies = all(matches(row.when.get(column, ""), value) for column, value in known_facts.items())
        if not (applies and row.in_force(day)):
            continue
        conditions = terms.when | row.when
        yield Rate(
            product=product,
            element=name,
            title=terms.title,
            billed=terms.bill if isinstance(terms, Element) else "percent",
            where={column: cell for column, cell in conditions.items() if column not in known_facts},
            rate=row.rate,
            additional=row.additional,
            clause=row.clause or terms.clause,
            doubt=row.doubt or None,
        )


def _rows(tariff: Tariff, name: str, terms: Element | Levy, day: date) -> Iterable[Row]:
    """Return the rows of the table or deck that prices an element or a levy, or its single price as one row."""
    if terms.rate in tariff.prefix_tables:
        return _deck_rows(tariff.prefix_tables[terms.rate], name, day)
    if terms.rate in tariff.tables:
        return tariff.tables[terms.rate].rows
    rate = None if terms.rate is None else Decimal(terms.rate)
    if isinstance(terms, Levy):
        return [Row(rate=rate)]
    return [Row(rate=rate, additional=terms.additional, doubt=terms.doubt)]


def _deck_rows(deck: PrefixTable, element_name: str, day: date) -> Iterator[Row]:
    """Yield a row for each prefix that has a price on a day. The calls of any other wait, whatever a contract says."""
    for prefix, text in deck.text_by_prefix().items():
        terms = rate_on(text, day)
        if terms and terms.is_priced:
            cells = {"prefix": prefix, "destination": terms.destination, "increments": terms.increments}
            yield Row({column: cell for column, cell in cells.items() if cell}, price_in(terms.rate, element_name))
