"""Replaying an account under another tariff, or with other events, and writing nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import chain

from msgspec import Struct

from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory, Call
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.bills import RECEIPTS
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.effective import only
from tollbook.domain.events.notes import Note
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules import orphan_events, owed
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.ledger.store import Ledger
from tollbook.ledger.tariff_versions import as_version
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_known_at


class Difference(Struct, frozen=True, kw_only=True):
    """A charge that would change. `lines` are those that have billed it; `formula` gives the `supposed` amount."""

    day: date
    kind: str
    description: str
    clause: str
    service: str | None
    lines: list[str]
    actual: Decimal
    supposed: Decimal
    difference: Decimal
    formula: str | None


class WhatIf(Struct, frozen=True, kw_only=True):
    """All the charges of a stretch of time, as they are and as they would be. Payments are in `lines`, not the totals.

    `suspense` is what would newly wait or lack a price: it is missing from `supposed`, and is no saving.
    """

    account: str
    since: date
    through: date
    actual: Decimal
    supposed: Decimal
    difference: Decimal
    lines: list[Difference]
    suspense: list[Note]


def what_if(
    ledger: Ledger,
    account: str,
    *,
    since: date | None = None,
    through: date | None = None,
    tariff: Tariff | int | None = None,
    add: Sequence[AnyEvent] = (),
    without: Sequence[str] = (),
) -> WhatIf:
    """Compare the charges that fell due from `since` on, as a bill dated `through` (by default the last) sees them.

    `tariff` is a pack to use throughout, or a version: the tariff as it stood when that was published.
    `without` names events by id, or by source, a space and id. Late fees stay on the bills as they were issued.
    """
    actual = history_known_at(ledger, account)
    if not (actual.account and actual.versions):
        raise NotFound(f"account {account} is not open under a published tariff")
    through = through or (actual.bills[-1].date if actual.bills else next_bill_date(actual.account))
    if since and since > through:
        raise TollbookError(f"the replay cannot start on {since}, after its end on {through}")
    for event in add:
        if event.subject != account:
            raise TollbookError(f"event {event.source} {event.id} is for account {event.subject}, not {account}")
        if event.time >= actual.account.midnight(through):
            raise TollbookError(f"event {event.source} {event.id} is not before {through}: replay through a later date")
    supposed = _with_events(actual, add, without)
    if not supposed.account:
        raise TollbookError(f"account {account} would not be open, and would owe nothing")
    versions = _versions(ledger, supposed.account.opening.data.tariff, tariff)
    supposed = replace(supposed, tariffs=lambda _: versions)
    (old, old_notes), (new, new_notes) = (_owed(each, since or date.min, through) for each in (actual, supposed))
    billed = defaultdict(list)
    for carried in actual.billed_lines:
        billed[carried.key].append(carried.line.id)
    changes = (_difference(old.get(key), new.get(key), billed[key]) for key in sorted({*old, *new}))
    before, after = (total(each.amount for each in side.values() if each.kind not in RECEIPTS) for side in (old, new))
    return WhatIf(
        account=account,
        since=since or actual.account.opened_on,
        through=through,
        actual=before,
        supposed=after,
        difference=after - before,
        lines=sorted((each for each in changes if each.difference), key=lambda each: (each.day, each.service or "")),
        suspense=[note for key, note in new_notes.items() if key not in old_notes],
    )


def _versions(ledger: Ledger, name: str, tariff: Tariff | int | None) -> TariffVersions:
    if isinstance(tariff, Tariff):
        return TariffVersions((as_version(tariff, 1, None),))
    versions = ledger.tariff(name)
    if not versions:
        raise NotFound(f"tariff {name!r} is not in this ledger: give its folder")
    if tariff is not None and not 1 <= tariff <= len(versions.published):
        raise NotFound(f"tariff {name} has no version {tariff}: its latest is {len(versions.published)}")
    return TariffVersions(versions.published[:tariff])


def _with_events(history: AccountHistory, add: Sequence[AnyEvent], without: Sequence[str]) -> AccountHistory:
    """An added event takes the place of a stored one with its identity."""
    added = {event.identity: event for event in add}
    gone = {*_identities(history, without), *added}
    new_calls = only(UsageRecorded, added.values())

    def calls(start: datetime, end: datetime) -> Iterator[Call]:
        return chain((call for call in history.calls(start, end) if call.identity not in gone), new_calls)

    events = [event for event in history.events if event.identity not in gone]
    events += (event for event in added.values() if type(event.data) is not UsageRecorded)
    return replace(history, events=events, calls=calls)


def _identities(history: AccountHistory, names: Sequence[str]) -> set[Identity]:
    matches: dict[str, set[Identity]] = {name: set() for name in names}
    for event in chain(history.events, history.calls(*ALWAYS)) if names else ():
        for spelling in matches.keys() & (event.id, f"{event.source} {event.id}"):
            matches[spelling].add(event.identity)
    for name, found in matches.items():
        if not found:
            raise NotFound(f"account {history.id} has no event {name!r}: `tollbook history` shows the ids")
        if len(found) > 1:
            raise TollbookError(f"several sources use the id {name!r}: name one, as in {' '.join(min(found))!r}")
    return set().union(*matches.values())


def _owed(history: AccountHistory, since: date, through: date) -> tuple[dict[str, Charge], dict[tuple[str, str], Note]]:
    context = BillingContext(history.billed_through(through - DAY), through)
    charges, notes = owed(context)
    return {each.name: each for each in charges if each.day >= since}, orphan_events.in_suspense(context, notes)


def _difference(old: Charge | None, new: Charge | None, lines: list[str]) -> Difference:
    charge = new or old
    assert charge
    actual, supposed = old.amount if old else ZERO, new.amount if new else ZERO
    return Difference(
        day=charge.day,
        kind=charge.kind,
        description=charge.description,
        clause=charge.clause,
        service=charge.service,
        lines=lines,
        actual=actual,
        supposed=supposed,
        difference=supposed - actual,
        formula=new.derivation.formula if new else None,
    )
