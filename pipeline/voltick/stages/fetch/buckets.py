"""The objects of an ``s3://`` source, at Amazon or at any server that speaks its protocol."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from voltick.errors import UsageError
from voltick.settings.addresses import covers, filled_in, variables_in
from voltick.settings.source import Source
from voltick.stages.fetch.faults import connection_fault, lasting, status_fault, unlogged
from voltick.stages.fetch.files import TIMEOUT, Copy, RemoteFile, size_in

_BLOCK = 1 << 20
_AMAZON = (".amazonaws.com", ".amazonaws.com.cn")
_KEYS = "check the keys of the source's profile, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
_RENEW = "log in again, as with `aws sso login`, or renew AWS_SESSION_TOKEN and its keys"
_REGION = "set the bucket's region in the profile, or in AWS_DEFAULT_REGION"
_REMEDIES = {
    "ExpiredToken": f"the login has expired, so {_RENEW}",
    "TokenRefreshRequired": f"the login has expired, so {_RENEW}",
    "InvalidToken": _RENEW,
    "InvalidObjectState": "the object is archived, so restore it with `aws s3api restore-object`",
    "RequestTimeTooSkewed": "set this machine's clock right",
    "InvalidAccessKeyId": _KEYS,
    "SignatureDoesNotMatch": _KEYS,
    "AuthorizationHeaderMalformed": _REGION,
    "PermanentRedirect": _REGION,
}
_NO_RIGHT = (
    "reading an object takes the right s3:GetObject, a folder or glob s3:ListBucket too, and "
    f"writing s3:PutObject; if you have them, {_KEYS}"
)
_NO_LOGIN = (
    'it was asked without a login; name one from ~/.aws with profile = "NAME" in the source. A '
    "session token goes to another endpoint than Amazon's only in that way"
)


def list_files(source: Source) -> list[RemoteFile]:
    """The objects that the source names, by a single try."""
    fixed = re.split(r"[*?\[]", source.path)[0]
    if variables_in(source.path[len(fixed) :]):
        raise UsageError("a variable stands after a wildcard; put it before the first one")
    is_glob = fixed != source.path
    bucket, prefix = _bucket_and_key(fixed)
    fixed += "" if prefix or fixed.endswith("/") else "/"
    with _bucket(source.endpoint, source.profile) as client:
        objects = _objects(client, bucket, prefix, is_glob)
    files = []
    for key, stamp in objects.items():
        # The name keeps the variables, and not their values.
        name = fixed + key.removeprefix(prefix)
        if covers(source.path, name) and not name.endswith("/"):
            found = _found_under(source.path, name)
            login = source.endpoint, source.profile
            files.append(RemoteFile(name, fixed, stamp, found, *login))
    return files


def receive(file: RemoteFile, copy: Copy) -> None:
    """Completes the copy by a single try, or raises with as much in it as has arrived."""
    # Only what the user wrote is filled in: whoever names an object may not ask for a variable.
    bucket, prefix = _bucket_and_key(file.address)
    key, start = prefix + file.name.removeprefix(file.address), copy.resume_at
    rest = {"Range": f"bytes={start}-"} if start else {}
    with _bucket(file.endpoint, file.profile) as client:
        answer = client.get_object(Bucket=bucket, Key=key, **rest)
        with answer["Body"]:
            if "ContentRange" not in answer:
                start, copy.validator = 0, answer.get("ETag")
                is_described = answer.keys() >= {"ContentLength", "ETag", "LastModified"}
                copy.stamp = _stamp(answer["ContentLength"], answer) if is_described else file.stamp
            elif answer.get("ETag") != copy.validator:
                raise copy.spoiled()
            copy.fill(start, answer["Body"].iter_chunks(_BLOCK))
    if (arrived := copy.file.tell()) != (size := size_in(copy.stamp)):
        raise copy.spoiled(f"the server sent {arrived:,} bytes of {size:,}")


def send(path: Path, address: str) -> None:
    """Uploads a file by a single try."""
    bucket, key = _bucket_and_key(address)
    with _bucket(None, None) as client, path.open("rb") as file:
        from boto3.s3.transfer import TransferConfig

        # Other threads would log what this one keeps out of the logs.
        client.upload_fileobj(file, bucket, key, Config=TransferConfig(use_threads=False))


def _bucket_and_key(address: str) -> tuple[str, str]:
    bucket, _, key = filled_in(address).removeprefix("s3://").partition("/")
    return bucket, key


def _found_under(pattern: str, name: str) -> tuple[str, ...]:
    """As on a disk, a hidden folder or file that the source spells out is meant."""
    spelled = pattern.split("/")
    return tuple(
        part
        for part in name.split("/")
        if not any(part == own or (own[:1] == "." and _matches(own, part)) for own in spelled)
    )


def _matches(pattern: str, part: str) -> bool:
    return covers(f"s3://{pattern}", f"s3://{part}")


def _objects(client: Any, bucket: str, prefix: str, is_glob: bool) -> dict[str, str]:
    """Stamps by key. A login may have the right to list only a folder, or to list nothing."""
    prefixes = [prefix] if is_glob or prefix[-1:] in ("", "/") else [prefix, f"{prefix}/"]
    for asked in prefixes:
        try:
            pages = client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=asked)
            found = (one for page in pages for one in page.get("Contents", ()))
            return {one["Key"]: _stamp(one["Size"], one) for one in found}
        except client.exceptions.ClientError as error:
            if error.response["Error"].get("Code") != "AccessDenied" or len(prefixes) == 1:
                raise
    head = client.head_object(Bucket=bucket, Key=prefix)
    return {prefix: _stamp(head["ContentLength"], head)}


def _stamp(size: int, facts: Mapping[str, Any]) -> str:
    return f"{size}:{int(facts['LastModified'].timestamp() * 1e9)}:{facts['ETag']}"


@contextmanager
def _bucket(endpoint: str | None, profile: str | None) -> Iterator[Any]:
    try:
        import boto3  # noqa: F401
        from botocore import UNSIGNED, exceptions
    except ImportError:
        raise UsageError(
            "buckets need boto3; install voltick with its extra: pip install -e '.[s3]'"
        ) from None
    variables = tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
    filled, client = endpoint and filled_in(endpoint), None
    try:
        with unlogged():
            client = _client(filled, profile, variables)
        with unlogged():  # Making a client loads more of the library.
            yield client
    except exceptions.ClientError as error:
        _client.cache_clear()  # The login may have been renewed by the next run.
        is_anonymous = client is not None and client.meta.config.signature_version is UNSIGNED
        raise _refusal(error.response, is_anonymous) from None
    except (
        exceptions.ConnectionError,
        exceptions.HTTPClientError,
        exceptions.IncompleteReadError,
        exceptions.FlexibleChecksumError,
    ) as error:
        raise connection_fault(error) from None
    except exceptions.ProfileNotFound:
        named = f"the profile {profile}" if profile else "the profile that AWS_PROFILE names"
        raise lasting(f"{named} is not in ~/.aws/credentials or ~/.aws/config; add it") from None
    except (exceptions.SSOError, exceptions.TokenRetrievalError):
        raise lasting(f"the login has expired; {_RENEW}") from None
    except (exceptions.ParamValidationError, ValueError):
        raise lasting("the bucket's name or the endpoint is malformed; correct it") from None
    except (exceptions.BotoCoreError, RuntimeError) as error:
        cause = f"the login cannot be used ({type(error).__name__})"
        raise lasting(f"{cause}; check ~/.aws and the variables that begin with AWS_") from None


def _refusal(response: Mapping[str, Any], is_anonymous: bool) -> OSError:
    facts = response.get("ResponseMetadata", {})
    status, code = facts.get("HTTPStatusCode", 500), str(response.get("Error", {}).get("Code"))
    remedy = "check the address"
    if status in (401, 403):
        remedy = _NO_LOGIN if is_anonymous else _NO_RIGHT
    wait = facts.get("HTTPHeaders", {}).get("retry-after", "")
    is_name = re.fullmatch(r"([A-Z][a-z]+){1,6}", code)  # An answer to HEAD has only a number.
    return status_fault(status, _REMEDIES.get(code, remedy), wait, code if is_name else "")


@cache
def _client(
    endpoint: str | None, profile: str | None, variables: tuple[tuple[str, str], ...]
) -> Any:
    import boto3
    import botocore.session
    from botocore.config import Config
    from botocore.credentials import RefreshableCredentials

    environment, session = dict(variables), botocore.session.Session(profile=profile)
    # Looking for an instance's role would contact an address that the user did not name.
    if environment.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        session.get_component("credential_provider").remove("iam-role")
    login = session.get_credentials()
    is_foreign = (
        endpoint is not None
        and endpoint not in (environment.get(f"AWS_ENDPOINT_URL{end}") for end in ("", "_S3"))
        and not (urlsplit(endpoint).hostname or "").endswith(_AMAZON)
    )
    # Fixed keys only sign a request, but a session's token travels with it.
    if login and is_foreign and not profile:
        login = None if isinstance(login, RefreshableCredentials) or login.token else login
    config = Config(
        connect_timeout=TIMEOUT,
        read_timeout=TIMEOUT,
        retries={"total_max_attempts": 1},
        signature_version=None if login else botocore.UNSIGNED,
    )
    return boto3.Session(botocore_session=session).client(
        "s3", endpoint_url=endpoint, config=config
    )
