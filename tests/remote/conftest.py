import os
import socket
import ssl
from functools import cache
from unittest import mock

import pytest
import trustme
from botocore.loaders import JSONFileLoader

from support.servers import postgres
from support.sites import web_site

_LOAD_ONCE = cache(JSONFileLoader().load_file)


@pytest.fixture(scope="session")
def database():
    with postgres() as server:
        yield server


@pytest.fixture(scope="module", autouse=True)
def descriptions_read_once():
    """Every new session of boto3 would parse the same megabytes of JSON."""
    with mock.patch.object(JSONFileLoader, "load_file", staticmethod(_LOAD_ONCE)):
        yield


@pytest.fixture
def site():
    with web_site() as site:
        yield site


@pytest.fixture
def secure_site(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    with web_site(context) as site:
        yield site


@pytest.fixture(autouse=True)
def only_own_servers(site, tmp_path, monkeypatch):
    """No login of whoever runs the tests is used, and no other host is looked up."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "PG")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    variables = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": site.address,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": tmp_path / "aws-config",
        "AWS_SHARED_CREDENTIALS_FILE": tmp_path / "aws-credentials",
        "BOTO_CONFIG": tmp_path / "boto",
        "NETRC": tmp_path / "netrc",
        "PGPASSFILE": tmp_path / "pgpass",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    look_up = socket.getaddrinfo

    def only_loopback(host, *others, **options):
        if host != "127.0.0.1":
            pytest.fail(f"{host} was looked up")
        return look_up(host, *others, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr("voltick.retries.RETRY_PAUSES", (0, 0))
