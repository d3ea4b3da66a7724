"""Routing: which account an event belongs to when it names none, and which service a number or an alias means.

Some events *give* their account a name: an install gives its service's id and numbers, and a ticket's opening gives
the ticket's id. An event with no account *asks* whose a name is, at its own time (`names.py`). Each account's events
fold into *assignments*: this account had this name from then until then (`assignments.py`). The directory answers from
the assignments of all accounts, and the event waits unless exactly one has the name (`directory.py`).
`service_names.py` asks the same question inside one account, to find the service.

`ledger/routing/` applies this to a stored ledger, and follows a late transfer step by step.
"""
