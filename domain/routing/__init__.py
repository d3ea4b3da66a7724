"""Routing: which account an event belongs to when it names none, and which service a number or an alias means.

`names.py` says what an event asks for and gives, `tenures.py` who had each name and when, and `directory.py` places
events by that. `service_names.py` reads the same tenures inside one account.
"""
