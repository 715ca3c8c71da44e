"""Short digests of settings and inputs, by which stale work is recognised."""

import hashlib
import json
from types import SimpleNamespace
from typing import Any


def fingerprint(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    # Defaults are left out, so that a release that adds a setting makes nothing stale.
    # A release that changes a default raises the algorithm's version instead.
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_defaults=True)
    return vars(value) if isinstance(value, SimpleNamespace) else str(value)
