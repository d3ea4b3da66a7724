"""When a bill falls due."""

from datetime import date

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months


def due_date(context: BillingContext, bill_date: date) -> date:
    """The end of the tariff's days to pay or of a month's period, whichever is first, moved to a business day."""
    tariff = context.tariff(bill_date)
    period = context.account.cycle.period_of(bill_date)
    # A short period does not cut the time to pay.
    a_month_on = add_months(bill_date, 1) if period.is_short else period.end
    last_day = min(bill_date + tariff.payment.due_days * DAY, a_month_on)
    # The move may be backward, but never to before the bill.
    return max(tariff.calendar.payment_day(last_day), bill_date)
