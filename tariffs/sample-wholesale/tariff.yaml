# A wholesale carrier's price list. The carrier and its prices are invented, and the kinds of rule are in common use.
# Each section has a file of its own, and a clause is a section and an item in it.
id: sample-wholesale
title: Wholesale price list
carrier: Sample Wholesale

templates:
  one-month-minimum:
    minimum_period: [{months: 1, clause: general terms}]
