"""The lake's own Prefect server: starting it, finding it and stopping it. Imports no Prefect."""

import json
import os
import re
import secrets
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from voltick.errors import LakeError, UsageError, VoltickError
from voltick.lake.layout import Layout
from voltick_flows.children import Child, start_child, stop_child

HOST = "127.0.0.1"
START_SECONDS = 300
STOP_SECONDS = 15
# Settings meant for some other Prefect server must not reach the lake's own.
_FOREIGN_SETTINGS = re.compile(
    "PREFECT_(API_|PROFILE|UI_|MESSAGING_|SERVER_(API|DATABASE|DOCKET|EVENTS|CONCURRENCY|UI)_)"
)


class ServerError(VoltickError):
    """A Prefect server or a Dask cluster cannot be used."""


@dataclass(frozen=True)
class Address:
    """How to reach a lake's own server."""

    port: int
    login: str = field(repr=False)
    """``user:password``, as Prefect's login page asks for it."""

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    @property
    def api_url(self) -> str:
        return f"{self.url}/api"


@dataclass(frozen=True)
class Server:
    """A server that has its port, and may still be starting."""

    layout: Layout
    address: Address
    process: Child

    def wait_until_ready(self) -> Address:
        from http.client import HTTPConnection, HTTPException

        # The port is open from the start, so this one request is answered when the server is up.
        try:
            with closing(HTTPConnection(HOST, self.address.port, timeout=START_SECONDS)) as link:
                link.request("GET", "/api/health")
                link.getresponse().read()
        except (OSError, HTTPException):
            raise self.failure("did not start") from None
        _started_once(self.layout).touch()
        return self.address

    def advertise(self) -> None:
        """Lets other commands on this lake record their runs here."""
        _write_secret(_address_file(self.layout), json.dumps(asdict(self.address)))

    def failure(self, what_happened: str) -> ServerError:
        home = self.layout.prefect_home
        return ServerError(
            f"The lake's Prefect server {what_happened}; its log is {_log(self.layout)}. "
            f"Deleting {home} resets it and loses only Prefect's history. "
            "`voltick run --direct` needs no server."
        )


def named_api_url() -> str | None:
    """The server that the user named, which comes before the lake's own."""
    return os.environ.get("PREFECT_API_URL") or None


def login_file(layout: Layout) -> Path:
    return layout.prefect_home / "login"


def find_server(layout: Layout) -> Address | None:
    """The server of a running ``voltick schedule``. One that was killed no longer has the lock."""
    try:
        address = Address(**json.loads(_address_file(layout).read_bytes()))
        with FileLock(_server_lock(layout), timeout=0):
            return None
    except Timeout:
        return address
    except (OSError, ValueError, TypeError):
        return None


@contextmanager
def exclusive(layout: Layout, lock: Path, refusal: str) -> Iterator[None]:
    """Holds a lock in the lake's Prefect folder, which only its owner can read."""
    layout.check_format()
    with ExitStack() as stack:
        try:
            layout.prefect_home.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(lock, timeout=1))
        except Timeout:
            raise LakeError(refusal) from None
        except OSError as error:
            raise LakeError(
                f"{layout.prefect_home} cannot be written: {error.strerror}. Check its "
                "permissions, or use `voltick run --direct`."
            ) from None
        yield


@contextmanager
def start_server(layout: Layout, port: int = 0, has_ui: bool = False) -> Iterator[Server]:
    """Returns at once, so that the caller can work while the server starts. Port 0 is any."""
    refusal = (
        f"Another command is using the Prefect server of the lake in {layout.root}. Wait for that "
        "to end and try again."
    )
    with exclusive(layout, _server_lock(layout), refusal):
        _address_file(layout).unlink(missing_ok=True)
        if not _started_once(layout).exists():
            # A database whose creation was cut short would never open.
            for unfinished in layout.prefect_home.glob("prefect.db*"):
                unfinished.unlink()
        login = _login(layout)
        with _log(layout).open("wb") as log:
            process = start_child(
                "voltick_flows.server_process",
                [str(port)],
                environment=_server_environment(layout, login, has_ui),
                cwd=layout.prefect_home,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        try:
            yield Server(layout, Address(_bound_port(process, port), login), process)
        finally:
            _address_file(layout).unlink(missing_ok=True)
            stop_child(process, STOP_SECONDS)


def own_environment(layout: Layout) -> dict[str, str]:
    """This process's environment, for a child that deals with the lake's own server alone."""
    kept = {k: v for k, v in os.environ.items() if not _FOREIGN_SETTINGS.match(k)}
    return kept | without_proxy() | {"PREFECT_HOME": str(layout.prefect_home)}


def without_proxy() -> dict[str, str]:
    """Variables that keep requests to the lake's server, and its password, from a web proxy."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    hosts = listed if listed == "*" else ",".join(filter(None, (listed, HOST)))
    return {"no_proxy": hosts, "NO_PROXY": hosts}


def _server_environment(layout: Layout, login: str, has_ui: bool) -> dict[str, str]:
    return own_environment(layout) | {
        "PREFECT_SERVER_API_AUTH_STRING": login,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(has_ui),
        "PREFECT_SERVER_UI_ENABLED": str(has_ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(layout.prefect_home / "ui"),
    }


def _bound_port(process: Child, asked: int) -> int:
    assert process.stdout is not None
    answer = process.stdout.readline().decode().strip()
    if not answer.isdigit():
        raise UsageError(
            f"Port {asked} cannot be used: {answer or 'the server ended at once'}. Choose another "
            "with --port, or set PREFECT_API_URL to use a server that is already running."
        )
    return int(answer)


def _login(layout: Layout) -> str:
    """Kept from one start to the next, so that a browser stays logged in."""
    path = login_file(layout)
    if not path.exists() or ":" not in path.read_text(encoding="utf-8"):
        _write_secret(path, f"voltick:{secrets.token_urlsafe(24)}\n")
    return path.read_text(encoding="utf-8").strip()


def _write_secret(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600, exist_ok=False)
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def _address_file(layout: Layout) -> Path:
    return layout.prefect_home / "server.json"


def _server_lock(layout: Layout) -> Path:
    return layout.prefect_home / "server.lock"


def _started_once(layout: Layout) -> Path:
    return layout.prefect_home / "started"


def _log(layout: Layout) -> Path:
    return layout.prefect_home / "server.log"
