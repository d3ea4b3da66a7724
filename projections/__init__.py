"""Private: bills and everything else that is computed from the log."""
