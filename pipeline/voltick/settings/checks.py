"""The ``[checks]`` and ``[roll]`` sections."""

from fnmatch import fnmatchcase

from pydantic import Field

from voltick.settings.section import Section

_IN_SPREADS = "-: "


class CheckSettings(Section):
    """Checks that compare a day with earlier ones. They only flag it, or leave it out."""

    trailing_days: int = Field(default=22, ge=3)
    """The days before it whose median variance a day is compared with, left-out ones included."""
    variance_multiple: float = Field(default=30.0, gt=1)
    """A variance this many times above or below that median is flagged, and used."""
    variance_floor: float = Field(default=0.001, ge=0, lt=1)
    """A variance below this share of that median is left out."""
    overnight_multiple: float = Field(default=8.0, gt=0)
    """An overnight move of over 3%, and this many times the usual day's volatility, is flagged."""
    repeated_days: bool = True
    """Whether a day that repeats an earlier one is left out."""


class RollSettings(Section):
    """A continuous futures contract. Set it for one symbol, as in [symbols.ES.roll]."""

    contracts: str | None = None
    """A pattern for its contracts' symbols, such as "ES[HMUZ]*". Spreads never match."""

    def matches(self, symbol: str) -> bool:
        pattern = self.contracts or ""
        is_spread = any(sign in symbol and sign not in pattern for sign in _IN_SPREADS)
        return fnmatchcase(symbol, pattern) and not is_spread
