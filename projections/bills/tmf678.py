"""An issued bill as TM Forum's Customer Bill API has it: TMF678, version 5.

A bill is one `CustomerBillCreateEvent`. The standard keeps a bill's lines apart from it and has no notification for
them, so they go beside the `customerBill`, as `appliedCustomerBillingRate`. Nothing that changes after a bill is issued
is given, such as what remains to be paid, so a bill is the same bytes whenever it is sent.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time
from decimal import Decimal

import msgspec

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import Bill, BillIssued, Line
from tollbook.domain.calendar import DAY
from tollbook.domain.money import CURRENCY, ZERO, total
from tollbook.ledger.entries import Entry
from tollbook.ledger.store import Ledger

_Resource = dict[str, object]

_EVENT_TYPE = "CustomerBillCreateEvent"
#: The kinds of line for which the standard has a word. Any other is a charge or a credit, by its sign.
_RATE_TYPES = {
    "recurring": "recurringCharge",
    "nonrecurring": "oneTimeCharge",
    "usage": "usageCharge",
    "discount": "rebate",
    "late_fee": "appliedPenaltyCharge",
}
#: The fields of a line that the standard has no place for.
_CHARACTERISTICS = ("kind", "clause", "element", "quantity", "rate", "adjusts")
#: The standard's amounts are JSON numbers. They are written by their digits.
_encode = msgspec.json.Encoder(decimal_format="number").encode


def bill_notification(ledger: Ledger, entry: Entry, *, with_lines: bool = True) -> bytes:
    """The JSON for the bill in a log entry. Without `with_lines`, it says `linesOmitted` in their place."""
    assert isinstance(entry.body, BillIssued)
    bill = entry.body.bill
    account = ledger.repository.account(bill.account, version=entry.body.log_position)
    event: _Resource = {"customerBill": _customer_bill(bill, account)}
    if with_lines:
        event["appliedCustomerBillingRate"] = [_applied_rate(line, bill, account) for line in bill.lines]
    else:
        event["linesOmitted"] = True
    return _encode(
        {
            "@type": _EVENT_TYPE,
            "eventType": _EVENT_TYPE,
            "eventId": bill.number,
            "eventTime": entry.recorded_at.astimezone(UTC),
            "event": event,
        }
    )


def bill_notifications(
    ledger: Ledger, accounts: Sequence[str], *, number: str | None, since: date | None, until: date | None
) -> Iterator[bytes]:
    """The JSON for these accounts' bills, each account's oldest first, of one `number` or between two dates."""
    for account in accounts:
        for entry in ledger.entries(account, "bill"):
            assert isinstance(entry.body, BillIssued)
            bill = entry.body.bill
            if number in (None, bill.number) and (since or date.min) <= bill.date <= (until or date.max):
                yield bill_notification(ledger, entry)


def _customer_bill(bill: Bill, account: Account) -> _Resource:
    """A bill's face. `previousBalance` and `payments` are additions, without which `amountDue` would not add up."""
    period_start = max(account.cycle.period_of(bill.date - DAY).start, account.opened_on)
    tax_lines = [line for line in bill.lines if line.kind == "tax"]
    tax_items = [
        _tax("TaxItem", category, total(line.amount for line in tax_lines if _tax_category(line) == category))
        for category in sorted(set(map(_tax_category, tax_lines)))
    ]
    return {
        "@type": "CustomerBill",
        "id": bill.number,
        "billNo": bill.number,
        "billingAccount": _account_reference(bill),
        "billDate": _midnight(bill.date, account),
        "paymentDueDate": _midnight(bill.due_date, account),
        "billingPeriod": _time_period(period_start, bill.date, account),
        "state": "new",
        "previousBalance": _money(bill.previous_balance),
        "payments": _money(bill.payments),
        "taxExcludedAmount": _money(bill.total - total(line.amount for line in tax_lines)),
        "taxItem": tax_items,
        "taxIncludedAmount": _money(bill.total),
        "amountDue": _money(bill.amount_due),
    }


def _applied_rate(line: Line, bill: Bill, account: Account) -> _Resource:
    """One line. A tax is a line of its own, so the lines add up to the bill's amounts both with tax and without."""
    rate: _Resource = {
        "@type": "AppliedCustomerBillingRate",
        "id": line.id,
        "name": line.element or line.kind,
        "description": line.description,
        "appliedBillingRateType": _rate_type(line),
        "date": _midnight(bill.date, account),
        "isBilled": True,
        "bill": {"@type": "CustomerBillRef", "id": bill.number},
        "billingAccount": _account_reference(bill),
        "taxExcludedAmount": _money(line.amount),
        "taxIncludedAmount": _money(line.amount),
        "characteristic": _characteristics(line),
    }
    if line.kind == "tax":
        rate["taxExcludedAmount"] = _money(ZERO)
        rate["appliedTax"] = [_tax("AppliedBillingTaxRate", _tax_category(line), line.amount)]
    if line.service:
        rate["product"] = {"@type": "ProductRef", "id": line.service}
    if line.period_start and line.period_end:
        rate["periodCoverage"] = _time_period(line.period_start, line.period_end, account)
    return rate


def _rate_type(line: Line) -> str:
    if line.kind in _RATE_TYPES:
        return _RATE_TYPES[line.kind]
    return "appliedBillingCredit" if line.amount < 0 else "appliedBillingCharge"


def _characteristics(line: Line) -> list[_Resource]:
    fields = msgspec.structs.asdict(line)
    if line.rate is not None:
        fields["rate"] = format(line.rate, "f")
    return [
        {"@type": "StringCharacteristic", "name": name, "valueType": "string", "value": fields[name]}
        for name in _CHARACTERISTICS
        if fields[name]
    ]


def _tax_category(line: Line) -> str:
    return line.element or line.description


def _tax(type_name: str, category: str, amount: Decimal) -> _Resource:
    return {"@type": type_name, "taxCategory": category, "taxAmount": _money(amount)}


def _account_reference(bill: Bill) -> _Resource:
    return {"@type": "BillingAccountRef", "id": bill.account, "name": bill.name}


def _money(amount: Decimal) -> _Resource:
    return {"unit": CURRENCY, "value": amount}


def _time_period(start: date, end: date, account: Account) -> _Resource:
    return {"startDateTime": _midnight(start, account), "endDateTime": _midnight(end, account)}


def _midnight(day: date, account: Account) -> str:
    """The moment at which a day begins for an account, since the standard has no plain dates."""
    return datetime.combine(day, time.min, account.zone).isoformat()
