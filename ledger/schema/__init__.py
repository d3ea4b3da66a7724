"""The definition of every table and view, one module for each subject. Importing this package completes `metadata`."""

from importlib import import_module
from pkgutil import iter_modules

from tollbook.ledger.schema.base import metadata, upsert

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

__all__ = ["metadata", "upsert"]
