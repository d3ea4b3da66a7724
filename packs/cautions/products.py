"""Terms that have no effect in a product, an attribute, an offer or a levy."""

from collections.abc import Collection, Iterator, Mapping

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import options
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.lifecycle import CHARGE_GROUPS, CancellationShare, MinimumPeriod, Notice
from tollbook.domain.tariff.offers import Limit, Offer
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.packs.cautions import scopes
from tollbook.packs.cautions.caution import Caution, Path, idle, idle_if_given, out_of_order, unknown

#: A usage charge with so many `units` was probably meant as a price for that many.
_UNLIKELY_MULTIPLIER = 10


def cautions(tariff: Tariff) -> Iterator[Caution]:
    yield from _levy_cautions(tariff)
    yield from _tag_cautions(tariff)
    every_fact = {fact for name in tariff.products for fact in scopes.of_service(tariff, name)}
    yield from attribute_cautions(tariff, tariff.attributes, every_fact, ("attributes",))
    for name, product in tariff.products.items():
        path = ("products", name)
        facts = scopes.of_service(tariff, name)
        yield from attribute_cautions(tariff, product.attributes, facts, (*path, "attributes"))
        yield from _product_cautions(product, facts, path)
        yield from _ordering_cautions(tariff, product, (*path, "ordering"))
        yield from _usage_cautions(product, path)
        for element_name, element in product.charges.items():
            yield from _count_cautions(tariff, name, element, (*path, "charges", element_name))


def _levy_cautions(tariff: Tariff) -> Iterator[Caution]:
    kinds = {element.kind for product in tariff.products.values() for element in product.charges.values()}
    levied_only = {"tax", "surcharge"} - kinds
    for name, levy in tariff.levies.items():
        path = ("levies", name)
        if not levy.on:
            yield Caution((*path, "on"), "is empty, so nothing is levied")
        for kind in sorted(levied_only.intersection(levy.on)):
            yield Caution((*path, "on"), f"no element is of the kind {kind}, and no levy is charged on a levy")
        if levy.opt_in:
            yield from unknown((*path, "opt_in"), [levy.opt_in], tariff.attributes, "attribute")


def _tag_cautions(tariff: Tariff) -> Iterator[Caution]:
    selected = set(_selected_labels(tariff))
    for product_name, product in tariff.products.items():
        for name, element in product.charges.items():
            for tag in element.tags:
                if tag not in selected:
                    cause = f"no plan, minimum period or levy names {tag!r}{did_you_mean(tag, selected)}"
                    yield Caution(("products", product_name, "charges", name, "tags"), cause)


def _selected_labels(tariff: Tariff) -> Iterator[str]:
    """The names and tags by which anything picks out elements."""
    periods = [period for product in tariff.products.values() for period in product.minimum_period]
    for plan in tariff.plans.values():
        yield from plan.elements
        yield from (label for discount in plan.discounts.values() for label in discount.elements)
        if plan.minimum_period:
            periods.append(plan.minimum_period)
    yield from (label for period in periods for label in period.elements)
    for levy in tariff.levies.values():
        rows = tariff.tables[levy.rate].rows if levy.rate in tariff.tables else []
        for when in (levy.when, *(row.when for row in rows)):
            yield from options(when.get("tags", ""))


def attribute_cautions(
    tariff: Tariff, attributes: Mapping[str, Attribute], facts: Collection[str], section: Path
) -> Iterator[Caution]:
    """Cautions about some attributes, which may be worked out from `facts`."""
    worked_out_later = {name for name, attribute in attributes.items() if _is_worked_out(attribute)}
    for name, attribute in attributes.items():
        path = (*section, name)
        worked_out_later.discard(name)
        for cause in filter(None, map(scopes.Fact(attribute.type).why_never, options(attribute.allowed))):
            yield Caution((*path, "allowed"), cause)
        if attribute.default is not None:
            if attribute.required:
                yield idle(path, "required", "beside a `default`")
            try:
                attribute.read(name, attribute.default)
            except Unbillable as error:
                yield Caution((*path, "default"), str(error))
        sources = [*(attribute.distance or ()), *attribute.highest]
        if lookup := attribute.lookup:
            sources += lookup.by.values()
            yield from unknown((*path, "lookup"), [lookup.table], tariff.tables, "table")
            if table := tariff.tables.get(lookup.table):
                yield from unknown((*path, "lookup"), [lookup.column, *lookup.by], table.columns, "filled column")
        yield from unknown(path, sources, facts, "attribute")
        for source in sorted(worked_out_later.intersection(sources)):
            yield Caution(path, f"is worked out before {source!r} is: list that one first")


def _is_worked_out(attribute: Attribute) -> bool:
    return bool(attribute.default is not None or attribute.lookup or attribute.distance or attribute.highest)


