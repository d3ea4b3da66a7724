"""Steps for stories about term and volume plans: start one, end it, and see what leaving costs."""

import shutil

from msgspec.structs import replace

from tests.support.story import by_kind
from tollbook.ledger.tariff_versions import bundled
from tollbook.packs import read_pack


def install(story, day, service, product, quantity=1, *, rates=None, **attributes):
    rates = {"rates": rates} if rates else {}
    return story.tell(
        day, "service.installed", service=service, product=product, quantity=quantity, attributes=attributes, **rates
    )


def lines(story, day, service, product, quantity=1, *, rates=None, **attributes):
    """Special access circuits of one access line each, with no surcharge."""
    usual = {"access_lines": 1, "surcharge_exempt": True}
    return install(story, day, service, product, quantity, rates=rates, **usual | attributes)


def start(story, day, product, term_months, commitment=None, *, plan="v1", **data):
    figures = {"term_months": term_months, "commitment": commitment}
    figures = {name: value for name, value in figures.items() if value is not None}
    return story.tell(day, "plan.started", plan=plan, product=product, **figures, **data)


def stop(story, day, service, **data):
    return story.tell(day, "service.discontinued", service=service, **data)


def end(story, day, plan="v1", **data):
    return story.tell(day, "plan.terminated", plan=plan, **data)


def leaving(story, day):
    """The shortfalls and charges for leaving on all bills through a date, each of which must verify."""
    totals = story.totals(day)
    assert story.book.verify(full=True).problems == []
    return {kind: totals[kind] for kind in ("shortfall", "termination", "minimum_period") if kind in totals}


def monthly(story, day):
    """The recurring charges and their discounts on a bill, for the period that it opens."""
    bill = story.bill(day)
    return by_kind(replace(bill, lines=[line for line in bill.lines if line.period_start == bill.date]))


def formula(story, kind):
    line = [line for bill in story.book.bills(story.account) for line in bill.lines if line.kind == kind][-1]
    return story.book.explain(line.id).formula


def reprice(story, tmp_path, day, file, old, new, pack="ziply-fia"):
    """Publish the bundled pack with one figure changed from a day on."""
    folder = shutil.copytree(bundled()[pack], tmp_path / "pack", dirs_exist_ok=True)
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    story.publish(read_pack(folder), day)


def ds3(story, term, begun="2020-01-01", opened="2020-03-01", quantity=1, **data):
    """Washington, with electronics: 1,200, 1,000, 890 or 805 a month (VI.G.12.a)."""
    story.open(opened)
    start(story, begun, "ds3-term", term, **data)
    lines(story, begun, "c1", "ds3", quantity, electronics=True)
