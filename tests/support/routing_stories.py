"""Events for the tests of routing, and a view of where a ledger has put them."""

from tests.support.story import event
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.withdrawals import stored_events, stored_records

NUMBER = "+12065550101"


def told(id, time, type, account=None, /, **data):
    """An event, which names no account unless one is given."""
    whole = event(time, type, id=id, subject=account, data=data)
    return {name: value for name, value in whole.items() if value is not None}


def opening(account, tariff="verizon-ld"):
    terms = {"tariff": tariff, "state": "WA", "timezone": "America/Los_Angeles", "interest_percent": "0"}
    return told(f"open-{account}", "2025-01-01", "account.opened", account, name=account, bill_day=1, **terms)


def line(id, time, account, service="L1", aliases=(NUMBER,), **data):
    """The install of a residential line."""
    data |= {"service": service, "product": "ldmts-residential", "aliases": list(aliases)}
    return told(id, time, "service.installed", account, **data)


def call(id, time, account=None, **data):
    """A direct call of a minute, at 0.24 or off-peak 0.14 (4.12). By default it gives only its calling number."""
    usual = {"seconds": 60, "call_type": "direct", "scope": "interlata"}
    if "service" not in data:
        usual["calling"] = "(206) 555-0101"
    return told(id, time, "usage.recorded", account, **usual | data)


def void(id, target, account=None):
    return told(id, "2025-01-02", "event.voided", account, source="/test", id=target, reason="sent in error")


def whereabouts(book):
    """The account of each stored event, by its id, or `WAITING_CHAIN`. No event may be in two places."""
    ledger = book._ledger
    places = [
        (stored.event.id, chain)
        for chain in (*ledger.accounts(), WAITING_CHAIN)
        for stored in (*stored_events(ledger, chain), *stored_records(ledger, chain))
    ]
    assert len(dict(places)) == len(places), sorted(places)
    return dict(places)


def waiting(book):
    """The items of suspense that wait for an account."""
    return [item for item in book.suspense() if item.status == "waiting" and item.account is None]
