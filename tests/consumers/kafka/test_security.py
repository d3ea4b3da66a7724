"""TLS and SASL, against a broker that demands both, and a client certificate too."""

import json
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from deploy.local.server import HOST
from deploy.local.services import Kafka
from tests.support.sample_events import payments
from tests.support.servers import serve
from tollbook.consumers.kafka import brokers
from tollbook.consumers.kafka.settings import PREFIX

PASSWORD = "correct-horse"


def self_signed(folder, name, password=None):
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(HOST))]), critical=False)
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    private = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    for suffix, content in {"crt": certificate, "key": private, "pem": private + certificate}.items():
        (folder / f"{name}.{suffix}").write_bytes(content)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    self_signed(folder, "broker")
    self_signed(folder, "client", b"key-phrase")
    return folder


@pytest.fixture(scope="module")
def secured(keys):
    listener = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(keys / "broker.pem"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(keys / "client.crt"),
        "ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN",
        "plain.sasl.jaas.config": (
            f'org.apache.kafka.common.security.plain.PlainLoginModule required user_billing="{PASSWORD}";'
        ),
    }
    properties = {f"listener.name.client.{name}": value for name, value in listener.items()}
    properties["listener.security.protocol.map"] = "CLIENT:SASL_SSL,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT"
    yield from serve(lambda folder: Kafka(folder, properties))


@pytest.fixture
def settings(secured, keys, monkeypatch):
    def change(**values):
        for name, value in values.items():
            monkeypatch.setenv(PREFIX + name, str(value))

    monkeypatch.setenv("TOLLBOOK_BROKERS", secured.brokers)
    change(SECURITY_PROTOCOL="SASL_SSL", SASL_MECHANISM="PLAIN", SASL_USERNAME="billing", SASL_PASSWORD=PASSWORD)
    change(SSL_CAFILE=keys / "broker.crt", SSL_CERTFILE=keys / "client.crt", SSL_KEYFILE=keys / "client.key")
    change(SSL_PASSWORD="key-phrase")
    return change


@pytest.fixture
def publish(cli, tmp_path):
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, payments(1, 3))))
    return lambda: cli("publish", tmp_path / "events.jsonl", "--topic", "secure")


def test_events_travel_over_tls_with_sasl(cli, settings, publish, tmp_path):
    assert publish() == (0, "3 sent to secure\n", "")
    consumed = cli("consume", "--topic", "secure", "--until-idle", "--db", f"sqlite:///{tmp_path}/ledger.db")
    assert consumed == (0, "3 accepted, 0 duplicate, 0 rejected\n", "")


def test_a_wrong_password_is_reported_and_not_shown(settings, publish, monkeypatch):
    monkeypatch.setattr(brokers, "WAIT_SECONDS", 4)
    settings(SASL_PASSWORD="wrong-horse")
    status, _, err = publish()
    assert status == 1
    # The client may see the broker hang up before it reads the refusal.
    assert "Authentication" in err or "wrong protocol, certificate or password" in err
    assert "horse" not in err


def test_a_broker_with_an_unknown_certificate_is_not_trusted(settings, publish, keys, monkeypatch):
    monkeypatch.setattr(brokers, "WAIT_SECONDS", 3)
    settings(SSL_CAFILE=keys / "client.crt")
    status, _, err = publish()
    assert status == 1
    assert "certificate verify failed" in err
