"""Seeded histories of a customer with circuits, who pays late, disputes, is written off, and suffers mistakes."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from random import Random

from tests.support.story import DS1, event
from tollbook.domain.calendar import DAY, add_months

OPENED = date(2025, 1, 1)
BILL_DATES = [add_months(OPENED, months) for months in range(1, 12)]
SIGNED = {"reason": "agreed", "author": "billing"}
OVERCHARGES = ["circuit", "charge", "quantity", "price", "opening", "opening balance", "early install", "refund"]
UNDERCHARGES = ["disconnect", "payment", "credit", "closing"]


class Debtor:
    """The events of one account, each with the bill run that it arrives before. Nothing is dated on a bill date."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self._arrivals = defaultdict(list)
        self._told = 0
        self.opening = {"name": "Debtor", "tariff": "ziply-fia", "state": "WA", "timezone": "America/Los_Angeles"}
        self.opening |= {"bill_day": 1, "interest_percent": random.choice(["12", "18", "36"])}
        self.opening["opening_balance"] = random.choice(["0", "700.00"])
        self.opening_id = self.tell(OPENED, "account.opened", **self.opening)
        self.circuits = [f"c{number}" for number in range(random.choice([1, 2, 3]))]
        for name in self.circuits:
            self.tell(date(2024, 6, 1), "service.installed", service=name, quantity=random.choice([1, 40]), **DS1)
        self.added_on = self.day(3, 5)
        self.tell(self.added_on, "service.installed", service="added", **DS1)

    def day(self, first_month=1, last_month=8):
        return date(2025, self.random.randint(first_month, last_month), self.random.randint(2, 27))

    def money(self, most):
        return str(Decimal(self.random.randrange(1, most * 100)) / 100)

    def tell(self, day, type, /, *, months_late=0, **data):
        """Add an event, and return its id. A value may be a function of the bills issued when the event arrives."""
        self._told += 1
        known_on = add_months(max(day, OPENED), months_late)
        run = next((bill_date for bill_date in BILL_DATES if known_on < bill_date), BILL_DATES[-1])
        self._arrivals[run].append((f"{day}T12:00", type, f"e{self._told:03}", data))
        return f"e{self._told:03}"

    def void(self, day, id):
        self.tell(day, "event.voided", source="/test", id=id, reason="sent in error")

    def pay_erratically(self):
        """Some payments are short, some name a bill, and some bounce and are deposited again."""
        for number in range(self.random.randrange(8)):
            paid_on = self.day(2, 9)
            data = {"payment": f"p{number}", "amount": self.money(self.random.choice([600, 20000]))}
            if self.random.random() < 0.4:
                data["bill"] = bill_number(self.random.choice(BILL_DATES[: paid_on.month - 1]))
            self.tell(paid_on, "payment.received", months_late=self.random.choice([0, 0, 1]), **data)
            if self.random.random() < 0.25:
                self.tell(add_months(paid_on, 1), "payment.reversed", payment=data["payment"])
                if self.random.random() < 0.5:
                    self.tell(add_months(paid_on, 1) + DAY, "payment.received", **data)

    def disconnect(self, *, months_late):
        for name in self.random.sample(self.circuits, self.random.randint(1, len(self.circuits))):
            self.tell(self.day(1, 6), "service.discontinued", months_late=months_late, service=name)

    def dispute(self, times, *, naming_lines=True, amounts=("200.00", "531.64", "90000.00")):
        for number in range(times):
            bill_date = self.random.choice(BILL_DATES[:4])
            amount = self.random.choice(amounts)
            data = {"dispute": f"d{number}", "bill_date": str(bill_date), "amount": amount}
            if naming_lines and self.random.random() < 0.5:
                data["lines"] = line_ids(bill_date, self.random.choice(self.circuits))
            opened_on = self.day(bill_date.month, 6)
            self.tell(opened_on, "dispute.opened", **data)
            resolved_on = add_months(opened_on, self.random.randrange(3)) + DAY
            self.tell(resolved_on, "dispute.resolved", dispute=f"d{number}", credited=amount)

    def write_off(self, times):
        for _ in range(times):
            self.tell(
                self.day(3, 9), "balance.written_off", amount=self.money(self.random.choice([900, 500000])), **SIGNED
            )

    def blunder(self, kind):
        """Add a wrong event, which stands on one bill or more before it is voided."""
        day = self.day(1, 2)
        voided_on = self.day(5, 9)
        if kind in ("opening", "opening balance"):
            self._misopen(kind, voided_on)
            return
        circuit = self.circuits[0]
        wrong_events = {
            "circuit": (day, "service.installed", {"service": "wrong", "quantity": 25, **DS1}),
            "charge": (day, "charge.posted", {"amount": "9000.00", **SIGNED}),
            "quantity": (day, "service.changed", {"service": circuit, "quantity": 90}),
            "price": (BILL_DATES[0] - DAY, "rates.agreed", {"rates": {"access-line": "900"}}),
            "early install": (day, "service.installed", {"service": "added", **DS1}),
            "refund": (day, "refund.issued", {"refund": "wrong", "amount": "9000.00"}),
            "disconnect": (day, "service.discontinued", {"service": circuit}),
            "payment": (day, "payment.received", {"payment": "wrong", "amount": "9000.00"}),
            "credit": (day, "charge.posted", {"amount": "-9000.00", **SIGNED}),
            "closing": (self.day(3, 4), "account.closed", {}),
        }
        day, type, data = wrong_events[kind]
        self.void(voided_on, self.tell(day, type, **data))

    def _misopen(self, kind, voided_on):
        """The first opening to arrive is wrong, and the right one comes with the void."""
        first_run = self._arrivals[BILL_DATES[0]]
        first_run[:] = [arrival for arrival in first_run if arrival[2] != self.opening_id]
        if kind == "opening":
            wrong = self.tell(date(2024, 9, 1), "account.opened", **self.opening)
        else:
            wrong = self.tell(OPENED, "account.opened", **self.opening | {"opening_balance": "70000.00"})
        self.void(voided_on, wrong)
        self.tell(OPENED, "account.opened", months_late=voided_on.month - 1, **self.opening)

    def play(self, book, after_each=lambda day: None):
        """Deliver the events, run the bills month by month, and return them."""
        for day in BILL_DATES:
            bills = book.bills()
            events = []
            for time, type, id, data in self._arrivals[day]:
                values = {name: value(bills) if callable(value) else value for name, value in data.items()}
                events.append(event(time, type, id=id, data=values))
            assert book.record(events).problems == []
            book.bill(day)
            after_each(day)
        return book.bills()


def bill_number(bill_date):
    return lambda bills: next((bill.number for bill in bills if bill.date == bill_date), "unknown")


def line_ids(bill_date, service):
    def find(bills):
        lines = [line for bill in bills if bill.date == bill_date for line in bill.lines]
        return [line.id for line in lines if line.service == service and line.amount > 0]

    return find
