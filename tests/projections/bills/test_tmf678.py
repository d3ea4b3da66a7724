"""Bills as TMF678 v5. `check_shape` states what that standard's schema demands of the fields that are used."""

import json
from datetime import datetime
from decimal import Decimal

import pytest

from tests.support.story import DS1

MOMENTS = {"eventTime", "billDate", "paymentDueDate", "date", "startDateTime", "endDateTime"}
AMOUNTS = {"amountDue", "taxExcludedAmount", "taxIncludedAmount", "taxAmount", "previousBalance", "payments"}
REFERENCES = {"billingAccount": "BillingAccountRef", "bill": "CustomerBillRef", "product": "ProductRef"}
#: The only objects that do not name their own type.
UNTYPED = {"event", "billingPeriod", "periodCoverage"}


def check_shape(name, value):
    if name in AMOUNTS:  # A currency's code, and a number rather than text.
        assert value.keys() == {"unit", "value"}
        assert (value["unit"], value["value"].as_tuple().exponent) == ("USD", -2)
    elif name in MOMENTS:  # Never a plain date.
        assert datetime.fromisoformat(value).tzinfo
    elif name in REFERENCES:
        assert (value["@type"], type(value["id"])) == (REFERENCES[name], str)
    elif isinstance(value, list):
        for item in value:
            check_shape(name, item)
    elif isinstance(value, dict):
        assert "@type" in value or name in UNTYPED
        for member_name, member in value.items():
            check_shape(member_name, member)
    else:  # Nothing is null.
        assert isinstance(value, bool if name == "isBilled" else str)


@pytest.fixture
def export(cli, tmp_path):
    def run(*options):
        status, out, err = cli(
            "export", "bills", "--format", "tmf678", *options, "--db", f"sqlite:///{tmp_path}/story.db"
        )
        assert status == 0, err
        notifications = [json.loads(line, parse_float=Decimal) for line in out.splitlines()]
        check_shape("", notifications)
        return [notification["event"] for notification in notifications]

    return run


def amounts(resource):
    return {name: str(resource[name]["value"]) for name in AMOUNTS & resource.keys()}


def test_a_bill_with_a_payment_a_tax_and_a_correction(sqlite_story, export):
    sqlite_story.open()
    sqlite_story.tell("2024-06-01", "service.installed", service="DS1-1", **DS1)
    first = sqlite_story.bill("2025-03-01")  # With February's bill: three months at 531.64.
    sqlite_story.tell("2025-03-05", "payment.received", payment="1", amount="1594.00")
    sqlite_story.tell("2025-03-06", "charge.posted", kind="tax", amount="10.10", reason="Excise", author="tax desk")
    sqlite_story.tell("2025-03-16", "service.discontinued", service="DS1-1")
    sqlite_story.bill("2025-04-01")

    (event,) = export("--since", "2025-04-01")
    bill = event["customerBill"]
    assert amounts(bill) == {
        "previousBalance": "1594.92",
        "payments": "1594.00",
        "taxExcludedAmount": "-265.82",  # Half of March comes back.
        "taxIncludedAmount": "-255.72",
        "amountDue": "-254.80",
    }
    assert [amounts(item) for item in bill["taxItem"]] == [{"taxAmount": "10.10"}]
    assert (bill["billNo"], bill["state"], bill["billDate"]) == ("BAN-1-0003", "new", "2025-04-01T00:00:00-07:00")
    assert bill["billingPeriod"] == {"startDateTime": "2025-03-01T00:00:00-08:00", "endDateTime": bill["billDate"]}

    credit, tax = event["appliedCustomerBillingRate"]
    assert amounts(credit) == {"taxExcludedAmount": "-265.82", "taxIncludedAmount": "-265.82"}
    assert amounts(tax) == {"taxExcludedAmount": "0.00", "taxIncludedAmount": "10.10"}
    assert (credit["appliedBillingRateType"], credit["product"]["id"]) == ("recurringCharge", "DS1-1")
    characteristics = {item["name"]: item["value"] for item in credit["characteristic"]}
    assert (characteristics["kind"], characteristics["adjusts"]) == ("recurring", first.lines[0].id)


def test_amounts_keep_both_decimals_and_a_manual_line_is_typed_by_its_sign(sqlite_story, export):
    sqlite_story.open()
    for _ in range(2):
        sqlite_story.tell("2025-01-06", "charge.posted", amount="0.10", reason="Copy of a bill", author="desk")
    sqlite_story.tell("2025-01-06", "charge.posted", amount="-999999999.90", reason="Settlement", author="desk")
    sqlite_story.bill("2025-02-01")
    (event,) = export()
    assert amounts(event["customerBill"])["amountDue"] == "-999999999.70"
    rate_types = {rate["appliedBillingRateType"] for rate in event["appliedCustomerBillingRate"]}
    assert rate_types == {"appliedBillingCharge", "appliedBillingCredit"}


def test_a_bill_stays_as_it_was_issued_when_its_account_is_corrected(sqlite_story, export):
    opening = sqlite_story.open()
    sqlite_story.bill("2025-03-01")
    as_issued = export("--bill", "BAN-1-0001")
    sqlite_story.void("2025-03-02", opening)
    sqlite_story.open(timezone="America/New_York")
    assert export("--account", "BAN-1", "--until", "2025-02-28") == as_issued
    assert [event["customerBill"]["id"] for event in as_issued] == ["BAN-1-0001"]
