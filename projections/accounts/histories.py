"""Loading an account's history, and no more of its bulk than the next computation needs."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import BigInteger, Text, bindparam, func, select

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.window import earliest_affected_date
from tollbook.domain.events import Event
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.bills import bill_tables


class Mark(NamedTuple):
    """What an earlier computation took in: the chain up to a position, and of that the events dated before a day."""

    log_position: int
    before: date
    tariff_version: int
    rules_version: int


START = Mark(0, date.min, 0, 0)
# Built once: building a statement takes longer than running it.
_ACCOUNT, _POSITION = bindparam("account", type_=Text), bindparam("position", type_=BigInteger)
_FACES = select(bills).where(bills.c.account == _ACCOUNT).order_by(bills.c.date)
_BILLS_THROUGH = select(func.count()).where(
    log_index.c.chain == _ACCOUNT, log_index.c.kind == "bill", log_index.c.sequence <= _POSITION
)
_FIRST_CALL_AFTER = select(func.min(log_index.c.first_call)).where(
    log_index.c.chain == _ACCOUNT, log_index.c.kind == "usage", log_index.c.sequence > _POSITION
)


def load_history(
    ledger: Ledger, account: str, before: date = date.max, mark: Mark | None = None
) -> tuple[AccountHistory, date]:
    """An account's history, and the floor of the window: periodic charges before it stand as at `mark`.

    The default mark is the account's last bill. With `START`, every line that was ever billed is loaded.
    """
    with ledger.transaction() as session:
        position = ledger.chain_length(account)
        facts = {each.sequence: each.body for each in ledger.entries(account, "fact") if isinstance(each.body, Event)}
        faces = session.execute(_FACES, {"account": account}).all()
        history = AccountHistory(
            account,
            list(facts.values()),
            lambda start, end: ledger.calls(account, start, end, position),
            ledger.tariff,
            position,
            [bill_tables.summary(face) for face in faces],
        )
        # A bill that the marked computation never saw changes what is overdue from its date on.
        seen = (
            session.scalar(_BILLS_THROUGH, {"account": account, "position": mark.log_position}) if mark else len(faces)
        )
        unseen = [face.date for face in faces[seen:]]
        if mark is None and faces:
            mark = Mark(faces[-1].log_position, faces[-1].date, faces[-1].tariff_version, faces[-1].rules_version)
        since, opened, versions = date.min, history.account, history.versions
        # A tariff's first version holds for all time, whatever its date: a mark from before it took in nothing.
        if mark and mark.tariff_version and opened and versions and mark.rules_version == RULES_VERSION:
            start, end = opened.midnight(mark.before), opened.midnight(before)
            fresh = (each for at, each in facts.items() if at > mark.log_position or start <= each.time < end)
            days = [mark.before, *unseen, earliest_affected_date(opened, history.events, fresh)]
            days += [each.effective or date.min for each in versions.published[mark.tariff_version :]]
            first_call = session.scalar(_FIRST_CALL_AFTER, {"account": account, "position": mark.log_position})
            if first_call is not None:
                days.append(datetime.fromtimestamp(first_call, opened.zone).date())
            since = opened.window_floor(min(days))
        return replace(
            history, tariffs=lambda _: versions, billed_lines=bill_tables.billed_lines(session, account, since)
        ), since


def latest_today() -> date:
    """The date in the time zone that is furthest ahead."""
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def today(history: AccountHistory) -> date:
    """The date in the account's time zone."""
    return datetime.now(history.account.zone if history.account else UTC).date()


def next_bill_date(account: Account) -> date:
    return account.next_bill_date(datetime.now(account.zone).date())
