"""A whole tariff, and its versions over time."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import ceil, floor
from typing import Any

from msgspec import Struct

from tollbook.domain.calendar import Calendar
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.attributes import Attribute, resolve
from tollbook.domain.tariff.commitments import Minimum, ServiceTerm
from tollbook.domain.tariff.conditions import Terms, Value, When, options, span
from tollbook.domain.tariff.credits import ServiceLevelPlan, ServiceLevels
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.lifecycle import MinimumPeriod, Notice, Ordering
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.meters import MeterTerms
from tollbook.domain.tariff.offers import Limit, Offer
from tollbook.domain.tariff.payment import PaymentTerms
from tollbook.domain.tariff.plans import Plan
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.tables import Table
from tollbook.domain.tariff.usage import SECONDS, UsageTerms

_MAX_KNOWN_DESCRIPTIONS = 10_000


class Product(Terms, frozen=True):
    """Something that a customer can order, with its prices and its terms.

        attributes: {mbps: {type: integer, required: true}}
        charges:
          port: {bill: monthly-in-advance, rate: ports.csv}
        minimum_period: [{months: 1}]

    A product that has only charges on request, and no minimum, cannot be ordered or installed.

    - `attributes`: the facts that a service of this product may have, such as its speed.
    - `charges`: the rate elements, by the names that contracts use.
    - `offer`: closes or withdraws the product.
    - `limits`: conditions that a service must meet to be sold.
    - `ordering`: what follows when an order changes.
    - `notice`: the notice of a disconnection. The first entry whose conditions hold applies.
    - `minimum_period`: the least time that is billed. The first entry whose conditions hold applies.
    - `shares`: `{lata-fee: [lata]}` gives the account one service of the product `lata-fee` for each value of `lata`,
      for as long as any service has that value.
    - `usage`: how calls are measured. A product without it takes no calls.
    - `meters`: the meters whose readings are billed, in units such as GB or Mbps.
    - `service_levels`: the credits for outages, late installs and poor performance.
    - `minimums`: the least numbers of calls, minutes or requests that are billed in a period.
    - `term`: the term of a service that is in no plan, for a minimum's `peak` or a `repayment`. For an early
      termination charge, write a plan.
    """

    title: str
    clause: str = ""
    attributes: dict[str, Attribute] = {}
    charges: dict[str, Element] = {}
    offer: Offer | None = None
    limits: tuple[Limit, ...] = ()
    ordering: Ordering = Ordering()
    notice: tuple[Notice, ...] = ()
    minimum_period: tuple[MinimumPeriod, ...] = ()
    shares: dict[str, tuple[str, ...]] = {}
    usage: UsageTerms | None = None
    service_levels: ServiceLevels | None = None
    term: ServiceTerm | None = None
    minimums: dict[str, Minimum] = {}
    meters: dict[str, MeterTerms] = {}

    def billed(self, *occasions: Occasion) -> dict[str, Element]:
        """The elements that are billed on these occasions, by name."""
        return {name: element for name, element in self.charges.items() if element.bill in occasions}

    @property
    def recurring_charges(self) -> dict[str, Element]:
        """The monthly elements by name, less those that are billed as another kind of line, such as a surcharge."""
        monthly = self.billed("monthly-in-advance", "monthly-in-arrears")
        return {name: element for name, element in monthly.items() if element.line_kind == "recurring"}

    @property
    def call_charges(self) -> dict[str, Element]:
        """The elements that price calls, by name."""
        return {name: element for name, element in self.billed("usage").items() if not element.meters}

    @property
    def only_on_request(self) -> bool:
        """Whether it is just a price list for work, so that a service of it would never be charged."""
        occasions = {element.bill for element in self.charges.values()}
        return occasions == {"request"} and not (self.usage or self.shares or self.minimums)


class Levy(Terms, frozen=True):
    """A tax or surcharge: a percentage of other charges, for each service and period.

    `{on: [recurring], rate: 3, when: {tax_exempt: false}}` adds 9.00 to a monthly charge of 300.00.

    - `on`: the kinds of line that are levied on. To levy on a price after its discounts, add `discount`. No levy is
      charged on another.
    - `rate`: a percentage, such as `2.5`, or a table's file name. Without one, only a contract prices the levy.
    - `kind`: the kind of line that the levy makes.
    - `when`: the charges that bear the levy. It may test the account's and the service's attributes, and the charge's
      `product`, `element`, `tags` and `kind`.
    - `opt_in`: the name of a flag. The levy then applies only to an account that has the flag, or where a contract
      prices the levy.
    """

    title: str
    clause: str
    on: tuple[LineKind, ...]
    kind: LineKind = "tax"
    opt_in: str | None = None
    rate: str | None = None
    when: When = {}


class Tariff(Terms, frozen=True, dict=True):
    """A carrier's tariff: all that one pack holds.

    - `id`: the name that `account.opened` gives as its `tariff`.
    - `carrier`: the company that bills under the tariff.
    - `payment`: due dates, late fees, interest and holidays.
    - `attributes`: the facts that any account or service may have.
    - `products`: what can be ordered, by the names that events use.
    - `plans`: term and volume plans.
    - `service_level_plans`: sets of credits that a customer subscribes to.
    - `levies`: taxes and surcharges.
    - `factor_delay_business_days`: a reported factor, such as a PIU, applies from the first month that begins at least
      so many business days after its receipt. With 15, a report of March 3 applies from April 1, and one of March 24
      from May 1.
    """

    id: str
    title: str
    carrier: str
    payment: PaymentTerms
    products: dict[str, Product] = {}
    attributes: dict[str, Attribute] = {}
    plans: dict[str, Plan] = {}
    service_level_plans: dict[str, ServiceLevelPlan] = {}
    levies: dict[str, Levy] = {}
    factor_delay_business_days: int | None = None
    #: These two are the pack's CSV and Excel files by name, and no part of its YAML.
    tables: dict[str, Table] = {}
    prefix_tables: dict[str, PrefixTable] = {}

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(tuple(self.payment.holidays.values()))

    @cached_property
    def rate_names(self) -> set[str]:
        """What a contract may price: a levy, an element, and an element's tiers or its `-additional` rate."""
        names = set(self.levies)
        for name, element in self._elements_by_contract_name():
            names |= {name, *self.tier_names.get(name, ())}
            if element.bill != "usage" and not element.tiers:
                names.add(f"{name}-additional")
        return names

    @cached_property
    def tier_names(self) -> dict[str, set[str]]:
        """What a contract calls the tiers after the first, by what it calls their element."""
        names: dict[str, set[str]] = {}
        for name, element in self._elements_by_contract_name():
            for tier in element.tiers:
                names.setdefault(name, set()).add(tier.contract_name(name))
        return names

    def _elements_by_contract_name(self) -> Iterator[tuple[str, Element]]:
        """Each element twice: under its own name, and as `product/element`."""
        for product_name, product in self.products.items():
            for name, element in product.charges.items():
                yield name, element
                yield f"{product_name}/{name}", element

    def facts_tested_by(self, element: Element) -> set[str]:
        """The names of the facts that an element's `when` and its rate table test."""
        columns = self.tables[element.rate].columns if element.rate in self.tables else []
        return {*element.when, *columns}

    def length_conditions(self, product: Product) -> list[str]:
        """The ranges by which a product tests a call's length, unless it has an attribute that is called `seconds`."""
        if product.usage is None or SECONDS in {*self.attributes, *product.attributes, *product.usage.fields}:
            return []
        conditions = product.usage.conditions
        for element in product.call_charges.values():
            conditions.append(element.when)
            if element.rate in self.tables and SECONDS in self.tables[element.rate].columns:
                conditions += [row.when for row in self.tables[element.rate].rows]
        return [option for when in conditions if when.get(SECONDS) for option in options(when[SECONDS])]

    @cached_property
    def length_bounds(self) -> dict[str, list[int]]:
        """For each product, the lengths after which a call one second longer may be rated otherwise, in order."""
        return {name: _bounds(self.length_conditions(product)) for name, product in self.products.items()}

    def describe(self, product: str, given: Mapping[str, Any], day: date) -> dict[str, Value]:
        """A service's facts, checked and completed. Services that are alike share the work."""
        # The day matters only for the rows that lookups find, so all days between two changes of a table are alike.
        table_changes_so_far = bisect_right(self._table_change_days, day)
        question = (product, table_changes_so_far, repr(given))
        facts = self._known_descriptions.get(question)
        if facts is None:
            if len(self._known_descriptions) > _MAX_KNOWN_DESCRIPTIONS:
                self._known_descriptions.clear()
            declared = self.attributes | self.product(product).attributes
            facts = resolve(declared, given, self.tables, day)
            self._known_descriptions[question] = facts
        return dict(facts)

    def price_list(self, facts: Mapping[str, Value], day: date) -> dict[Any, Any]:
        """Where pricing keeps what it has worked out for some facts, so that services that are alike share the work."""
        if len(self._price_lists) > _MAX_KNOWN_DESCRIPTIONS:
            self._price_lists.clear()
        table_changes_so_far = bisect_right(self._table_change_days, day)
        return self._price_lists.setdefault((table_changes_so_far, repr(facts)), {})

    @cached_property
    def _price_lists(self) -> dict[Hashable, dict[Any, Any]]:
        return {}

    @cached_property
    def _known_descriptions(self) -> dict[Hashable, dict[str, Value]]:
        return {}

    @cached_property
    def _table_change_days(self) -> list[date]:
        return sorted({day for table in self.tables.values() for day in table.change_days})

    def product(self, name: str) -> Product:
        """The product of a name. Raises `Unbillable` where there is none."""
        if name not in self.products:
            raise Unbillable(f"tariff {self.id} has no product {name!r}{did_you_mean(name, self.products)}")
        return self.products[name]


