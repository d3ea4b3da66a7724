"""Reading and checking a tariff pack: a folder of YAML files and rate tables."""

from tollbook.packs.errors import InvalidPack
from tollbook.packs.reading import read_examples, read_pack, read_with_warnings

__all__ = ["InvalidPack", "read_examples", "read_pack", "read_with_warnings"]
