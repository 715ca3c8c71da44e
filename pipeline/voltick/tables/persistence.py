"""Persistence estimates and autocorrelation functions."""

from voltick.tables.declare import FLAGS, MEASURE, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import act, detail, know

_ESTIMATOR = Column(
    "estimator",
    "VARCHAR",
    "ols; iv_J, with lag J as the instrument; iv_J_K, with lags J to K weighted optimally; or "
    "tsls_J_K, with the same lags weighted by least squares.",
)
_FIT = (
    Column("n_obs", "INTEGER", "Rows in the regression: n_days less the last lag, less one."),
    Column("estimate", "DOUBLE", "Persistence: the largest autoregressive root. May exceed 1."),
    Column("std_error", "DOUBLE", "Its standard error, robust to changing variance."),
    Column("level", "DOUBLE", "The confidence level of the intervals."),
    Column("ci_lower", "DOUBLE", "Lower limit of the interval, which is valid near a unit root."),
    Column("ci_upper", "DOUBLE", "Upper limit of the interval. May exceed 1."),
    Column("half_life", "DOUBLE", "The half-life if there is one root; infinite from 1 up."),
    Column("half_life_lower", "DOUBLE", "The half-life at ci_lower."),
    Column("half_life_upper", "DOUBLE", "The half-life at ci_upper; often infinite."),
    Column(
        "noise_ratio",
        "DOUBLE",
        "Variance of the measurement error over that of the daily shock; null if flagged capped.",
    ),
    Column("first_stage_f", "DOUBLE", "The instruments' first-stage F; null for ols."),
    Column(
        "unit_root_stat",
        "DOUBLE",
        "n_obs * (estimate - 1). A unit root is rejected below -14.1 at 5%, below -20.7 at 1%.",
    ),
    Column("unit_root_p", "DOUBLE", "Its one-sided p-value, which assumes constant variance."),
    Column("near_lag_estimate", "DOUBLE", "Persistence with the near lags' mean as instrument."),
    Column("far_lag_estimate", "DOUBLE", "Persistence with the far lags' mean as instrument."),
    Column("far_lag_stat", "DOUBLE", "Far less near, in standard errors of that difference."),
    Column("bandwidth", "INTEGER", "The bandwidth of the Parzen kernel in std_error."),
    Column("n_days", "INTEGER", "Usable values in the sample."),
    Column("first_date", "DATE", "The date of the first of them."),
)
_LEFT_OUT = (
    Column("is_logged", "BOOLEAN", "True if logs were taken of the measure."),
    Column("n_dropped", "INTEGER", "Values dropped as null, infinite or unfit for a log."),
    Column("n_nonpositive", "INTEGER", "Those of them that were zero or negative."),
    Column("sessions_missed", "INTEGER", "Sessions within the sample that had no usable day."),
    Column("longest_gap", "INTEGER", "The most sessions in a row that were missed or dropped."),
    FLAGS,
    NOTE,
)

PERSISTENCE = table_of(
    "persistence",
    "The persistence of each measure, by each estimator of Hansen and Lunde (2014).",
    ("symbol", "measure", "estimator"),
    SYMBOL,
    MEASURE,
    _ESTIMATOR,
    *_FIT,
    Column("last_date", "DATE", "The date of the last usable value."),
    *_LEFT_OUT,
)

PERSISTENCE_ROLLING = table_of(
    "persistence_rolling",
    "Persistence in rolling windows, each fitted without later data.",
    ("symbol", "measure", "estimator", "end_date"),
    SYMBOL,
    MEASURE,
    _ESTIMATOR,
    Column("end_date", "DATE", "The window's last day."),
    *_FIT,
    *_LEFT_OUT,
)

ACF = table_of(
    "acf",
    "Autocorrelations as observed, and of the series behind the measurement error.",
    ("symbol", "measure", "lag"),
    SYMBOL,
    MEASURE,
    Column("lag", "INTEGER", "Sessions apart."),
    Column("acf_observed", "DOUBLE", "The OLS slope of the later value on the earlier."),
    Column("acf_latent", "DOUBLE", "That slope with older values as instruments; may exceed 1."),
    NOTE,
)

TABLES = (PERSISTENCE, PERSISTENCE_ROLLING, ACF)

PERSISTENCE_FLAGS = {
    "biased_by_noise": know(
        "Measurement error pulls OLS down, and its interval and unit-root test with it. It is "
        "shown for comparison only."
    ),
    "weak_instruments": know(
        "The instruments say little about the series, so neither the estimate nor its interval "
        "can be trusted."
    ),
    "cannot_tell": know(
        "These data cannot tell how persistent volatility is, so the answer has no number. It "
        "would take more days, or a less noisy measure."
    ),
    "influential_day": act(
        "One day moves the estimate by more than its standard error. If that day is false, list "
        "it in exclusions.csv."
    ),
    "single_lag": know(
        "Near a unit root, the interval from a single lag covers less often than it should if the "
        "measure is noisy. Prefer a range of lags."
    ),
    "slower_component": detail(
        "Distant lags show more persistence than near ones, so one root does not describe the "
        "series."
    ),
    "short_sample": know(
        "The sample is short, so the estimate is imprecise and tends to be too low."
    ),
    "not_converged": detail(
        "The optimal weights did not converge, so the estimate is that of two-stage least squares."
    ),
    "noise_ratio_capped": know(
        "Day-to-day changes look like pure noise, so the noise ratio cannot be measured. If it is "
        "truly very high, the interval covers less often than it should."
    ),
    "very_noisy": know(
        "Squared daily returns are so noisy that the interval covers less often than it should."
    ),
    "not_daily": know(
        "The rows are a week or more apart, so days, sessions, half-lives and horizons all count "
        "rows."
    ),
    "long_gap": know("The series has a long hole, which was closed up."),
    "many_left_out": know(
        "Many days are missing or unusable. The rest were closed up, so one step is often more "
        "than one session."
    ),
}
