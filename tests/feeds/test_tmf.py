"""What the bundled `tmf` feed makes of orders, products, tickets, payments and usage."""

import random
import re
from decimal import Decimal

import pytest

from tests.support.feed_messages import at, feed_of, notice, result_of, results_of, timeline
from tests.support.manual_pages import ROOT
from tollbook.feeds import SourceMessage, load

TMF = load("tmf")
CIRCUIT = {"entity": {"id": "c1", "@referredType": "Product"}}
OPENED = notice("troubleTicket", 9, "Create", status="acknowledged", creationDate=at(8), relatedEntity=[CIRCUIT])
ACTIVE = notice(
    "product", 2, "Create", status="active", startDate=at(1), billingAccount={"id": "A"}, productOffering={"id": "ds1"}
)


def item(number, **fields):
    product = {"id": f"c{number}", "productCharacteristic": [{"name": "access_lines", "value": 2}]}
    return {"id": str(number), "action": "add", "productOffering": {"id": "ds1"}, "product": product} | fields


def ordered(*items, **fields):
    dates = {"creationDate": at(1), "expectedCompletionDate": "2025-03-20T20:00:00Z"}
    return notice("productOrder", 1, "Create", productOrderItem=list(items), **dates, **fields)


def status(hour, name, reason=None, **fields):
    return notice("troubleTicket", hour, "StatusChange", status=name, statusChangeReason=reason, **fields)


def dollars(value, unit="USD"):
    return {"unit": unit, "value": Decimal(value)}


PAID = notice("payment", 1, "Create", status="done", paymentDate=at(1), account={"id": "A"}, amount=dollars(100))


def test_each_added_item_is_an_order_and_the_account_may_be_on_one_alone():
    order = ordered(item(1), item(2, billingAccount={"id": "A"}), item(3, action="delete"))
    events = result_of(TMF, order).events
    assert [(event["account"], event["data"]["order"]) for event in events] == [("A", "X"), ("A", "X/2")]
    assert events[0]["data"] == {
        "order": "X",
        "service": "c1",
        "product": "ds1",
        "due_date": "2025-03-20",
        "attributes": {"access_lines": 2},
    }


def test_an_item_waits_by_itself_where_the_others_name_two_accounts():
    result = result_of(TMF, ordered(item(1, billingAccount={"id": "A"}), item(2, billingAccount={"id": "B"}), item(3)))
    assert [event["account"] for event in result.events] == ["A", "B"]
    assert result.reason.startswith("part 3: ")


def test_cancelling_an_order_cancels_each_item_that_was_not_cancelled_before():
    result = result_of(
        TMF,
        ordered(item(1), item(2), billingAccount={"id": "A"}),
        notice("productOrder", 3, productOrderItem=[{"id": "2", "state": "cancelled"}]),
        notice("productOrder", 4, description="a note"),
        notice("productOrder", 6, state="cancelled", cancellationDate=at(5)),
    )
    assert timeline(result) == ["placed 1", "placed 1", "cancelled 3", "cancelled 5"]


def days_later(day, message):
    """A notification as if it were sent on a later day of March."""
    return message | {"eventTime": f"2025-03-{day}T20:00:00Z"}


def due_dates(result):
    return [(event["type"], event["data"]["due_date"][-2:]) for event in result.events]


ORDERED = ordered(item(1), billingAccount={"id": "A"})
MOVED = notice("productOrder", 2, expectedCompletionDate="2025-03-27T20:00:00Z")


@pytest.mark.parametrize(
    ("means", "expected", "dates"),
    [
        ("ask", "waiting", [("order.placed", "27")]),
        ("correction", "applied", [("order.placed", "27")]),
        ("delay", "applied", [("order.placed", "20")]),
        ("change", "applied", [("order.placed", "20"), ("order.changed", "27")]),
    ],
)
def test_the_site_says_what_a_moved_due_date_means(tmp_path, means, expected, dates):
    choice = f"entities: {{order: {{let: {{moved_date_means: {{constant: {means}}}}}}}}}"
    site = feed_of(tmp_path, f"id: oss\nextends: tmf\n{choice}")
    result = result_of(site, ORDERED, days_later(14, MOVED))
    assert (result.status, due_dates(result)) == (expected, dates)
    corrected_at_once = result_of(site, ORDERED, MOVED)
    assert (corrected_at_once.status, due_dates(corrected_at_once)) == ("applied", [("order.placed", "27")])


