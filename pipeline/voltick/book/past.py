"""What the present positions would have been forecast to risk, and would have made, in the past."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from voltick.covariance.matrix import correlations_of, matrix_from
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_frame
from voltick.numerics.segments import Floats

_ROWS_AT_ONCE = 1_000_000

# Each return meets the last forecast made before it. Short days count, since money is lost on them.
_OUTCOMES = """
    WITH returns AS (
        SELECT symbol, date, value AS log_return FROM measures
        WHERE measure = 'ret_cc' AND value IS NOT NULL AND {among}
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
            f"WHERE basket = {quoted_text(basket)} AND horizon = 1 AND origin_date BETWEEN "
            f"'{first}' AND '{last}' "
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


def past_outcomes(
    database: DuckDBPyConnection, values: dict[str, float], basket: str | None
) -> pl.DataFrame:
    """``date``, ``volatility`` and ``profit``, on the days for which every position has both."""
    symbols = sorted(values, key=str.encode)
    query = _OUTCOMES.format(among=among(symbols), count=len(symbols))
    rows, sizes = (
        fetch_frame(database, query),
        np.array([values[symbol] for symbol in symbols]),
    )
    dates = rows["date"].gather_every(len(symbols))
    returns, volatilities = (
        rows[name].to_numpy().reshape(-1, len(symbols)) for name in ("log_return", "volatility")
    )
    exposures = sizes * volatilities
    variances = exposures[:, 0] ** 2
    if basket is not None:
        origins, variances = forecast_origins(database, basket), np.full(len(dates), np.nan)
        in_force = np.array([date.min, *origins], "M8[D]")
        in_force = in_force[in_force.searchsorted(dates.to_numpy()) - 1]
        for origin, correlations in forecast_correlations(database, basket, symbols, origins):
            days = in_force == np.datetime64(origin)
            variances[days] = np.vecdot(exposures[days] @ correlations, exposures[days])
    outcomes = pl.DataFrame(
        {"date": dates, "volatility": np.sqrt(variances), "profit": np.expm1(returns) @ sizes}
    )
    return outcomes.filter(variances > 0)
