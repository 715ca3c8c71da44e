"""Digests of settings, inputs and files, by which stale work is recognised."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any


def fingerprint(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def content_hash(paths: Sequence[Path]) -> str:
    """The SHA-256 of the files' bytes, laid end to end."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb", buffering=0) as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    # Defaults are left out, so that a release that adds a setting makes nothing stale.
    # A release that changes a default raises the algorithm's version instead.
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_defaults=True)
    return vars(value) if isinstance(value, SimpleNamespace) else str(value)
