"""The CloudEvents envelope, and the base of every event's data."""

from datetime import date, datetime
from typing import Annotated, ClassVar, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Name, normalize_attributes

#: An event's `source` and `id`, which identify it for ever.
Identity = tuple[str, str]
#: The class of each type of event's data, by the type's name.
TYPES: dict[str, type["EventData"]] = {}


class EventData(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """An event's `data`.

    `TYPE` is its name on the wire and in the log. It folds into the aggregate named by `AGGREGATE`, whose id is
    the field of that name. Defaults are left out when it is stored, so a new optional field changes no old event.
    """

    TYPE: ClassVar[str]
    AGGREGATE: ClassVar[str] = "account"

    def __init_subclass__(cls) -> None:
        TYPES[cls.TYPE] = cls

    def check(self) -> None:
        """Refuse new input with a `ValueError`, and give its attributes one spelling.

        A stored event is never checked again, so this is the place for any stricter rule. The limits in a field's
        type also hold when it is read back, so those may only be widened.
        """
        for name in self.__struct_fields__:
            value = getattr(self, name)
            if isinstance(value, date) and not FIRST_YEAR <= value.year <= LAST_YEAR:
                raise ValueError(f"`{name}` must be in the years {FIRST_YEAR} to {LAST_YEAR}")
            if name == "attributes":
                normalize_attributes(value)

    @property
    def aggregate_id(self) -> str:
        """The id of the aggregate that the event folds into. It is empty for the account itself."""
        return getattr(self, self.AGGREGATE, None) or ""

    def id_of(self, kind: str) -> str | None:
        """The id of the `order`, `service` or other kind of thing that the event names, if it names one."""
        return getattr(self, kind, None)


D_co = TypeVar("D_co", bound=EventData, covariant=True)


class Event(Struct, Generic[D_co], frozen=True, gc=False, kw_only=True, omit_defaults=True):
    """A CloudEvents 1.0 event. Extension attributes are allowed, and not kept.

    Without a `subject`, it is routed to its account, and is stored there as it was sent.
    """

    specversion: Literal["1.0"]
    source: Name
    id: Name
    type: str
    subject: Name = ""
    time: Annotated[datetime, Meta(tz=True)]
    data: D_co

    @property
    def identity(self) -> Identity:
        return self.source, self.id


#: An event of any type. `effective.is_a` narrows it to one.
AnyEvent = Event[EventData]


def in_order(event: AnyEvent) -> tuple[datetime, str, str]:
    """The key that sorts events by effective time. Identity settles ties, so that arrival order never matters."""
    return event.time, event.source, event.id
