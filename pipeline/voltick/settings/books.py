"""The ``[books.NAME]`` sections."""

from pydantic import PositiveFloat, field_validator

from voltick.settings.addresses import is_address
from voltick.settings.section import Section


class BookSettings(Section):
    """Positions whose risk every refresh measures and keeps. Each book has its own section."""

    positions: str = ""
    """The file of positions, read anew by each refresh. A relative path starts at the lake."""
    var_limit: PositiveFloat | None = None
    """The book needs a person when its var_99 is above this."""
    ignore_columns: tuple[str, ...] = ()
    """Columns of that file that do not change what a position means."""

    @field_validator("positions")
    @classmethod
    def _on_disk(cls, positions: str) -> str:
        if is_address(positions):
            raise ValueError("positions are read from a file on a disk")
        return positions
