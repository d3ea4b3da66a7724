"""What this release's rules, and the latest tariffs, will correct on the next bills. Nothing is written.

Each account's last bill is computed again from the events that it knew. So what differs is due to the rules or the
tariff alone, and has none of the new period's charges or of the events that have arrived since.
"""

from dataclasses import replace
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.drafting.bills import draft
from tollbook.domain.errors import TollbookError
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger import tariff_versions
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.audit.bill_differences import ChargeDifference, charge_differences
from tollbook.projections.bills.bill_tables import issued_to, ledger_accounts


class Correction(Struct, frozen=True, kw_only=True):
    """An amount that the bill after `last_bill` will add, or credit if it is negative.

    `adjusts` is the id of the line that last billed the charge, or None for one that was never billed.
    """

    account: str
    last_bill: str
    kind: str
    service: str | None
    description: str
    clause: str
    adjusts: str | None
    amount: Decimal


def pending_corrections(ledger: Ledger, account: str | None = None, *, with_bundled: bool = False) -> list[Correction]:
    """The corrections that wait for one account's next bill, or for every account's.

    `with_bundled` supposes that the packs that come with this release had been published, for all dates.
    """
    corrections = []
    for name in ledger_accounts(ledger, account):
        with ledger.transaction():
            corrections += _corrections_of(ledger, name, with_bundled=with_bundled)
    return corrections


def _corrections_of(ledger: Ledger, account: str, *, with_bundled: bool) -> list[Correction]:
    issued_bills = issued_to(ledger, account)
    if not issued_bills:
        return []
    *earlier_bills, last = issued_bills
    versions = _latest_versions(ledger, last.bill.tariff, with_bundled=with_bundled)
    as_known_then = history_known_at(ledger, account, last.bill.number)
    history = replace(as_known_then, tariffs=lambda _: versions, bills=[], billed_lines=[]).after(*earlier_bills)
    differences = charge_differences(last, draft(history, last.bill.date))
    return [_correction(last, difference) for difference in differences.values()]


def _latest_versions(ledger: Ledger, tariff: str, *, with_bundled: bool) -> TariffVersions:
    versions = ledger.tariff(tariff)
    if versions is None:
        raise TollbookError(f"the log lacks tariff {tariff!r}, which a bill names; run `tollbook verify`")
    if not (with_bundled and tariff in tariff_versions.bundled()):
        return versions
    bundled = tariff_versions.as_version(tariff_versions.bundled_pack(tariff), len(versions.published) + 1, None)
    return TariffVersions((*versions.published, bundled))


def _correction(last: BillIssued, difference: ChargeDifference) -> Correction:
    line = (difference.recomputed or difference.issued)[0]
    return Correction(
        account=last.bill.account,
        last_bill=last.bill.number,
        kind=line.kind,
        service=line.service,
        description=line.description,
        clause=line.clause,
        adjusts=difference.issued[0].id if difference.issued else line.adjusts,
        amount=-difference.excess,
    )
