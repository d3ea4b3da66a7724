"""What an import looks up in the ledger to read a table: the tariffs' names and types, time zones, and payments."""

from functools import cached_property
from zoneinfo import ZoneInfo

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import Event
from tollbook.domain.events.effective import only
from tollbook.domain.events.receivables import PaymentReceived
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.pack import Tariff
from tollbook.ledger import tariff_versions
from tollbook.ledger.store import Ledger

#: One attribute's declarations, by the product that makes each. That of an account's attribute is under None.
Declarations = dict[str | None, Attribute]
#: Among this many accounts or more, looking for a similar id would be slow.
_MAX_ACCOUNTS_FOR_HINT = 5000


class ReferenceData:
    """The tariffs and accounts that a table's rows may refer to. Each is read when first needed, and then kept."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._zone_by_account: dict[str, ZoneInfo] = {}

    @cached_property
    def tariffs(self) -> list[Tariff]:
        """The published tariffs, and then the bundled ones."""
        published = [version.tariff for version in tariff_versions.published(self._ledger)]
        bundled = [tariff_versions.bundled_pack(name) for name in tariff_versions.bundled()]
        return published + bundled

    @cached_property
    def attributes(self) -> dict[str, Declarations]:
        """Each attribute's declarations, by its name. Where tariffs differ, the earlier in `tariffs` wins."""
        declarations: dict[str, Declarations] = {}
        for tariff in reversed(self.tariffs):
            opt_in_flags = {levy.opt_in: Attribute(type="flag") for levy in tariff.levies.values() if levy.opt_in}
            for name, attribute in (tariff.attributes | opt_in_flags).items():
                declarations.setdefault(name, {})[None] = attribute
            for product_name, product in tariff.products.items():
                for name, attribute in product.attributes.items():
                    declarations.setdefault(name, {})[product_name] = attribute
        return declarations

    def attribute(self, name: str, product: str | None) -> Attribute:
        """An attribute as the product declares it, or else an account, or else any product."""
        declarations = self.attributes.get(name, {})
        for owner in (product, None):
            if owner in declarations:
                return declarations[owner]
        return next(iter(declarations.values()), Attribute())

    def zone_of(self, account: str) -> ZoneInfo:
        """An account's time zone. Raises `ValueError` if the account is not open."""
        if account not in self._zone_by_account:
            self._zone_by_account[account] = self._read_zone(account)
        return self._zone_by_account[account]

    def receipts(self, account: str, payment: str) -> list[Event[PaymentReceived]]:
        """The stored receipts of a payment."""
        if not (account.isprintable() and payment.isprintable()):
            return []
        entries = self._ledger.stream(account, PaymentReceived.AGGREGATE, payment)
        return only(PaymentReceived, [entry.body for entry in entries if isinstance(entry.body, Event)])

    def _read_zone(self, account: str) -> ZoneInfo:
        opened = self._ledger.open_account(account) if account.isprintable() else None
        if opened:
            return opened.zone
        others = [other for other in self._accounts if other != account]
        hint = did_you_mean(account, others) if len(others) < _MAX_ACCOUNTS_FOR_HINT else ""
        raise ValueError(
            f"account {account!r:.80} is not open, so its time zone is unknown{hint}: import the accounts first"
        )

    @cached_property
    def _accounts(self) -> list[str]:
        return self._ledger.accounts()
