"""The names that routing goes by: those that an event gives its account, and those by which it asks for one.

A *name* is a kind and an id, such as `service DS1-0042`, `ticket T-7` or `number +12065550101`.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from tollbook.domain.events import AnyEvent, EventData
from tollbook.domain.events.accounts import AccountClosed, AccountOpened, EventVoided
from tollbook.domain.events.plans import PlanStarted, PlanTerminated
from tollbook.domain.events.receivables import (
    DepositReceived,
    DepositReturned,
    DisputeOpened,
    DisputeResolved,
    PaymentReceived,
    RefundIssued,
)
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderPlaced,
    ServiceChanged,
    ServiceDiscontinued,
    ServiceInstalled,
)
from tollbook.domain.events.tickets import TicketClosed, TicketOpened
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.telephone_numbers import e164_digits

#: The events that begin and end an account's use of an id, services and orders aside.
OPENERS = (TicketOpened, PaymentReceived, DisputeOpened, PlanStarted, DepositReceived)
CLOSERS = (TicketClosed, DisputeResolved, PlanTerminated, DepositReturned)
#: What an account's closing gives. It ends every service of the account, so it bears on all of their names.
CLOSING = "closing"
#: What an event asks for when it names only itself. No event gives it, so such a one waits to be placed by hand.
NOTHING = "nothing"
_NAMES_REMEMBERED = 2**18
#: A bill's number, or a line's id. The group is the account.
_match_bill_number = re.compile(r"(.+)-[0-9]{4,}(?:\.[0-9]+)?").fullmatch

#: What an event does with the thing that it names. To `use` a service, it must be in service. To `agree` on its terms,
#: or order it, it may also be on order. An `install` prefers the account that expects it, and an `end` the old holder.
Purpose = Literal["install", "agree", "use", "end"]
#: What a call or a reading goes by: its service or else its calling number, as written, and whether it is the number.
UsageKey = tuple[str, bool]


class Question(NamedTuple):
    """Whose a `name` is. `about` is how the event put it, and `service` the service id that it gave, if any.

    The answer is never `not_account`, the other side of a transfer.
    """

    name: str
    about: str
    purpose: Purpose = "use"
    service: str = ""
    not_account: str | None = None


@lru_cache(maxsize=_NAMES_REMEMBERED)
def service_name(written: str) -> str:
    """The name of a service id or an alias. A telephone number has one name, however it is written."""
    digits = e164_digits(written)
    return f"number +{digits}" if digits else f"service {written}"


def is_service_name(name: str) -> bool:
    return name.startswith(("number ", "service "))


def install_name(order: str, service: str) -> str:
    """The name that ties an order to its install, which tells apart two accounts' orders of one id."""
    return f"order {order} for {service}"


def shapes_a_service(data: EventData) -> bool:
    """Whether an event begins or ends a service or an order for one, or changes its aliases."""
    if isinstance(data, ServiceChanged):
        return data.aliases is not None
    return isinstance(data, (ServiceInstalled, ServiceDiscontinued, OrderPlaced, OrderCancelled))


def names_given(event: AnyEvent) -> list[str]:
    """The names whose holders an event bears on."""
    data = event.data
    if shapes_a_service(data):
        return _names_of_service(data)
    if isinstance(data, OPENERS + CLOSERS):
        return [f"{data.AGGREGATE} {data.aggregate_id}"]
    if isinstance(data, AccountOpened):
        return [f"account {event.subject}"]
    return [CLOSING] if isinstance(data, AccountClosed) else []


def _names_of_service(data: EventData) -> list[str]:
    order = data.id_of("order")
    service = data.id_of("service")
    names = [f"order {order}"] if order else []
    if service:
        names.append(service_name(service))
    if order and service:
        names.append(install_name(order, service))
    if isinstance(data, (ServiceInstalled, ServiceChanged)):
        names += map(service_name, data.aliases or ())
    return list(dict.fromkeys(names))


def usage_key(data: UsageRecorded | UsageMetered) -> UsageKey:
    if isinstance(data, UsageRecorded) and not data.service:
        return data.calling or "", True
    return data.service, False


def usage_name(key: UsageKey) -> str:
    written, _ = key
    return service_name(written)


def usage_question(key: UsageKey) -> Question:
    written, is_calling_number = key
    name = service_name(written)
    return Question(name, name, service="" if is_calling_number else written)


def questions_of(event: AnyEvent) -> list[Question]:
    """How an event finds its account. The first question that has an answer decides, and it waits under the last.

    There are none for a void, which follows its target, nor for an event that only an account's id can place.
    """
    data = event.data
    if isinstance(data, UsageRecorded | UsageMetered):
        return [usage_question(usage_key(data))]
    if isinstance(data, OrderPlaced):
        return [_by_install(data.order, data.service, "agree"), by_service(data.service, "agree")]
    if isinstance(data, ServiceInstalled):
        return _questions_of_install(data)
    if isinstance(data, ServiceDiscontinued):
        return [by_service(data.service, "end")._replace(not_account=data.transfer_to)]
    if isinstance(data, TicketOpened):
        return [by_service(data.service, "use")]
    if service := data.id_of("service"):
        return [by_service(service, "agree")]
    if questions := _questions_of_opener(data):
        return questions
    if not data.aggregate_id:
        return []
    name = f"{data.AGGREGATE} {data.aggregate_id}"
    if isinstance(data, (*OPENERS, RefundIssued)):
        # Another account's payment of the same id says nothing of this one.
        return [Question(NOTHING, name)]
    return [Question(name, name, "end" if isinstance(data, (*CLOSERS, OrderCancelled)) else "use")]


def how_routed(event: AnyEvent) -> str | None:
    """What a stored event found its account by, in words. None where it named the account."""
    if event.subject:
        return None
    if isinstance(event.data, EventVoided):
        return "by the event that it voids"
    return f"by {questions_of(event)[-1].about}"


def by_service(written: str, purpose: Purpose) -> Question:
    name = service_name(written)
    return Question(name, name, purpose, written)


def _by_install(order: str, service: str, purpose: Purpose) -> Question:
    return Question(install_name(order, service), f"order {order}", purpose)


def _questions_of_install(install: ServiceInstalled) -> list[Question]:
    if install.order:
        questions = [
            _by_install(install.order, install.service, "install"),
            Question(f"order {install.order}", f"order {install.order}", "end"),
        ]
    else:
        questions = [by_service(install.service, "install")]
    return [question._replace(not_account=install.transfer_from) for question in questions]


def _questions_of_opener(data: EventData) -> list[Question]:
    """A plan goes by its services, a payment by its bill, and a dispute by its lines."""
    if isinstance(data, PlanStarted):
        return [by_service(service, "agree") for service in data.services or ()]
    numbers: list[str] = []
    if isinstance(data, PaymentReceived) and data.bill:
        numbers = [data.bill]
    if isinstance(data, DisputeOpened):
        numbers = data.lines[:1]
    bills = filter(None, map(_match_bill_number, numbers))
    return [Question(f"account {bill[1]}", f"bill {bill[0]}") for bill in bills]
