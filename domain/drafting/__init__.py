"""Drafting a bill: what the rules say is owed, less what earlier bills already carried."""
