"""What if: an account's charges under another tariff or with other events, beside the actual ones. Writes nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from msgspec import Struct

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.adjustments import Adjustment, compare, subject_of
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.effective import only
from tollbook.domain.events.notes import Note
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.money import total
from tollbook.domain.rules import orphan_events, owed
from tollbook.domain.tariff.line_kinds import RECEIPTS
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.ledger.store import Ledger
from tollbook.ledger.tariff_versions import as_version
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_at_length, history_known_at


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


class _Replay(NamedTuple):
    """What one history comes to: its charges, and the notes that show in suspense, by what tells them apart."""

    charges: list[Charge]
    suspense: dict[tuple[str, str], Note]

    @property
    def total(self) -> Decimal:
        return total(charge.amount for charge in self.charges if charge.kind not in RECEIPTS)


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
    through = through or _latest_bill_date(actual, actual.account)
    if since and since > through:
        raise TollbookError(f"the replay cannot start on {since}, after its end on {through}")
    for event in add:
        _check_added(event, account, actual.account, through)
    supposed = _under_tariff(ledger, _with_events(actual, add, without), tariff)
    return _comparison(actual, supposed, since, actual.account.opened_on, through)


def effect_since(ledger: Ledger, account: str, chain_length: int) -> WhatIf | None:
    """What the entries after a length of an account's chain do to its charges, as far as its next bill.

    The history without them is the `actual` one. None where the account is not open, with them or without.
    """
    before = history_at_length(ledger, account, chain_length)
    after = history_known_at(ledger, account)
    opened = after.account or before.account
    if opened is None:
        return None
    return _comparison(before, after, None, opened.opened_on, next_bill_date(opened))


def effects_of_tariff(ledger: Ledger, tariff: Tariff, effective: date | None) -> Iterator[WhatIf]:
    """What a new version of a tariff would do to each account that it bears on, as far as the account's next bill."""
    versions = ledger.tariff(tariff.id)
    published = versions.published if versions else ()
    proposed = TariffVersions((*published, as_version(tariff, len(published) + 1, effective)))
    for account in ledger.accounts():
        actual = history_known_at(ledger, account)
        if actual.account and actual.account.opening.data.tariff == tariff.id:
            supposed = replace(actual, tariffs=lambda _: proposed)
            effect = _comparison(actual, supposed, None, actual.account.opened_on, next_bill_date(actual.account))
            if effect.lines or effect.suspense:
                yield effect


def _comparison(
    actual: AccountHistory, supposed: AccountHistory, since: date | None, opened_on: date, through: date
) -> WhatIf:
    existing = _replay(actual, since or date.min, through)
    proposed = _replay(supposed, since or date.min, through)
    return WhatIf(
        account=actual.id,
        since=since or opened_on,
        through=through,
        actual=existing.total,
        supposed=proposed.total,
        difference=proposed.total - existing.total,
        lines=_differences(actual, compare(existing.charges, proposed.charges)),
        suspense=[note for key, note in proposed.suspense.items() if key not in existing.suspense],
    )


def _latest_bill_date(history: AccountHistory, account: Account) -> date:
    """The date of the last bill or, where there is none, of the first to come."""
    return history.bills[-1].date if history.bills else next_bill_date(account)


def _check_added(event: AnyEvent, account_id: str, account: Account, through: date) -> None:
    """Refuse an added event that the replay would not take in."""
    if event.subject not in ("", account_id):
        raise TollbookError(f"event {event.source} {event.id} is for account {event.subject}, not {account_id}")
    if event.time >= account.midnight(through):
        raise TollbookError(f"event {event.source} {event.id} is not before {through}: replay through a later date")


def _under_tariff(ledger: Ledger, history: AccountHistory, tariff: Tariff | int | None) -> AccountHistory:
    """The history with the tariff that is supposed."""
    if not history.account:
        raise TollbookError(f"account {history.id} would not be open, and would owe nothing")
    versions = _versions(ledger, history.account.opening.data.tariff, tariff)
    return replace(history, tariffs=lambda _: versions)


