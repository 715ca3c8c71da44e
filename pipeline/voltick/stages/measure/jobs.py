"""What the measure stage hands to its task, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from voltick.lake.claims import Claim
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_of
from voltick.lake.pieces import DataFile
from voltick.sessions import Market
from voltick.settings.cleaning import CleaningSettings
from voltick.settings.liquidity import LiquiditySettings
from voltick.settings.measures import MeasureSettings

CLEANED = ("clean_trades", "clean_quotes", "clean_prices", "cleaning_steps", "day_facts")


@dataclass(frozen=True)
class Method:
    """All that decides a session's numbers, apart from its ticks."""

    market: Market
    cleaning: CleaningSettings
    measures: MeasureSettings
    price_source: str
    liquidity: LiquiditySettings


@dataclass(frozen=True, slots=True)
class Session:
    symbol: str
    date: int
    claims: tuple[Claim, ...]
    conflict: str | None = None
    clean_piece: int | None = None
    """Its stored piece, if that was cleaned as it would be now. In a part all have one or none."""


@dataclass(frozen=True)
class Part:
    """Sessions whose ticks are in memory together."""

    sessions: tuple[Session, ...]
    paths: Mapping[str, tuple[str, ...]]
    """The files to read, by table."""


@dataclass(frozen=True)
class MeasureJob:
    layout: Layout
    method: Method
    parts: tuple[Part, ...]
    batch: int
    run_id: int
    end_stamped: frozenset[int] = frozenset()
    """The deliveries whose bars are stored under the stamps of their ends."""

    @property
    def sessions(self) -> list[Session]:
        return [session for part in self.parts for session in part.sessions]

    def only(self, symbol: str) -> "MeasureJob":
        parts = (
            replace(part, sessions=tuple(s for s in part.sessions if s.symbol == symbol))
            for part in self.parts
        )
        return replace(self, parts=tuple(part for part in parts if part.sessions))

    @property
    def label(self) -> str:
        symbols = sorted({session.symbol for session in self.sessions})
        dates = sorted({day_of(session.date) for session in self.sessions})
        who = ", ".join(symbols) if len(symbols) <= 3 else f"{symbols[0]} to {symbols[-1]}"
        return f"{who}, {dates[0]}" + (f" to {dates[-1]}" if len(dates) > 1 else "")


@dataclass(frozen=True)
class SessionsMeasured:
    errors: Mapping[str, str]
    pieces: Mapping[tuple[str, int], int] = field(default_factory=dict)
    """The piece of each session that is done, by symbol and date."""
    files: Sequence[DataFile] = ()
    conflicts: Sequence[str] = ()

    @property
    def failures(self) -> list[str]:
        return [f"{symbol}: {error}" for symbol, error in self.errors.items()]
