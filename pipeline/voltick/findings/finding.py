"""One thing that a person may need to know about a lake."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from voltick.fingerprint import fingerprint

_FAILURES = (
    "refused file",
    "unreadable file",
    "failed asset",
    "failed basket",
    "refused book",
    "conflict",
)
_OF_ONE_DAY = ("suspicious day", "conflict", "missing sessions")


@dataclass(frozen=True)
class Finding:
    kind: str
    subject: str
    """A symbol or a file."""
    detail: str
    day: date | None = None
    version: str | None = None
    """What else tells this fault from a later one of the same kind and subject."""
    needs_person: bool = True
    due: date | None = None
    """The session that a stale asset should have reached."""

    @property
    def key(self) -> str:
        return fingerprint(self.kind, self.subject, self.day, self.version)

    @property
    def is_failure(self) -> bool:
        """Whether the run that met it lists it among its failures."""
        return self.kind in _FAILURES

    @property
    def is_of_one_day(self) -> bool:
        return self.kind in _OF_ONE_DAY

    @property
    def name(self) -> str:
        """The same for as long as the trouble lasts, though its figures and its key may change."""
        day = f" ({self.day})" if self.is_of_one_day else ""
        kind = "stale asset" if self.kind == "ended asset" else self.kind
        return kind.capitalize() + (f": {self.subject}{day}" if self.subject else "")

    @property
    def line(self) -> str:
        if self.kind == "missing sessions":
            return f"{self.name}. It lacks the {self.detail} session(s) before that day."
        return f"{self.name}. {self.detail}"


def in_one_line(findings: Sequence[Finding]) -> str:
    first, *others = findings
    return first.line + (f" And {len(others):,} more; see `voltick status`." if others else "")
