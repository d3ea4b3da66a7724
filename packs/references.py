"""Checks a tariff pack's cross-references, and its ids, literal prices and defaults, naming each fault's line.

Names are looked up in the parsed `Tariff`. Locations come from the YAML `Document`, whose strings carry their file
and line. A `path`, such as `products.ds1.charges`, is the dotted key that a message shows.
"""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import as_number, options
from tollbook.domain.tariff.credits import MONTHLY_CHARGES, USAGE_CHARGES
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.lifecycle import CHARGE_GROUPS
from tollbook.domain.tariff.pack import Levy, Product, Tariff
from tollbook.formats.yaml_documents import Document, place_of
from tollbook.packs.rate_tables import TABLE_SUFFIXES

#: A fact is a name that a condition can test: an attribute, or one of these that the engine supplies. The last four
#: are percentages of usage: interstate, local, and VoIP at the customer's end and at the carrier's.
BUILT_IN_FACTS = {
    *("state", "product", "element", "quantity"),
    *("plan", "term_months", "commitment"),
    *("piu", "plu", "pvu_a", "pvu_b"),
}
#: The further facts that it supplies for an element that is billed on one of these occasions.
_FACTS_BY_OCCASION = {"expedite": {"expedite_days"}, "cancellation": {"days", "milestone"}}
_MAX_PRICE = 10**12
_SMALLEST_PRICE_STEP = Decimal("1e-10")


def problems(tariff: Tariff, document: Document) -> Iterator[str]:
    """Yield a message for each name that refers to nothing, and for each malformed id, price or default."""
    if not tariff.id.replace("-", "").replace("_", "").isalnum():
        yield f"{place_of(document['id'])}: id: use letters, digits, hyphens and underscores"
    for key, section in document.items():
        if key not in ("tables", "prefix_tables"):
            yield from _check_tables_and_products(tariff, section, key)
    account_facts = {"state", *tariff.attributes}
    for cap in document["payment"].get("late_fee", {}).get("caps", ()):
        yield from _check_names(cap.get("when", ()), account_facts, "attribute", "payment.late_fee.caps")
    for name, product in tariff.products.items():
        yield from _check_product(tariff, product, document["products"][name], f"products.{name}")
    for name in tariff.service_level_plans:
        yield from _check_service_level_plan(tariff, name, document["service_level_plans"][name])
    for name in tariff.plans:
        yield from _check_plan(tariff, name, document["plans"][name])
    for name, levy in tariff.levies.items():
        yield from _check_price(levy, document["levies"][name], f"levies.{name}")
        if levy.rate in tariff.prefix_tables:
            yield f"{place_of(document['levies'][name]['rate'])}: levies.{name}.rate: a deck prices only calls"


def _check_names(names: Iterable[str], known: Collection[str], noun: str, path: str) -> Iterator[str]:
    for name in names:
        if name not in known:
            yield f"{place_of(name)}: {path}: there is no {noun} {name!r}{did_you_mean(name, known)}"


def _check_tables_and_products(tariff: Tariff, value: object, path: str) -> Iterator[str]:
    """Check, at any depth, that each file name is a known table, and that `products` and `shares` name products."""
    if isinstance(value, str) and value.endswith(TABLE_SUFFIXES):
        yield from _check_names([value], [*tariff.tables, *tariff.prefix_tables], "table", path)
    elif isinstance(value, list):
        for number, member in enumerate(value, 1):
            yield from _check_tables_and_products(tariff, member, f"{path}.{number}")
    elif isinstance(value, dict):
        for key, member in value.items():
            if key == "table" and isinstance(member, str) and member in tariff.prefix_tables:
                yield f"{place_of(member)}: {path}.table: a deck prices calls, and is no table to look up"
            if key in ("products", "shares") and isinstance(member, dict | list):
                yield from _check_names(member, tariff.products, "product", f"{path}.{key}")
            yield from _check_tables_and_products(tariff, member, f"{path}.{key}")


def _check_product(tariff: Tariff, product: Product, written: Document, path: str) -> Iterator[str]:
    facts = {*BUILT_IN_FACTS, *tariff.attributes, *product.attributes}
    for name, attribute in product.attributes.items():
        yield from _check_attribute(name, attribute, written["attributes"][name], facts, f"{path}.attributes.{name}")
    for name, element in product.charges.items():
        yield from _check_element(tariff, product, element, written["charges"][name], facts, f"{path}.charges.{name}")
    bases = {MONTHLY_CHARGES, USAGE_CHARGES, *product.charges}
    credits = written.get("service_levels", {}).get("credits", {})
    for name, credit in credits.items():
        credit_path = f"{path}.service_levels.credits.{name}.of"
        yield from _check_names(credit.get("of", ()), bases, "element", credit_path)
    for field in ("limits", "notice", "minimum_period"):
        for terms in written.get(field, ()):
            tested = [*terms.get("when", ()), *terms.get("require", ())]
            yield from _check_names(tested, facts, "attribute", f"{path}.{field}")
    yield from _check_ordering(product, written.get("ordering", {}), facts, f"{path}.ordering")


