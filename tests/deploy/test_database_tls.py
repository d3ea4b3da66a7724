"""Checking the database's certificate, with the settings of the image and the manifests, against a local server."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from deploy.local.server import HOST
from tests.deploy.test_manifests import DOCKERFILE, KUSTOMIZATION, PODS
from tests.support.processes import Process, eventually

SETTINGS = dict(literal.split("=") for literal in KUSTOMIZATION["configMapGenerator"][0]["literals"])
IMAGE_SETTINGS = dict(re.findall(r"(\w+)=(\S+)", "\n".join(re.findall(r"^ENV .*", DOCKERFILE, re.MULTILINE))))


def self_signed():
    """A key, and a certificate for loopback that is its own authority, both as PEM."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=database")
    now = datetime.now(UTC)
    day = timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(HOST))]), critical=False)
    pem = serialization.Encoding.PEM
    key_pem = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return key_pem, builder.sign(key, hashes.SHA256()).public_bytes(pem)


@pytest.fixture
def certificate(postgres):
    """The certificate that the server shows during a test."""
    key, certificate = self_signed()
    for name, content in ("server.key", key), ("server.crt", certificate):
        file = postgres.folder / "data" / name
        file.write_bytes(content)
        file.chmod(0o600)
        shutil.chown(file, file.parent.owner())
    postgres.configure(ssl="on")
    eventually(lambda: postgres.sql("SHOW ssl") == "on")
    yield certificate
    postgres.configure(ssl="off")


def test_every_pod_has_the_authority_where_the_driver_looks():
    for pod in PODS:
        (container,) = pod["containers"]
        mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        volume = volumes[mounts[str(Path(SETTINGS["PGSSLROOTCERT"]).parent)]]
        assert volume["configMap"]["name"] == "tollbook-database-ca"
        assert {"configMapRef": {"name": "tollbook"}} in container["envFrom"]


@pytest.mark.parametrize(("variable", "query"), [("PGSSLROOTCERT", ""), ("SSL_CERT_FILE", "&sslrootcert=system")])
def test_only_a_certificate_from_the_authority_is_accepted_on_postgresql(
    postgres_url, certificate, tmp_path, variable, query
):
    """The container's files are laid out under a folder. As there, the user has no home to keep an authority in."""
    env = {name: f"{tmp_path}{(SETTINGS | IMAGE_SETTINGS)[name]}" for name in ("PGSSLROOTCERT", "SSL_CERT_FILE")}
    env |= {"HOME": str(tmp_path), "TOLLBOOK_DB": f"{postgres_url}?sslmode=verify-full{query}"}
    authority = Path(env[variable])
    authority.parent.mkdir(parents=True)

    authority.write_bytes(self_signed()[1])
    with Process("migrate", env=env) as refused:
        assert (refused.wait(), "certificate verify failed" in refused.err) == (1, True)
    authority.write_bytes(certificate)
    with Process("migrate", env=env) as accepted:
        assert accepted.wait() == 0
