"""Forecasts of daily variance, their scoreboard, their fits and the filtered volatility."""

from collections.abc import Iterator
from itertools import product

from voltick.settings.forecasts import BENCHMARKS
from voltick.tables.declare import DATE, FLAGS, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import act, detail, know

_MODEL = Column(
    "model",
    "VARCHAR",
    "random_walk, har, har_log, harq, har_jumps, har_semivariance, har_x, heavy or kalman.",
)
_HORIZON = Column("horizon", "INTEGER", "The sessions ahead over which variance is averaged.")
_MEASURE = Column("measure", "VARCHAR", "The measure that is forecast.")
_LEVEL = Column("level", "DOUBLE", "The interval's level, such as 0.95.")

FORECASTS = table_of(
    "forecasts",
    "Out-of-sample forecasts of daily variance, each made from the data up to its origin.",
    ("symbol", "origin_date", "model", "horizon"),
    SYMBOL,
    Column("origin_date", "DATE", "The last day that the forecast knows."),
    _MODEL,
    _HORIZON,
    _MEASURE,
    Column("variance", "DOUBLE", "Expected mean of the measure over the horizon, per day."),
    _LEVEL,
    Column("lower", "DOUBLE", "Lower limit of the interval for the measure's realized mean."),
    Column("upper", "DOUBLE", "Upper limit of that interval."),
    Column(
        "return_variance",
        "DOUBLE",
        "For heavy: expected daily variance of close-to-close returns, night included.",
    ),
    FLAGS,
    NOTE,
    Column(
        "is_recommended",
        "BOOLEAN",
        "True for the model whose past loss was least on that day, at this horizon.",
    ),
)

HISTORY = table_of(
    "forecast_history",
    "The forecasts as they were first issued, which no correction rewrites. Rows whose measure is "
    "ret_cc are those of return_forecasts.",
    FORECASTS.key,
    *FORECASTS.columns,
    Column("recorded_at", "TIMESTAMP", "When it was issued, in UTC."),
)


def comparisons(*benchmarks: str) -> Iterator[Column]:
    for rival, loss in product(benchmarks, ("qlike", "mse")):
        ratio = f"{loss.upper()} over that of {rival} on the same origins; below 1 is better."
        test = f"Diebold-Mariano statistic of {loss.upper()} against {rival}; negative is better."
        yield Column(f"{loss}_ratio_{rival}", "DOUBLE", ratio)
        yield Column(f"{loss}_dm_{rival}", "DOUBLE", test)
        yield Column(f"{loss}_p_{rival}", "DOUBLE", "That test's two-sided p-value.")


FORECAST_SCORES = table_of(
    "forecast_scores",
    "How each model's forecasts fared out of sample, or why it has none.",
    ("symbol", "model", "horizon"),
    SYMBOL,
    _MODEL,
    _HORIZON,
    _MEASURE,
    Column(
        "n_obs",
        "INTEGER",
        "Origins scored: the outcome is known, and this model and both benchmarks forecast it.",
    ),
    Column("first_origin", "DATE", "The first origin scored."),
    Column("last_origin", "DATE", "The last origin scored."),
    Column("qlike", "DOUBLE", "Mean of q - ln q - 1, with q the outcome over the forecast."),
    Column("mse", "DOUBLE", "Mean squared error, in squared daily variance."),
    *comparisons(*BENCHMARKS),
    _LEVEL,
    Column("coverage", "DOUBLE", "The share of outcomes inside their interval."),
    Column("share_above", "DOUBLE", "The share of outcomes above their interval."),
    Column("n_replaced", "INTEGER", "Scored forecasts that were out of range and replaced."),
    FLAGS,
    NOTE,
    Column("is_recommended", "BOOLEAN", "True for the model recommended on the last day."),
    Column("mcs_p", "DOUBLE", "The p-value in the model confidence set for QLIKE."),
    Column("in_mcs", "BOOLEAN", "True if the model is in the 90% set: it may be the best."),
)

