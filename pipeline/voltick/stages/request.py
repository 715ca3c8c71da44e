"""What the user asks of one refresh."""

from dataclasses import dataclass
from datetime import date

from voltick.settings.addresses import shown


@dataclass(frozen=True)
class Request:
    symbols: tuple[str, ...] = ()
    """Work on these assets alone; empty means all."""
    force: bool = False
    start: date | None = None
    """With ``force``, the first session to measure again."""
    end: date | None = None
    named_paths: tuple[str, ...] = ()
    """Sources named just now, whose refused or removed files deserve another try. An address is
    kept by its short name."""
    replace: bool = False
    """Whether those were named as the winners of their conflicts."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "named_paths", tuple(map(shown, self.named_paths)))

    def includes(self, symbol: str) -> bool:
        return not self.symbols or symbol in self.symbols

    def forces(self, day: date) -> bool:
        return self.force and (self.start or day) <= day <= (self.end or day)

    def newly_replaces(self, path: str, replaced_before: bool) -> bool:
        """Whether a replacing file was marked as one just now, so that it counts as the latest."""
        return not replaced_before or (self.replace and path in self.named_paths)
