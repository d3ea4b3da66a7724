"""Whatever is read from the log: bills, accounts, usage, reports, tariffs and the audit. This package is private."""
