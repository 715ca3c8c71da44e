"""What can go wrong with a remote source, in words that hold nothing of its address or login.

A library's messages and a server's may quote either, so neither is ever passed on.
"""

import errno
import logging
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import responses
from typing import TypeVar

from voltick.errors import UsageError
from voltick.retries import retrying
from voltick.stages.execution.task import LastingError

Found = TypeVar("Found")
LONGEST_WAIT = 120
"""Seconds. The lake is locked meanwhile, so a longer wait is left to the next run."""
_LIBRARIES = ("httpx", "httpcore", "urllib3", "botocore", "boto3", "s3transfer")
_IS_UNLOGGED = ContextVar("is_unlogged", default=False)


class PassingFault(OSError):
    """Worth another try, after ``retry_after`` seconds if the server names any."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(errno.EAGAIN, cause)
        self.retry_after = retry_after


def lasting(cause: str) -> LastingError:
    return LastingError(errno.EIO, cause)


def persistently(request: Callable[[], Found]) -> Found:
    """Makes a request under the retry policy. What still fails is tried by no outer policy."""
    try:
        return retrying(lambda error: isinstance(error, PassingFault))(request)
    except PassingFault as fault:
        raise lasting(str(fault.strerror)) from None
    except UsageError as error:
        raise lasting(str(error)) from None


def status_fault(status: int, remedy: str, retry_after: str = "", code: str = "") -> OSError:
    """The fault that an HTTP status stands for.

    Parameters
    ----------
    status : int
        Anything but a success.
    remedy : str
        What to do if another try would not help.
    retry_after : str
        That header: seconds or a date (RFC 9110, section 10.2.3).
    code : str
        A bucket's name for the error, which tells more than the status.

    Returns
    -------
    OSError
        A `PassingFault`, or a lasting one.
    """
    cause = f"the server answers {code or f'{status} {responses.get(status, str())}'.strip()}"
    if status not in (408, 429) and status < 500 and code != "RequestTimeout":
        return lasting(f"{cause}; {remedy}")
    if (seconds := _seconds_until(retry_after)) > LONGEST_WAIT:
        return Postponed(errno.EAGAIN, f"{cause}, and asks to wait {seconds / 60:,.0f} minutes")
    return PassingFault(cause, seconds)


class Postponed(LastingError):
    """The server wants no request for longer than a run waits."""


def connection_fault(error: BaseException) -> OSError:
    """The fault that a library's error stands for, told by the system's error beneath it."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return lasting(
                "its certificate is not trusted; if your site signs its own, name its authority's "
                "file in SSL_CERT_FILE, or for a bucket in AWS_CA_BUNDLE"
            )
        if isinstance(cause, OSError) and cause.strerror:
            return PassingFault(f"the connection failed ({cause.strerror})")
        cause = cause.__cause__ or cause.__context__
    return PassingFault(f"the connection failed ({type(error).__name__})")


@contextmanager
def unlogged() -> Iterator[None]:
    """Keeps this thread's requests out of the logs of the libraries that are loaded by now.

    httpx logs each whole address at the level INFO, and the others log headers at DEBUG.
    """
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in _LIBRARIES:
            logging.getLogger(name).addFilter(_may_log)
    token = _IS_UNLOGGED.set(True)
    try:
        yield
    finally:
        _IS_UNLOGGED.reset(token)


def _may_log(record: logging.LogRecord) -> bool:
    return not _IS_UNLOGGED.get()


def _seconds_until(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except ValueError:
        return 0
    return max((moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)
