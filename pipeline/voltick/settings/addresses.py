"""Sources that are addresses: the names they are shown by, their variables and their globs.

Any part of a web address but its host may be a secret, whatever it is called. So only
``voltick.toml`` holds one as written, and everything else holds what `shown` makes of it.
"""

import hashlib
import os
import re
from urllib.parse import quote

from voltick.errors import UsageError

_SCHEME = r"[A-Za-z][A-Za-z0-9+]+://"
_PARTS = re.compile(
    rf"(?P<scheme>{_SCHEME})(?:(?P<login>[^/?#]*)@)?(?P<host>[^/?#]*)(?P<path>[^?#]*).*", re.S
)
_VARIABLE = re.compile(r"\$\{(\w+)}")
_HOST = re.compile(r"(\[[\w:.]+]|[\w.${}-]+)(:(\d+|\$\{\w+}))?")
_FILE_NAME = re.compile(r"[^=&@]*\.\w{1,8}")
_HASH_DIGITS = 10
_HASHED = re.compile(rf"#[0-9a-f]{{{_HASH_DIGITS}}}$")
_IN_TEXT = re.compile(rf"""(?<="){_SCHEME}(\\.|[^"\\\n])*|(?<='){_SCHEME}[^'\n]*|{_SCHEME}\S+""")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


def is_address(name: str) -> bool:
    return bool(_PARTS.match(name))


def shown(address: str) -> str:
    """The name of an address in messages, tables and pages.

    Parameters
    ----------
    address : str
        As written, with its variables unfilled.

    Returns
    -------
    str
        The host, the file's name and a short hash of the whole, as in
        ``https://example.com/ibm.csv#0a1b2c3d4e``. A path on a disk, an address with nothing else
        in it, a bucket's plain address and such a name itself stay as they are.
    """
    if not (parts := _PARTS.match(address)):
        return address
    if parts["scheme"] == "s3://" and not parts["login"] and not re.search(r"\?[^/]+=", address):
        return address
    host = parts["host"] if _HOST.fullmatch(parts["host"]) else "unknown-host"
    name = parts["path"].rpartition("/")[2].partition(";")[0]
    bare = f"{parts['scheme']}{host}/{name if _FILE_NAME.fullmatch(name) else ''}"
    if _HASHED.sub("", address) in (bare, bare.rstrip("/")):
        return address
    digest = hashlib.sha256(address.encode(errors="backslashreplace")).hexdigest()
    return f"{bare}#{digest[:_HASH_DIGITS]}"


def is_shortened(address: str) -> bool:
    """Whether it is a name that `shown` made, from which nothing can be fetched."""
    return is_address(address) and bool(_HASHED.search(address)) and shown(address) == address


def hide_addresses(text: str) -> str:
    """Settings as text, with each address in them, quoted or in a comment, as it is shown."""
    return _IN_TEXT.sub(lambda found: shown(found[0]), text)


def holds_password(address: str) -> bool:
    """Whether a login stands before the host, with a password that is no variable."""
    login = (parts := _PARTS.match(address)) and parts["login"]
    return bool(login and not _VARIABLE.fullmatch(login.rstrip(":").split(":", 1)[-1]))


def variables_in(address: str) -> list[str]:
    return _VARIABLE.findall(address)


def filled_in(address: str) -> str:
    """The address to ask, which must never be stored or shown.

    Parameters
    ----------
    address : str
        As written.

    Returns
    -------
    str
        With the value of the environment variable in the place of each ``${NAME}``.
    """
    login_end = parts.end("login") if (parts := _PARTS.match(address)) else 0

    def value_of(variable: re.Match[str]) -> str:
        if not (value := os.environ.get(variable[1], "").strip()):
            raise UsageError(f"the environment variable {variable[1]} is not set; set it")
        # A slash in a password would end the host's part, and so name another host.
        return quote(value, safe="") if variable.start() < login_end else value

    return _VARIABLE.sub(value_of, address)


def covers(source: str, address: str) -> bool:
    """Whether a source names this file: itself, by a glob, or as the folder that holds it."""
    if not source.startswith("s3://"):
        return shown(source) == address
    parts = re.split(r"(\*\*/|\*\*|\*|\?|\[[\w-]+])", source.rstrip("/"))
    pattern = "".join(
        _WILDCARDS.get(part, part) if at % 2 else re.escape(part) for at, part in enumerate(parts)
    )
    return source == address or bool(re.fullmatch(f"{pattern}(/.*)?", address))