def test_an_order_that_is_in_suspense_for_its_date_can_still_be_cancelled():
    result = result_of(
        TMF, ORDERED, days_later(14, MOVED), days_later(16, notice("productOrder", 2, state="cancelled"))
    )
    assert [event["type"] for event in result.events] == ["order.placed", "order.cancelled"]


def test_an_unreadable_due_date_waits_until_it_is_mended():
    garbled = notice("productOrder", 2, expectedCompletionDate="soon")
    result = result_of(TMF, ORDERED, garbled)
    assert (result.status, due_dates(result)) == ("waiting", [("order.placed", "20")])
    assert result_of(TMF, ORDERED, garbled, MOVED | {"eventTime": at(3)}).status == "applied"


def test_a_characteristic_is_corrected_within_a_day_and_changed_after_that():
    def lines(count):
        return notice("product", 3, productCharacteristic=[{"name": "access_lines", "value": count}])

    taken_back = [days_later(20, lines(9)), days_later(21, lines(3))]
    result = result_of(TMF, ACTIVE, lines(2), days_later(15, lines(3)), *taken_back)
    assert [(event["time"][8:10], event["data"]["attributes"]) for event in result.events] == [
        ("10", {"access_lines": 2}),
        ("15", {"access_lines": 3}),
    ]


def test_a_product_that_is_pending_again_keeps_its_install():
    result = result_of(TMF, ACTIVE, notice("product", 5, status="pendingActive"))
    assert (result.status, timeline(result)) == ("waiting", ["installed 1"])


def test_a_payment_that_its_items_do_not_add_up_to_is_received_whole():
    items = [{"item": {"id": "A-0001"}, "amount": dollars(60)}]
    result = result_of(TMF, PAID, notice("payment", 2, paymentItem=items))
    assert (result.status, result.events[0]["data"]) == ("waiting", {"payment": "X", "amount": "100.00"})


def test_a_closing_that_repeats_the_resolution_date_keeps_the_cause():
    result = result_of(TMF, OPENED, status(13, "resolved", "customer"), status(20, "closed", resolutionDate=at(13)))
    assert (timeline(result), result.events[1]["data"]["cause"]) == (["opened 8", "closed 13"], "customer")


@pytest.mark.parametrize("order_field", ["orderId", "productOrderId"])
def test_a_product_is_installed_under_the_item_that_added_it(order_field):
    added = notice("product", 3, productOrderItem=[{order_field: "O", "orderItemId": "2"}])
    changed = notice(
        "product", 4, productOrderItem=[{order_field: "P", "orderItemId": "1", "orderItemAction": "modify"}]
    )
    assert [event["data"] for event in result_of(TMF, ACTIVE, added, changed).events] == [
        {"service": "X", "order": "O/2"}
    ]


@pytest.mark.parametrize("between", ["suspended", "pendingTerminate"])
def test_a_product_is_suspended_resumed_and_terminated(between):
    statuses = {4: "suspended", 5: between, 6: "Active ", 7: "pendingTerminate"}
    changes = [notice("product", hour, status=name) for hour, name in statuses.items()]
    ended = notice("product", 9, status="terminated", terminationDate=at(8))
    assert timeline(result_of(TMF, ACTIVE, *changes, ended)) == [
        "installed 1",
        "suspended 4",
        "resumed 6",
        "discontinued 8",
    ]


def test_a_product_that_starts_again_waits_and_keeps_its_first_life():
    ended = notice("product", 4, status="terminated", terminationDate=at(4))
    again = notice("product", 6, status="active", startDate=at(6))
    ended_again = notice("product", 8, status="terminated", terminationDate=at(8))
    for later in ([again], [again, ended_again]):
        result = result_of(TMF, ACTIVE, ended, *later)
        assert (result.status, timeline(result)) == ("waiting", ["installed 1", "discontinued 4"])


