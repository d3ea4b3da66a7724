"""A ledger of two customers for the tests of the web, and every address at which it can be read."""

from datetime import date
from urllib.parse import quote

from tests.support.story import DS1, Story, event
from tollbook.projections.feeds.accounting import message_statuses

OURS, THEIRS = "BAN-1", "Secrète/2 100%/bills"
NAMES = {OURS: "Cascade Long Distance", THEIRS: "Secret Łódź <script>Télécom</script>"}
CALLING, CALLED, REJECTED_NUMBER = "2065550142", "3125550187", "4255550163"
TRUNKS = {"end_office": "EVRTWAXC", "zone": 1, "route": "direct", "owns": ["end_office"], "piu": 100}


def escaped(id):
    return quote(id, safe="")


def populate(book):
    """Each customer has some of everything, billed through April. All of the second's ids begin with `secret-`."""
    for account, own in ((OURS, ""), (THEIRS, "secret-")):
        story = Story(book, account)
        story.open(name=NAMES[account])
        story.tell("2024-06-01", "service.installed", service=f"{own}DS1-A", **DS1)
        story.tell("2024-06-01", "service.installed", service=f"{own}DS1-B", **DS1)
        story.tell("2024-06-01", "service.installed", service=f"{own}FGD", product="fgd", attributes=TRUNKS)
        story.tell("2024-06-01", "service.installed", service=f"{own}DS1-P", quantity=4, **DS1)
        plan = {"product": "ds1-tvp", "term_months": 60, "commitment": 8, "services": [f"{own}DS1-P"]}
        story.tell("2024-06-01", "plan.started", plan=f"{own}TVP", **plan)
        for day in range(10, 15):
            call = {"direction": "originating", "jurisdiction": "interstate", "calling": CALLING, "called": CALLED}
            story.tell(f"2025-01-{day}T10:00", "usage.recorded", service=f"{own}FGD", seconds=3600, **call)
        story.tell("2025-02-04T08:00", "ticket.opened", ticket=f"{own}TT-1", service=f"{own}DS1-A")
        story.tell("2025-02-04T11:00", "ticket.closed", ticket=f"{own}TT-1", cause="company")
        story.tell("2025-02-10", "payment.received", payment=f"{own}CHK-1", amount="2000.00")
        story.tell("2025-02-12", "dispute.opened", dispute=f"{own}D-1", bill_date="2025-02-01", amount="100.00")
        story.tell(
            "2025-03-03", "order.placed", order=f"{own}ASR-1", service=f"{own}DS1-C", due_date="2027-01-05", **DS1
        )
        story.tell("2025-03-05", "service.discontinued", service=f"{own}UNKNOWN")
        story.bill("2025-03-01")
        story.tell("2025-02-16", "service.discontinued", service=f"{own}DS1-B")
    bad = {"service": "secret-FGD", "seconds": 5, "calling": REJECTED_NUMBER, "direction": REJECTED_NUMBER}
    assert book.record([event("2025-01-10", "usage.recorded", id="bad", subject=THEIRS, data=bad)]).rejected == 1
    assert book.record([{"event": {"quote": {"id": "secret-Q", "contact": CALLING}}}], feed="tmf").ignored == 1
    book.bill(date(2025, 4, 1))
    return book


def message_of(book):
    """The id of the one source message."""
    [message] = message_statuses(book._ledger, "tmf", status=None, entity=None)
    return message.id


def line_of(book, account, **wanted):
    lines = (line for bill in book.bills(account) for line in bill.lines)
    return next(line for line in lines if all(getattr(line, name) == value for name, value in wanted.items()))


def addresses(book, account):
    """Every address that reads, by its route, aimed at one account wherever it can be."""
    own, id, bill = "secret-" * (account == THEIRS), escaped(account), escaped(f"{account}-0001")
    line = escaped(line_of(book, account, kind="usage").id)
    reject = next(item.id for item in book.suspense() if item.id)
    lists = "bills lines lines.csv ageing revenue usage circuits outages commitments disputes suspense"
    queries = {f"/api/v1/{name}": f"?account={id}" for name in lists.split()}
    queries |= {
        "/api/v1/accounts": f"?search={id}",
        "/api/v1/accounts/{id}": "",
        "/api/v1/accounts/{id}/bills": "",
        "/api/v1/accounts/{id}/bill-so-far": "",
        "/api/v1/accounts/{id}/history": "",
        "/api/v1/accounts/{id}/as-of": "?on=2025-03-10",
        "/api/v1/accounts/{id}/quote": f"?service={own}DS1-A&on=2025-04-10",
        "/api/v1/accounts/{id}/findings": f"?item={own}TT-1",
        "/api/v1/bills/{number}": "",
        "/api/v1/bills/{number}/pdf": "",
        "/api/v1/lines/{id}": "",
        "/api/v1/lines/{id}/calls": "",
        "/api/v1/lines/{id}/calls.csv": "",
        "/api/v1/lines/{id}/readings": "",
        "/api/v1/lines/{id}/readings.csv": "",
        "/api/v1/rejects/{id}": "",
        "/api/v1/messages/{id}": "",
        "/api/v1/tariffs": "",
        "/api/v1/tariffs/{id}/rates": "?product=ds1",
        "/api/v1/audit": "",
        "/": "",
        "/accounts/{id}": "",
        "/accounts/{id}/all": "?show=timeline",
        "/accounts/{id}/event": f"?source=/test&event={id}-00002",
        "/accounts/{id}/findings": f"?item={own}TT-1",
        "/accounts/{id}/quote": f"?plan={own}TVP&on=2025-04-10",
        "/accounts/{id}/bill-so-far": "",
        "/bills/{number}": "",
        "/lines/{id}/calls": "",
        "/lines/{id}/readings": "",
        "/suspense": f"?account={id}",
        "/rejects/{id}": "",
        "/messages/{id}": "",
        "/disputes": "",
        "/tariffs": "",
        "/tariffs/{id}": "?product=ds1",
        "/audit": "",
    }
    ids = {"accounts/{id}": id, "bills/{number}": bill, "lines/{id}": line, "rejects/{id}": reject}
    ids["tariffs/{id}"] = "ziply-fia"
    ids["messages/{id}"] = message_of(book)

    def filled(route):
        name = next((name for name in ids if name in route), None)
        return route.replace(name, f"{name.partition('/')[0]}/{ids[name]}") if name else route

    return {route: filled(route) + query for route, query in queries.items()}