def _versions(ledger: Ledger, name: str, tariff: Tariff | int | None) -> TariffVersions:
    """The versions to replay under: a pack alone, those published up to a version number, or by default all."""
    if isinstance(tariff, Tariff):
        return TariffVersions((as_version(tariff, 1, None),))
    versions = ledger.tariff(name)
    if not versions:
        raise NotFound(f"tariff {name!r} is not in this ledger: give its folder")
    if tariff is not None and not 1 <= tariff <= len(versions.published):
        raise NotFound(f"tariff {name} has no version {tariff}: its latest is {len(versions.published)}")
    return TariffVersions(versions.published[:tariff])


def _with_events(history: AccountHistory, add: Sequence[AnyEvent], without: Sequence[str]) -> AccountHistory:
    """The history with some events added and some left out. An added one replaces a stored one with its identity."""
    added = {event.identity: event for event in add}
    removed = {*_identities(history, without), *added}
    new_calls = only(UsageRecorded, added.values())
    new_readings = only(UsageMetered, added.values())

    def remains(event: AnyEvent) -> bool:
        return event.identity not in removed

    events = list(filter(remains, history.events))
    events += (event for event in added.values() if not isinstance(event.data, UsageRecorded | UsageMetered))
    return replace(
        history,
        events=events,
        calls=lambda start, end: chain(filter(remains, history.calls(start, end)), new_calls),
        readings=lambda start, end: chain(filter(remains, history.readings(start, end)), new_readings),
    )


def _identities(history: AccountHistory, names: Sequence[str]) -> set[Identity]:
    """The events that these names stand for. A name is an id, or a source, a space and an id."""
    if not names:
        return set()
    matches: dict[str, set[Identity]] = {name: set() for name in names}
    for event in chain(history.events, history.calls(*ALWAYS), history.readings(*ALWAYS)):
        for spelling in matches.keys() & (event.id, f"{event.source} {event.id}"):
            matches[spelling].add(event.identity)
    for name, identities in matches.items():
        if not identities:
            raise NotFound(f"account {history.id} has no event {name!r}: `tollbook history` shows the ids")
        if len(identities) > 1:
            example = " ".join(min(identities))
            raise TollbookError(f"several sources use the id {name!r}: name one, as in {example!r}")
    return set().union(*matches.values())


def _replay(history: AccountHistory, since: date, through: date) -> _Replay:
    """What fell due from `since` on, as a bill dated `through` sees it."""
    if not (history.account and history.versions):
        return _Replay([], {})
    context = BillingContext(history.billed_through(through - DAY), through)
    charges, notes = owed(context)
    return _Replay([charge for charge in charges if charge.day >= since], orphan_events.in_suspense(context, notes))


def _differences(actual: AccountHistory, adjustments: list[Adjustment[Charge]]) -> list[Difference]:
    """The adjustments in order of day and service, each with the lines that have billed its charge."""
    line_ids = defaultdict(list)
    for billed in actual.billed_lines:
        line_ids[billed.name].append(billed.line.id)
    return [_difference(adjustment, line_ids[adjustment.name]) for adjustment in sorted(adjustments, key=_in_order)]


def _in_order(adjustment: Adjustment[Charge]) -> tuple[date, str, str]:
    charge = subject_of(adjustment)
    return charge.day, charge.service or "", charge.name


def _difference(adjustment: Adjustment[Charge], line_ids: list[str]) -> Difference:
    charge = subject_of(adjustment)
    return Difference(
        day=charge.day,
        kind=charge.kind,
        description=charge.description,
        clause=charge.clause,
        service=charge.service,
        lines=line_ids,
        actual=adjustment.existing_amount,
        supposed=adjustment.proposed_amount,
        difference=adjustment.amount,
        formula=adjustment.proposed.derivation.formula if adjustment.proposed else None,
    )