FORECAST_COEFFICIENTS = table_of(
    "forecast_coefficients",
    "The fits behind the latest forecasts.",
    ("symbol", "model", "horizon", "term"),
    SYMBOL,
    _MODEL,
    Column("horizon", "INTEGER", "The fit's horizon; 1 for heavy and kalman, which iterate."),
    Column("term", "VARCHAR", "The regressor or parameter; mean_5 is the last 5 days' mean."),
    _MEASURE,
    Column("fit_date", "DATE", "The last day that the fit knows."),
    Column("n_obs", "INTEGER", "Observations in the fit."),
    Column("estimate", "DOUBLE", "The coefficient."),
    Column("std_error", "DOUBLE", "Its standard error, robust to serial correlation."),
    Column("p_value", "DOUBLE", "Two-sided normal p-value for a HAR coefficient of zero."),
    Column("newey_west_lags", "INTEGER", "Lags in the Newey-West error."),
    Column("r_squared", "DOUBLE", "In-sample R-squared of a HAR regression."),
    NOTE,
)

FILTERED_VOLATILITY = table_of(
    "filtered_volatility",
    "The Kalman filter's estimate of each day's variance without noise, from the data up to it.",
    ("symbol", "date"),
    SYMBOL,
    DATE,
    Column("measure", "VARCHAR", "The measure that is filtered."),
    Column("observed_variance", "DOUBLE", "The measure's value on the day."),
    Column("variance", "DOUBLE", "The filtered daily variance."),
    Column("volatility", "DOUBLE", "Its square root: daily, not annualized."),
    _LEVEL,
    Column("lower", "DOUBLE", "Lower limit for the latent variance, given the parameters."),
    Column("upper", "DOUBLE", "Upper limit for the latent variance, given the parameters."),
    Column("n_components", "INTEGER", "Latent components in the filter on the day: 1 or 2."),
    Column("persistence", "DOUBLE", "The root of the slowest component on the day."),
    Column(
        "input_digest",
        "BIGINT",
        "A checksum of the day's forecast inputs, by which a refresh finds a corrected day.",
    ),
    NOTE,
)

TABLES = (FORECASTS, FORECAST_SCORES, FORECAST_COEFFICIENTS, FILTERED_VOLATILITY)

FORECAST_FLAGS = {
    "forecast_replaced": know(
        "The regression's forecast left the range of past values, or fell far below the last "
        "days', so a past mean stands in for it."
    ),
    "regressor_dropped": detail(
        "A regressor did not vary, or repeated the others, and was left out of this fit."
    ),
    "two_components": detail("The filter used a slow and a fast component for this forecast."),
    "filter_weak_instruments": know(
        "The persistence behind this forecast is poorly determined: its instruments are weak."
    ),
    "noise_ratio_refitted": detail(
        "The data reject the noise ratio that goes with the IV estimate, so the filter used the "
        "most likely one."
    ),
    "persistence_clipped": detail(
        "The estimated persistence lay outside 0 to 0.999 and was moved to that range for the "
        "filter."
    ),
    "interval_rough": know(
        "There are too few past errors for this level and horizon, so the interval spans them all "
        "and may still be too narrow."
    ),
    "few_scored": know(
        "Fewer than 250 forecasts, or 20 horizons' worth, have been scored: the ranking may be "
        "luck and the tests reject too often."
    ),
    "score_outlier": know(
        "One origin makes up over a fifth of the QLIKE of this model or of HAR. Look for a faulty "
        "day before trusting the comparison."
    ),
    "forecasts_ended": act(
        "The measure that is forecast ends before the asset's other data, and the forecasts end "
        "with it. Name another in forecasts.measure."
    ),
    "forecast_gaps": detail(
        "Some sessions have no usable value and were closed up, so a horizon that crosses one "
        "reaches further ahead than its length."
    ),
}
