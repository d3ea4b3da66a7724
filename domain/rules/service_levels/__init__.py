"""Service-level credits: what a customer is owed for outages, late installs and poor performance.

From a trouble ticket to a line on the bill:

1. `outages` joins the closed tickets on a service into outages. `lots` sets apart circuits that left during one.
2. `coverage` says which credits the service has on the day.
3. `outage_credits`, `downtime`, `late_installs` and `performance` take a `Measurement` for each credit, such as minutes
   out of service.
4. `tiers` finds the tier that the measurement reaches, and prices it as an `EarnedCredit`.
5. `limits` drops the credits that are too small, and cuts the others down to their caps.
6. `credit_lines` turns what is left into charges.

A step that gives no credit leaves a note that says why.
"""

from tollbook.domain.rules.service_levels.credit_lines import charges
from tollbook.domain.rules.service_levels.summaries import OutageSummary, outage_summaries

__all__ = ["OutageSummary", "charges", "outage_summaries"]
