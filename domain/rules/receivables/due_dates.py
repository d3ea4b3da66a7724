"""When a bill falls due."""

from datetime import date

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months


def due_date(context: BillingContext, bill_date: date) -> date:
    """The last day on which a bill of this date is paid on time."""
    tariff = context.tariff(bill_date)
    terms = tariff.payment.due
    last_day = bill_date + terms.days * DAY
    if terms.by_next_bill:
        period = context.account.cycle.period_of(bill_date)
        # A short period does not cut the time to pay.
        a_month_on = add_months(bill_date, 1) if period.is_short else period.end
        last_day = min(last_day, a_month_on)
    if terms.moves:
        last_day = tariff.calendar.to_business_day(last_day, terms.moves)
    # The move may be backward, but never to before the bill.
    return max(last_day, bill_date)
