"""Wire formats: from the bytes that another system sent to plain values, which a feed reads and the log keeps.

`decoder.py` is the way in. What it gives needs no schema, so a replay needs no registry.
"""
