import numpy as np
import pytest

from support.daily_series import (
    as_printed,
    ibm_daily,
    noisy_log_variance,
    noisy_samples,
    wandering_variance,
    weekdays,
)
from voltick.inference.diagnostics.api import (
    autocorrelation,
    chow_test,
    long_run_variance,
    robust_regression,
    simulate_bi_integrated,
)
from voltick.numerics.hac import kernel_sum

LOGS, RETURNS = noisy_log_variance(), wandering_variance()


def test_the_bi_integrated_simulator():
    series = simulate_bi_integrated(2000, seed=np.random.RandomState(3))
    assert [series[0], series[-1]] == as_printed("2.606845", "-7.136917")
    assert series == pytest.approx(RETURNS)
    means = [simulate_bi_integrated(50, correlation=1, seed=seed).mean() for seed in range(2000)]
    assert np.mean(means) == pytest.approx(0.6, abs=0.04)


def test_autocorrelation_reference_values():
    result = autocorrelation(LOGS)
    assert [result.acf[i] for i in (0, 1, 19)] == as_printed("0.824540", "0.809488", "0.535399")
    assert [result.pacf[i] for i in (0, 1, 19)] == as_printed("0.824540", "0.404897", "0.003204")
    assert result.bartlett_std_error[19] == as_printed("0.095999")
    result = autocorrelation(RETURNS)
    tests = [result.box_pierce, result.ljung_box, result.ljung_box_p]
    assert tests == as_printed("35.6663", "35.8390", "0.016065")


def test_autocorrelation_equals_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, pacf

    result = autocorrelation(RETURNS[:300], portmanteau_lags=7)
    assert result.acf == pytest.approx(acf(RETURNS[:300], nlags=75)[1:], abs=1e-12)
    assert result.pacf == pytest.approx(pacf(RETURNS[:300], 75, method="ywm")[1:], abs=1e-10)
    peer = acorr_ljungbox(RETURNS[:300], [7], boxpierce=True).iloc[0].tolist()
    ours = [result.ljung_box, result.ljung_box_p, result.box_pierce, result.box_pierce_p]
    assert ours == pytest.approx(peer)


@pytest.mark.parametrize(
    ("kernel", "rule", "prewhiten", "bandwidth", "variance"),
    [
        ("boxcar", 10, False, "10.0", "9.353356"),
        ("bartlett", 10, False, "10.0", "4.712199"),
        ("daniell", 10, False, "10.0", "5.516194"),
        ("tukey_hanning", 10, False, "10.0", "4.749492"),
        ("quadratic_spectral", 10, False, "10.0", "5.851556"),
        ("bartlett", "newey_west", False, "8.0", "3.847408"),
        ("quadratic_spectral", "newey_west", False, "5.0", "3.093141"),
        ("bartlett", "andrews", False, "43.0172", "15.979638"),
        ("quadratic_spectral", "andrews", False, "29.7184", "14.884867"),
        ("quadratic_spectral", "andrews", True, "4.0846", "3.571975"),
        ("quadratic_spectral", "andrews", "iv_4_10", "4.3125", "62.4992"),
    ],
)
def test_long_run_variance(kernel, rule, prewhiten, bandwidth, variance):
    result = long_run_variance(LOGS, kernel=kernel, bandwidth=rule, prewhiten=prewhiten)
    found = [result.mean, result.bandwidth, result.long_run_variance]
    assert found == as_printed("-8.871981", bandwidth, variance)
    assert ("too small" in str(result)) == (prewhiten is True)
    assert result.std_error**2 * 2000 == pytest.approx(result.long_run_variance)


def test_long_run_variance_equals_arch():
    from arch.covariance import kernel

    for name, peer in (
        ("bartlett", kernel.Bartlett(RETURNS, bandwidth=24)),
        ("tukey_hanning", kernel.TukeyHanning(RETURNS, bandwidth=24)),
        ("quadratic_spectral", kernel.QuadraticSpectral(RETURNS, bandwidth=25)),
    ):
        ours = long_run_variance(RETURNS, kernel=name, bandwidth=25, prewhiten=False)
        assert ours.long_run_variance == pytest.approx(peer.cov.long_run.item() * 2000 / 1999)


