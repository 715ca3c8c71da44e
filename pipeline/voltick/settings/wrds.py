"""The ``[wrds]`` section."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from voltick.settings.section import Section

TICKER = r"^[A-Z0-9]+(\.[A-Z0-9]+)?$"


class WrdsSettings(Section):
    """TAQ from WRDS. With symbols, each refresh first fetches the days that the lake lacks."""

    username: str | None = None
    """Your WRDS account. Its password belongs in ~/.pgpass, never here."""
    symbols: tuple[Annotated[str, Field(pattern=TICKER)], ...] = ()
    """In capitals, with a dot before a suffix: IBM, BRK.A, GOOG.L. A symbol's other tickers in
    aliases.csv are fetched for their days."""
    start: date | None = None
    """The first day to fetch."""
    end: date | None = None
    """The last day to fetch; by default the latest that WRDS has."""
    quotes: bool = True
    """Whether to fetch quotes as well as trades."""
    host: str = "wrds-pgdata.wharton.upenn.edu"
    """The PostgreSQL server."""
    port: int = Field(default=9737, ge=1, le=65535)
    """Its port."""
    database: str = "wrds"
    """Its database."""
    sslmode: Literal["disable", "prefer", "require", "verify-ca", "verify-full"] = "require"
    """How the connection is encrypted, as in libpq."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be after end")
        return self
