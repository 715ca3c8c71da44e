"""Forecasts of close-to-close variance, their scoreboard and their fits."""

from collections.abc import Iterable

from voltick.settings.forecasts import BENCHMARKS, RETURN_BENCHMARKS
from voltick.tables.declare import SYMBOL, Column, table_of
from voltick.tables.forecasts import FORECAST_SCORES, FORECASTS, comparisons

_MODEL = Column("model", "VARCHAR", "realized_gjr, or the benchmarks gjr_garch and ewma.")
_OWN = (
    _MODEL,
    Column("measure", "VARCHAR", "Always ret_cc. What is forecast is the square of ret_total."),
    Column("variance", "DOUBLE", "Expected squared close-to-close log return, per day."),
    Column("lower", "DOUBLE", "Lower limit of the interval for the mean squared return."),
)


def _reworded(columns: Iterable[Column], *left_out: str) -> list[Column]:
    own = {column.name: column for column in _OWN}
    return [
        own.get(column.name, column) for column in columns if not column.name.endswith(left_out)
    ]


RETURN_FORECASTS = table_of(
    "return_forecasts",
    "Out-of-sample forecasts of close-to-close variance, night included.",
    FORECASTS.key,
    *_reworded(FORECASTS.columns, "return_variance"),
)
RETURN_FORECAST_SCORES = table_of(
    "return_forecast_scores",
    "How each close-to-close model fared against squared returns, or why it has no forecast.",
    FORECAST_SCORES.key,
    *_reworded(FORECAST_SCORES.columns, *BENCHMARKS, "n_replaced"),
    *comparisons(*RETURN_BENCHMARKS),
)
RETURN_FORECAST_FITS = table_of(
    "return_forecast_fits",
    "Every fit behind return_forecasts.",
    ("symbol", "model", "fit_date", "term"),
    SYMBOL,
    _MODEL,
    Column("fit_date", "DATE", "The last day that the fit knows."),
    Column("term", "VARCHAR", "omega, beta, or the coefficient of rise, fall, realized or night."),
    Column("estimate", "DOUBLE", "The coefficient."),
    Column("n_obs", "INTEGER", "Days in the fit."),
    Column("input_digest", "VARCHAR", "A checksum of those days, by which a fit is reused."),
)
TABLES = (RETURN_FORECASTS, RETURN_FORECAST_SCORES, RETURN_FORECAST_FITS)
