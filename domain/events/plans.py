"""Events about term, volume and service-level plans."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from tollbook.domain.events.envelope import EventData
from tollbook.domain.events.fields import Attributes, Name, Number

TermMonths = Annotated[int, Meta(ge=1, le=600)]
Services = Annotated[list[Name], Meta(max_length=100_000)]


class PlanStarted(EventData, frozen=True):
    """The company accepts a subscription. Without `services`, it covers all that are eligible."""

    TYPE, AGGREGATE = "plan.started", "plan"
    plan: Name
    product: Name
    term_months: TermMonths | None = None
    commitment: Number | None = None
    services: Services | None = None
    attributes: Attributes = {}


class PlanChanged(EventData, frozen=True):
    """A longer term from the same start, or another commitment, list of services or attributes, from `time` on."""

    TYPE, AGGREGATE = "plan.changed", "plan"
    plan: Name
    term_months: TermMonths | None = None
    commitment: Number | None = None
    services: Services | None = None
    attributes: Attributes = {}

    def check(self) -> None:
        super().check()
        if self.term_months is None and self.commitment is None and self.services is None and not self.attributes:
            raise ValueError("a change needs one of `term_months`, `commitment`, `services` and `attributes`")


class PlanTerminated(EventData, frozen=True):
    """A plan ends. `requested_on` is the date of the customer's notice; `waiver` names a waiver in the tariff."""

    TYPE, AGGREGATE = "plan.terminated", "plan"
    plan: Name
    requested_on: date | None = None
    waiver: Name | None = None
