"""Checking that each field of a product's `usage` has an effect, and saying why one has none."""

from collections.abc import Iterable, Iterator

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.conditions import span
from tollbook.domain.tariff.decks import DESTINATION
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.domain.tariff.rate_periods import rate_period_by_minute
from tollbook.domain.tariff.usage import SECONDS, UsageTerms
from tollbook.formats.yaml_documents import Document, place_of
from tollbook.packs.errors import Finding
from tollbook.packs.references import BUILT_IN_FACTS

#: What a call's record has, but a product cannot declare, and what to write instead.
_NOT_FIELDS = {
    "called": "price by prefix with `per_call.deck`, or take `called_kind` or `jurisdiction` `from_numbers`",
    "calling": "take `valid_calling` or `jurisdiction` `from_numbers`",
    SECONDS: "a condition such as `seconds: ..6` needs no field",
    "calls": "charge by the call with `per: [calls]`",
    "service": "a condition may test it without a field",
    "rate_period": "`per_call.rate_periods` gives it",
}
_RECORD_FLAGS = ("toll_free", "on_net", "intrastate_toll", "payphone")
#: A fault: the text in the pack that has its place, the path under `usage`, and the cause.
_Fault = tuple[str, str, str]


def problems(tariff: Tariff, document: Document) -> Iterator[Finding]:
    """Yield a finding for each field that would be ignored, or would not do what it seems to say.

    What the first release published still publishes, so only a fault that involves a deck refuses the pack.
    """
    for name, product in tariff.products.items():
        written_product = document["products"][name]
        for element_name, element in product.charges.items():
            for field, cause in _element_faults(tariff, product, element):
                place = place_of(_key(written_product["charges"][element_name], field))
                message = f"{place}: products.{name}.charges.{element_name}.{field}: {cause}"
                yield Finding(message, refuses=element.rate in tariff.prefix_tables)
        if terms := product.usage:
            written = written_product["usage"]
            faults = [
                *_field_faults(terms, written),
                *_name_faults(tariff, product, terms, written),
                *_idle_rule_faults(terms, written),
                *_per_call_faults(product, terms, written.get("per_call", {})),
            ]
            for text, path, cause in faults:
                yield Finding(f"{place_of(text)}: products.{name}.usage.{path}: {cause}", refuses=bool(terms.deck))
            for cell in filter(_is_no_length, tariff.length_conditions(product)):
                cause = f"a call's `seconds` are tested by a range such as ..6 or 7..60, got {cell!r:.60}"
                place = place_of(_key(written_product, "usage"))
                yield Finding(f"{place}: products.{name}: {cause}", refuses=bool(terms.deck))


def _key(written: Document, field: str) -> str:
    """A field's name as the pack has it, with its place."""
    return next(key for key in written if key == field)


def _is_no_length(option: str) -> bool:
    bounds = span(option)
    return bounds is None or bounds[0] > bounds[1]


def _field_faults(terms: UsageTerms, written: Document) -> Iterator[_Fault]:
    for name in written.get("fields", ()):
        field = terms.fields[name]
        if name in _NOT_FIELDS:
            yield name, f"fields.{name}", f"is never filled as a field: {_NOT_FIELDS[name]}"
        elif name == DESTINATION and terms.deck:
            yield name, f"fields.{name}", "comes from the deck, and needs no field"
        elif name in _RECORD_FLAGS and field.type != "flag":
            yield name, f"fields.{name}", "is true or false in a record: give it `type: flag`"
        elif field.lookup:
            yield name, f"fields.{name}", "only a service's attribute can have a `lookup`"


def _name_faults(tariff: Tariff, product: Product, terms: UsageTerms, written: Document) -> Iterator[_Fault]:
    """Names of facts that do not exist, or do not yet when the rule that tests them applies."""
    attributes = {*BUILT_IN_FACTS, *tariff.attributes, *product.attributes}
    known = {*attributes, *terms.recorded_facts, *terms.from_numbers}

    def unknown(names: Iterable[str], path: str, among: set[str]) -> Iterator[_Fault]:
        for name in names:
            if name in terms.facts - among:
                yield name, path, f"{name!r} is not known yet when this applies"
            elif name not in among:
                yield name, path, f"there is no attribute or field {name!r}{did_you_mean(name, among)}"

    for call_class in written.get("classes", ()):
        yield from unknown(call_class.get("when", ()), "classes", known)
        known.update(call_class["sets"])
    for need in written.get("needs", ()):
        yield from unknown([*need.get("when", ()), *need.get("require", ())], "needs", known)
    for addition in written.get("additions", ()):
        yield from unknown(addition.get("when", ()), "additions", known)
        yield from unknown([addition["seconds"]], "additions", known - {SECONDS})
    # Exclusions are tested again after each split.
    set_by_splits = {name for split in terms.splits for name in (*split.sets, *split.rest)}
    for exclusion in written.get("excluded", ()):
        yield from unknown(exclusion["when"], "excluded", known | set_by_splits)
    known.add("rate_period")
    for threshold in written.get("thresholds", ()):
        tested = [*threshold["of"], *threshold.get("among", ()), *threshold.get("across", ())]
        yield from unknown(tested, "thresholds", known)
        known.update(threshold["sets"])
    yield from unknown(written.get("total_by", ()), "total_by", known)
    for split in written.get("splits", ()):
        yield from unknown([*split.get("when", ()), *split["factors"]], "splits", known)
        known.update(split.get("sets", ()), split.get("rest", ()))
    if assumed := written.get("assumed"):
        yield from unknown([*assumed["when"], assumed["minutes"], assumed["originating_percent"]], "assumed", known)
    if prepaid := written.get("prepaid"):
        yield from unknown([prepaid["opening"]], "prepaid", attributes)
        if (top_up := prepaid["top_up"]) not in product.charges:
            yield top_up, "prepaid", f"there is no element {top_up!r}{did_you_mean(top_up, product.charges)}"