def test_a_batch_tells_of_several_products():
    product = ACTIVE["event"]["product"]
    batch = ACTIVE | {"event": {"product": [product, product | {"id": "Y", "status": "aborted "}]}}
    assert [result.status for result in results_of(TMF, batch)] == ["applied", "ignored"]


def test_a_ticket_pauses_ends_at_its_resolution_and_reopens():
    changes = [(10, "pending", "no access"), (11, "held"), (12, "inProgress"), (13, "resolved"), (14, "closed")]
    changes += [(15, "inProgress"), (16, "resolved", "customer"), (17, "closed")]
    result = result_of(TMF, OPENED, *(status(*change) for change in changes))
    assert timeline(result) == ["opened 8", "paused 10", "resumed 12", "closed 13", "opened 15", "closed 16"]
    assert [event["data"]["cause"] for event in result.events if "cause" in event["data"]] == ["company", "customer"]


def test_a_later_message_corrects_the_time_and_the_cause_of_a_resolution():
    resolved = status(13, "resolved", "backhoe", statusChangeDate="yesterday")
    assert timeline(result_of(TMF, OPENED, resolved)) == ["opened 8"]
    correction = notice("troubleTicket", 15, statusChangeDate=at(12), statusChangeReason="third_party")
    result = result_of(TMF, OPENED, resolved, correction)
    assert (timeline(result), result.events[1]["data"]["cause"]) == (["opened 8", "closed 12"], "third_party")


def test_a_late_notification_does_not_reopen_a_ticket():
    late = [status(20, "pending", statusChangeDate=at(10)), status(19, "resolved", statusChangeDate=at(13))]
    assert timeline(result_of(TMF, OPENED | {"eventTime": at(18)}, *late)) == ["opened 8", "paused 10", "closed 13"]


@pytest.mark.parametrize(
    ("history", "date"), [("statusChangeHistory", "statusChangeDate"), ("statusChange", "changeDate")]
)
def test_a_tickets_own_history_gives_the_pauses_that_no_message_told(history, date):
    past = [{"status": name, date: at(hour)} for hour, name in [(11, "inProgress"), (10, "held"), (12, "resolved")]]
    result = result_of(TMF, OPENED, status(14, "closed", **{history: past}))
    assert timeline(result) == ["opened 8", "paused 10", "resumed 11", "closed 12"]


def test_a_ticket_is_an_outage_on_each_of_its_products():
    second = {"id": "c2", "@referredType": "Product"}
    result = result_of(TMF, OPENED, notice("troubleTicket", 10, relatedEntity=[CIRCUIT, second]))
    assert [event["data"]["ticket"] for event in result.events] == ["X/c1", "X/c2"]


@pytest.mark.parametrize(
    ("messages", "expected", "words"),
    [
        ([notice("troubleTicket", 9, "Create", status="acknowledged", creationDate=at(8))], "ignored", "no outage"),
        ([OPENED, status(10, "cancelled")], "ignored", "cancelled"),
        ([OPENED, *(status(hour + 5, "closed", resolutionDate=at(hour)) for hour in (10, 12))], "waiting", "put later"),
        ([OPENED, *(status(hour + 5, "resolved", resolutionDate=at(hour)) for hour in (10, 12))], "applied", ""),
        ([status(10, "resolved")], "waiting", "relatedEntity"),
        ([OPENED, status(10, "escalated")], "waiting", "'escalated'"),
        ([notice("productOrder", 2, state="cancelled")], "waiting", "productOrderItem"),
        ([ordered(item(1), state="rejected")], "ignored", "rejected"),
        ([ordered(item(1, action="delete"), state="inProgress")], "ignored", "not completed"),
        ([ordered(item(1, action="modify", product={"id": "c1"}), state="completed")], "waiting", "no characteristic"),
        ([ACTIVE, days_later(15, notice("product", 2, billingAccount={"id": "B"}))], "waiting", "account changed"),
        ([ACTIVE, days_later(15, notice("product", 2, productOffering={"id": "ds3"}))], "waiting", "offering changed"),
        ([PAID, notice("payment", 2, status="failed")], "ignored", "not been received"),
        ([PAID, notice("payment", 2, amount=dollars(90, "EUR"))], "waiting", "USD"),
        ([PAID, notice("payment", 2, amount=dollars("1.005"))], "waiting", "decimal places"),
        ([PAID, notice("payment", 2, "Delete")], "waiting", "deleted"),
        ([notice("refund", 2, "Create")], "waiting", "refund"),
        ([notice("customerBill", 2, "Create")], "ignored", "nothing that the feed reads"),
        ([notice("usage", 2, "StateChange", status="billed")], "ignored", "later state"),
        ([notice("usage", 2, "StateChange", status="rejected")], "waiting", "void"),
        ([notice("usage", 2, "Create")], "waiting", "no characteristic"),
        ([notice("payment", 2, id=None)], "rejected", "no id"),
        ([PAID | {"eventTime": None}], "rejected", "eventTime"),
        ([{"specversion": "1.0"}], "rejected", "not a TM Forum"),
        ([SourceMessage("X", None)], "ignored", "tombstone"),
    ],
)
def test_a_status_comes_with_its_reason(messages, expected, words):
    result = result_of(TMF, *messages)
    assert result.status == expected
    assert words in result.reason


