"""A whole tariff, and its versions over time."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from msgspec import Struct

from tollbook.domain.calendar import Calendar
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.attributes import Attribute, resolve
from tollbook.domain.tariff.conditions import Terms, Value, When
from tollbook.domain.tariff.credits import ServiceLevelPlan, ServiceLevels
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.lifecycle import MinimumPeriod, Notice, Ordering
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.offers import Limit, Offer
from tollbook.domain.tariff.payment import PaymentTerms
from tollbook.domain.tariff.plans import Plan
from tollbook.domain.tariff.tables import Table
from tollbook.domain.tariff.usage import UsageTerms


class Product(Terms, frozen=True):
    """Of `notice` and `minimum_period`, the first that matches applies.

    `shares` maps another product to attributes: the account has one of it for each of their values, for as long as
    any service has that value.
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

    def billed(self, *occasions: Occasion) -> dict[str, Element]:
        return {name: element for name, element in self.charges.items() if element.bill in occasions}

    @property
    def only_on_request(self) -> bool:
        """Whether it is just a price list for work, so that a service of it would never be charged."""
        occasions = {element.bill for element in self.charges.values()}
        return occasions == {"request"} and not (self.usage or self.shares)


class Levy(Terms, frozen=True):
    """A tax or surcharge of `rate` percent on charges of the kinds in `on`, where `when` holds.

    `when` sees the account's and the service's attributes, and the charge's `product`, `element` and `tags`.
    With `opt_in`, the levy applies only to an account that has that flag, or where a contract prices it.
    """

    title: str
    clause: str
    on: tuple[LineKind, ...]
    kind: LineKind = "tax"
    opt_in: str | None = None
    rate: str | None = None
    when: When = {}


class Tariff(Terms, frozen=True, dict=True):
    """`attributes` are those that any account or service may have. `factor_delay_business_days` holds a reported
    factor back to the first month that begins at least so long after its receipt."""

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
    tables: dict[str, Table] = {}

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(tuple(self.payment.holidays.values()))

    @cached_property
    def rate_names(self) -> set[str]:
        """What a contract may price: an element, `product/element`, or a levy."""
        elements = [(name, element) for name, product in self.products.items() for element in product.charges]
        names = {
            *self.levies,
            *(element for _, element in elements),
            *(f"{name}/{element}" for name, element in elements),
        }
        return names | {f"{name}-additional" for name in names}

    def describe(self, product: str, given: Mapping[str, Any], day: date) -> dict[str, Value]:
        """A service's facts, checked and completed. Services that are alike share the work."""
        question = product, bisect_right(self._lookup_days, day), repr(given)
        if (found := self._described.get(question)) is None:
            if len(self._described) > 10_000:
                self._described.clear()
            declared = self.attributes | self.product(product).attributes
            found = self._described[question] = resolve(declared, given, self.tables, day)
        return dict(found)

    @cached_property
    def _described(self) -> dict[object, dict[str, Value]]:
        return {}

    @cached_property
    def _lookup_days(self) -> list[date]:
        return sorted({day for table in self.tables.values() for day in table.change_days})

    def product(self, name: str) -> Product:
        if name not in self.products:
            raise Unbillable(f"tariff {self.id} has no product {name!r}{did_you_mean(name, self.products)}")
        return self.products[name]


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
        return next(
            (each for each in self.published[:0:-1] if (each.effective or day) <= day), self.published[0]
        ).tariff

    @cached_property
    def change_days(self) -> set[date]:
        """Every day on which any price may change."""
        days = {each.effective for each in self.published if each.effective}
        return days.union(*(table.change_days for each in self.published for table in each.tariff.tables.values()))
