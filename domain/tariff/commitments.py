"""What a service commits its customer to by itself, with no plan: a term, and a least volume in each period."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.tariff.conditions import Terms
from tollbook.domain.tariff.lifecycle import Months

MAX_TERM_MONTHS = 600
Percent = Annotated[int, Meta(ge=1, le=100)]


class ServiceTerm(Terms, frozen=True):
    """The term for which a service is ordered. It renews for the same length until the service ends.

    `{months: 6, chosen_by: term_length}` runs for six months, or for as many as the attribute `term_length` says where
    that is above 0. A longer choice lengthens the running term, and any other change begins a new one.

    `repayment` is the clause under which a customer who gives up a chosen term early repays its discount: the term's
    calls are rated again without the attribute, and the difference is charged.
    """

    months: Annotated[int, Meta(ge=1, le=MAX_TERM_MONTHS)] | None = None
    chosen_by: str | None = None
    repayment: str | None = None

    def __post_init__(self) -> None:
        if not (self.months or self.chosen_by):
            raise ValueError("a term needs `months` or `chosen_by`")
        if self.repayment and not self.chosen_by:
            raise ValueError("`repayment` needs `chosen_by`, the attribute that earns the discount")


class Peak(Terms, frozen=True):
    """A minimum that follows the customer's own volume: `percent` of the highest earlier month in the service's term.

    The attribute named by `forecast` counts as one more month, at the highest that it has been in the term.
    """

    percent: Percent
    forecast: str | None = None


class Minimum(Terms, frozen=True):
    """The least volume that is billed in a period. What falls short is charged at the price of the first element.

    `{elements: [query], units: 1000, percent: 50}` charges a month of 800 queries for 200 more, at half price.

    - `elements`: the charges whose volumes are added up: the calls or minutes of one that is billed on `usage`, and the
      quantities of one that is billed on `request`.
    - `units`, `peak`: a fixed minimum, and one that follows the best earlier month. The greater applies. A part period
      has its share by days.
    - `percent`: the share of the price that a shortfall costs.
    - `after_months`: the minimum binds only the periods that begin at least so many months after the service does.
    - `pooled`: all of an account's services of the product have one minimum, which also counts requests that name only
      the product.
    """

    title: str
    clause: str
    elements: Annotated[tuple[str, ...], Meta(min_length=1)]
    units: Annotated[int, Meta(ge=0, le=10**12)] = 0
    peak: Peak | None = None
    percent: Percent = 100
    after_months: Months = 0
    pooled: bool = False

    def __post_init__(self) -> None:
        if not (self.units or self.peak):
            raise ValueError("a minimum needs `units` or `peak`")
        if self.peak and self.pooled:
            raise ValueError("`peak` follows one service's term, so it does not go with `pooled`")
        if len(set(self.elements)) < len(self.elements):
            raise ValueError("`elements` names an element twice")
