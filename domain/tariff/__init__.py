"""A tariff as data: the classes whose fields a pack's YAML fills in. Start at `pack.Tariff`.

Throughout, `title` is what bills and messages call a thing, `clause` cites the filed tariff, and `when` holds the
conditions under which it applies (see `conditions`). The examples are written as in a pack, less titles and clauses.

The log stores packs in this shape, so a field may be added but never renamed.
"""
