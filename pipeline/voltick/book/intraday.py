"""The correlations that a basket has forecast from ticks or bars."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from voltick.covariance.matrix import correlations_of, matrix_from
from voltick.errors import UsageError
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import basket_of, fetch_frame, fetch_rows
from voltick.numerics.segments import Floats

_ROWS_AT_ONCE = 1_000_000
_OLDEST = 5
"""After this many further days of returns, a forecast gives way to daily correlations."""


@dataclass(frozen=True)
class BasketForecasts:
    basket: str
    symbols: Sequence[str]
    """All the positions, members or not."""
    origins: Sequence[date]

    def in_force(self, dates: np.ndarray) -> np.ndarray:
        """The origin to go by before each of these days, and after the last; NaT for none."""
        origins = np.array(self.origins, "M8[D]")
        latest = np.append(origins.searchsorted(dates), len(origins)) - 1
        ages = np.arange(len(latest)) - dates.searchsorted(origins[latest], "right")
        return np.where((latest >= 0) & (ages <= _OLDEST), origins[latest], np.datetime64("NaT"))

    def matrices(
        self, database: DuckDBPyConnection, origins: Sequence[date]
    ) -> Iterator[tuple[date, Floats]]:
        """The next day's correlations from each origin; NaN for a position that has none."""
        step = max(2 * _ROWS_AT_ONCE // len(self.symbols) ** 2, 1)
        listed = ", ".join(map(quoted_text, self.symbols))
        for start in range(0, len(origins), step):
            first, last = origins[start], origins[start : start + step][-1]
            query = (
                "SELECT origin_date, symbol_a, symbol_b, value FROM covariance_forecasts "
                f"WHERE basket = {quoted_text(self.basket)} AND horizon = 1 "
                f"AND origin_date BETWEEN '{first}' AND '{last}' "
                f"AND symbol_a IN ({listed}) AND symbol_b IN ({listed})"
            )
            for (origin,), rows in fetch_frame(database, query).group_by("origin_date"):
                matrix = matrix_from(rows, self.symbols)
                variances = np.diag(matrix)
                if (variances > 0).sum() > 1:
                    yield origin, correlations_of(matrix, variances[:, None], variances)


def basket_forecasts(
    database: DuckDBPyConnection, symbols: Sequence[str], named: str | None
) -> BasketForecasts | None:
    """Those of the named basket, or else of the one that has them for most of the positions."""
    baskets = fetch_rows(database, "FROM baskets ORDER BY basket")
    if named is not None:
        baskets = [basket_of(database, named)]

    def held(basket: dict) -> int:
        members = basket.get("intraday_symbols")
        return len(set(symbols) & set(basket["symbols"] or () if members is None else members))

    for basket in sorted(baskets, key=held, reverse=True):
        query = (
            "SELECT origin_date FROM basket_forecasts "
            f"WHERE basket = {quoted_text(basket['basket'])} AND horizon = 1 ORDER BY 1"
        )
        if held(basket) > 1 and (origins := [day for (day,) in database.sql(query).fetchall()]):
            return BasketForecasts(basket["basket"], symbols, origins)
    if named is not None and len(symbols) > 1:
        raise UsageError(
            f"The basket {named} forecasts no correlation between these positions for the next "
            "day. Name no basket, and daily returns will give them."
        )
    return None
