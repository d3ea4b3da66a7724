"""Names in a pack that point at nothing: tables, products and attributes."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import as_number, span
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Levy, Product, Tariff
from tollbook.domain.tariff.tables import Row
from tollbook.formats.yaml_documents import place_of

#: What the engine knows of any service, beside its attributes.
GIVEN = {"state", "product", "element", "quantity", "plan", "term_months", "commitment", "piu", "plu", "pvu_a", "pvu_b"}
GIVEN_ON = {"expedite": {"expedite_days"}, "cancellation": {"days"}}


def problems(tariff: Tariff, document: dict[str, Any]) -> Iterator[str]:
    if not tariff.id.replace("-", "").replace("_", "").isalnum():
        yield f"{place_of(document['id'], '')}: id: use letters, digits, hyphens and underscores"
    yield from _names({key: each for key, each in document.items() if key != "tables"}, "", tariff)
    for name, product in tariff.products.items():
        yield from _product(tariff, product, document["products"][name], f"products.{name}")
    for name, plan in tariff.service_level_plans.items():
        levels = (tariff.products[each].service_levels for each in plan.products if each in tariff.products)
        credits = {credit for each in levels if each for credit in each.credits}
        for each in document["service_level_plans"][name].get("replaces", ()):
            yield from _unknown(each, credits, "credit", f"service_level_plans.{name}.replaces")
    for name in tariff.plans:
        yield from _plan(tariff, name, document["plans"][name])
    for name, levy in tariff.levies.items():
        yield from _rate(levy, document["levies"][name], f"levies.{name}")


def misfit_cells(tariff: Tariff, rows: Iterable[tuple[Row, str]]) -> Iterator[str]:
    """Conditions that no number can match, in a column of an attribute that is always a number."""
    declared = [*tariff.attributes.items()]
    for product in tariff.products.values():
        declared += [*product.attributes.items(), *(product.usage.fields.items() if product.usage else ())]
    others = {name for name, each in declared if each.type not in ("integer", "number")}
    numeric = {"quantity", "term_months", "commitment", *(name for name, _ in declared)} - others
    for row, place in rows:
        for name in sorted(numeric & row.when.keys()) if row.rate is not None else ():
            for option in map(str.strip, row.when[name].removeprefix("!").split("|")):
                if option.casefold() not in ("", "*", "false") and span(option) is None:
                    yield f"{place}: {name}: expected a number or a range such as 1..25, got {option!r:.60}"


def _unknown(name: Any, known: Collection[str], what: str, path: str) -> Iterator[str]:
    if name not in known:
        yield f"{place_of(name, '')}: {path}: there is no {what} {name!r}{did_you_mean(name, known)}"


def _names(value: Any, path: str, tariff: Tariff) -> Iterator[str]:
    """Wherever they stand, a file's name is a table, and what `products` and `shares` list are products."""
    if isinstance(value, str) and value.endswith((".csv", ".xlsx")):
        yield from _unknown(value, tariff.tables, "table", path)
    elif isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value, 1):
            if path and key in ("products", "shares") and isinstance(each, dict | list):
                for name in each:
                    yield from _unknown(name, tariff.products, "product", f"{path}.{key}")
            yield from _names(each, f"{path}.{key}".lstrip("."), tariff)


def _product(tariff: Tariff, product: Product, document: dict[str, Any], path: str) -> Iterator[str]:
    known = {*GIVEN, *tariff.attributes, *product.attributes}
    for name, attribute in product.attributes.items():
        yield from _attribute(name, attribute, document["attributes"][name], known, f"{path}.attributes.{name}")
    for name, element in product.charges.items():
        written, at = document["charges"][name], f"{path}.charges.{name}"
        yield from _rate(element, written, at)
        usable = known | GIVEN_ON.get(element.bill, set())
        if element.bill == "usage" and product.usage:
            usable |= product.usage.facts
        elif element.bill == "usage":
            yield f"{place_of(written['bill'], '')}: {at}: a usage charge needs `usage` terms on its product"
        rows = tariff.tables[element.rate].rows if element.rate in tariff.tables else []
        for column in sorted(set.intersection(*(set(row.when) for row in rows)) - usable) if rows else ():
            cause = f"for {element.rate}, the product has no attribute {column!r}{did_you_mean(column, usable)}"
            yield f"{place_of(written['rate'], '')}: {at}.rate: {cause}"
        for field in ("when", "per", "share", "shared", "less"):
            for each in [written[field]] if isinstance(written.get(field), str) else written.get(field, ()):
                yield from _unknown(each, usable, "attribute", f"{at}.{field}")
    for name, credit in document.get("service_levels", {}).get("credits", {}).items():
        for each in credit.get("of", ()):
            yield from _unknown(each, product.charges, "element", f"{path}.service_levels.credits.{name}.of")
    for field in ("limits", "notice", "minimum_period"):
        for terms in document.get(field, ()):
            for each in (*terms.get("when", ()), *terms.get("require", ())):
                yield from _unknown(each, known, "attribute", f"{path}.{field}")


def _plan(tariff: Tariff, name: str, written: dict[str, Any]) -> Iterator[str]:
    products = (tariff.products[each] for each in tariff.plans[name].products if each in tariff.products)
    labels = {label for product in products for key, each in product.charges.items() for label in (key, *each.tags)}
    for terms in (written, written.get("minimum_period", {}), *written.get("discounts", {}).values()):
        for each in terms.get("elements", ()):
            yield from _unknown(each, labels, "element or tag", f"plans.{name}")
    for conversion in written.get("conversions", ()):
        for each in conversion["to"]:
            yield from _unknown(each, tariff.plans, "plan", f"plans.{name}.conversions")


def _attribute(name: str, attribute: Attribute, written: dict[str, Any], known: set[str], path: str) -> Iterator[str]:
    for each in (
        *written.get("distance", ()),
        *written.get("highest", ()),
        *written.get("lookup", {}).get("by", {}).values(),
    ):
        yield from _unknown(each, known, "attribute", path)
    try:
        if attribute.default is not None:
            attribute.read(name, attribute.default)
    except Unbillable as error:
        yield f"{place_of(written['default'], '')}: {path}.default: {error}"


def _rate(priced: Element | Levy, written: dict[str, Any], path: str) -> Iterator[str]:
    if priced.rate is not None and not priced.rate.endswith((".csv", ".xlsx")):
        number = as_number(priced.rate)
        if number is None or not abs(number) <= 10**12 or number != number.quantize(Decimal("1e-10")):
            yield f"{place_of(written['rate'], '')}: {path}.rate: expected a price such as 1234.50, or a table"
