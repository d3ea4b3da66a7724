"""Computing each of an account's bills again, with what the bill says that it knew, and judging it.

A bill that follows a sound one is first computed in its window, which is found from the chain. A window can only clear
a bill: one that it does not clear is computed in full, and judged by that. The bills numbered 1, 2, 4, 8 and so on, and
the last, are always computed in full. That costs as much as three full bills, and shows that the windows lost nothing.

A bill of this release's rules must come out the same to the letter. Earlier rules are not kept, so an older bill is
held to this release's amounts: where they differ it is *not proved*, since an honest bill and a forged one look alike.
"""

from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from tollbook.domain.billing.bill import RULES_VERSION, BillIssued
from tollbook.domain.billing.history import AccountHistory, Settled
from tollbook.domain.drafting.bills import draft, drafts
from tollbook.domain.drafting.window import in_window
from tollbook.domain.money import ZERO, total
from tollbook.domain.tariff.line_kinds import RECEIPTS
from tollbook.projections.audit.bill_differences import charge_differences, other_differences
from tollbook.projections.audit.chains import chain_title
from tollbook.projections.audit.replay import LoggedBill, Replay
from tollbook.projections.audit.report import Problem, UnprovedBill
from tollbook.projections.audit.rules_record import RulesRecord


class _AwaitedCorrection(NamedTuple):
    """The number of a bill that is not proved, and the keys of the charges that it got wrong."""

    bill: str
    keys: set[str]


class BillCheck:
    """The check of one account's bills. `run` fills `problems`, and `not_proved` by bill number."""

    def __init__(self, replay: Replay, rules: RulesRecord, *, in_full: bool) -> None:
        self.problems: list[Problem] = []
        self.not_proved: dict[str, UnprovedBill] = {}
        self._replay = replay
        self._rules = rules
        self._in_full = in_full
        self._earlier_bills: list[BillIssued] = []
        #: Whether the latest bill was computed again, and left every charge billed as it was owed.
        self._is_sound = False
        self._settled: Settled = {}
        #: How far the bills so far have overbilled each charge, by its key. An underbilled one is negative.
        self._excess: dict[str, Decimal] = {}
        self._awaited_corrections: list[_AwaitedCorrection] = []

    def run(self) -> None:
        account = self._replay.account
        for logged in self._replay.bills:
            fault = self._rules.why_wrong_version(account, logged) or self._fault_in(logged)
            self._is_sound = not (fault or self._excess or logged.issued.bill.number in self.not_proved)
            if fault:
                message = f"{chain_title(account)}, bill {logged.issued.bill.number}: {fault}"
                self.problems.append(Problem("bill", message, account, logged.sequence, logged.position))
            self._earlier_bills.append(logged.issued)

    def _fault_in(self, logged: LoggedBill) -> str | None:
        """What shows that the log cannot have given this bill; or None."""
        issued = logged.issued
        fault = _why_out_of_place(logged, self._replay.account, self._earlier_bills) or _why_it_does_not_add_up(issued)
        if fault:
            return fault
        history = self._replay.history(issued.log_position, issued.tariff_version, len(self._earlier_bills))
        try:
            if not history.versions:
                return f"the log gives no bill dated {issued.bill.date}"
            if history.versions.published[-1].digest != issued.tariff_digest:
                return f"it names another tariff than version {issued.tariff_version} in the log"
            if self._may_use_window(issued) and self._is_cleared_in_window(issued, history):
                return None
            self._settled.clear()  # No window says what this bill's new events leave settled.
            if issued.rules_version == RULES_VERSION:
                return self._check_present_bill(issued, history)
            self._check_older_bill(logged, history)
        except Exception as error:  # One account that cannot be computed must not hide the others' results.
            fault = f"it cannot be computed: {error!r}"
            if issued.rules_version == RULES_VERSION:
                return fault
            self._report_not_proved(logged, fault, amount=None)
        return None

    def _may_use_window(self, issued: BillIssued) -> bool:
        """Whether a bill is not one of those that are always computed in full."""
        serial = len(self._earlier_bills) + 1
        is_power_of_two = serial.bit_count() == 1
        if self._in_full or not self._is_sound or is_power_of_two or serial == len(self._replay.bills):
            return False
        previous = self._earlier_bills[-1]
        return (previous.rules_version, previous.bill.tariff) == (issued.rules_version, issued.bill.tariff)

    def _is_cleared_in_window(self, issued: BillIssued, history: AccountHistory) -> bool:
        """Whether computing a bill in its window gives the bill or, under older rules, its amounts and dates."""
        try:
            since = self._replay.window_after(self._earlier_bills[-1], history, issued.bill.date)
            recomputed = next(drafts(in_window(history, since, self._settled), issued.bill.date, since), None)
        except Exception:  # Computing the bill in full meets the error again, unless the window is at fault.
            return False
        if recomputed is None or issued.rules_version == RULES_VERSION:
            return recomputed == issued
        is_different = charge_differences(issued, recomputed) or any(other_differences(issued, recomputed))
        return recomputed.bill.date == issued.bill.date and not is_different

    def _check_present_bill(self, issued: BillIssued, history: AccountHistory) -> str | None:
        """The first way in which a bill of this release's rules is not what the log gives; or None."""
        recomputed = next(drafts(history, issued.bill.date), None)
        if recomputed is None:
            return f"the log gives no bill dated {issued.bill.date}"
        if recomputed == issued:
            self._note_excess(issued, {})
            return None
        differences = [difference.describe() for difference in charge_differences(issued, recomputed).values()]
        differences += other_differences(issued, recomputed)
        return differences[0] if differences else "its amounts are right, but not its wording, derivations or versions"

    def _check_older_bill(self, logged: LoggedBill, history: AccountHistory) -> None:
        """Report a bill of older rules as not proved, if it differs in more than its wording."""
        issued = logged.issued
        findings = []
        recomputed = next(drafts(history, issued.bill.date), None)
        if recomputed is None or recomputed.bill.date != issued.bill.date:
            findings.append(f"the log gives no bill dated {issued.bill.date}")
            recomputed = draft(history, issued.bill.date)

        # A bill answers for what it added to a charge's excess, and not for leaving an earlier bill's in place.
        differences = charge_differences(issued, recomputed)
        added_excess = {key: difference.excess - self._excess.get(key, ZERO) for key, difference in differences.items()}
        wrong_keys = [key for key, added in added_excess.items() if added]
        self._note_excess(issued, {key: difference.excess for key, difference in differences.items()})

        findings += [differences[key].describe() for key in wrong_keys]
        findings += other_differences(issued, recomputed)
        if not findings:
            return
        excess_brought_forward = issued.bill.previous_balance - recomputed.bill.previous_balance
        self._report_not_proved(logged, _first_of(findings), total(added_excess.values()) + excess_brought_forward)
        # Later bills correct charges, and never a balance brought forward or a date.
        if wrong_keys and not excess_brought_forward:
            self._awaited_corrections.append(_AwaitedCorrection(issued.bill.number, set(wrong_keys)))

    def _note_excess(self, issued: BillIssued, excess: dict[str, Decimal]) -> None:
        """Note what stands overbilled after a bill, and so which earlier bills it has corrected."""
        self._excess = excess
        still_awaited = []
        for awaited in self._awaited_corrections:
            if awaited.keys.isdisjoint(excess):
                self.not_proved[awaited.bill] = replace(self.not_proved[awaited.bill], corrected_by=issued.bill.number)
            else:
                still_awaited.append(awaited)
        self._awaited_corrections = still_awaited

    def _report_not_proved(self, logged: LoggedBill, difference: str, amount: Decimal | None) -> None:
        number = logged.issued.bill.number
        self.not_proved[number] = UnprovedBill(
            account=self._replay.account,
            bill=number,
            sequence=logged.sequence,
            position=logged.position,
            hash=logged.hash,
            rules_version=logged.issued.rules_version,
            amount=amount,
            difference=difference,
        )


