"""Random years of an account, told twice: as TM Forum notifications, and as the native events that they mean."""

import random
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.support.story import event

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)


def characteristics(attributes):
    return [{"name": name, "value": value} for name, value in attributes.items()]


class TmfStory:
    """`notifications` mix v4 and v5, and each comes with its time. `native` are the events."""

    def __init__(self, account, seed):
        self.account = account
        self.chance = random.Random(seed)
        self.notifications = []
        self.native = []
        circuits = [circuit for number in range(2) for circuit in self._order(f"{account}.o{number}")]
        for number in range(3 if circuits else 0):
            affected = self.chance.sample(circuits, min(len(circuits), self.chance.randint(1, 2)))
            self._ticket(f"{account}.t{number}", self._day(6, 1 + 8 * number), affected)
        for number in range(2):
            self._payment(f"{account}.p{number}")

    def _day(self, month, day):
        return datetime(2025, month, day, self.chance.randint(8, 16), tzinfo=ZoneInfo("America/Los_Angeles"))

    def _maybe(self):
        return self.chance.random() < 0.4

    def _either(self, v4, v5):
        return self.chance.choice([v4, v5])

    def _notify(self, time, resource, change="AttributeValueChange", **fields):
        event_type = f"{resource[0].upper()}{resource[1:]}{change}Event"
        fields = {name: value.isoformat() if isinstance(value, datetime) else value for name, value in fields.items()}
        message = {"eventType": event_type, "eventTime": time.isoformat(), "event": {resource: fields}}
        self.notifications.append((time, message))

    def _means(self, time, type, /, **data):
        id = f"{self.account}-{len(self.native)}"
        self.native.append(event(time.isoformat(), type, id=id, subject=self.account, data=data))

    def _place(self, order, time, items, **fields):
        fields |= {self._either("orderDate", "creationDate"): time, "billingAccount": {"id": self.account}}
        self._notify(time, "productOrder", "Create", id=order, state="acknowledged", productOrderItem=items, **fields)

    def _order(self, order):
        """An order of several items, and what becomes of each. Returns the circuits that are installed."""
        placed = self._day(self.chance.randint(1, 2), self.chance.randint(2, 28))
        due = placed + self.chance.randint(15, 25) * DAY
        attributes = {"access_lines": 2, "surcharge_exempt": self._maybe()}
        names = {str(number): f"{order}/{number}" for number in (2, 3)} | {"1": order}
        quantities = {item: self.chance.randint(1, 3) for item in names}
        items = []
        for item, name in names.items():
            product = {"id": f"{order}.c{item}", "productCharacteristic": characteristics(attributes)}
            ordered = {"quantity": quantities[item], "product": product, "productOffering": {"id": "ds1"}}
            items.append({"id": item, "action": "add"} | ordered)
            terms = {"due_date": str(due.date()), "quantity": quantities[item], "attributes": attributes}
            self._means(placed, "order.placed", order=name, service=product["id"], product="ds1", **terms)
        self._place(order, placed, items, expectedCompletionDate=due + 9 * DAY, requestedCompletionDate=due)
        self._notify(placed + HOUR, "productOrder", id=order, expectedCompletionDate=due)

        if self._maybe():
            self._notify(
                placed + 2 * DAY, "productOrder", id=order, productOrderItem=[{"id": "2", "state": "cancelled"}]
            )
            self._means(placed + 2 * DAY, "order.cancelled", order=names.pop("2"))
        if quantities["1"] > 1 and self._maybe():
            self._notify(placed + 3 * DAY, "productOrder", id=order, productOrderItem=[{"id": "1", "quantity": 1}])
            self._means(placed + 3 * DAY, "order.changed", order=order, quantity=1)
        for asked in [time for time in (placed + 4 * DAY, placed + 7 * DAY) if self._maybe()]:
            due += self.chance.choice([-2, 6]) * DAY
            self._notify(asked - HOUR, "productOrder", id=order, requestedCompletionDate=due)
            self._notify(asked, "productOrder", id=order, expectedCompletionDate=due)
            for name in names.values():
                self._means(asked, "order.changed", order=name, due_date=str(due.date()))
        if self.chance.random() < 0.2:
            cancelled = placed + 9 * DAY
            self._notify(cancelled + DAY, "productOrder", id=order, state="cancelled", cancellationDate=cancelled)
            for name in names.values():
                self._means(cancelled, "order.cancelled", order=name)
            return []
        return [self._circuit(order, item, name, due, attributes) for item, name in names.items()]

    def _circuit(self, order, item, native_order, due, attributes):
        circuit = f"{order}.c{item}"
        start = due + self.chance.choice([0, 0, 5]) * DAY
        described = {
            "productOrderItem": [{self._either("productOrderId", "orderId"): order, "orderItemId": item}],
            "realizingService": [{"id": f"cfs-{circuit}"}],
        }
        as_built = {}
        if self._maybe():
            as_built = attributes | {"access_lines": self.chance.randint(1, 3)}
            described["productCharacteristic"] = characteristics(as_built)
        self._notify(start - 2 * DAY, "product", "Create", id=circuit, status="pendingActive", **described)
        self._notify(start, "product", "StateChange", id=circuit, status="active", startDate=start + 3 * DAY)
        self._notify(start + self.chance.choice([HOUR, 40 * DAY]), "product", id=circuit, startDate=start)
        self._means(start, "service.installed", service=circuit, order=native_order, attributes=as_built)

        if self._maybe():
            changed = self._day(7, self.chance.randint(1, 28))
            change = self.chance.choice([{"access_lines": 4}, {"surcharge_exempt": not attributes["surcharge_exempt"]}])
            product = {"id": circuit, "productCharacteristic": characteristics(change)}
            self._tell_by_order_or_inventory(changed, "modify", product, product)
            self._means(changed, "service.changed", service=circuit, attributes=change)
        if self._maybe():
            for day, status, meaning in [(3, "suspended", "suspended"), (20, "active", "resumed")]:
                time = self._day(8, day)
                self._notify(time, "product", "StateChange", id=circuit, status=status)
                self._means(time, f"service.{meaning}", service=circuit)
        if self._maybe():
            ended = self._day(9, self.chance.randint(1, 28))
            terminated = {"id": circuit, "status": "terminated", "terminationDate": ended}
            self._tell_by_order_or_inventory(ended, "delete", {"id": circuit}, terminated)
            self._means(ended, "service.discontinued", service=circuit)
        return circuit

    def _tell_by_order_or_inventory(self, time, action, ordered, in_inventory):
        systems = self.chance.choice([["order"], ["inventory"], ["order", "inventory"]])
        if "order" in systems:
            order = f"{ordered['id']}.{action}"
            self._place(order, time - 5 * DAY, [{"id": "1", "action": action, "product": ordered}])
            self._notify(time + DAY, "productOrder", "StateChange", id=order, state="completed", completionDate=time)
        if "inventory" in systems:
            self._notify(time + HOUR, "product", **in_inventory)

    def _ticket(self, ticket, time, circuits):
        kind, prefix = self.chance.choice([("Product", ""), ("Service", "cfs-")])
        references = [{"id": prefix + circuit, "@referredType": kind} for circuit in circuits]
        related = [self._either(reference, {"entity": reference}) for reference in references]
        opened = {"status": "acknowledged", "creationDate": time, "relatedEntity": related}
        self._notify(time, "troubleTicket", "Create", id=ticket, **opened)
        steps = [("pending", "paused"), ("inProgress", "resumed")] if self._maybe() else []
        steps += [("resolved", "closed")]
        if self._maybe():
            steps += [("inProgress", "opened"), ("resolved", "closed")]
        self._ticket_means(time, ticket, circuits, "opened")
        for status, meaning in steps:
            time += self.chance.randint(2, 9) * HOUR
            self._notify(time + HOUR, "troubleTicket", "StatusChange", id=ticket, status=status, statusChangeDate=time)
            self._ticket_means(time, ticket, circuits, meaning)
        if self._maybe():
            self.notifications.pop()  # Only the closing tells of the last resolution.
        self._notify(time + 3 * DAY, "troubleTicket", "StatusChange", id=ticket, status="closed", resolutionDate=time)

    def _ticket_means(self, time, ticket, circuits, meaning):
        for circuit in circuits:
            data = {"opened": {"service": circuit}, "closed": {"cause": "company"}}.get(meaning, {})
            self._means(time, f"ticket.{meaning}", ticket=f"{ticket}/{circuit}", **data)

    def _payment(self, payment):
        paid = self._day(self.chance.randint(6, 9), 12)
        bills = [f"{self.account}-{number:04}" for number in self.chance.sample([3, 4, 5], self.chance.randint(0, 2))]
        amount = Decimal(self.chance.randint(100, 90_000)).scaleb(-2)
        share = {"unit": "USD", "value": amount}
        total = {"unit": "USD", "value": amount * max(len(bills), 1)}
        items = [{"item": {"id": bill, "@referredType": "CustomerBill"}, "totalAmount": share} for bill in bills]
        received = {"status": "done", "paymentDate": paid, "account": {"id": self.account}, "paymentItem": items}
        self._notify(paid, "payment", "Create", id=payment, totalAmount={"unit": "USD", "value": 1}, **received)
        self._notify(paid + HOUR, "payment", id=payment, totalAmount=total)
        for bill in bills or [None]:
            self._means(paid, "payment.received", payment=payment, amount=str(amount), bill=bill, part=bill)
