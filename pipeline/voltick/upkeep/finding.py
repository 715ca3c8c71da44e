"""One thing that a person may need to know about a lake."""

from dataclasses import dataclass
from datetime import date

from voltick.fingerprint import fingerprint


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

    @property
    def key(self) -> str:
        return fingerprint(self.kind, self.subject, self.day, self.version)
