"""What cleaning returns."""

from dataclasses import dataclass

import polars as pl

from voltick.results import Result
from voltick.sessions.market import Market


@dataclass(frozen=True, repr=False)
class Cleaned(Result):
    """What ``clean_ticks`` returns: clean ticks and their record, by symbol, date and time."""

    trades: pl.DataFrame
    """The columns of the table ``clean_trades``."""
    quotes: pl.DataFrame
    """The columns of the table ``clean_quotes``."""
    steps: pl.DataFrame
    """Rows left and removed by each step, as in the table ``cleaning_steps``."""
    days: pl.DataFrame
    """A row for each symbol and date with any input: venue, session, flags and note."""
    prices: pl.DataFrame
    """``symbol``, ``date``, ``time_utc`` and ``price``: what the measures are computed from."""
    market: Market

    @property
    def flags(self) -> tuple[str, ...]:
        """Every flag in ``days``."""
        return tuple(self.days["flags"].explode().drop_nulls().unique().sort())

    @property
    def note(self) -> str | None:
        """The first note in ``days``, and how many follow."""
        noted = self.days.drop_nulls("note").select("symbol", "date", "note")
        more = f" ({noted.height - 1:,} more in .days)" if noted.height > 1 else ""
        return "{} {}: {}".format(*noted.row(0)) + more if noted.height else None

    def to_frame(self) -> pl.DataFrame:
        """The clean ``prices``."""
        return self.prices.clone()

    def summary(self) -> str:
        if self.days.is_empty():
            return f"Cleaned on {self.market.name}: no rows"
        symbols = self.days["symbol"].unique(maintain_order=True).to_list()
        named = ", ".join(symbols) if len(symbols) <= 5 else f"{len(symbols):,} symbols"
        dates = self.days["date"]
        lines = [
            f"Cleaned {named} on {self.market.name}, {dates.min()!s} to {dates.max()!s}",
            f"{self.days.height:,} symbol-day(s), {self.prices.height:,} prices",
        ]
        totals = (
            self.steps.group_by("kind", "step_order", "step")
            .agg(pl.col("rows_left", "rows_removed").sum())
            .sort("kind", "step_order", descending=[True, False])
        )
        for (kind,), steps in totals.group_by("kind", maintain_order=True):
            lines += ["", f"{kind:<8}{'left':>14}{'removed':>14}"]
            for _, order, step, left, removed in steps.iter_rows():
                lines.append(f"  {step:<6}{left:>14,}" + (f"{removed:>14,}" if order else ""))
        flagged = self.days["flags"].explode().drop_nulls().value_counts().sort("flags")
        if flagged.height:
            counted = ", ".join(f"{flag} ({count:,})" for flag, count in flagged.iter_rows())
            lines += ["", f"Days flagged: {counted}; see .days"]
        return "\n".join(lines)
