"""Checking that each field of a rate element, of its price and of a meter has an effect, and saying why one has none.

These are checks on a folder only. A stored pack loads whatever they would say of it. What the first release published
still publishes, so its fields draw a warning where a later one is refused.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tollbook.domain.tariff.conditions import matches
from tollbook.domain.tariff.elements import CALLS, Element
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.formats.yaml_documents import Document, place_of
from tollbook.packs.errors import Finding

_TABLE_HAS_ADDITIONAL = "its table has an `additional` price"
_FIELDS_OF_FIRST_RELEASE = (
    *("rate", "additional", "doubt", "tiers_each"),
    *("units", "per", "free", "less", "block", "least", "most", "flat"),
)


class _Fault(NamedTuple):
    """The `field` of an element that is at fault, and why."""

    field: str
    cause: str


def problems(tariff: Tariff, document: Document) -> Iterator[Finding]:
    """Yield a finding for each field that would be ignored, or would not do what it seems to say."""
    for product_name, product in tariff.products.items():
        for name, element in product.charges.items():
            written = document["products"][product_name]["charges"][name]
            has_additional_rows = _has_additional_rows(tariff, element.rate, element=name, product=product_name)
            faults = [
                *_number_faults(element),
                *_price_faults(tariff, element, has_additional_rows=has_additional_rows),
                *_count_faults(element),
                *_usage_faults(tariff, product, element),
                *_meter_faults(product, element),
                *_faults_with_other_terms(tariff, product, name, element),
            ]
            for field, cause in faults:
                place = _place_of_field(written, field)
                message = f"{place}: products.{product_name}.charges.{name}.{field}: {cause}"
                yield Finding(message, refuses=bool(element.meters) or field not in _FIELDS_OF_FIRST_RELEASE)
    for name, levy in tariff.levies.items():
        if _has_additional_rows(tariff, levy.rate, element=name):
            place = place_of(document["levies"][name]["rate"])
            message = f"{place}: levies.{name}.rate: {_TABLE_HAS_ADDITIONAL}, and a levy is one percentage"
            yield Finding(message, refuses=False)


def _place_of_field(written: Document, field: str) -> str:
    """Where a field is written. One that was translated from an old spelling is found by its value."""
    key = next(key for key in written if key == field)
    return place_of(key) or place_of(written[field])


def _has_additional_rows(tariff: Tariff, rate: str | None, **facts: str) -> bool:
    """Whether a table has an `additional` price in a row that these facts can choose."""
    if rate not in tariff.tables:
        return False
    rows = (row for row in tariff.tables[rate].rows if row.additional is not None)
    return any(all(matches(row.when.get(name, ""), value) for name, value in facts.items()) for row in rows)


def _number_faults(element: Element) -> Iterator[_Fault]:
    """Numbers that cannot be meant."""
    if element.units <= 0:
        yield _Fault("units", "must be above 0, or nothing is ever charged")
    if element.most is not None and element.most < max(element.least, 1):
        yield _Fault("most", "must be at least 1, and no less than `least`")

    charges = {"least_charge": element.least_charge, "most_charge": element.most_charge}
    given = {field: amount for field, amount in charges.items() if amount is not None}
    wrong = [field for field, amount in given.items() if amount <= 0]
    for field in wrong:
        yield _Fault(field, "must be an amount above 0")
    if not wrong and element.least_charge and element.most_charge and element.most_charge < element.least_charge:
        yield _Fault("most_charge", "must be no less than `least_charge`")


def _price_faults(tariff: Tariff, element: Element, *, has_additional_rows: bool) -> Iterator[_Fault]:
    """Further prices that would never be charged."""
    is_literal = element.rate is not None and element.rate not in tariff.tables
    if element.doubt and element.rate is None:
        yield _Fault("doubt", "has no effect, since there is no `rate` to doubt")

    why_not = ""
    if element.bill == "usage":
        why_not = "usage takes `graduated` tiers, or a second charge with `per: [calls]` for a call's first minute"
    elif element.tiers:
        why_not = "the tiers price the further units"
    if element.additional is not None:
        if why_not:
            yield _Fault("additional", f"has no effect: {why_not}")
        elif not is_literal:
            yield _Fault("additional", "has no effect unless `rate` is a price: a table or a contract gives its own")
    if has_additional_rows and why_not:
        yield _Fault("rate", f"{_TABLE_HAS_ADDITIONAL}, which has no effect: {why_not}")

    has_one_price = element.bill == "usage" or (is_literal and element.additional is None)
    if element.tiers_each and element.flat:
        yield _Fault("tiers_each", "has no effect, since a `flat` charge has one item")
    elif element.tiers_each and has_one_price and not element.tiers:
        yield _Fault("tiers_each", "has no effect without tiers or an `additional` price")
    yield from _tier_faults(element)


def _tier_faults(element: Element) -> Iterator[_Fault]:
    field = "volume" if element.volume else "graduated"
    bounds = [tier.above for tier in element.tiers]
    if not bounds:
        return
    free = element.free if element.counts_usage or element.bill != "usage" else 0
    if len(set(bounds)) < len(bounds):
        yield _Fault(field, "two tiers have the same `above`")
    if bounds[0] <= max(free, 0):
        yield _Fault(field, f"`rate` would price nothing: `above` counts from zero, and must be more than {free}")
    is_one_count = element.flat or element.tiers_each
    if element.most and is_one_count and not element.less and (element.counts_usage or element.bill != "usage"):
        highest = free + element.most * (element.block or 1)
        if bounds[-1] >= highest:
            yield _Fault(field, f"the tier above {bounds[-1]} is never reached, since `most` stops at {highest}")


def _count_faults(element: Element) -> Iterator[_Fault]:
    """Ways of counting where there is nothing to count."""
    if element.counts_usage or element.less or set(element.per) - {CALLS}:
        return
    counts = {"free": element.free, "block": element.block, "least": element.least, "most": element.most}
    for field in (field for field, count in counts.items() if count):
        if element.bill == "usage":
            yield _Fault(field, "would count `units`, and not the usage: leave `units` out, and multiply the rate")
        elif element.units == 1 or element.free >= element.units:
            advice = "name an attribute in `per`, or count the quantity with `flat: true, per: [quantity]`"
            yield _Fault(field, f"counts the units of one item, which are always {element.units}: {advice}")


def _usage_faults(tariff: Tariff, product: Product, element: Element) -> Iterator[_Fault]:
    """Fields that only usage has, and fields of usage that need more than they are given."""
    if element.bill != "usage":
        for field, value in (("meters", element.meters), ("prorated", element.prorated)):
            if value:
                yield _Fault(field, "is for a charge that is billed on `usage`")
        return
    is_for_each_item = element.counts_usage and (element.free or element.less or element.least or element.most)
    if element.flat and not is_for_each_item:
        cause = "has no effect on usage without `free`, `less`, `least` or `most`: `per: [calls]` charges once a call"
        yield _Fault("flat", cause)
    is_level = any(product.meters[name].measure != "sum" for name in element.meters if name in product.meters)
    if element.prorated and element.is_linear and not (is_for_each_item or is_level):
        yield _Fault("prorated", "has no effect without an allowance, tiers, bounds, a peak or a percentile")

    if element.meters or not product.usage:
        return
    call_facts = product.usage.facts - {*tariff.attributes, *product.attributes}
    if element.counts_usage and element.less in call_facts:
        yield _Fault("less", f"an allowance is the service's, and {element.less!r} is a fact of each call")
    if element.least and element.counts_usage:
        columns = tariff.tables[element.rate].columns if element.rate in tariff.tables else []
        for fact in sorted(call_facts.intersection([*columns, *element.per, *element.share]) - {CALLS}):
            yield _Fault("least", f"units that nobody used have no {fact!r} to price them by: use `least_charge`")


def _meter_faults(product: Product, element: Element) -> Iterator[_Fault]:
    if element.meters and element.by_the_call:
        yield _Fault("per", "a charge on `meters` has no calls to count")
    if len(set(element.meters)) < len(element.meters):
        yield _Fault("meters", "names a meter twice")
    if len({product.meters[name] for name in element.meters if name in product.meters}) > 1:
        yield _Fault("meters", "meters that are compared or added must have the same unit and measure")


def _faults_with_other_terms(tariff: Tariff, product: Product, name: str, element: Element) -> Iterator[_Fault]:
    """Fields that the product's minimums or its term would pass over."""
    for minimum_name, minimum in product.minimums.items():
        if element.meters and name in minimum.elements:
            yield _Fault("meters", f"the minimum {minimum_name!r} counts no readings: use `least` or `least_charge`")
        elif name == minimum.elements[0] and (not element.is_linear or element.counts_over_the_period):
            cause = f"the minimum {minimum_name!r} needs one price for each unit, with no allowance, tiers or bounds"
            yield _Fault("bill", cause)
    is_repaid = product.term and product.term.repayment and product.term.chosen_by in tariff.facts_tested_by(element)
    if element.meters and is_repaid:
        yield _Fault("meters", "the term's `repayment` rates calls again, and would leave out these readings")
