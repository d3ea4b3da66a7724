"""The settings for reaching a schema registry: its URL and the `TOLLBOOK_REGISTRY_` variables, read and checked."""

import ssl
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from tollbook.domain.errors import TollbookError, did_you_mean

PREFIX = "TOLLBOOK_REGISTRY_"
_VARIABLES = ("URL", "USERNAME", "PASSWORD", "PASSWORD_FILE", "CAFILE", "REJECT_IDS")
#: Kubernetes adds variables such as _PORT and _SERVICE_HOST for a service named tollbook-registry.
_ADDED_BY_KUBERNETES = ("PORT", "SERVICE_")


@dataclass(frozen=True)
class RegistrySettings:
    """How to reach a Confluent-compatible schema registry.

    `url` is empty where there is no registry. It holds no login, so it may be shown. `authorization` is the login, as
    the value of that HTTP header. `tls` trusts a private CA in place of the system's. A message that names a schema
    among `rejected_ids` is rejected without asking.
    """

    url: str = ""
    authorization: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    rejected_ids: frozenset[str] = frozenset()


def registry_settings(url: str | None, environment: Mapping[str, str]) -> RegistrySettings:
    """The settings for the registry at `url`, or else at `TOLLBOOK_REGISTRY_URL`.

    An empty variable counts as unset. An error names a wrong variable, and never repeats a login.
    """
    variables = {
        name.removeprefix(PREFIX): value for name, value in environment.items() if name.startswith(PREFIX) and value
    }
    for name in variables:
        _refuse_misspelling(name)
    url = url or variables.get("URL")
    rejected_ids = frozenset(variables.get("REJECT_IDS", "").lower().replace(",", " ").split())
    if not url:
        return RegistrySettings(rejected_ids=rejected_ids)
    _check_url(url)
    tls = _tls_context(url, variables.get("CAFILE"))
    return RegistrySettings(url.rstrip("/"), _authorization(variables), tls, rejected_ids)


def _refuse_misspelling(name: str) -> None:
    if name in _VARIABLES or name.startswith(_ADDED_BY_KUBERNETES):
        return
    if hint := did_you_mean(name, _VARIABLES):
        raise TollbookError(f"{PREFIX}{name} is not a setting{hint}")


def _check_url(url: str) -> None:
    if "@" in url:
        raise TollbookError(f"the registry's URL must hold no login: set {PREFIX}USERNAME and {PREFIX}PASSWORD")
    if not _is_one_http_url(url):
        raise TollbookError("the registry's URL must be one address, such as https://registry.example:8081")


def _is_one_http_url(url: str) -> bool:
    if not (url.isascii() and url.isprintable()) or set(url) & set(" ,?#"):
        return False
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _authorization(variables: Mapping[str, str]) -> str | None:
    username = variables.get("USERNAME")
    password = _password(variables)
    if username is None and password is None:
        return None
    if username is None or password is None:
        raise TollbookError(f"a login needs {PREFIX}USERNAME, and {PREFIX}PASSWORD or {PREFIX}PASSWORD_FILE")
    login = f"{username}:{password}".encode(errors="surrogateescape")
    return f"Basic {b64encode(login).decode()}"


def _password(variables: Mapping[str, str]) -> str | None:
    if "PASSWORD_FILE" not in variables:
        return variables.get("PASSWORD")
    if "PASSWORD" in variables:
        raise TollbookError(f"set {PREFIX}PASSWORD or {PREFIX}PASSWORD_FILE, not both")
    try:
        return Path(variables["PASSWORD_FILE"]).read_text("utf-8-sig", "surrogateescape").rstrip("\r\n")
    except OSError as error:
        # The path is left out, since a password may have been given in its place.
        raise TollbookError(f"the file in {PREFIX}PASSWORD_FILE cannot be read: {error.strerror}") from None


def _tls_context(url: str, ca_file: str | None) -> ssl.SSLContext | None:
    if ca_file is None:
        return None
    if urlsplit(url).scheme != "https":
        raise TollbookError(f"{PREFIX}CAFILE is set, but the registry's URL is not https")
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise TollbookError(f"{PREFIX}CAFILE: {ca_file} cannot be loaded as PEM: {error}") from None