def test_neussers_example():
    covariances = 3.0608 * np.array([1, 0.8287, 0.6019, 0.3727])
    assert kernel_sum(covariances, "bartlett", 4) == as_printed("9.278")


def test_no_bandwidth_leaves_the_variance():
    result = long_run_variance(LOGS, bandwidth=0, prewhiten=False)
    assert result.long_run_variance == pytest.approx(LOGS.var(ddof=1))


def test_a_negative_long_run_variance_gives_no_error():
    series = noisy_samples(1, 1, 500, [-0.9], 0)[0]
    result = long_run_variance(series, kernel="boxcar", bandwidth=1, prewhiten=False)
    assert result.long_run_variance < 0
    assert result.std_error is None
    assert "not positive" in result.note


def test_the_mean_near_and_beyond_a_unit_root():
    assert long_run_variance(noisy_log_variance(1), prewhiten="iv_4_10").flags == (
        "near_unit_root",
    )
    result = long_run_variance(noisy_log_variance(1.004), prewhiten="iv_4_10")
    assert (result.mean is None, result.std_error) == (False, None)
    assert "not below 1" in result.note


def test_prewhitening_by_persistence_restores_coverage():
    series = noisy_samples(2, 200, 1900, [0.98], 2)
    for prewhiten, expected in (("iv_4_10", 0.96), (True, 0.38)):
        results = [long_run_variance(row, prewhiten=prewhiten) for row in series]
        covered = np.mean([abs(fit.mean) < 1.96 * fit.std_error for fit in results])
        assert covered == pytest.approx(expected, abs=3 * (expected * (1 - expected) / 200) ** 0.5)


def test_chow_reference_values():
    result = chow_test(RETURNS, dates=weekdays(2000))
    assert [result.max_chow, result.mean_chow] == as_printed("129.7593", "55.8713")
    assert (result.max_at, result.max_date) == (1627, weekdays(2000)[1626].item())
    assert (result.breaks, result.max_rejects_at) == (range(300, 1701), 0.01)


def test_chow_tests_hold_their_size():
    results = [chow_test(row) for row in np.random.default_rng(3).standard_normal((1000, 1900))]
    levels = np.array([(fit.max_rejects_at or 1, fit.mean_rejects_at or 1) for fit in results])
    assert (levels <= 0.05).mean(axis=0) == pytest.approx([0.05, 0.05], abs=0.025)


def test_regression_reference_values():
    fit = robust_regression(RETURNS[1:], RETURNS[:-1])
    assert [fit.slope, fit.std_error] == as_printed("-0.066313", "0.042139")
    fit = robust_regression(LOGS[2:], LOGS[1:-1], instrument=LOGS[:-2])
    assert [fit.slope, fit.std_error] == as_printed("0.981729", "0.009368")


def test_regression_equals_statsmodels():
    from statsmodels.regression.linear_model import OLS

    regressor = LOGS.copy()
    regressor[10] = np.nan
    peer = OLS(RETURNS, np.c_[np.ones(2000), regressor], missing="drop").fit(
        cov_type="HAC", cov_kwds={"maxlags": 8}
    )
    fit = robust_regression(RETURNS, regressor)
    found = [fit.intercept, fit.slope, fit.std_error, fit.p_value]
    assert found == pytest.approx([*peer.params, peer.bse[1], peer.pvalues[1]])
    assert fit.note == "Incomplete rows left out: 1."


def test_ibm_returns(reference_data):
    returns = ibm_daily(reference_data)["r_cc"]
    chow, fit = chow_test(returns), robust_regression(returns[1:], returns[:-1])
    assert [chow.max_chow, chow.mean_chow] == as_printed("30.8130", "8.3686")
    assert autocorrelation(returns).ljung_box == as_printed("40.8467")
    assert [fit.slope, fit.std_error] == as_printed("-0.020923", "0.028625")
