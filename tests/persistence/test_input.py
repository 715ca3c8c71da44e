"""Whatever a notebook passes gives a result, a reason, or a clear error."""

from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

from support.daily_series import noisy_log_variance, weekdays
from voltick.errors import UsageError, VoltickWarning
from voltick.inference.arch_error import api as arch
from voltick.inference.diagnostics import api as diagnostics
from voltick.inference.persistence import api
from voltick.inference.persistence.api import estimate_persistence
from voltick.inference.persistence.model import asymptotic_variance

VALUES = np.exp(noisy_log_variance()[:400])
DAYS = weekdays(400)
FRAME = pl.DataFrame({"date": DAYS, "rv": VALUES})

FUNCTIONS = [
    estimate_persistence,
    partial(estimate_persistence, estimator="ols"),
    partial(api.rolling_persistence, window=60, step=50),
    api.latent_acf,
    api.yule_walker_iv,
    diagnostics.autocorrelation,
    diagnostics.long_run_variance,
    partial(diagnostics.long_run_variance, prewhiten="iv_4_10"),
    diagnostics.chow_test,
    lambda series, log: diagnostics.robust_regression(series[1:], series[:-1]),
    *(partial(arch.estimate_arch_with_error, method=method) for method in arch.ESTIMATORS),
    arch.measurement_error_test,
]


@pytest.mark.parametrize(
    "series",
    [
        FRAME,
        FRAME.lazy(),
        FRAME.reverse(),
        FRAME.with_columns(pl.col("date").cast(pl.String), symbol=pl.lit("X")),
        FRAME.to_pandas(),
        FRAME.to_pandas().set_index("date"),
        pd.Series(VALUES, pd.DatetimeIndex(DAYS).tz_localize("Asia/Tokyo"), dtype="Float64"),
        pd.Series(VALUES, pd.DatetimeIndex(DAYS).to_period("D")),
    ],
)
def test_dated_containers(series):
    assert estimate_persistence(series) == estimate_persistence(VALUES, dates=DAYS)
    assert estimate_persistence(series).first_date == date(2015, 1, 5)


@pytest.mark.parametrize(
    "series",
    [
        [None, *VALUES],
        pl.Series([None, *VALUES]),
        pd.Series([pd.NA, *VALUES], dtype="Float64"),
        np.ma.masked_equal(np.r_[7.0, VALUES], 7.0),
        np.r_[np.inf, VALUES][:, None],
    ],
)
def test_missing_values_in_any_container(series):
    fit = estimate_persistence(series)
    assert (fit.estimate, fit.n_dropped) == (estimate_persistence(VALUES).estimate, 1)


def test_zeros_and_holes_are_closed_up_and_counted():
    values = VALUES.copy()
    values[[5, 6]], values[7] = (0, -1), np.nan
    kept = np.r_[0:100, 112:400]
    fit = estimate_persistence(values[kept], dates=DAYS[kept])
    assert fit.estimate == estimate_persistence(np.delete(VALUES[kept], [5, 6, 7])).estimate
    assert (fit.n_dropped, fit.n_nonpositive, fit.sessions_missed, fit.longest_gap) == (
        3,
        2,
        12,
        12,
    )
    assert "long_gap" in fit.flags
    assert "2 values at or below zero, 1 missing value, 12 unfit or absent sessions" in fit.note


def test_months_are_not_gaps():
    months = np.arange("1980-01", "2013-05", dtype="datetime64[M]")
    assert estimate_persistence(VALUES, dates=months).longest_gap == 0


def test_logs_of_a_signed_series_are_warned_of():
    with pytest.warns(VoltickWarning, match="log=False"):
        fit = estimate_persistence(np.log(VALUES) + 9)
    assert "many_left_out" in fit.flags
    assert "without logs" in str(fit)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("series", "reason"),
    [
        ([], "Too few"),
        ([1.0], "Too few"),
        (VALUES[:25], "Too few"),
        ([np.nan] * 200, "Too few"),
        ([0.1] * 200, "constant"),
        ([0.0] * 200, "constant"),
    ],
)
def test_unusable_data_get_a_reason(function, series, reason):
    result = function(series, log=False)
    assert reason in str(result)
    assert reason in result.to_frame()["note"][0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    "series",
    [
        VALUES,
        np.arange(200.0),
        np.tile([1.0, -1.0], 100),
        np.tile([1.0, 0.0, -1.0, 0.0], 50),
        np.eye(200)[0],
        np.eye(200)[100],
        np.eye(200)[-1],
        np.repeat([0.0, 1.0], 100),
        0.5 ** np.arange(200),
        1.5 ** np.arange(200),
        VALUES * 1e300,
    ],
)
def test_odd_series_give_numbers_or_reasons(function, series):
    result = function(series, log=False)
    frame = result.to_frame()
    assert "nan" not in str(result).lower().split()
    column = next(name for name in ("estimate", "acf_latent", "value") if name in frame.columns)
    assert frame.filter(pl.col(column).is_null(), pl.col("note").is_null()).is_empty()
    assert frame[column].drop_nulls().is_finite().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimate_persistence(VALUES, estimator="iv_10_4"), "no estimator"),
        (lambda: estimate_persistence(VALUES, estimator="iv_0"), "no estimator"),
        (lambda: estimate_persistence(VALUES, level=95), "0.95"),
        (lambda: estimate_persistence(VALUES, far_lags=(2, 3)), "later than"),
        (lambda: estimate_persistence(VALUES, dates=DAYS[1:]), "399 dates for 400"),
        (lambda: estimate_persistence(VALUES, dates=range(400)), "must be dates"),
        (lambda: estimate_persistence([1, 2], dates=["2020-01-02", None]), "number 2 is missing"),
        (lambda: estimate_persistence(pl.concat([FRAME, FRAME])), "2015-01-05 occurs more"),
        (lambda: estimate_persistence(FRAME.with_columns(bv=1.0)), "rv, bv"),
        (lambda: estimate_persistence(["high", "low"]), "real numbers"),
        (lambda: estimate_persistence(FRAME["date"]), "real numbers"),
        (lambda: estimate_persistence(np.ones((50, 2))), "one column"),
        (lambda: api.rolling_persistence(VALUES, step=0), "step"),
        (lambda: api.yule_walker_iv(VALUES, order=3, first_lag=2), "at least 3"),
        (lambda: api.latent_acf(VALUES, instrument_lags=4), "first and a last"),
        (lambda: asymptotic_variance(1.0, 4), "between 0 and 1"),
        (lambda: diagnostics.autocorrelation(VALUES, max_lag=400), "below the 400"),
        (lambda: diagnostics.long_run_variance(VALUES, bandwidth=-1), "from 0 up"),
        (lambda: diagnostics.long_run_variance(VALUES, kernel="boxcar"), "needs a number"),
        (lambda: diagnostics.robust_regression(VALUES, VALUES[1:]), "one length"),
        (lambda: diagnostics.robust_regression(FRAME[1:], FRAME[:-1]), "different dates"),
        (lambda: diagnostics.simulate_bi_integrated(9, correlation=1.1), "between -1 and 1"),
        (lambda: arch.estimate_arch_with_error(VALUES, ar_order=0), "ar_order"),
        (lambda: arch.measurement_error_test(VALUES, arch_order=6), "arch_instruments"),
        (lambda: arch.simulate_arch_with_error(9000, alpha=2, beta=0), "explodes"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(UsageError, match=message):
        call()
