"""Events about an account as a whole."""

from functools import cache
from importlib.resources import files

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.envelope import EventData, Identity
from tollbook.domain.events.fields import (
    Address,
    AgreedRates,
    Attributes,
    BillDay,
    Name,
    Percent,
    Rates,
    SignedMoney,
    Text,
    normalize_agreed_rates,
)


@cache
def _zones() -> frozenset[str]:
    """The names of the time zones that every installation has.

    A machine's own list adds some, such as `localtime`, that others lack.
    """
    return frozenset(files("tzdata").joinpath("zones").read_text("ascii").split())


class AccountOpened(EventData, frozen=True):
    """Billing starts. Services and plans may be older: nothing that fell due before is charged."""

    TYPE = "account.opened"
    name: Name
    tariff: Name
    timezone: Name
    bill_day: BillDay
    state: Name | None = None
    interest_percent: Percent | None = None
    opening_balance: SignedMoney | None = None
    rates: Rates = {}
    attributes: Attributes = {}
    address: Address = []

    def check(self) -> None:
        super().check()
        if self.timezone not in _zones():
            raise ValueError(f"unknown time zone {self.timezone!r}{did_you_mean(self.timezone, _zones())}")


class AccountChanged(EventData, frozen=True):
    """The account has a new name, interest rate, attributes, bill day or address, from `time` on.

    A new `bill_day` leaves the next bill date as it is, and one short period follows. An empty `address` removes it.
    """

    TYPE = "account.changed"
    name: Name | None = None
    interest_percent: Percent | None = None
    attributes: Attributes = {}
    bill_day: BillDay | None = None
    address: Address | None = None


class AccountClosed(EventData, frozen=True):
    """Every service ends. After the final bill, a bill is issued only when it has something to say."""

    TYPE = "account.closed"


class RatesAgreed(EventData, frozen=True):
    """Contract prices apply from `time` on, to one `service` or the whole account. The price "tariff" ends one."""

    TYPE = "rates.agreed"
    rates: AgreedRates
    service: Name | None = None

    def check(self) -> None:
        normalize_agreed_rates(self.rates)


class FactorReported(EventData, frozen=True):
    """The customer reports jurisdiction factors, in percent, for one `service` or the whole account.

    `piu` is interstate use, `plu` local use, and `pvu_a` and `pvu_b` VoIP use. `time` is the report's receipt.
    """

    TYPE = "factor.reported"
    piu: Percent | None = None
    plu: Percent | None = None
    pvu_a: Percent | None = None
    pvu_b: Percent | None = None
    service: Name | None = None

    def check(self) -> None:
        if not self.factors:
            raise ValueError("a report needs one of `piu`, `plu`, `pvu_a` and `pvu_b`")

    @property
    def factors(self) -> dict[str, Percent]:
        """The factors that the report gives, by name."""
        factors = {"piu": self.piu, "plu": self.plu, "pvu_a": self.pvu_a, "pvu_b": self.pvu_b}
        return {name: value for name, value in factors.items() if value is not None}


class EventVoided(EventData, frozen=True):
    """Another event of this account counts as never sent. It stays in the history.

    Without a `subject`, it follows that event to whichever account has it.
    """

    TYPE = "event.voided"
    source: Name
    id: Name
    reason: Text

    @property
    def target(self) -> Identity:
        """The identity of the event that is voided."""
        return self.source, self.id