def _idle_rule_faults(terms: UsageTerms, written: Document) -> Iterator[_Fault]:
    """Rules that can never apply, or change nothing when they do."""
    if any(not call_class.sets for call_class in terms.classes):
        yield _key(written, "classes"), "classes", "a class that `sets` nothing has no effect"
    for threshold, as_written in zip(terms.thresholds, written.get("thresholds", ()), strict=True):
        if threshold.percent == 100:
            yield as_written["percent"], "thresholds", "no share is more than 100%"
        if not threshold.sets:
            yield _key(as_written, "sets"), "thresholds", "a threshold that `sets` nothing has no effect"
    for split, as_written in zip(terms.splits, written.get("splits", ()), strict=True):
        if split.sets == split.rest or not split.factors:
            yield _key(as_written, "factors"), "splits", "a split needs `factors`, and `sets` that differ from `rest`"
        if split.since and split.until and split.until < split.since:
            yield as_written["until"], "splits", f"`until` is before {split.since}"
        if split.default is not None and not (split.default.is_finite() and 0 <= split.default <= 100):
            yield as_written["default"], "splits", "`default` is a percentage, from 0 to 100"


def _per_call_faults(product: Product, terms: UsageTerms, written: Document) -> Iterator[_Fault]:
    per_call = terms.per_call
    if per_call is None:
        return
    if per_call.rate_periods:
        reached = set(rate_period_by_minute(per_call.rate_periods))
        for rate_period in written["rate_periods"]:
            if rate_period["name"] not in reached:
                yield rate_period["name"], "per_call.rate_periods", "has no effect: earlier periods hold all its times"
    if per_call.deck:
        deck = per_call.deck
        priced = {name for name, element in product.charges.items() if element.rate == deck.file}
        if deck.rates and priced != deck.rates.keys():
            yield _key(written, "deck"), "per_call.deck", f"`rates` must name just the charges with `rate: {deck.file}`"
        elif not deck.rates and len(priced) != 1:
            yield _key(written, "deck"), "per_call.deck", f"exactly one charge must have `rate: {deck.file}`"
    elif per_call.round_cost:
        by_the_minute = [element for element in product.call_charges.values() if not element.by_the_call]
        if not by_the_minute or any(element.counts_over_the_period for element in by_the_minute):
            cause = "needs charges by the minute, with no allowance, tiers or bounds: those count a whole period"
            yield _key(written, "round_cost"), "per_call.round_cost", cause
    if per_call.round_cost and terms.additions:
        yield _key(written, "round_cost"), "per_call.round_cost", "cannot take in the seconds of `additions`"


def _element_faults(tariff: Tariff, product: Product, element: Element) -> Iterator[tuple[str, str]]:
    """The fields of an element that do not go with a deck or with a call's length, and why."""
    terms = product.usage
    if element.rate in tariff.prefix_tables:
        if not (terms and terms.per_call and terms.deck and terms.deck.file == element.rate):
            yield "rate", "is a deck, so the product's `usage.per_call.deck` must name it too"
        elif element.bill != "usage" or element.by_the_call or element.meters:
            yield "rate", "a deck prices the minutes of calls, and nothing else"
        elif element.tiers:
            yield "rate", "a tier has one price, which would replace that of every destination"
        elif terms.per_call.round_cost and not element.costs_usage_times_rate:
            yield "rate", "with `round_cost`, a call costs its minutes at its rate: no allowance, bound or factor"
    if terms and SECONDS not in {*tariff.attributes, *product.attributes}:
        for field, names in (("per", element.per), ("share", element.share), ("less", [element.less])):
            if SECONDS in names:
                yield field, "a call's `seconds` are for conditions: a charge counts minutes, or `per: [calls]`"
