"""A tariff as data: the classes whose fields a pack's YAML fills in. Start at `pack.Tariff`.

Throughout, `title` is what bills and messages call a thing, `clause` cites the filed tariff, and `when` holds the
conditions under which it applies (see `conditions`). The examples are written as in a pack, less titles and clauses.

The docstrings are the format's reference, which `packs/description/` prints. So each names all of its class's fields,
in its text or in a list of which every item starts with some and a colon.

The log stores packs in this shape. A field may be added, and one that goes is translated by `packs/old_spellings.py`.
"""
