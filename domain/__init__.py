"""Private: the billing rules, and the events and tariffs that they read. No I/O and no clock."""
