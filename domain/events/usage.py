"""Usage: a call or a summary of calls, and a reading of any other meter."""

from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.events.envelope import EventData
from tollbook.domain.events.fields import Attributes, Measure, Name, Quantity, normalize_attributes


class UsageRecorded(EventData, frozen=True, gc=False, kw_only=True):
    """A call that started at `time`. Which of the optional fields count is up to the service's product.

    Without a `service`, it is that of the service whose id or alias is the `calling` number.
    """

    TYPE, AGGREGATE = "usage.recorded", "usage"
    service: Name = ""
    seconds: Annotated[int, Meta(ge=0, le=10**12)]
    calls: Quantity = 1
    calling: Annotated[str, Meta(max_length=128)] | None = None
    called: Annotated[str, Meta(max_length=128)] | None = None
    direction: Literal["originating", "terminating"] | None = None
    jurisdiction: Literal["interstate", "intrastate", "local"] | None = None
    toll_free: bool = False
    on_net: bool = False
    intrastate_toll: bool = False
    call_type: Name | None = None
    scope: Name | None = None
    payphone: bool = False
    attributes: Attributes | None = None

    def check(self) -> None:
        if not (self.service or self.calling):
            raise ValueError("a call needs `service` or `calling`")
        if self.attributes:
            normalize_attributes(self.attributes)


class UsageMetered(EventData, frozen=True, gc=False):
    """A reading of one of a service's meters at `time`: an amount that was used, or a sample such as a bit rate."""

    TYPE, AGGREGATE = "usage.metered", "usage"
    service: Name
    meter: Name
    quantity: Measure
