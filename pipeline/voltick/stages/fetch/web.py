"""A file at an ``https://`` or ``http://`` address."""

from __future__ import annotations

import netrc
import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from voltick.settings.addresses import filled_in
from voltick.settings.source import Source
from voltick.stages.fetch.faults import (
    PassingFault,
    Postponed,
    connection_fault,
    lasting,
    status_fault,
    unlogged,
)
from voltick.stages.fetch.files import TIMEOUT, Copy, RemoteFile, size_in, version_in

if TYPE_CHECKING:
    import httpx

_MOST_REDIRECTS = 10
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body|h1|title)[\s>]", re.I)
_MALFORMED = "the address is malformed; correct it in voltick.toml, and check any proxy's address"


def list_files(source: Source) -> list[RemoteFile]:
    """The one file at the source's address, by a single try."""
    headers = _answer_to_head(source.path)
    if headers is None:
        with _response(source.path, "GET") as response:
            headers = response.headers
    return [RemoteFile(source.name, source.path, _stamp(_length(headers), _version(headers)))]


def _answer_to_head(address: str) -> Mapping[str, str] | None:
    """Servers refuse HEAD with any status, or hang up. Only a request to wait is believed."""
    try:
        with _response(address, "HEAD") as response:
            return response.headers
    except OSError as fault:
        if isinstance(fault, Postponed) or (isinstance(fault, PassingFault) and fault.retry_after):
            raise
        return None


def receive(file: RemoteFile, copy: Copy) -> None:
    """Completes the copy by a single try, or raises with as much in it as has arrived."""
    start = copy.resume_at
    rest = {"Range": f"bytes={start}-", "If-Range": str(copy.validator)} if start else {}
    with _response(file.address, "GET", rest) as response:
        headers, is_encoded = response.headers, "content-encoding" in response.headers
        span = re.match(rf"bytes {start}-\d+/(\d+|\*)", headers.get("content-range", ""))
        if response.status_code != 206:
            start, copy.stamp = 0, _stamp_of_answer(file, headers)
            copy.validator = None if is_encoded else _strong_validator(headers)
        elif is_encoded or not span:
            raise copy.spoiled("the server sent another part than was asked for")
        elif _version(headers) not in (None, copy.validator):
            raise copy.spoiled()
        elif span[1] != "*":
            copy.stamp = _stamp(int(span[1]), version_in(copy.stamp))
        copy.fill(start, response.iter_bytes())
        arrived = start + response.num_bytes_downloaded
    copy.file.seek(0)
    opening = copy.file.read(1024)
    copy.file.seek(0, os.SEEK_END)
    if _WEB_PAGE.match(opening):
        raise copy.spoiled("the server sent a web page in its place; it is busy, or wants a login")
    size = size_in(copy.stamp)
    # What a server makes anew for each request may have grown since it told the size.
    has_grown = arrived > size and _is_unversioned(copy.stamp)
    if size and size not in (arrived, copy.file.tell()) and not has_grown:
        cause = f"the server sent {arrived:,} bytes of {size:,}"
        raise PassingFault(cause) if arrived < size else copy.spoiled(cause)


def password_for(address: str) -> str:
    """What ``.netrc`` holds for the address's host; empty if nothing."""
    import httpx

    return (_login(httpx.URL(filled_in(address))) or ("", ""))[1]


def _length(headers: Mapping[str, str]) -> int:
    return int(text) if (text := headers.get("content-length", "")).isdecimal() else 0


def _version(headers: Mapping[str, str]) -> str | None:
    return headers.get("etag") or headers.get("last-modified")


def _stamp(size: int, version: str | None) -> str:
    # A server that tells nothing of the version leaves only the contents to compare.
    return f"{size}:0:{version or time.time_ns()}"


def _is_unversioned(stamp: str) -> bool:
    return version_in(stamp).isdecimal()


def _stamp_of_answer(file: RemoteFile, headers: Mapping[str, str]) -> str:
    """The size and version that a whole answer must have, and is recorded under."""
    listed, own = version_in(file.stamp), _version(headers)
    # An answer that lacks the listed version is likelier an error page than a newer file.
    is_made_anew = _is_unversioned(file.stamp) and "content-length" in headers
    is_newer = own not in (None, listed) or is_made_anew
    if size_in(file.stamp) and not is_newer:
        return file.stamp
    # An answer that ends by hanging up may have been cut, so it does not earn its version.
    has_clear_end = "content-length" in headers or "transfer-encoding" in headers
    return _stamp(_length(headers), own if has_clear_end else None)


def _strong_validator(headers: Mapping[str, str]) -> str | None:
    """If-Range takes no weak ETag, and a date only without any ETag (RFC 9110, section 13.1.5)."""
    if tag := headers.get("etag"):
        return None if tag.startswith("W/") else tag
    modified = headers.get("last-modified")
    return modified if modified != headers.get("date") else None


def _login(url: httpx.URL) -> tuple[str, str] | None:
    if url.userinfo:
        return url.username, url.password
    named = os.environ.get("NETRC")
    try:
        entry = netrc.netrc(named).authenticators(url.host)
    except FileNotFoundError:
        return None
    except (netrc.NetrcParseError, OSError, ValueError) as error:
        line = getattr(error, "lineno", None)
        raise lasting(
            f"{named or '~/.netrc'} cannot be read{f' near line {line}' if line else ''}; write "
            "each entry as `machine HOST login NAME password WORD`, quote a password that holds "
            "a blank, and make the file readable by you alone"
        ) from None
    return (entry[0], entry[2]) if entry and entry[2] else None


@contextmanager
def _response(
    address: str, method: str, headers: Mapping[str, str] | None = None
) -> Iterator[httpx.Response]:
    """A success, with its body unread."""
    import httpx

    filled = filled_in(address)
    # Sizes and ranges count the bytes that are sent, so those should be the file's own.
    asked = {"Accept-Encoding": "identity", **(headers or {})}
    try:
        url = httpx.URL(filled)
        with httpx.Client(auth=_login(url), timeout=TIMEOUT) as client, unlogged():
            response = _followed(client, client.build_request(method, url, headers=asked))
            if not response.is_success:
                is_login = response.status_code in (401, 403)
                remedy = (
                    "check its token, or the login in ~/.netrc" if is_login else "check the address"
                )
                wait = response.headers.get("retry-after", "")
                raise status_fault(response.status_code, remedy, wait)
            yield response
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, ValueError):
        raise lasting(_MALFORMED) from None
    except httpx.HTTPError as error:
        raise connection_fault(error) from None


def _followed(client: httpx.Client, request: httpx.Request) -> httpx.Response:
    """Redirects are followed within the host that the user named, and never out of encryption."""
    for _ in range(_MOST_REDIRECTS):
        response = client.send(request, stream=True)
        if (onward := response.next_request) is None:
            return response
        response.close()
        if onward.url.host != request.url.host:
            raise lasting(f"it leads to another host, {onward.url.host}; name the address there")
        if request.url.scheme == "https" and onward.url.scheme != "https":
            raise lasting("it leads from https to http, which would expose a login; tell its owner")
        request = onward
    raise lasting("its redirects do not end; check the address")
