"""A bill is the difference between what is owed and what earlier bills carried."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import get_args

from msgspec.structs import replace

from tollbook.domain.billing.bill import RULES_VERSION, Basis, Bill, BilledLine, BillIssued, Line
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.drafting.window import earliest_affected_date
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.notes import sources
from tollbook.domain.events.receivables import PaymentReversed
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import owed
from tollbook.domain.tariff.line_kinds import LineKind, ReceiptKind

RECEIPTS = get_args(ReceiptKind)
_CORRECTED = ", corrected to "
_ORDER = {kind: place for place, kind in enumerate((*get_args(LineKind), *RECEIPTS))}


def drafts(history: AccountHistory, through: date, since: date = date.min) -> Iterator[BillIssued]:
    """The bills due up to a date. The first computes periodic charges from `since`, the rest what they need."""
    account = history.account
    if not (account and history.versions):
        return
    last = max(history.bills[-1].date, account.opened_on) if history.bills else account.opened_on
    periods = [period for period in account.cycle.periods(last, through) if period.end <= through]
    for period in periods:
        closed = period.start > (account.closed_on or date.max)
        if closed and period != periods[-1]:
            continue
        issued = draft(history, period.end, since)
        if closed and not issued.bases:
            return
        yield issued
        history = history.after(issued)
        ahead = (each for each in history.events if period.end <= account.day(each) < through)
        since = min(period.end, earliest_affected_date(account, history.events, ahead))


def draft(history: AccountHistory, day: date, since: date = date.min) -> BillIssued:
    """The bill of one date. With the default `since`, everything is computed from the start."""
    context = BillingContext(history, day, since)
    number = f"{history.id}-{len(history.bills) + 1:04}"
    found = sorted(_differences(context), key=lambda each: _place(each[0]))
    lines, bases = [], {}
    for ordinal, (charge, key, adjusts) in enumerate(found, 1):
        lines.append(_line(f"{number}.{ordinal}", charge, adjusts))
        bases[lines[-1].id] = Basis(key, charge.day, charge.periodic, charge.derivation)
    charged, receipts = ([line for line in lines if (line.kind in RECEIPTS) == cash] for cash in (False, True))
    opening, tariff = context.account.opening.data, context.tariff(day)
    previous = history.bills[-1].amount_due if history.bills else rounded(opening.opening_balance or ZERO)
    payments = total(-line.amount for line in receipts if line.kind in ("payment", "refund"))
    charges = total(line.amount for line in charged)
    due = min(day + tariff.payment.due_days * DAY, context.account.cycle.period_of(day).end)
    bill = Bill(
        number=number,
        account=history.id,
        name=context.account.name,
        tariff=opening.tariff,
        date=day,
        due_date=max(day, tariff.calendar.payment_day(due)),
        previous_balance=previous,
        payments=payments,
        total=charges,
        amount_due=previous - payments + charges,
        lines=charged,
        receipts=receipts,
    )
    version = context.tariffs.published[-1]
    return BillIssued(bill, bases, history.chain_length, version.version, version.digest, RULES_VERSION)


def _place(charge: Charge) -> tuple[object, ...]:
    order = charge.kind in RECEIPTS, charge.service is None, charge.service or "", _ORDER[charge.kind]
    return *order, charge.day, charge.key


def _differences(context: BillingContext) -> Iterator[tuple[Charge, str, str | None]]:
    """Each charge less what was carried under its key, with that key and the line that it adjusts."""
    earlier: dict[str, list[BilledLine]] = defaultdict(list)
    for carried in context.history.billed_lines:
        if carried.day >= context.floor or not carried.periodic:
            earlier[carried.key].append(carried)
    charges: dict[str, Charge] = {}
    for charge in owed(context)[0]:
        assert charge.name not in charges, f"two charges have the key {charge.key}"
        charges[charge.name] = charge
    for key in {*charges, *earlier}:
        lines = earlier.get(key, [])
        billed = total(each.line.amount for each in lines)
        if billed == (charges[key].amount if key in charges else ZERO):
            continue
        if not lines:
            yield charges[key], key, None
            continue
        charge = charges.get(key) or _no_longer_owed(context, lines[-1])
        why = replace(
            charge.derivation,
            formula=f"{charge.amount} owed - {billed} billed, where owed is {charge.derivation.formula}",
            inputs=charge.derivation.inputs | {f"billed on {each.line.id}": str(each.line.amount) for each in lines},
            sources=tuple(dict.fromkeys((*charge.derivation.sources, *sources(*_undoings(context, charge))))),
        )
        description = f"{charge.description}{_CORRECTED}{charge.amount:,}"
        yield (
            replace(charge, amount=charge.amount - billed, derivation=why, description=description),
            key,
            lines[-1].line.id,
        )


def _no_longer_owed(context: BillingContext, carried: BilledLine) -> Charge:
    line, service = carried.line, context.services.get(carried.line.service or "")
    reason = "nothing: the facts that are known now do not give this charge"
    if service and service.end and service.end <= carried.day and carried.periodic:
        reason = f"nothing: the service ended on {service.end}"
    return Charge(
        key=tuple(carried.key.split("\t")[1:]),
        kind=line.kind,  # type: ignore[arg-type]
        day=carried.day,
        description=line.description.rpartition(_CORRECTED)[0] if line.adjusts else line.description,
        clause=line.clause,
        amount=ZERO,
        derivation=Derivation(reason, sources=sources(*service.events) if service else ()),
        service=line.service,
        element=line.element,
        period=Period(line.period_start, line.period_end) if line.period_start and line.period_end else None,
        periodic=carried.periodic,
    )


def _undoings(context: BillingContext, charge: Charge) -> Iterator[AnyEvent]:
    """The voids and reversals that may lie behind a correction, since no rule sees what they undid."""
    voids = context.events.of(EventVoided)
    known = {event.identity: event for event in context.history.events} if voids else {}
    for void in voids:
        target = known.get((void.data.source, void.data.id))
        if target is None:
            if charge.kind == "usage" and context.account.day(void) >= charge.day:
                yield void
        elif target.data.AGGREGATE == "payment":
            if charge.kind == "late_fee" or target.data.aggregate_id in charge.key:
                yield void
        elif getattr(target.data, "service", charge.service) in (charge.service, None):
            yield void
    for reversal in context.events.of(PaymentReversed):
        if charge.kind == "late_fee" or (charge.kind == "payment" and reversal.data.payment in charge.key):
            yield reversal


def _line(name: str, charge: Charge, adjusts: str | None) -> Line:
    return Line(
        id=name,
        kind=charge.kind,
        description=charge.description,
        clause=charge.clause,
        amount=rounded(charge.amount),
        service=charge.service,
        element=charge.element,
        period_start=charge.period and charge.period.start,
        period_end=charge.period and charge.period.end,
        quantity=charge.quantity,
        rate=charge.rate,
        adjusts=adjusts,
    )
