"""Checking that a product's term, minimums and amortized charges refer to what they need, and so have an effect."""

from collections.abc import Iterator

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.commitments import Minimum, ServiceTerm
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.formats.yaml_documents import Document, place_of


def problems(tariff: Tariff, document: Document) -> Iterator[str]:
    """Yield a message for each of these terms that could never charge anything."""
    for product_name, product in tariff.products.items():
        written = document["products"][product_name]
        path = f"products.{product_name}"
        if product.term:
            for cause in _term_faults(tariff, product, product.term):
                yield f"{place_of(written['term'])}: {path}.term: {cause}"
        for name, minimum in product.minimums.items():
            for cause in _minimum_faults(tariff, product, minimum):
                yield f"{place_of(written['minimums'][name])}: {path}.minimums.{name}: {cause}"
        for name, element in product.charges.items():
            if element.amortized:
                place = place_of(written["charges"][name]["amortized"])
                for cause in _attribute_faults(tariff, product, element.amortized.attribute, "date"):
                    yield f"{place}: {path}.charges.{name}.amortized: {cause}"


def _term_faults(tariff: Tariff, product: Product, term: ServiceTerm) -> Iterator[str]:
    has_peak = any(minimum.peak for minimum in product.minimums.values())
    if not (term.repayment or has_peak):
        yield "it has no effect without a `repayment`, or a minimum with a `peak`"
    elif term.months and not has_peak:
        yield "`months` has no effect without a minimum with a `peak`: only a chosen term is repaid"
    if term.chosen_by:
        yield from _attribute_faults(tariff, product, term.chosen_by, "integer")
        usage_elements = product.billed("usage").values()
        if term.repayment and not any(term.chosen_by in tariff.facts_tested_by(element) for element in usage_elements):
            yield f"`repayment` has no effect, since no usage charge's `when` or table tests {term.chosen_by!r}"


def _minimum_faults(tariff: Tariff, product: Product, minimum: Minimum) -> Iterator[str]:
    for name in minimum.elements:
        if name not in product.charges:
            yield f"there is no element {name!r}{did_you_mean(name, product.charges)}"
        elif product.charges[name].bill not in ("usage", "request"):
            yield f"{name!r} has no volume: a minimum counts elements that are billed on `usage` or `request`"
    pricing_element = product.charges.get(minimum.elements[0])
    if pricing_element and product.usage:
        call_facts = product.usage.facts - {*tariff.attributes, *product.attributes}
        for fact in sorted(call_facts):
            if fact in tariff.facts_tested_by(pricing_element):
                yield f"a shortfall has no calls, so {minimum.elements[0]!r} cannot price it by a call's {fact!r}"
    if minimum.peak and minimum.peak.forecast:
        yield from _attribute_faults(tariff, product, minimum.peak.forecast, "integer", "number")


def _attribute_faults(tariff: Tariff, product: Product, name: str, *types: str) -> Iterator[str]:
    declared = tariff.attributes | product.attributes
    if name not in declared:
        yield f"there is no attribute {name!r}{did_you_mean(name, declared)}"
    elif declared[name].type not in types:
        yield f"the attribute {name!r} must be of type {' or '.join(types)}"
