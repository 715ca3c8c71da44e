"""The positions' daily returns side by side, and the volatility forecast for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from voltick.lake.quoting import among, quoted_text
from voltick.numerics.segments import Floats

LEAST_RETURNS = 20
"""Fewer tell neither a position's volatility nor its correlations."""
ASSUMED_VOLATILITY = 0.05
_DECAY, _LEAST_VARIANCE = 0.94, 1e-10

_BY_PLACE = """
    SELECT place, {day} - DATE '1970-01-01' AS day, coalesce({value}, 'NaN') AS value
    FROM {table} JOIN (SELECT unnest([{listed}]) AS symbol, unnest(range({count})) AS place)
    USING (symbol) WHERE {condition}
"""
_RECOMMENDED = "is_recommended AND horizon = 1"


@dataclass(frozen=True)
class Panel:
    """A row for each day on which any position has a return, and a column for each position."""

    dates: np.ndarray
    returns: Floats
    """Log returns; NaN where there is none."""
    volatilities: Floats
    """Row t is known before day t, and a last row is for the next day. NaN before any return."""

    @property
    def counts(self) -> np.ndarray:
        return np.isfinite(self.returns).sum(axis=0)

    @property
    def origins(self) -> list[date | None]:
        """Each position's last day with a return."""
        days = (self.dates[has] for has in np.isfinite(self.returns).T)
        return [own[-1].item() if len(own) else None for own in days]

    @property
    def next_volatilities(self) -> Floats:
        """One that rests on too few returns is at least ``ASSUMED_VOLATILITY``."""
        least = np.where(self.counts < LEAST_RETURNS, ASSUMED_VOLATILITY, 0.0)
        return np.fmax(self.volatilities[-1], least)

    def of(self, places: Sequence[int]) -> "Panel":
        if len(places) == self.returns.shape[1]:
            return self
        return Panel(self.dates, self.returns[:, places], self.volatilities[:, places])


def read_panel(database: DuckDBPyConnection, symbols: Sequence[str]) -> Panel:
    def cells(table: str, day: str, value: str, condition: str) -> tuple[np.ndarray, ...]:
        listed = ", ".join(map(quoted_text, symbols))
        query = _BY_PLACE.format(
            table=table,
            day=day,
            value=value,
            listed=listed,
            count=len(symbols),
            condition=condition,
        )
        return tuple(database.sql(query).fetchnumpy().values())

    found = cells("measures", "date", "value", "measure = 'ret_total'")
    # A lake that this version has yet to refresh has ret_cc alone.
    if older := [symbols[place] for place in np.setdiff1d(range(len(symbols)), found[0])]:
        more = cells("measures", "date", "value", f"measure = 'ret_cc' AND {among(older)}")
        found = tuple(map(np.concatenate, zip(found, more, strict=True)))
    days = np.unique(found[1][np.isfinite(found[2])])
    returns, forecasts = (
        _laid_out(days, len(symbols), *rows)
        for rows in (found, cells("return_forecasts", "origin_date", "variance", _RECOMMENDED))
    )
    return Panel(days.astype("M8[D]"), returns, volatilities_of(returns, forecasts))


def latest_models(
    database: DuckDBPyConnection, symbols: Sequence[str], since: date
) -> dict[str, dict[date, str]]:
    """The recommended model, by symbol and origin."""
    query = (
        "SELECT symbol, origin_date, model FROM return_forecasts "
        f"WHERE {_RECOMMENDED} AND origin_date >= '{since}' AND {among(symbols)}"
    )
    models: dict[str, dict[date, str]] = {}
    for symbol, day, model in database.sql(query).fetchall():
        models.setdefault(symbol, {})[day] = model
    return models


def volatilities_of(returns: Floats, forecasts: Floats) -> Floats:
    """The root of the variance forecast made on a position's last day with a return.

    Where there is none, the mean of its squared returns stands in, with weights that fall by 0.94.
    """
    variances = np.full((len(returns) + 1, returns.shape[1]), np.nan)
    total, weight = np.zeros((2, returns.shape[1]))
    for day, (squares, has) in enumerate(zip(returns**2, np.isfinite(returns), strict=True)):
        total = np.where(has, _DECAY * total + squares, total)
        weight = np.where(has, _DECAY * weight + 1, weight)
        made = np.where(np.isnan(forecasts[day]), total / np.maximum(weight, 1), forecasts[day])
        variances[day + 1] = np.where(has, made, variances[day])
    return np.sqrt(np.maximum(variances, _LEAST_VARIANCE))


def _laid_out(
    days: np.ndarray, width: int, places: np.ndarray, on: np.ndarray, values: Floats
) -> Floats:
    grid, is_kept = np.full((len(days), width), np.nan), np.isin(on, days)
    grid[days.searchsorted(on[is_kept]), places[is_kept]] = values[is_kept]
    return grid
