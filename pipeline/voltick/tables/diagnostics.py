"""Diagnostics of the daily series, and AR-ARCH models of them."""

from voltick.tables.declare import FLAGS, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import know

_KEY = ("symbol", "series", "method", "statistic", "lag")
_VALUES = (
    Column("value", "DOUBLE", "The estimate or test statistic."),
    Column("std_error", "DOUBLE", "Its standard error, where the method gives one."),
    Column("p_value", "DOUBLE", "The p-value of a test."),
    Column("degrees_of_freedom", "INTEGER", "Those of a chi-squared test."),
    Column("n_obs", "INTEGER", "Observations used."),
)

DIAGNOSTICS = table_of(
    "diagnostics",
    "Means, autocorrelations and tests of constant variance.",
    _KEY,
    SYMBOL,
    Column(
        "series",
        "VARCHAR",
        "A measure, as transformed for estimation; ret_cc; or a measure's name and _residual, "
        "for the residual of its persistence regression.",
    ),
    Column("method", "VARCHAR", "mean, autocorrelation, chow, or regression on the first lag."),
    Column(
        "statistic",
        "VARCHAR",
        "For mean: mean, long_run_variance, bandwidth, prewhitening. For autocorrelation: "
        "acf, pacf, box_pierce, ljung_box. For chow: max_chow, mean_chow, sequence. For "
        "regression: slope, intercept.",
    ),
    Column(
        "lag",
        "INTEGER",
        "The lag; the number of lags in a portmanteau test; the days before the break in the "
        "Chow sequence; else null.",
    ),
    *_VALUES,
    Column(
        "rejects_at",
        "DOUBLE",
        "The smallest of 10%, 7.5%, 5%, 2.5% and 1% at which a Chow test rejects; else null.",
    ),
    Column("date", "DATE", "For max_chow and the Chow sequence, the last day before the break."),
    FLAGS,
    NOTE,
)

ARCH_WITH_ERROR = table_of(
    "arch_with_error",
    "AR-ARCH models of a measure that allow for measurement error (Salamh and Wang, 2022).",
    _KEY,
    SYMBOL,
    Column("series", "VARCHAR", "A measure, as transformed for estimation."),
    Column(
        "method",
        "VARCHAR",
        "sequential_gmm (the main estimate; GMM5 by default), two_step_gmm, naive_ml, or "
        "sw_test for the test of no measurement error.",
    ),
    Column(
        "statistic",
        "VARCHAR",
        "alpha (AR slope), beta (ARCH slope), omega (ARCH intercept), noise_variance, "
        "ar_first_stage_f, arch_first_stage_f, j_test or sw.",
    ),
    Column("lag", "INTEGER", "The lag of an alpha or a beta; else null."),
    *_VALUES,
    FLAGS,
    NOTE,
)

TABLES = (DIAGNOSTICS, ARCH_WITH_ERROR)

DIAGNOSTIC_FLAGS = {
    "near_unit_root": know(
        "The persistence may be 1, and then there is no long-run mean. The standard error of the "
        "mean is likely to be too small."
    ),
    "rejects_under_clustering": know(
        "On returns this test rejects under ordinary volatility clustering, so a rejection is no "
        "evidence of a break, of a wandering variance or of autocorrelation."
    ),
    "residual_variance_changes": know(
        "The residual's variance is not constant, which the unit-root test assumes. The "
        "confidence interval does not assume it."
    ),
    "arch_not_identified": know(
        "The instruments do not predict the squared shocks, so beta and omega are not identified. "
        "Draw no conclusion from them."
    ),
    "weak_ar_instruments": know(
        "Older values say little about the series, so no GMM estimate can be trusted."
    ),
    "errors_too_small": know(
        "Two-step standard errors tend to be too small, even in long samples, and the J test "
        "rejects too often when beta is not identified."
    ),
    "at_bound": know("The estimate lies on a limit of its range and has no standard error."),
    "nonstationary": know("The fitted model has no finite long-run variance."),
    "ignores_noise": know(
        "Naive maximum likelihood ignores measurement error, which lowers alpha and beta and "
        "raises omega. It is shown for comparison only."
    ),
}