def _check_ordering(product: Product, written: Document, facts: set[str], path: str) -> Iterator[str]:
    """Check the facts that limit a postponement, and the facts, milestones and elements that price a cancellation."""
    for limit in written.get("postponement", ()):
        yield from _check_names(limit.get("when", ()), facts, "attribute", f"{path}.postponement")
    share_path = f"{path}.cancellation"
    chargeable = set(CHARGE_GROUPS)
    for occasions in CHARGE_GROUPS.values():
        chargeable.update(product.billed(*occasions))
    for share in written.get("cancellation", ()):
        when = share.get("when", {})
        yield from _check_names(when, facts | _FACTS_BY_OCCASION["cancellation"], "attribute", share_path)
        yield from _check_milestones(product, when, share_path)
        named = [*share["percent_of"], *share.get("in_full", ())]
        yield from _check_names(named, chargeable, "monthly, installation or order element", share_path)


def _check_milestones(product: Product, when: Document, path: str) -> Iterator[str]:
    """Check that a condition on the milestone names only those that the product's orders can reach."""
    condition = when.get("milestone", "")
    known = product.ordering.milestones
    for name in options(condition):
        # `*` is any milestone, and `false` is none yet.
        if name not in ("", "*", "false", *known):
            cause = f"`ordering.milestones` has no {name!r}{did_you_mean(name, known)}"
            yield f"{place_of(condition)}: {path}: {cause}"


def _check_attribute(name: str, attribute: Attribute, written: Document, facts: set[str], path: str) -> Iterator[str]:
    """Check the facts that an attribute is derived from, and its default."""
    lookup_keys = written.get("lookup", {}).get("by", {}).values()
    derived_from = [*written.get("distance", ()), *written.get("highest", ()), *lookup_keys]
    yield from _check_names(derived_from, facts, "attribute", path)
    if attribute.default is not None:
        try:
            attribute.read(name, attribute.default)
        except Unbillable as error:
            yield f"{place_of(written['default'])}: {path}.default: {error}"


def _check_element(
    tariff: Tariff, product: Product, element: Element, written: Document, product_facts: set[str], path: str
) -> Iterator[str]:
    """Check an element's price, and that the facts which it and its rate table test exist when it is billed."""
    yield from _check_price(element, written, path)
    facts = product_facts | _FACTS_BY_OCCASION.get(element.bill, set())
    if element.bill == "cancellation" and "milestone" not in product_facts:
        yield from _check_milestones(product, written.get("when", {}), f"{path}.when")
    if element.meters:
        yield from _check_names(written["meters"], product.meters, "meter", f"{path}.meters")
    elif element.bill == "usage":
        if product.usage:
            facts |= {*product.usage.facts, *product.usage.from_numbers}
        else:
            yield f"{place_of(written['bill'])}: {path}: a usage charge needs `usage` terms on its product, or `meters`"
    for column in sorted(_columns_that_every_row_tests(tariff, element) - facts):
        cause = f"for {element.rate}, the product has no attribute {column!r}{did_you_mean(column, facts)}"
        yield f"{place_of(written['rate'])}: {path}.rate: {cause}"
    for field in ("when", "per", "share", "shared", "less"):
        names = written.get(field, ())
        if isinstance(names, str):
            names = [names]
        yield from _check_names(names, facts, "attribute", f"{path}.{field}")


def _columns_that_every_row_tests(tariff: Tariff, element: Element) -> set[str]:
    """Return the columns that the product must supply as facts. A table's other columns may be for other products."""
    if element.rate not in tariff.tables:
        return set()
    columns_by_row = [set(row.when) for row in tariff.tables[element.rate].rows]
    return set.intersection(*columns_by_row)


def _check_price(priced: Element | Levy, written: Document, path: str) -> Iterator[str]:
    """Check a `rate` that is a literal price, and not a table's name."""
    if priced.rate is None or priced.rate.endswith(TABLE_SUFFIXES):
        return
    price = as_number(priced.rate)
    is_valid = price is not None and abs(price) <= _MAX_PRICE and price == price.quantize(_SMALLEST_PRICE_STEP)
    if not is_valid:
        expected = "a percentage such as 2.5" if isinstance(priced, Levy) else "a price such as 1234.50"
        yield f"{place_of(written['rate'])}: {path}.rate: expected {expected}, or a table's file name"


def _check_service_level_plan(tariff: Tariff, name: str, written: Document) -> Iterator[str]:
    credits: set[str] = set()
    for product in _known_products(tariff, tariff.service_level_plans[name].products):
        if product.service_levels:
            credits.update(product.service_levels.credits)
    yield from _check_names(written.get("replaces", ()), credits, "credit", f"service_level_plans.{name}.replaces")


def _check_plan(tariff: Tariff, name: str, written: Document) -> Iterator[str]:
    elements_and_tags: set[str] = set()
    for product in _known_products(tariff, tariff.plans[name].products):
        for element_name, element in product.charges.items():
            elements_and_tags.update([element_name, *element.tags])
    for terms in (written, written.get("minimum_period", {}), *written.get("discounts", {}).values()):
        yield from _check_names(terms.get("elements", ()), elements_and_tags, "element or tag", f"plans.{name}")
    for conversion in written.get("conversions", ()):
        yield from _check_names(conversion["to"], tariff.plans, "plan", f"plans.{name}.conversions")


def _known_products(tariff: Tariff, names: Iterable[str]) -> list[Product]:
    """Return the products of these names. `_check_tables_and_products` reports the names that are unknown."""
    return [tariff.products[name] for name in names if name in tariff.products]
