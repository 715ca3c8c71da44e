"""Writing users' text into SQL so that it stays text."""

import os
from collections.abc import Sequence
from pathlib import Path


def quoted_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def can_attach(path: Path) -> bool:
    """DuckDB takes ? for the start of options, and a backslash for a separator on any system."""
    return not set(str(path)) & {"?", "\\"} - {os.sep}


def among(symbols: Sequence[str]) -> str:
    """The condition that a row is of one of these assets; none means any."""
    return f"symbol IN ({', '.join(map(quoted_text, symbols))})" if symbols else "true"
