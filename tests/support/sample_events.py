"""Ready-made events, for tests of how events travel and not of what they cost."""

from tests.support.story import DS1, event


def opening(account):
    """A Washington account with one DS1, from 1 January 2025."""
    terms = {"name": "Example Carrier", "tariff": "ziply-fia", "state": "WA", "timezone": "America/Los_Angeles"}
    return [
        event("2025-01-01", "account.opened", id=f"{account}-open", subject=account, data=terms | {"bill_day": 1}),
        event("2025-01-01", "service.installed", id=f"{account}-ds1", subject=account, data={"service": "C1", **DS1}),
    ]


def payments(first, last, account="BAN-1"):
    return [
        event(
            "2025-01-15", "payment.received", id=f"p{n}", subject=account, data={"payment": f"p{n}", "amount": "1.00"}
        )
        for n in range(first, last + 1)
    ]
