"""Seeded, random histories of one account, drawn from whatever the bundled packs offer, mistakes included."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from random import Random
from zoneinfo import ZoneInfo

from tollbook.domain.calendar import DAY, Cycle, add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import holds
from tollbook.ledger.tariff_versions import bundled_pack

#: `TOLLBOOK_SEEDS=0:500` tries more.
SEEDS = range(*map(int, os.environ.get("TOLLBOOK_SEEDS", "0:10").split(":")))
TARIFFS = ["ziply-fia", "verizon-ld", "ziply-fia", "nevada-bell-tiptop", "ziply-fia", "clec-access", "swbt-tiptop"]
TARIFFS += ["sample-wholesale"]
ZONES = ["America/Los_Angeles", "America/New_York", "UTC", "Pacific/Guam"]
CAUSES = ["company"] * 5 + ["customer", "maintenance", "no_trouble_found", "force_majeure"]


class RandomHistory:
    """`events` are CloudEvents in order of time, all dated before the last of `bill_dates`."""

    def __init__(self, seed, *, prepaid=False):
        self.random = random = Random(seed)
        self.account, self.pack = f"R{seed}", bundled_pack(TARIFFS[seed % len(TARIFFS)])
        self.zone, self.events, self.services = ZoneInfo(random.choice(ZONES)), [], {}
        self.opened = date(random.choice([2009, 2010, 2021, 2023, 2024]), 1, 1) + random.randrange(200) * DAY
        bill_day, months = random.choice([1, 1, 10, 16, 28, 29, 30, 31]), random.choice([5, 7, 15])
        cycle, new_bill_days = Cycle(bill_day), self.new_bill_days(seed)
        for asked_on, new_day in new_bill_days:
            cycle = cycle.moved_to(new_day, asked_on=asked_on)
        periods = cycle.periods(self.opened, add_months(self.opened, months))
        self.bill_dates = [period.end for period in periods]
        self.state = random.choice(["WA", "OR", "ID"] if self.pack.id == "ziply-fia" else self.cells("state") or ["TX"])
        opening = {"name": "Random", "tariff": self.pack.id, "timezone": self.zone.key, "bill_day": bill_day}
        opening |= {"state": self.state, "interest_percent": random.choice(["0", "12", "18"])}
        opening["opening_balance"] = "-900000000" if prepaid else random.choice(["0", "0", "500.25", "-80"])
        self.tell(self.opened, "account.opened", **opening)
        self.trade()
        self.pay()
        self.blunder(opening)
        for asked_on, new_day in new_bill_days:  # These come after the blunders, which would move `bill_dates`.
            self.tell(asked_on, "account.changed", bill_day=new_day, address=[f"{new_day} Main Street"])
        self.go_by_aliases(seed)
        cutoff = datetime.combine(self.bill_dates[-1], time(), self.zone)
        self.events = sorted((event for event in self.events if moment(event) < cutoff), key=moment)

    def new_bill_days(self, seed):
        """Each change of bill day as its date and the new day, in order."""
        random = Random(f"bill days {seed}")
        offsets = sorted(random.sample(range(1, 120), random.choice([0, 0, 1, 2])))
        return [(self.opened + offset * DAY, random.choice([1, 2, 15, 28, 30, 31])) for offset in offsets]

    def go_by_aliases(self, seed):
        """In one history of three, give the services numbers that pass among them, and have some events go by those."""
        random, numbers = Random(f"aliases {seed}"), {name: f"20655501{n:02}" for n, name in enumerate(self.services)}
        if seed % 3 != 1:
            return
        for event in list(self.events):
            data = event["data"]
            if data.get("service") not in numbers or event["type"] == "order.placed":
                continue
            if event["type"] == "service.installed":
                data["aliases"] = [numbers[data["service"]]]
                if random.random() < 0.4:
                    when = moment(event) + random.randrange(200) * DAY
                    self.tell(
                        when, "service.changed", service=data["service"], aliases=[random.choice([*numbers.values()])]
                    )
            elif random.random() < 0.4:
                data["service"] = "+1" + numbers[data["service"]]

    def tell(self, when, type, /, **data):
        if not isinstance(when, datetime):
            clock = self.random.choice([time(), time(23, 59, 59), time(9), time(self.random.randrange(24), 30)])
            when = datetime.combine(when, clock, self.zone)
        envelope = {"specversion": "1.0", "source": f"/{self.account}", "id": str(len(self.events)), "type": type}
        data = {key: str(value) if isinstance(value, date) else value for key, value in data.items()}
        data = {key: value for key, value in data.items() if value is not None}
        self.events.append(envelope | {"subject": self.account, "time": when.isoformat(), "data": data})
        return when

    def chance(self, percent):
        return self.random.randrange(100) < percent

    def times(self, *counts):
        return range(self.random.choice(counts))

    def day(self, since=None):
        """Any day of the history, with a leaning to bill dates and their neighbours."""
        since = since or self.opened
        if self.chance(25) and (dates := [day for day in self.bill_dates if day > since]):
            return self.random.choice(dates) + self.random.choice([-1, 0, 0, 1]) * DAY
        return since + self.random.randrange(max((self.bill_dates[-1] - since).days, 1)) * DAY

    def money(self, most=3000):
        return f"{self.random.randrange(most)}.{self.random.randrange(1, 100):02}"

    def cells(self, name, tables=None):
        """The values that rate tables know for a column."""
        chosen = [table for key, table in self.pack.tables.items() if tables is None or key in tables]
        return sorted({value for table in chosen for row in table.rows for value in examples(row.when.get(name, ""))})

    def value(self, name, attribute, tables=None):
        if attribute.type == "flag":
            return self.chance(40)
        if attribute.type == "date":
            return str(self.day())
        usual = ["A", "B"] if attribute.type in ("text", "list") else ["1", "2", "4", "12", "30"]
        return self.random.choice(examples(attribute.allowed) or self.cells(name, tables) or usual)

    def attributes(self, name):
        """Attributes that the product accepts, if a few tries find some."""
        product = self.pack.products[name]
        tables = {element.rate for element in product.charges.values()}
        declared = self.pack.attributes | product.attributes
        needed = {
            key for limit in (*product.limits, *(product.usage.needs if product.usage else ())) for key in limit.require
        }
        needed |= {key for element in product.charges.values() for key in (*element.per, *element.share)}
        for _ in range(20):
            given = {
                key: self.value(key, attribute, tables)
                for key, attribute in product.attributes.items()
                if attribute.required or self.chance(90 if key in needed or self.cells(key, tables) else 25)
            }
            with suppress(Unbillable):
                known = given | {"state": self.state, "product": name, "quantity": 1}
                facts = resolve(declared, known, self.pack.tables, self.opened)
                if all(holds(limit.require, facts) for limit in product.limits if holds(limit.when, facts)):
                    break
        return given

    def rates(self, product, percent):
        charges = self.pack.products[product].charges.items()
        return {
            name: f"0.0{self.random.randrange(1, 999)}" if element.bill == "usage" else self.money(500)
            for name, element in charges
            if self.chance(percent if element.rate else 80)
        }

    def trade(self):
        random, products = self.random, self.pack.products
        plans = [*self.pack.plans.items()] * 2 + [*self.pack.service_level_plans.items()]
        chosen = random.sample(plans, min(len(plans), random.choice([0, 1, 1, 2])))
        pools = [list(plan.products) for _, plan in chosen] * 3
        pools += [[name for name, product in products.items() if product.usage], list(products)]
        pools += [[name for name, product in products.items() if product.meters]] * 3
        pools += [[name for name in ("ds1", "ds3") if name in products]]
        for number in self.times(2, 3, 5):
            self.service(f"S{number}", random.choice(random.choice([pool for pool in pools if pool])))
        for number, (name, _) in enumerate(chosen):
            self.plan(f"PLAN{number}", name)
        for _ in self.times(0, 1, 3):
            factors = random.sample(["piu", "plu", "pvu_a", "pvu_b"], 2)
            report = {name: str(random.randrange(101)) for name in factors}
            self.tell(self.day(), "factor.reported", service=random.choice([None, "S0"]), **report)
        if self.chance(20):
            self.tell(self.day(), "account.changed", interest_percent="9.5", name="Renamed")
        if self.chance(15):
            self.tell(self.day(self.day()), "account.closed")

    def service(self, name, product):
        random, terms = self.random, self.pack.products[product]
        what = {"product": product, "attributes": self.attributes(product), "rates": self.rates(product, 5)}
        what["quantity"] = random.choice([1, 1, 2, 30])
        start = random.choice([self.opened, self.opened - random.randrange(700) * DAY, self.day(), self.day()])
        self.services[name] = product
        if self.chance(50):
            if self.chance(15):
                what |= {"transfer_from": "OTHER", "first_installed": start - random.randrange(400) * DAY}
            self.tell(start, "service.installed", service=name, **what)
        elif not self.order(name, start, what):
            return
        if self.chance(25):
            change = random.choice([{"quantity": random.randrange(1, 9)}, {"attributes": self.attributes(product)}])
            self.tell(self.day(start), "service.changed", service=name, **change)
        if self.chance(25):
            self.tell(self.day(), "rates.agreed", rates=self.rates(product, 60), service=random.choice([name, None]))
            if self.chance(40):
                ended = dict.fromkeys(terms.charges, "tariff")
                self.tell(self.day(), "rates.agreed", rates=ended, service=random.choice([name, None]))
        for _ in self.times(0, 0, 1, 1, 1, 2):
            end = random.choice([self.day(start), self.day(self.day(start)), start + random.randrange(45) * DAY])
            notice = random.choice([None, end, end - 10 * DAY, end + 400 * DAY])
            transfer_to = "OTHER" if self.chance(15) else None
            self.tell(end, "service.discontinued", service=name, requested_on=notice, transfer_to=transfer_to)
            if self.chance(30):
                self.tell(random.choice([end, self.day(end)]), "service.installed", service=name, **what)
        for _ in self.times(0, 0, 0, 1, 2):
            suspended = self.day(start)
            self.tell(suspended, "service.suspended", service=name, billed_percent=random.choice([None, "0", "37.5"]))
            if self.chance(70):
                self.tell(self.day(suspended), "service.resumed", service=name)
        if (requests := list(terms.billed("request"))) and self.chance(40):
            self.tell(self.day(start), "charge.incurred", service=name, element=random.choice(requests))
        for number in self.times(0, 1, 4):
            self.ticket(f"{name}-T{number}", name, self.day(max(start, self.opened - 20 * DAY)))
        for _ in self.times(0, 3) if self.pack.id == "sample-wholesale" else ():
            self.tell(self.day(), "service.measured", service=name, metric="latency-ms", value=self.money(90))
        for _ in self.times(6, 25) if terms.meters else ():
            reading = {"meter": random.choice([*terms.meters] * 9 + ["stray"]), "quantity": self.money(9000)}
            self.tell(self.day(max(start, self.opened) - 3 * DAY), "usage.metered", service=name, **reading)
        for _ in self.times(6, 25) if terms.usage else self.times(0, 0, 0, 1):
            self.call(name, terms, self.day(max(start, self.opened) - 3 * DAY))

    def order(self, service, due, what):
        """Whether it comes to be installed."""
        random, order = self.random, f"O-{service}"
        placed = due - random.randrange(1, 25) * DAY
        self.tell(placed, "order.placed", order=order, service=service, due_date=due, expedite=self.chance(20), **what)
        for _ in self.times(0, 0, 1, 2):
            later = due + random.randrange(-3, 45) * DAY
            change = random.choice([{"due_date": later}, {"quantity": 1}, {"design_change": True}])
            self.tell(placed + random.randrange(20) * DAY, "order.changed", order=order, **change)
        milestones = self.pack.products[what["product"]].ordering.milestones or ["designed"]
        for _ in self.times(0, 0, 1, 2):
            reached_on = placed + random.randrange(30) * DAY
            self.tell(reached_on, "order.progressed", order=order, milestone=random.choice(milestones))
        if held := self.chance(25):
            self.tell(
                due + random.choice([0, 5, 40]) * DAY, "order.held", order=order, bill_from_day_31=self.chance(60)
            )
            if self.chance(40):
                self.tell(due + random.randrange(31, 70) * DAY, "order.changed", order=order, quantity=1)
        if cancelled := self.chance(20):
            self.tell(placed + random.randrange(70 if held else 20) * DAY, "order.cancelled", order=order)
        if (cancelled or held) and self.chance(60):
            return False
        day = due + random.choice([20, 31, 70] if held else [0, 0, 0, 1, 9]) * DAY
        self.tell(day, "service.installed", service=service, order=order, delay_cause=random.choice(CAUSES))
        return True

    def ticket(self, ticket, service, day):
        random = self.random
        began = self.tell(day, "ticket.opened", ticket=ticket, service=service).astimezone(UTC)
        length = timedelta(minutes=random.choice([10, 46, 130, 300, 1500, 9000, 60000]))
        if self.chance(25):
            self.tell(began + length // 4, "ticket.paused", ticket=ticket)
            self.tell(began + length // 2, "ticket.resumed", ticket=ticket)
        if self.chance(92):
            self.tell(began + length, "ticket.closed", ticket=ticket, cause=random.choice(CAUSES))
        if self.chance(30):
            self.tell(began + length + random.randrange(50) * DAY, "ticket.claimed", ticket=ticket)

    def call(self, service, product, day):
        random, fields = self.random, product.usage.fields if product.usage else {}
        known = {
            "direction": ["originating", "terminating"],
            "jurisdiction": ["interstate", "interstate", "intrastate", "local", None, None],
            "call_type": [
                "direct",
                "calling_card",
                self.value("call_type", fields["call_type"]) if "call_type" in fields else None,
            ],
            "scope": ["interlata", "intralata"],
            "calling": ["2065550100", "2065550100", None],
            **{flag: [False, False, True] for flag in ("toll_free", "on_net", "intrastate_toll", "payphone")},
        }
        data = {name: random.choice(values) for name, values in known.items() if name in fields or name == "calling"}
        if product.usage and product.usage.deck:
            data["called"] = random.choice(["2065550100", "9075550100", "+33639981234", "+4930901820"])
        seconds = random.choice([0, 1, 61, random.randrange(4000), random.randrange(40000)])
        self.tell(day, "usage.recorded", service=service, seconds=seconds, **data)

    def plan(self, name, product):
        random, data, plan = self.random, {}, self.pack.plans.get(product)
        start = random.choice([self.opened, self.day(), self.opened - random.randrange(1200) * DAY])
        if plan:
            terms = [int(term) for term in examples(plan.terms) if term.isdigit()] or [None]
            data["term_months"] = random.choice([min(terms), *terms]) if terms[0] else None
            data["attributes"] = {
                key: self.value(key, attribute)
                for key, attribute in plan.attributes.items()
                if attribute.required or self.chance(40)
            }
            if plan.commitment:
                data["commitment"] = str(plan.commitment.least + random.choice([1, 4, 25, 1200]))
        if self.chance(40):
            data["services"] = random.sample(sorted(self.services), 2)
        self.tell(start, "plan.started", plan=name, product=product, **data)
        if "commitment" in data and self.chance(25):
            self.tell(self.day(start), "plan.changed", plan=name, commitment=random.choice(["2", "40", "5000"]))
        if self.chance(40):
            end = self.day(max(start, self.opened))
            self.tell(end, "plan.terminated", plan=name, requested_on=random.choice([None, end - 5 * DAY]))

    def pay(self):
        random, signed = self.random, {"reason": "agreed", "author": "billing"}
        for number, day in enumerate(self.bill_dates):
            if self.chance(70):
                paid = day + random.randrange(45) * DAY
                payment = {"payment": f"P{number}", "amount": self.money(random.choice([50, 9000]))}
                payment["bill"] = f"{self.account}-{number + 1:04}" if number % 3 == 1 else None
                self.tell(paid, "payment.received", **payment)
                if number % 4 == 1:
                    self.tell(paid, "payment.received", **payment | {"bill": f"{self.account}-0001", "part": "2"})
                if self.chance(12):
                    returned = self.tell(self.day(paid), "payment.reversed", payment=f"P{number}")
                    if number % 2:
                        self.tell(returned + 5 * DAY, "payment.received", **payment)
        for number in self.times(0, 0, 1, 2):
            bill = random.choice(self.bill_dates[:3])
            raised = self.day(bill)
            self.tell(raised, "dispute.opened", dispute=f"D{number}", bill_date=bill, amount="40.00")
            if self.chance(80):
                credited = random.choice(["0", "15.50", "40.00"])
                self.tell(self.day(raised), "dispute.resolved", dispute=f"D{number}", credited=credited)
        for type, data in [
            ("deposit.received", {"deposit": "DEP", "amount": self.money()}),
            ("deposit.returned", {"deposit": "DEP"}),
            ("refund.issued", {"refund": "REF", "amount": self.money(100)}),
            ("balance.written_off", {"amount": self.money(100), **signed}),
            ("charge.posted", {"amount": random.choice("-+") + self.money(), **signed}),
        ]:
            if self.chance(25):
                self.tell(self.day(), type, **data)

    def blunder(self, opening):
        """Void some events, void some of those voids, and send some events again under another date."""
        random = self.random
        for _ in self.times(0, 2, 5):
            wrong = random.choice(self.events[1:] + self.events[-3:] * 3)
            day = moment(wrong).date()
            self.void(random.choice([self.day(day), day]), wrong)
            if self.chance(50):
                self.tell(day + random.randrange(-45, 45) * DAY, wrong["type"], **wrong["data"])
        if self.chance(10):
            self.void(self.day(), self.events[0])
            self.tell(self.opened, "account.opened", **opening | {"interest_percent": "6"})

    def void(self, day, wrong):
        self.tell(day, "event.voided", source=wrong["source"], id=wrong["id"], reason="sent in error")


def moment(event):
    return datetime.fromisoformat(event["time"])


def examples(cell):
    """Values that match a condition."""
    options = [option.strip() for option in cell.split("|")] if cell[:1] not in ("", "!", "*") else []
    return [end for option in options for end in option.split("..") if end and end != "false"]
