"""Sources that are addresses, and the globs that they may hold."""

import re
from urllib.parse import urlsplit

_SCHEME = re.compile(r"(s3|https?)://")
_SECRET = re.compile(r"(^|&)[^=&]*(sig|token|key|secret|pass|credential|auth)[^=&]*=", re.I)
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


def is_address(name: str) -> bool:
    return bool(_SCHEME.match(name))


def holds_secret(address: str) -> bool:
    parts = urlsplit(address)
    return "@" in parts.netloc or bool(_SECRET.search(parts.query))


def covers(source: str, address: str) -> bool:
    """Whether a source names this address: itself, by a glob, or as the folder that holds it."""
    if not source.startswith("s3://"):
        return source == address
    parts = re.split(r"(\*\*/|\*\*|\*|\?|\[[\w-]+])", source.rstrip("/"))
    pattern = "".join(
        _WILDCARDS.get(part, part) if at % 2 else re.escape(part) for at, part in enumerate(parts)
    )
    return source == address or bool(re.fullmatch(f"{pattern}(/.*)?", address))