def _product_cautions(product: Product, facts: Collection[str], path: Path) -> Iterator[Caution]:
    if product.offer:
        yield from offer_cautions(product.offer, (*path, "offer"))
    for number, limit in enumerate(product.limits, 1):
        yield from _limit_cautions(limit, facts, (*path, "limits", number))
    for shared, attributes in product.shares.items():
        yield from unknown((*path, "shares", shared), attributes, facts, "attribute")
    yield from out_of_order((*path, "notice"), product.notice)
    # An earlier entry that asks for nothing spares its services those after it.
    if product.notice:
        yield from notice_cautions(product.notice[-1], (*path, "notice", len(product.notice)))
    yield from out_of_order((*path, "minimum_period"), product.minimum_period)
    for number, period in enumerate(product.minimum_period, 1):
        yield from minimum_period_cautions(period, [product], (*path, "minimum_period", number))


def offer_cautions(offer: Offer, path: Path) -> Iterator[Caution]:
    if not (offer.closed or offer.withdrawn):
        yield Caution(path, "refuses nobody without `closed` or `withdrawn`")
    elif offer.existing_may_add and offer.withdrawn:
        yield idle(path, "existing_may_add", "beside `withdrawn`, which refuses everyone")


def _limit_cautions(limit: Limit, facts: Collection[str], path: Path) -> Iterator[Caution]:
    if not (limit.require or limit.attachment):
        yield Caution(path, "refuses nothing without `require` or `attachment`")
    if terms := limit.attachment:
        yield from unknown((*path, "attachment"), [*terms.ends, terms.load], facts, "attribute")


def notice_cautions(notice: Notice, path: Path) -> Iterator[Caution]:
    if not (notice.days or notice.business_days or notice.next_month):
        yield Caution(path, "asks for no notice without `days`, `business_days` or `next_month`")


def minimum_period_cautions(period: MinimumPeriod, products: list[Product], path: Path) -> Iterator[Caution]:
    yield from selection_cautions(period.elements, products, (*path, "elements"))
    if period.months and not any(product.recurring_charges for product in products):
        yield Caution(path, "costs nothing, since there is no recurring charge")
    if period.rate_rise and period.rate_rise.when:
        yield idle((*path, "rate_rise"), "when", "in a minimum period: it is for a plan's `liability`")


def selection_cautions(selection: Collection[str], products: list[Product], path: Path) -> Iterator[Caution]:
    """A caution for each name or tag that picks out none of these products' recurring charges."""
    labels = set()
    for product in products:
        for name, element in product.recurring_charges.items():
            labels.update([name, *element.tags])
    return unknown(path, selection, labels, "recurring charge with the name or tag")


def _ordering_cautions(tariff: Tariff, product: Product, path: Path) -> Iterator[Caution]:
    terms = product.ordering
    yield from out_of_order((*path, "postponement"), terms.postponement)
    if terms.expedite_if_missed and not product.billed("expedite"):
        yield idle(path, "expedite_if_missed", "without a charge that is billed on `expedite`")
    tests_milestone = any("milestone" in share.when for share in terms.cancellation) or any(
        "milestone" in tariff.facts_tested_by(element) for element in product.billed("cancellation").values()
    )
    if terms.milestones and not tests_milestone:
        yield idle(path, "milestones", "unless the price of a cancellation tests `milestone`")
    for number, share in enumerate(terms.cancellation, 1):
        yield from _share_cautions(product, share, (*path, "cancellation", number, "percent_of"))


def _share_cautions(product: Product, share: CancellationShare, path: Path) -> Iterator[Caution]:
    for group, occasions in CHARGE_GROUPS.items():
        if group not in share.percent_of:
            continue
        members = product.billed(*occasions)
        if not members:
            yield idle(path, group, "without such a charge")
        for name in members:
            if name in share.percent_of:
                yield Caution((*path, name), f"is charged twice, since `{group}` takes it in too")


def _count_cautions(tariff: Tariff, product_name: str, element: Element, path: Path) -> Iterator[Caution]:
    """Cautions about what an element's units and its amount are multiplied by."""
    if element.bill == "usage" and element.units >= _UNLIKELY_MULTIPLIER:
        cause = f"multiplies the rate by {element.units}: for the price of so many, write `block`, or divide the rate"
        yield Caution((*path, "units"), cause)
    attributes = tariff.attributes | tariff.products[product_name].attributes
    counted = {"per": element.per, "less": [element.less], "share": element.share, "shared": element.shared or ()}
    for field, names in counted.items():
        for name in names:
            if name in attributes and attributes[name].type not in ("integer", "number"):
                yield Caution((*path, field), f"the attribute {name!r} needs `type: integer` or `type: number`")


def _usage_cautions(product: Product, path: Path) -> Iterator[Caution]:
    priced_meters = {meter for element in product.charges.values() for meter in element.meters}
    for meter in product.meters:
        if meter not in priced_meters:
            yield idle((*path, "meters"), meter, "on a bill, since no charge has it among its `meters`")
    terms = product.usage
    if terms is None:
        return
    if not product.call_charges:
        yield idle(path, "usage", "on a bill, since no charge prices calls")
    if terms.prepaid and priced_meters:
        yield Caution((*path, "usage", "prepaid"), "pays for calls only: the charges on `meters` are billed in full")
    for number, need in enumerate(terms.needs, 1):
        need_path = (*path, "usage", "needs", number)
        if not need.require:
            yield Caution(need_path, "holds back no call without `require`")
        yield from idle_if_given(need_path, need, ("warn", "closed", "attachment"), "on calls: it is for `limits`")
