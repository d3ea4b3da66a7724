"""A stand-in for `Tollbook` that keeps its events and bills in lists, so that a test of a rule needs no database.

Validation, drafting and the rules are the product's own. Only the storing is replaced, and with it the bill run's
window: each run here computes its first bill from the start of the account.
"""

from collections import defaultdict
from datetime import UTC, date, datetime
from functools import cache
from typing import NamedTuple

from tollbook.consumers.intake import Ingested
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.bills import draft, drafts
from tollbook.domain.errors import NotFound
from tollbook.domain.events.codec import InvalidEvent, encode, parse
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger.entries import GENESIS, Entry
from tollbook.ledger.schema.account_status import notes as notes_table
from tollbook.ledger.tariff_versions import as_version, bundled, bundled_pack
from tollbook.projections.accounts.account_status import rows_of
from tollbook.projections.accounts.histories import today
from tollbook.projections.accounts.suspense import SuspenseItem
from tollbook.projections.bills import explanations
from tollbook.projections.bills.explanations import Explanation, Findings


class Recomputation(NamedTuple):
    """The bills that come out otherwise when each is computed in full."""

    problems: list[str]

    @property
    def ok(self):
        return not self.problems


@cache
def bundled_versions(tariff):
    """A bundled pack as its tariff's first version. It is read once a process."""
    return TariffVersions((as_version(bundled_pack(tariff), 1, None),)) if tariff in bundled() else None


class MemoryBook:
    """The methods of `Tollbook` that stories use, with `history` and `publish` in place of a ledger's."""

    def __init__(self):
        self._canonical = {}  # each event's bytes, by its identity
        self._events = defaultdict(list)  # this and the next three are by account
        self._calls = defaultdict(list)
        self._readings = defaultdict(list)
        self._issued = defaultdict(list)
        self._published = {}
        self._unverified = []  # bills, each with the history from which it was drafted

    def record(self, events):
        """Keep the valid events. One that comes again is a duplicate, or is rejected if its content differs."""
        counts = Ingested()
        for given in events:
            try:
                if self._add(parse(encode(given))):
                    counts.accepted += 1
                else:
                    counts.duplicate += 1
            except InvalidEvent as error:
                counts.rejected += 1
                counts.problems.append(str(error))
        return counts

    def _add(self, event):
        """Returns whether the event is new."""
        canonical = encode(event)
        if event.identity in self._canonical:
            if self._canonical[event.identity] != canonical:
                raise InvalidEvent(f"source {event.source!r} and id {event.id!r} belong to an event with other content")
            return False
        self._canonical[event.identity] = canonical
        by_account = {UsageRecorded: self._calls, UsageMetered: self._readings}.get(type(event.data), self._events)
        by_account[event.subject].append(event)
        return True

    def publish(self, pack, effective):
        """Add a version of a tariff."""
        known = self._versions(pack.id)
        earlier = known.published if known else ()
        self._published[pack.id] = TariffVersions((*earlier, as_version(pack, len(earlier) + 1, effective)))

    def _versions(self, tariff):
        return self._published.get(tariff) or bundled_versions(tariff)

    def history(self, account):
        """All that is known of an account now. What is recorded or published later does not change it."""
        events = list(self._events[account])
        calls = list(self._calls[account])
        readings = list(self._readings[account])
        published = dict(self._published)
        unbilled = AccountHistory(
            account,
            events,
            calls=lambda start, end: calls,
            readings=lambda start, end: readings,
            tariffs=lambda tariff: published.get(tariff) or bundled_versions(tariff),
        )
        return unbilled.after(*self._issued[account])

    def _accounts(self, account):
        return [account] if account else sorted({*self._events, *self._calls, *self._readings})

    def bill(self, through, *, account=None):
        """Issue every bill dated up to `through`, and return the new ones."""
        new_bills = []
        for name in self._accounts(account):
            history = self.history(name)
            for issued in drafts(history, through):
                self._unverified.append((issued, self.history(name)))
                self._issued[name].append(issued)
                new_bills.append(issued.bill)
        return new_bills

    def issued(self, account):
        """An account's bills as the log would hold them."""
        return list(self._issued[account])

    def bills(self, account=None):
        bills = [issued.bill for name in self._accounts(account) for issued in self._issued[name]]
        return sorted(bills, key=lambda bill: (bill.date, bill.account))

    def verify(self, *, full=True):
        """Compute each bill again from the start of its account. One that agrees is not computed a third time."""
        self._unverified = [
            (issued, history) for issued, history in self._unverified if draft(history, issued.bill.date) != issued
        ]
        return Recomputation([f"bill {issued.bill.number} comes out otherwise" for issued, _ in self._unverified])

    def explain(self, line_id):
        issued, line = self._issued_line(line_id)
        bill = issued.bill
        derivation = issued.bases[line_id].derivation
        sources = [event for event in self._events[bill.account] if event.identity in derivation.sources]
        billed_lines = self.history(bill.account).billed_lines
        return Explanation(
            account=bill.account,
            bill=bill.number,
            line=line,
            clause=line.clause,
            formula=derivation.formula,
            inputs=derivation.inputs,
            doubts=list(derivation.doubts),
            events=list(_source_events(sources).values()),
            adjusted_by=[billed.line.id for billed in billed_lines if billed.line.adjusts == line_id],
            tariff=bill.tariff,
            tariff_version=issued.tariff_version,
        )

    def _issued_line(self, line_id):
        for bills in self._issued.values():
            for issued in bills:
                for billed in issued.billed_lines:
                    if billed.line.id == line_id:
                        return issued, billed.line
        raise NotFound(f"there is no line {line_id!r}")

    def findings(self, item, *, account=None):
        """The one-time charges and the notes that a ticket, order, dispute, plan or service led to."""
        account, kind, events = self._stream(item, account)
        sources = _source_events(events)
        findings = explanations.findings_from(sources, self.history(account))
        return Findings(account, f"{kind} {item}", findings, list(sources.values()))

    def _stream(self, item, account):
        """The account, the kind and the events of the aggregate that has this id."""
        for name in self._accounts(account):
            events = [event for event in self._events[name] if event.data.aggregate_id == item]
            if events:
                return name, events[0].data.AGGREGATE, events
        raise NotFound(f"there is nothing with the id {item!r}")

    def suspense(self, account=None):
        """What is waiting, unpriced or warned of today. A note that recurs in several periods is one item."""
        items = {}
        for name in self._accounts(account):
            history = self.history(name)
            notes = rows_of(history, today(history))[notes_table]
            for note in sorted(notes, key=lambda note: (note["about"], note["day"] or date.min, note["reason"])):
                status, about, reason = note["status"], note["about"], note["reason"]
                if status != "no_credit":
                    item = SuspenseItem(status=status, about=about, reason=reason, account=name, since=note["day"])
                    items.setdefault((name, status, about, reason), item)
        return list(items.values())


def _source_events(events):
    """Events as an explanation lists them, by identity and in order of time."""
    now = datetime.now(UTC)
    in_order = sorted(events, key=lambda event: event.time)
    return explanations.source_events(Entry(event.subject, 0, GENESIS, now, "memory", event) for event in in_order)
