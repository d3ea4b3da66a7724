"""Files as input: events in JSON, and tables of calls, accounts, circuits and payments."""
