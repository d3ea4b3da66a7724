"""The settings for reaching Kafka: the brokers' addresses and the `TOLLBOOK_KAFKA_` variables, read and checked."""

import os
import re
import ssl
from collections.abc import Mapping
from typing import NamedTuple

from tollbook.domain.errors import TollbookError, did_you_mean

PREFIX = "TOLLBOOK_KAFKA_"
#: The variables that go to the client as they are, each with the client's name for it.
_CLIENT_OPTIONS = {
    "SECURITY_PROTOCOL": "security_protocol",
    "SASL_MECHANISM": "sasl_mechanism",
    "SASL_USERNAME": "sasl_plain_username",
    "SASL_PASSWORD": "sasl_plain_password",
}
_FILE_VARIABLES = ("SSL_CAFILE", "SSL_CERTFILE", "SSL_KEYFILE")
_VARIABLES = (*_CLIENT_OPTIONS, *_FILE_VARIABLES, "SSL_PASSWORD", "SESSION_SECONDS")
_REQUIRED_FOR_SASL = ("SASL_MECHANISM", "SASL_USERNAME", "SASL_PASSWORD")
_CHOICES = {
    "SECURITY_PROTOCOL": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "SASL_MECHANISM": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"),
}
#: Kubernetes adds variables such as _PORT and _SERVICE_HOST for a service named tollbook-kafka.
_ADDED_BY_KUBERNETES = ("PORT", "SERVICE_")
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(?P<port>\d{1,5}))?")
_FROM_1_TO_299 = re.compile(r"[1-9]\d?|[12]\d\d")


class Settings(NamedTuple):
    """What the variables say.

    `security` holds keyword arguments for any client. `session_seconds` is how long a group waits for a silent member.
    """

    security: dict[str, object]
    session_seconds: int


def parse_addresses(text: str) -> list[str]:
    """The addresses in a comma-separated list. An error never repeats the text, which may hold a password."""
    addresses = [address.strip() for address in text.split(",")]
    if not all(map(_is_address, addresses)):
        raise TollbookError("the brokers must be a list of host:port, such as kafka-1:9092,kafka-2:9092")
    return addresses


def _is_address(text: str) -> bool:
    match = _ADDRESS.fullmatch(text)
    if not match:
        return False
    return match["port"] is None or int(match["port"]) < 2**16


def read_settings(environment: Mapping[str, str]) -> Settings:
    """The settings in the environment. An empty variable counts as unset, and a wrong one is named in the error."""
    variables = {
        name.removeprefix(PREFIX): value for name, value in environment.items() if name.startswith(PREFIX) and value
    }
    for name, value in variables.items():
        _check_variable(name, value)
    session_seconds = variables.get("SESSION_SECONDS", "30")
    if not _FROM_1_TO_299.fullmatch(session_seconds):
        raise TollbookError(f"{PREFIX}SESSION_SECONDS must be a whole number from 1 to 299")
    protocol = variables.get("SECURITY_PROTOCOL", "PLAINTEXT")
    _check_fit_with_protocol(variables, protocol)

    security: dict[str, object] = {
        option: variables[name] for name, option in _CLIENT_OPTIONS.items() if name in variables
    }
    if "SSL" in protocol:
        security["ssl_context"] = _tls_context(variables)
    return Settings(security, int(session_seconds))


def _check_variable(name: str, value: str) -> None:
    """Refuse a misspelt name, a value that is not among the choices, and a file that does not exist."""
    if name not in _VARIABLES and not name.startswith(_ADDED_BY_KUBERNETES):
        hint = did_you_mean(name, _VARIABLES)
        if hint:
            raise TollbookError(f"{PREFIX}{name} is not a setting{hint}")
    if name in _CHOICES and value not in _CHOICES[name]:
        raise TollbookError(f"{PREFIX}{name} must be one of {', '.join(_CHOICES[name])}")
    if name in _FILE_VARIABLES and not os.path.isfile(value):
        raise TollbookError(f"{PREFIX}{name}: there is no file {value}")


def _check_fit_with_protocol(variables: Mapping[str, str], protocol: str) -> None:
    """Refuse a variable that the protocol would ignore, and the lack of one that it needs."""
    for layer in ("SASL", "SSL"):
        of_layer = [name for name in variables if name.startswith(layer)]
        if of_layer and layer not in protocol:
            raise TollbookError(f"{PREFIX}{of_layer[0]} is set, but {PREFIX}SECURITY_PROTOCOL is {protocol}")
    missing = [name for name in _REQUIRED_FOR_SASL if name not in variables]
    if missing and "SASL" in protocol:
        raise TollbookError(f"{protocol} needs {PREFIX}{missing[0]}")


def _tls_context(variables: Mapping[str, str]) -> ssl.SSLContext:
    """A TLS context, with the client's certificate if any. It always checks the broker's certificate and host name."""
    try:
        context = ssl.create_default_context(cafile=variables.get("SSL_CAFILE"))
        if "SSL_CERTFILE" in variables:
            password = variables.get("SSL_PASSWORD", "")
            context.load_cert_chain(variables["SSL_CERTFILE"], variables.get("SSL_KEYFILE"), password)
    except OSError as error:
        raise TollbookError(
            f"the files in {PREFIX}SSL_* cannot be loaded as PEM, with that password: {error}"
        ) from None
    return context
