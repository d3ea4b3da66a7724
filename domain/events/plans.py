"""Events about term, volume and service-level plans."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.events.envelope import Data
from tollbook.domain.events.fields import Attributes, Name, Number


class PlanStarted(Data, frozen=True):
    """The company accepts a subscription. Without `services`, it covers all that are eligible."""

    TYPE, AGGREGATE = "plan.started", "plan"
    plan: Name
    product: Name
    term_months: Annotated[int, Meta(ge=1, le=600)] | None = None
    commitment: Number | None = None
    services: Annotated[list[Name], Meta(max_length=100_000)] | None = None
    attributes: Attributes = {}


class PlanTerminated(Data, frozen=True):
    """The customer ends a plan."""

    TYPE, AGGREGATE = "plan.terminated", "plan"
    plan: Name