def _bounds(ranges: list[str]) -> list[int]:
    bounds = set()
    for low, high in filter(None, map(span, ranges)):
        if low.is_finite():
            bounds.add(ceil(low) - 1)
        if high.is_finite():
            bounds.add(floor(high))
    # A call of no seconds is never rated, so the bound 0 parts nothing. It stays where it is the only one.
    return sorted(bound for bound in bounds if bound > 0) or ([0] if ranges else [])


class TariffPublished(Struct, frozen=True):
    """A version of a tariff. It replaces all earlier ones from `effective` on, or altogether where that is absent."""

    version: int
    digest: str
    effective: date | None
    tariff: Tariff


@dataclass(frozen=True)
class TariffVersions:
    """A tariff's versions, in the order of their publication."""

    published: tuple[TariffPublished, ...]

    def on(self, day: date) -> Tariff:
        """The tariff in force on a day: the latest version that has taken effect, or else the first."""
        for version in reversed(self.published):
            if version.effective is None or version.effective <= day:
                return version.tariff
        return self.published[0].tariff

    @cached_property
    def change_days(self) -> set[date]:
        """Every day on which any price may change."""
        days = {version.effective for version in self.published if version.effective}
        for version in self.published:
            for table in version.tariff.tables.values():
                days |= table.change_days
        return days
