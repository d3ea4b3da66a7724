"""Meters: what a billing period's usage costs where the period counts as a whole.

1. `tallies` reads each reading once, and totals those of each service, meter and stretch of days.
2. `rating` measures the tallies for each metered element, and says which readings wait in suspense.
3. `period_usage` takes off the allowance, and lays the rest on the element's tiers.
4. `lines` makes one charge for each rate.

Calls are a meter too: the usage rule hands its minutes and calls to steps 3 and 4. Both kinds of record find
their service and its terms through `timelines`.
"""
