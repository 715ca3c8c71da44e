"""The contract that every result keeps, and how results print in a terminal or a notebook."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from voltick.errors import UnknownName, UsageError

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_ASSETS_SHOWN = 5


class Result:
    """What every result offers.

    A subclass is a dataclass with ``frozen=True, repr=False``. It may replace ``flags`` and
    ``note`` by properties, or by fields that have defaults.
    """

    @property
    def flags(self) -> tuple[str, ...]:
        """Short codes for what bears on the result."""
        return ()

    @property
    def note(self) -> str | None:
        """Why a value is missing, or what else to know."""
        return None

    def summary(self) -> str:
        """The result as it prints."""
        raise NotImplementedError

    def to_frame(self) -> "pl.DataFrame":
        """The result as a Polars frame."""
        raise NotImplementedError

    def to_pandas(self) -> "pd.DataFrame":
        """``to_frame()`` as a pandas frame."""
        try:
            import pandas  # noqa: F401
        except ImportError:
            raise UsageError(
                "to_pandas() needs pandas. Run `pip install pandas`, or use to_frame()."
            ) from None
        return self.to_frame().to_pandas()

    def __repr__(self) -> str:
        return self.summary()


R = TypeVar("R", bound=Result)


@dataclass(frozen=True, repr=False, eq=False)
class PanelResult(Result, Mapping[str, R]):
    """One result an asset, by symbol: ``panel["SPY"]``."""

    _results: Mapping[str, R]

    def __getitem__(self, symbol: str) -> R:
        if symbol not in self._results:
            raise UnknownName.among(self._results, symbol, "The panel has no symbol")
        return self._results[symbol]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def flags(self) -> tuple[str, ...]:
        """Every flag that any asset has."""
        return distinct_flags(result.flags for result in self.values())

    @property
    def note(self) -> str | None:
        """A line for each asset with a note."""
        notes = (f"{symbol}: {result.note}" for symbol, result in self.items() if result.note)
        return "\n".join(notes) or None

    def to_frame(self) -> "pl.DataFrame":
        """The assets' frames in one, after a ``symbol`` column."""
        import polars as pl  # `voltick show` needs this module's words, and no frame.

        frames = [
            result.to_frame().with_columns(symbol=pl.lit(symbol, pl.String))
            for symbol, result in self.items()
        ]
        frames.append(pl.DataFrame(schema={"symbol": pl.String}))
        return pl.concat(frames, how="diagonal_relaxed").select("symbol", pl.exclude("symbol"))

    def summary(self) -> str:
        parts = [f"{symbol}: {self[symbol].summary()}" for symbol in list(self)[:_ASSETS_SHOWN]]
        if len(parts) < len(self):
            parts.append(f"{len(parts)} of {len(self):,} assets are shown. All are in to_frame().")
        return "\n\n".join(parts) or "A panel of no assets"


def distinct_flags(lists: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Each flag once, in the order met."""
    return tuple(dict.fromkeys(flag for flags in lists for flag in flags))


def raised_flags(**conditions: object) -> list[str]:
    """The names whose condition holds, in the order given."""
    return [flag for flag, holds in conditions.items() if holds]


def number(value: float | None, pattern: str = ".4f") -> str:
    return "-" if value is None else format(value, pattern)


def p_equals(chance: float) -> str:
    return "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"


def aligned(rows: Sequence[Sequence[str]], sides: str = "") -> list[str]:
    """A line for each row. ``sides`` has a < or > for each column; by default all are <."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    patterns = list(map("{}{}".format, sides.ljust(len(widths), "<"), widths))
    return ["  ".join(map(format, row, patterns)).rstrip() for row in rows]


def block(title: str, rows: Sequence[Sequence[str]], remarks: Iterable[str | None] = ()) -> str:
    """A title, rows of aligned cells, and remarks."""
    return "\n  ".join([title, *aligned(rows), *filter(None, remarks)])


def sentences(*parts: str | None) -> str | None:
    return " ".join(filter(None, parts)) or None


def some_of(names: Sequence[str], most: int) -> str:
    """Such as "A, B and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