def _first_of(findings: list[str]) -> str:
    if len(findings) == 1:
        return findings[0]
    return f"{findings[0]} (the first of {len(findings):,} differences)"


def _why_out_of_place(logged: LoggedBill, account: str, earlier_bills: list[BillIssued]) -> str | None:
    """Why no version of the rules could have issued this bill after the earlier ones; or None."""
    issued = logged.issued
    bill = issued.bill
    serial = len(earlier_bills) + 1
    if bill.account != account or bill.number != f"{account}-{serial:04}":
        return f"it cannot be this account's bill {serial}"
    least_chain_length = earlier_bills[-1].log_position if earlier_bills else 1
    if not least_chain_length <= issued.log_position < logged.sequence:
        return f"it cannot have been computed at entry {issued.log_position}"
    if not earlier_bills:
        return None
    previous = earlier_bills[-1]
    if bill.date <= previous.bill.date:
        return f"its date is {bill.date}; the bill before is of {previous.bill.date}"
    if bill.tariff == previous.bill.tariff and issued.tariff_version < previous.tariff_version:
        return f"it names tariff version {issued.tariff_version}; the bill before knew {previous.tariff_version}"
    if bill.previous_balance != previous.bill.amount_due:
        return f"its previous balance is {bill.previous_balance}; the bill before came to {previous.bill.amount_due}"
    return None


def _why_it_does_not_add_up(issued: BillIssued) -> str | None:
    """Why a bill's sums do not follow from its own lines; or None."""
    bill = issued.bill
    if any(line.kind in RECEIPTS for line in bill.lines) or any(line.kind not in RECEIPTS for line in bill.receipts):
        return "it mixes its charges with its receipts"
    sum_of_lines = total(line.amount for line in bill.lines)
    if bill.total != sum_of_lines:
        return f"its total is {bill.total}; its lines come to {sum_of_lines}"
    cash_received = total(-line.amount for line in bill.receipts if line.kind in ("payment", "refund"))
    if bill.payments != cash_received:
        return f"its payments are {bill.payments}; its receipts come to {cash_received}"
    if bill.amount_due != bill.previous_balance - bill.payments + bill.total:
        return f"its amount due of {bill.amount_due} does not follow from its balance, payments and total"
    return None
