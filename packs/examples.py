"""The example cases that a pack may carry, which are no part of the tariff that is published."""

from datetime import date
from decimal import Decimal
from typing import Any

from tollbook.domain.tariff.conditions import Terms
from tollbook.domain.tariff.line_kinds import LineKind

#: An event as an example writes it: its time, its type, and its data.
WrittenEvent = tuple[str, str, dict[str, Any]]


class Example(Terms, frozen=True):
    """An account's events, and the bills that they should give. `tariff check` and `tariff publish` run it.

    - `opened`: the day on which the account opens.
    - `account`: any data of its `account.opened` that should differ from UTC, a `bill_day` of 1 and no interest.
    - `events`: the account's events, each as `[time, type, data]`. A time is local unless it has an offset.
    - `bills`: for each bill date that is checked, the total of each kind of line. A kind that is left out must come to
      zero.
    """

    opened: date
    events: list[WrittenEvent]
    bills: dict[date, dict[LineKind, Decimal]]
    account: dict[str, Any] = {}
