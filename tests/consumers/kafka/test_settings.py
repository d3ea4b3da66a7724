"""Wrong addresses and `TOLLBOOK_KAFKA_` variables."""

import pytest

from deploy.local.server import HOST
from tollbook import TollbookError
from tollbook.consumers.kafka import brokers
from tollbook.consumers.kafka.settings import PREFIX


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"SASL_PASWORD": "x"}, "did you mean 'SASL_PASSWORD'"),
        ({"SECURITY_PROTOCOL": "TLS"}, "must be one of PLAINTEXT, SSL"),
        ({"SASL_PASSWORD": "x"}, "is set, but TOLLBOOK_KAFKA_SECURITY_PROTOCOL is PLAINTEXT"),
        ({"SECURITY_PROTOCOL": "SASL_SSL"}, "needs TOLLBOOK_KAFKA_SASL_MECHANISM"),
        ({"SECURITY_PROTOCOL": "SSL", "SSL_CAFILE": "absent.pem"}, "there is no file absent.pem"),
        ({"SECURITY_PROTOCOL": "SSL", "SSL_CAFILE": __file__}, "cannot be loaded as PEM"),
        ({"SESSION_SECONDS": "soon"}, "a whole number"),
    ],
)
def test_a_wrong_setting_is_named_before_any_connection(given, message):
    with pytest.raises(TollbookError, match=message):
        brokers.Brokers(f"{HOST}:1", {PREFIX + name: value for name, value in given.items()})


@pytest.mark.parametrize("addresses", ["", "kafka:port", "kafka:99999", "sasl://me:secret@kafka:9092"])
def test_wrong_addresses_are_refused_without_being_repeated(addresses):
    with pytest.raises(TollbookError, match=r"^the brokers must be a list of host:port, such as [^@]*$"):
        brokers.Brokers(addresses, {})
