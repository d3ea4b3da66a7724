"""Lists and totals over all accounts, read from the report views."""
