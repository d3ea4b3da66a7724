"""Every kind of aggregate loads through the eventsourcing library's repository."""

from datetime import date
from decimal import Decimal

import pytest
from eventsourcing.application import AggregateNotFoundError

from tests.support.story import DS1
from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.payment import Payment, Refund
from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.ticket import Ticket
from tollbook.ledger.entries import aggregate_uuid, tariff_chain
from tollbook.ledger.tariff_versions import bundled_pack, publish


def chain_length(stored_story):
    return stored_story.ledger.chain_length(stored_story.account)


def test_an_account_folds_from_its_own_stream_with_its_voids(stored_story):
    repository = stored_story.ledger.repository
    first_opening = stored_story.open(name="First")
    stored_story.tell("2025-01-05", "account.changed", name="Renamed")
    account = repository.get(aggregate_uuid("BAN-1", "account"))
    assert (type(account), account.name) == (Account, "Renamed")
    assert repository.account("BAN-1", version=1).name == "First"

    stored_story.void("2025-01-06", first_opening)
    assert aggregate_uuid("BAN-1", "account") not in repository
    assert stored_story.ledger.open_account("BAN-1") is None
    stored_story.open("2025-01-02")
    assert repository.account("BAN-1").opened_on == date(2025, 1, 2)
    assert repository.account("BAN-1", version=2).opened_on == date(2025, 1, 1)


def test_a_tariff_loads_as_its_versions_and_a_bill_as_it_was_issued(stored_story):
    repository = stored_story.ledger.repository
    stored_story.open()
    bill = stored_story.bill("2025-02-01")
    assert repository.get(aggregate_uuid("BAN-1", "bill", "BAN-1-0001")).bill == bill
    assert repository.bill("BAN-1-0001").bill == bill

    publish(stored_story.ledger, bundled_pack("ziply-fia"), date(2025, 6, 1), "test")
    versions = repository.get(aggregate_uuid(tariff_chain("ziply-fia"), "tariff"))
    assert [version.effective for version in versions.published] == [None, date(2025, 6, 1)]
    assert len(repository.tariff("ziply-fia", version=1).published) == 1


def test_each_kind_of_member_loads_by_its_id_alone(stored_story):
    stored_story.open()
    stored_story.tell("2025-01-02", "order.placed", order="o", service="c", due_date="2025-01-10", **DS1)
    stored_story.tell("2025-01-10", "service.installed", service="c", order="o")
    stored_story.tell("2016-01-01", "plan.started", plan="term", product="ds1-tvp", term_months=36, commitment=2)
    stored_story.tell("2010-01-01", "plan.started", plan="sla", product="enhanced-sla-2010")
    stored_story.tell("2025-01-12", "ticket.opened", ticket="t", service="c")
    stored_story.tell("2025-01-13", "payment.received", payment="p", amount="50.00")
    stored_story.tell("2025-01-14", "refund.issued", refund="r", amount="20.00")
    stored_story.tell("2025-01-15", "deposit.received", deposit="d", amount="100.00")
    stored_story.bill("2025-02-01")
    stored_story.tell("2025-02-05", "dispute.opened", dispute="x", bill_date="2025-02-01", amount="5.00")

    repository = stored_story.ledger.repository
    members = {"o": Order, "c": Service, "term": Subscription, "sla": Participation, "t": Ticket}
    members |= {"p": Payment, "r": Refund, "d": Deposit, "x": Dispute}
    for name, kind in members.items():
        assert aggregate_uuid("BAN-1", kind.KIND, name) in repository, stored_story.suspense()
        member = repository.get(aggregate_uuid("BAN-1", kind.KIND, name))
        assert (type(member), member.id) == (kind, name)
    assert repository.member(Payment, "BAN-1", "p").received.data.amount == Decimal("50.00")
    with pytest.raises(AggregateNotFoundError, match="is not a Subscription"):
        repository.member(Subscription, "BAN-1", "sla")


def test_a_member_is_changed_by_events_of_other_streams_from_their_sequence_on(stored_story):
    repository = stored_story.ledger.repository
    stored_story.open()
    stored_story.tell("2025-01-02", "order.placed", order="o", service="c", due_date="2025-01-10", **DS1)
    when_ordered = chain_length(stored_story)
    install = stored_story.tell("2025-01-10", "service.installed", service="c", order="o")
    when_installed = chain_length(stored_story)
    assert repository.member(Order, "BAN-1", "o").installed
    assert not repository.member(Order, "BAN-1", "o", version=when_ordered).installed

    stored_story.tell("2025-03-01", "account.closed")
    assert repository.member(Service, "BAN-1", "c").end == date(2025, 3, 1)
    stored_story.void("2025-03-02", install)
    with pytest.raises(AggregateNotFoundError):
        repository.member(Service, "BAN-1", "c")
    assert repository.member(Service, "BAN-1", "c", version=when_installed).end is None


def test_what_is_unknown_or_incomplete_is_not_found(stored_story):
    repository = stored_story.ledger.repository
    stored_story.tell("2025-01-13", "payment.received", payment="early", amount="50.00")
    assert aggregate_uuid("BAN-1", "payment", "early") not in repository
    stored_story.open()
    assert aggregate_uuid("BAN-1", "payment", "early") in repository

    stored_story.tell("2025-01-14", "ticket.closed", ticket="never-opened", cause="company")
    stored_story.tell("2025-01-15", "dispute.opened", dispute="of-no-bill", bill_date="2025-02-01", amount="5.00")
    stored_story.tell("2025-01-16", "usage.recorded", service="c", seconds=1)
    absent = [("ticket", "never-opened"), ("dispute", "of-no-bill"), ("order", "unknown"), ("bill", "BAN-1-0001")]
    for kind, name in [*absent, ("usage", "")]:
        with pytest.raises(AggregateNotFoundError):
            repository.get(aggregate_uuid("BAN-1", kind, name))
