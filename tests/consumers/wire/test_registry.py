"""Reaching a registry. Whatever goes wrong with it, no message is rejected."""

import ssl
import time
from base64 import b64encode
from traceback import format_exception

import pytest

from tests.deploy.test_database_tls import self_signed
from tests.support.schema_registry import serving_registry
from tollbook.consumers.wire import registry as client
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import RegistryMisconfigured, RegistryUnavailable, UnreadableMessage
from tollbook.consumers.wire.settings import PREFIX, registry_settings
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import is_transient

#: The number 7, under the first schema.
SEVEN = b"\0\0\0\0\1\x0e"
PASSWORD = "tr0ub4dor"


def settings(url, **variables):
    return registry_settings(url, {PREFIX + name: value for name, value in variables.items()})


def drip(request):
    request.answer(200)
    for _ in range(200):
        request.wfile.write(b" ")
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("interference", "cause"),
    [
        (lambda request: request.answer(503), "answers HTTP 503"),
        (lambda request: request.answer(429), "answers HTTP 429"),
        (lambda request: request.answer(404), "has nothing at /schemas/ids/1.*the producer's registry"),
        (lambda request: request.answer(200, b"<h1>Back soon</h1>"), "something other than a schema"),
        (lambda request: request.wfile.write(b"hello\r\n"), "does not answer in HTTP"),
        (lambda request: None, "cannot be reached"),
    ],
)
def test_a_passing_fault_is_retried_and_not_remembered(registry, decoder, interference, cause):
    registry.register("long")
    registry.interfere = interference
    with pytest.raises(RegistryUnavailable, match=f"the schema registry at {registry.url} .*{cause}") as fault:
        decoder.decode(None, SEVEN)
    assert is_transient(fault.value)
    registry.interfere = None
    assert decoder.decode(None, SEVEN).value == 7


@pytest.mark.parametrize("interference", [lambda request: request.rfile.read(), drip])
def test_a_slow_registry_is_given_up_on_and_retried(registry, decoder, interference, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05)
    registry.interfere = interference
    with pytest.raises(RegistryUnavailable, match="did not answer within"):
        decoder.decode(None, SEVEN)


def test_a_known_schema_needs_no_registry(registry, decoder):
    registry.register("long")
    decoder.decode(None, SEVEN)
    registry.interfere = lambda request: request.answer(503)
    assert decoder.decode(None, SEVEN).value == 7


@pytest.mark.parametrize(
    ("interference", "cause"),
    [
        (lambda request: request.answer(401, PASSWORD.encode()), r"refuses the login \(HTTP 401\)"),
        (lambda request: request.answer(302, Location="/elsewhere"), "answers HTTP 302"),
        (lambda request: request.answer(200, bytes(10_000_001)), "over 10,000,000 bytes"),
    ],
)
def test_a_lasting_fault_stops_the_reading_and_shows_no_login(registry, interference, cause):
    login = settings(registry.url, USERNAME="billing", PASSWORD=PASSWORD)
    registry.interfere = interference
    with pytest.raises(RegistryMisconfigured, match=cause) as fault:
        Decoder(login).decode(None, SEVEN)
    assert not is_transient(fault.value)
    assert len(registry.requests) == 1
    shown = "".join(format_exception(fault.value)) + repr(login)
    assert PASSWORD not in shown
    assert login.authorization.split()[1] not in shown


def test_only_an_operator_rejects_a_message_for_its_schema_id(registry):
    with pytest.raises(RegistryMisconfigured, match=f"set {PREFIX}URL.*add 1 to {PREFIX}REJECT_IDS"):
        Decoder().decode(None, SEVEN)
    for url in (None, registry.url):
        with pytest.raises(UnreadableMessage, match="schema 1: that id is in"):
            Decoder(settings(url, REJECT_IDS="9, 1")).decode(None, SEVEN)


def test_the_login_and_a_private_authority_come_from_files(tmp_path):
    key, certificate = self_signed()
    (tmp_path / "server.pem").write_bytes(key + certificate)
    (tmp_path / "ca.pem").write_bytes(certificate)
    (tmp_path / "password").write_text(PASSWORD + "\r\n")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "server.pem")
    login = {"USERNAME": "billing", "PASSWORD_FILE": str(tmp_path / "password")}
    with serving_registry(tls) as registry:
        registry.register("long")
        with pytest.raises(RegistryMisconfigured, match="has a certificate that is not trusted"):
            Decoder(settings(registry.url, **login)).decode(None, SEVEN)
        trusting = settings(None, URL=registry.url + "/", CAFILE=str(tmp_path / "ca.pem"), **login)
        assert Decoder(trusting).decode(None, SEVEN).value == 7
    assert registry.requests == [("/schemas/ids/1", "Basic " + b64encode(f"billing:{PASSWORD}".encode()).decode())]


@pytest.mark.parametrize(
    ("url", "variables", "cause"),
    [
        (f"https://billing:{PASSWORD}@127.0.0.1", {}, "must hold no login"),
        ("127.0.0.1:8081", {}, "must be one address"),
        ("http://127.0.0.1:1,http://127.0.0.1:2", {}, "must be one address"),
        ("http://127.0.0.1", {"PASSWORD": PASSWORD}, "a login needs"),
        ("http://127.0.0.1", {"PASWORD": PASSWORD}, "did you mean 'PASSWORD'"),
        ("http://127.0.0.1", {"USERNAME": "billing", "PASSWORD_FILE": PASSWORD}, "cannot be read"),
        ("http://127.0.0.1", {"CAFILE": __file__}, "is not https"),
        ("https://127.0.0.1", {"CAFILE": __file__}, "cannot be loaded as PEM"),
    ],
)
def test_a_wrong_setting_is_named_without_the_password(url, variables, cause):
    with pytest.raises(TollbookError, match=cause) as fault:
        settings(url, **variables)
    assert PASSWORD not in str(fault.value)
