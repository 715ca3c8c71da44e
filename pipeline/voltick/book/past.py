"""What the present positions would have been forecast to risk, and would have made, in the past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from voltick.covariance.matrix import correlations_of, matrix_from
from voltick.forecast.risk import scalable_moves
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_frame
from voltick.numerics.segments import Floats

_ROWS_AT_ONCE = 1_000_000

# Each return meets the last forecast made before it. A lake that this version has yet to refresh
# has ret_cc alone.
_OUTCOMES = """
    WITH returns AS (
        SELECT symbol, date, arg_max_null(value, measure = 'ret_total') AS log_return FROM measures
        WHERE measure IN ('ret_total', 'ret_cc') AND {among}
        GROUP BY ALL HAVING log_return IS NOT NULL
    ), chosen AS (FROM return_forecasts WHERE is_recommended AND horizon = 1 AND {among})
    SELECT returns.symbol, date, log_return, sqrt(variance) AS volatility
    FROM returns ASOF JOIN chosen ON returns.symbol = chosen.symbol AND date > origin_date
    QUALIFY count(*) OVER (PARTITION BY date) = {count}
    ORDER BY date, returns.symbol
"""


def forecast_correlations(
    database: DuckDBPyConnection, basket: str, symbols: Sequence[str], origins: Sequence[date]
) -> Iterator[tuple[date, Floats]]:
    """These members' part of the next day's matrix from each origin; NaN for one left out."""
    step, listed = (
        max(2 * _ROWS_AT_ONCE // len(symbols) ** 2, 1),
        ", ".join(map(quoted_text, symbols)),
    )
    for start in range(0, len(origins), step):
        first, last = origins[start], origins[start : start + step][-1]
        query = (
            "SELECT origin_date, symbol_a, symbol_b, value FROM covariance_forecasts "
            f"WHERE basket = {quoted_text(basket)} AND horizon = 1 "
            f"AND origin_date BETWEEN '{first}' AND '{last}' "
            f"AND symbol_a IN ({listed}) AND symbol_b IN ({listed})"
        )
        for (origin,), rows in fetch_frame(database, query).group_by("origin_date"):
            matrix = matrix_from(rows, symbols)
            yield origin, correlations_of(matrix, np.diag(matrix)[:, None], np.diag(matrix))


def forecast_origins(database: DuckDBPyConnection, basket: str) -> list[date]:
    query = (
        f"SELECT origin_date FROM basket_forecasts WHERE basket = {quoted_text(basket)} AND "
        "horizon = 1 ORDER BY 1"
    )
    return [origin for (origin,) in database.sql(query).fetchall()]


@dataclass(frozen=True)
class Past:
    """The days for which every position has a forecast and a return."""

    days: pl.DataFrame
    """``date``, and the book's forecast ``volatility`` and ``profit``."""
    losses: Floats
    """Each day's loss in its forecast standard deviations."""
    moves: Floats
    """By day and position: the move expected of it when the book gains one such deviation."""


def past_outcomes(
    database: DuckDBPyConnection, values: dict[str, float], basket: str | None
) -> Past:
    symbols, ordered = list(values), sorted(values, key=str.encode)
    rows = fetch_frame(database, _OUTCOMES.format(among=among(symbols), count=len(symbols)))
    sizes, dates = np.array(list(values.values())), rows["date"].gather_every(len(symbols))
    columns = [ordered.index(symbol) for symbol in symbols]
    returns, volatilities = (
        rows[name].to_numpy().reshape(-1, len(symbols))[:, columns]
        for name in ("log_return", "volatility")
    )
    exposures = pulls = sizes * volatilities
    if basket is not None:
        origins, pulls = forecast_origins(database, basket), np.full(exposures.shape, np.nan)
        in_force = np.array([date.min, *origins], "M8[D]")
        in_force = in_force[in_force.searchsorted(dates.to_numpy()) - 1]
        for origin, correlations in forecast_correlations(database, basket, symbols, origins):
            days = in_force == np.datetime64(origin)
            pulls[days] = exposures[days] @ correlations
    variances = np.vecdot(pulls, exposures)
    known = variances > 0
    deviations, returns = np.sqrt(variances[known]), returns[known]
    outcomes = {
        "date": dates.filter(known),
        "volatility": deviations,
        "profit": np.expm1(returns) @ sizes,
    }
    return Past(
        pl.DataFrame(outcomes),
        -(scalable_moves(returns) @ sizes) / deviations,
        (volatilities * pulls)[known] / deviations[:, None],
    )
