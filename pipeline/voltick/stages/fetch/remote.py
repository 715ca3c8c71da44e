"""Listing, downloading and uploading the objects behind an ``s3://`` or ``https://`` source."""

from __future__ import annotations

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from voltick.errors import UsageError
from voltick.settings.addresses import covers
from voltick.settings.source import Source
from voltick.stages.execution.task import retrying

_BLOCK = 1 << 20
_TIMEOUT = 60
_MOST_REDIRECTS = 5


@dataclass(frozen=True)
class RemoteFile:
    address: str
    endpoint: str | None
    stamp: str
    """Its size, time and ETag, in the shape of a local file's stamp."""

    def place_in(self, folder: Path) -> Path:
        """The last parts of a path may tell the symbol or the date, so the copy keeps them."""
        path = (
            self.address.split("/", 3)[-1]
            if self.address.startswith("s3")
            else unquote(urlsplit(self.address).path)
        )
        parts = [re.sub(r'[\\:*?"<>|\0]', "_", part) for part in path.split("/") if part.strip(".")]
        return folder.joinpath(*parts[-5:] or ["download"])


def list_source(source: Source) -> list[RemoteFile]:
    """Raises ``OSError`` if the source cannot be reached, after trying what may pass again."""
    return retrying()(_listed, source)


def download(file: RemoteFile, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as copy:
        if file.address.startswith("s3://"):
            bucket, _, key = file.address.removeprefix("s3://").partition("/")
            with _bucket(file.endpoint) as client:
                copy.writelines(
                    client.get_object(Bucket=bucket, Key=key)["Body"].iter_chunks(_BLOCK)
                )
        else:
            with _response(file.address) as response:
                copy.writelines(response.iter_bytes(_BLOCK))


def upload(path: Path, address: str) -> None:
    bucket, _, key = address.removeprefix("s3://").partition("/")
    with _bucket(None) as client, path.open("rb") as file:
        client.upload_fileobj(file, bucket, key)


def _listed(source: Source) -> list[RemoteFile]:
    if not source.path.startswith("s3://"):
        with _response(source.path, "HEAD") as response:
            headers = response.headers
        # A server that tells nothing of the version leaves only the contents to compare.
        version = headers.get("etag") or headers.get("last-modified") or time.time_ns()
        return [
            RemoteFile(source.path, None, f"{int(headers.get('content-length', 0))}:0:{version}")
        ]
    bucket, _, pattern = source.path.removeprefix("s3://").partition("/")
    prefix, files = re.split(r"[*?\[]", pattern)[0], []
    with _bucket(source.endpoint) as client:
        for page in client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix):
            for found in page.get("Contents", ()):
                if covers(
                    source.path, address := f"s3://{bucket}/{found['Key']}"
                ) and not address.endswith("/"):
                    modified = int(found["LastModified"].timestamp() * 1e9)
                    files.append(
                        RemoteFile(
                            address, source.endpoint, f"{found['Size']}:{modified}:{found['ETag']}"
                        )
                    )
    return files


def is_same_version(stamp: str, other: str) -> bool:
    """An object that was put again unchanged has a new time, and the same size and ETag."""
    return stamp.split(":", 2)[::2] == other.split(":", 2)[::2]


def _fault(status: int, cause: str, remedy: str) -> OSError:
    if status in (408, 429) or status >= 500:
        return ConnectionResetError(errno.ECONNRESET, cause)
    if status in (401, 403):
        return PermissionError(errno.EACCES, f"{cause}; {remedy}")
    return FileNotFoundError(errno.ENOENT, f"{cause}; check the address")


@contextmanager
def _bucket(endpoint: str | None) -> Iterator[Any]:
    try:
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise UsageError(
            "Buckets need boto3. Install voltick with its extra: pip install -e '.[s3]'"
        ) from None
    try:
        yield _client(
            endpoint, tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
        )
    except ClientError as error:
        # Only the code: the server's own words may quote a key.
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
        cause = f"the server answers {error.response.get('Error', {}).get('Code', status)}"
        raise _fault(
            status,
            cause,
            "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ~/.aws/credentials",
        ) from None
    except BotoCoreError as error:
        raise ConnectionResetError(errno.ECONNRESET, str(error).rstrip(".")) from None


@cache
def _client(endpoint: str | None, environment: tuple[tuple[str, str], ...]) -> Any:
    import boto3
    import botocore.session
    from botocore.config import Config

    core = botocore.session.get_session()
    # Looking for an instance's role would contact an address that the user did not name.
    if dict(environment).get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        core.get_component("credential_provider").remove("iam-role")
    session = boto3.Session(botocore_session=core)
    config = Config(read_timeout=_TIMEOUT, retries={"total_max_attempts": 1})
    if session.get_credentials() is None:
        config = config.merge(Config(signature_version=botocore.UNSIGNED))
    return session.client("s3", endpoint_url=endpoint, config=config)


@contextmanager
def _response(address: str, method: str = "GET") -> Iterator[Any]:
    """With its body unread. Redirects are followed within the host that the user named."""
    import httpx

    auth = None
    with suppress(FileNotFoundError):
        auth = httpx.NetRCAuth(os.environ.get("NETRC"))
    try:
        with httpx.Client(auth=auth, timeout=_TIMEOUT) as client:
            request = client.build_request(method, address)
            for _ in range(_MOST_REDIRECTS):
                response = client.send(request, stream=True)
                if request.method == "HEAD" and response.status_code in (403, 405, 501):
                    request = client.build_request("GET", request.url)
                elif response.next_request is None:
                    break
                elif (request := response.next_request).url.host != httpx.URL(address).host:
                    cause = f"it leads to another host, {request.url.host}; name the address there"
                    raise PermissionError(errno.EACCES, cause)
                response.close()
            if not response.is_success:
                cause = f"the server answers {response.status_code} {response.reason_phrase}"
                raise _fault(response.status_code, cause, "put the login in ~/.netrc")
            yield response
    except httpx.HTTPError as error:
        raise ConnectionResetError(
            errno.ECONNRESET, str(error).rstrip(".") or "no answer"
        ) from None