def test_usage_is_a_call_or_a_reading():
    def used(**given):
        characteristics = [{"name": name, "value": value} for name, value in given.items()]
        message = notice("usage", 2, "Create", usageDate=at(1), usageType="gb", usageCharacteristic=characteristics)
        [event] = result_of(TMF, message).events
        return event["data"]

    assert used(duration="0", callingNumber="2085550100") == {"seconds": 0, "calling": "2085550100"}
    assert used(service="c1", quantity=Decimal("0.1"), duration=300) == {
        "service": "c1",
        "meter": "gb",
        "quantity": "0.1",
    }


def test_the_manuals_site_feed_adds_codes_and_makes_its_own_choices(tmp_path):
    page = (ROOT / "docs/feeds.md").read_text("utf-8")
    site = feed_of(tmp_path, re.search(r"```yaml\n(id: oss.*?)```", page, re.DOTALL)[1])
    ticket = result_of(
        site, OPENED, status(10, "resolved"), status(12, "inProgress"), status(13, "closed", "Fibre cut")
    )
    assert timeline(ticket) == ["opened 8", "paused 10", "resumed 12", "closed 13"]
    assert result_of(site, PAID, notice("payment", 2, "Delete")).events == []
    [install] = result_of(site, ACTIVE, notice("product", 3, productOffering={"id": 14305})).events
    assert install["data"]["product"] == "ds1"


@pytest.mark.parametrize("seed", range(30))
def test_order_and_duplicates_change_nothing(seed):
    chance = random.Random(seed)

    def any_message():
        hour = chance.randint(9, 16)  # So few that versions tie.
        ticket_status = chance.choice(["inProgress", "pending", "resolved", "closed", None])
        stated = chance.choice([None, at(chance.randint(9, 16))])
        changed_item = {"id": chance.choice("12"), "quantity": chance.randint(0, 2)}
        return chance.choice(
            [
                status(hour, ticket_status, chance.choice([None, "customer", "backhoe"]), statusChangeDate=stated),
                notice(
                    "product", hour, status=chance.choice(["active", "suspended", "terminated"]), terminationDate=stated
                ),
                notice("payment", hour, amount=dollars(chance.choice([100, 200]), chance.choice(["USD", "EUR"]))),
                notice(
                    "productOrder", hour, state=chance.choice(["held", "cancelled"]), productOrderItem=[changed_item]
                ),
                notice(chance.choice(["payment", "product"]), hour, "Delete"),
            ]
        )

    def outcome(messages):
        return [(result.entity, result.status, result.reason, result.events) for result in results_of(TMF, *messages)]

    messages = [OPENED, ACTIVE, PAID, ordered(item(1), item(2), billingAccount={"id": "A"})]
    messages += [any_message() for _ in range(16)]
    expected = outcome(messages)
    assert all(events for *_, events in expected)
    for _ in range(3):
        mixed = messages + chance.choices(messages, k=5)
        chance.shuffle(mixed)
        assert outcome(mixed) == expected
