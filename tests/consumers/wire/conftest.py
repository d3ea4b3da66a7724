import pytest

from tests.support.schema_registry import serving_registry
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.settings import registry_settings


@pytest.fixture
def registry():
    with serving_registry() as running:
        yield running


@pytest.fixture
def decoder(registry):
    return Decoder(registry_settings(registry.url, {}))
