"""Finding the terms of a valid pack that have no effect, or another than their author probably meant.

They draw a warning and no refusal, since a folder that one release publishes must publish under every later one.
"""

from collections.abc import Iterator

from tollbook.domain.tariff.pack import Tariff
from tollbook.formats.yaml_documents import Document
from tollbook.packs.cautions import conditions, credits, numbers, payment, plans, products
from tollbook.packs.cautions.caution import worded
from tollbook.packs.cautions.tables import in_tables

__all__ = ["in_tables", "in_terms", "incomputable_numbers"]


def in_terms(tariff: Tariff, document: Document) -> Iterator[str]:
    """Yield a message for each such term in a pack's YAML, starting with its place."""
    modules = (numbers, conditions, payment, products, credits, plans)
    return worded([caution for module in modules for caution in module.cautions(tariff)], document)


def incomputable_numbers(tariff: Tariff, document: Document) -> Iterator[str]:
    """Yield a message for each `NaN` or `Infinity` on which a bill run would fail. These alone refuse the pack."""
    return worded(numbers.incomputable(tariff), document)
