import math

import numpy as np
import polars as pl
import pytest

from support.daily_series import as_printed, noisy_log_variance, noisy_samples, stock_volatility
from voltick.inference.persistence import estimators
from voltick.inference.persistence.api import (
    estimate_persistence,
    latent_acf,
    rolling_persistence,
    yule_walker_iv,
)
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.model import asymptotic_variance
from voltick.inference.series import UsableSeries
from voltick.settings.estimators import PAPER_ESTIMATORS, Estimator
from voltick.settings.persistence import PersistenceSettings

SERIES = noisy_log_variance()
FIGURE_2_SLOPES = (0.975 * 0.75, 0.975 * 0.25)


def assert_same(found, expected, tolerance):
    for name, value in vars(expected).items():
        close = pytest.approx(value, rel=tolerance) if isinstance(value, float) else value
        assert getattr(found, name) == close, name


def test_the_seeded_series_is_the_one_the_reference_values_are_for():
    assert [SERIES[0], SERIES[-1]] == as_printed("-8.843256", "-9.043785")


@pytest.mark.parametrize(
    ("root", "estimator", "n_obs", "expected"),
    [
        (0.98, "ols", 1999, "0.824561 0.019511 0.788349 0.865216 4.7079 -350.703"),
        (0.98, "iv_1", 1998, "0.981729 0.007455 0.969183 1.004988 5.2569 -36.506"),
        (0.98, "tsls_4_10", 1989, "0.976125 0.004776 0.968065 0.987342 5.2388 -47.487"),
        (0.98, "iv_1_10", 1989, "0.975832 0.004149 0.968845 0.985478 5.2379 -48.071"),
        (0.98, "iv_4_10", 1989, "0.975730 0.004373 0.968356 0.985920 5.2376 -48.273"),
        (1.0, "iv_4_10", 1989, "0.997056 0.001381 0.995378 1.001365 5.2419 -5.856"),
    ],
)
def test_reference_values(root, estimator, n_obs, expected):
    fit = estimate_persistence(np.exp(noisy_log_variance(root)), estimator=estimator)
    found = [fit.estimate, fit.std_error, fit.ci_lower, fit.ci_upper, fit.noise_ratio]
    assert fit.n_obs == n_obs
    assert [*found, fit.unit_root_stat] == as_printed(*expected.split())


def test_strength_half_life_far_lags_and_p_value():
    fit = estimate_persistence(SERIES, log=False)
    assert fit.first_stage_f == as_printed("520.456")
    lives = [fit.half_life, fit.half_life_lower, fit.half_life_upper]
    assert lives == as_printed("28.212", "21.556", "48.882")
    far = [fit.near_lag_estimate, fit.far_lag_estimate, fit.far_lag_stat]
    assert far == as_printed("0.976337", "0.981235", "0.986492")
    assert (fit.flags, fit.note) == ((), None)
    walk = estimate_persistence(noisy_log_variance(1.0), log=False)
    assert walk.unit_root_p == as_printed("0.358527")
    assert walk.half_life_upper == math.inf


@pytest.mark.parametrize(("first", "last", "bandwidth"), [(4, 10, None), (2, 6, 12), (3, 3, None)])
def test_tsls_equals_linearmodels(first, last, bandwidth):
    from linearmodels.iv import IV2SLS

    fit = estimate_persistence(
        SERIES, log=False, estimator=f"tsls_{first}_{last}", bandwidth=bandwidth
    )
    rows = np.arange(last, len(SERIES) - 1)
    instruments = SERIES[rows[:, None] - np.arange(first, last + 1)]
    peer = IV2SLS(SERIES[rows + 1], np.ones(len(rows)), SERIES[rows], instruments).fit(
        cov_type="kernel", kernel="parzen", bandwidth=(bandwidth or 45) - 1, debiased=False
    )
    expected = [peer.params.iloc[1], peer.std_errors.iloc[1]]
    assert [fit.estimate, fit.std_error] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("scale", [1e-200, -3.0, 1e200])
def test_units_do_not_matter(scale):
    plain, moved = (estimate_persistence(x, log=False) for x in (SERIES, scale * (SERIES + 4)))
    assert_same(moved, plain, 1e-9)


def test_a_result_does_not_depend_on_its_batch():
    rows = [*noisy_samples(1, 6, 400, [0.95], 3), np.ones(400), SERIES[:300]]
    samples = [UsableSeries.screen(row, log=False) for row in rows]
    together = fit_samples(
        samples, [*map(Estimator.parse, PAPER_ESTIMATORS)], PersistenceSettings()
    )
    for row, results in zip(rows, together, strict=True):
        for fit in results:
            alone = estimate_persistence(row, log=False, estimator=fit.estimator)
            assert_same(fit, alone, 1e-12)


def test_weights_that_never_converge_give_tsls(monkeypatch):
    monkeypatch.setattr(estimators, "_MAX_ROUNDS", 1)
    fit = estimate_persistence(SERIES, log=False)
    assert [fit.estimate, fit.std_error] == as_printed("0.976125", "0.004776")
    assert fit.flags == ("not_converged",)


def test_flags_for_weak_short_and_capped():
    fit = estimate_persistence(noisy_samples(2, 1, 200, [-0.3], 0)[0], log=False)
    assert {"weak_instruments", "short_sample", "noise_ratio_capped"} <= set(fit.flags)
    assert fit.noise_ratio is None
    baseline = estimate_persistence(SERIES, log=False, estimator="ols")
    assert (baseline.flags, baseline.first_stage_f) == (("biased_by_noise",), None)


def test_a_single_lag_is_flagged_only_near_a_unit_root():
    assert estimate_persistence(SERIES, log=False, estimator="iv_1").flags == ("single_lag",)
    calm = noisy_samples(7, 1, 2000, [0.8], 1)[0]
    assert "single_lag" not in estimate_persistence(calm, log=False, estimator="iv_1").flags


def test_an_explosive_estimate_is_not_clipped():
    fit = estimate_persistence(noisy_samples(3, 1, 600, [1.01], 1, burn_in=0)[0], log=False)
    assert fit.estimate == pytest.approx(1.01, abs=0.002)
    assert fit.half_life == math.inf


def test_model_variance_of_figure_1():
    names = ("iv_1", "iv_1_10", "iv_4_10")
    found = [asymptotic_variance(0.975, 10, estimator=name) for name in names]
    assert found == as_printed("0.603470", "0.069109", "0.085067")


@pytest.mark.parametrize("name", ["iv_4_10", "tsls_4_10"])
def test_model_variance_is_the_simulated_one(name):
    series = noisy_samples(4, 600, 6000, [0.9], 2)
    spread = np.concatenate(
        [estimators.fit_many(part, Estimator.parse(name)).estimate for part in np.split(series, 20)]
    ).var()
    # A variance from 600 samples has a relative error of 0.058.
    assert spread * 5989 == pytest.approx(asymptotic_variance(0.9, 4, estimator=name), rel=0.18)


def test_latent_acf():
    curves = latent_acf(SERIES, log=False)
    assert [curves.latent[lag] for lag in (1, 2, 10, 50)] == as_printed(
        "0.976125", "0.952868", "0.793976", "0.275671"
    )
    assert [curves.observed[lag] for lag in (2, 10, 50)] == as_printed(
        "0.809514", "0.661093", "0.257781"
    )
    assert curves.to_frame()["lag"].to_list() == list(range(251))


def test_latent_acf_stops_where_rows_run_out():
    curves = latent_acf(SERIES[:100], log=False, max_lag=99)
    assert len(curves.latent) == 61
    assert "beyond 60" in curves.note
    assert curves.observed[60] == pytest.approx(np.polyfit(SERIES[:40], SERIES[60:100], 1)[0])


def test_figure_2():
    latent = noisy_samples(5, 300, 1000, FIGURE_2_SLOPES, 0, burn_in=0)
    observed = noisy_samples(5, 300, 1000, FIGURE_2_SLOPES, 2, burn_in=0)
    truth = np.mean([latent_acf(x, log=False, max_lag=10).observed[10] for x in latent])
    curves = [latent_acf(x, log=False, max_lag=10) for x in observed]
    means = np.mean([(each.latent[10], each.observed[10]) for each in curves], axis=0)
    assert [truth, *means] == pytest.approx([0.77, 0.77, 0.60], abs=0.02)


def test_yule_walker():
    fit = yule_walker_iv(SERIES, log=False)
    assert [*fit.coefficients, fit.estimate] == as_printed("0.246196", "0.708762", "0.973930")
    single = yule_walker_iv(SERIES, log=False, order=1, first_lag=3)
    iv_3 = estimate_persistence(SERIES, log=False, estimator="iv_3")
    assert single.estimate == pytest.approx(iv_3.estimate, rel=1e-12)
    assert single.first_stage_f == pytest.approx(iv_3.first_stage_f)


def test_yule_walker_finds_an_ar_2_whose_roots_both_outlast_the_noise():
    fits = [yule_walker_iv(x, log=False) for x in noisy_samples(6, 40, 50_000, [1.5, -0.54], 1)]
    errors = np.array([(*fit.coefficients, fit.estimate) for fit in fits]) - (1.5, -0.54, 0.9)
    assert (np.abs(errors.mean(axis=0)) < 3 * errors.std(axis=0) / 40**0.5).all()
    assert np.abs(errors[:, -1]).max() < 0.05
    assert not any(fit.flags for fit in fits)


def test_yule_walker_flags_a_root_that_the_noise_hides():
    series = noisy_samples(6, 20, 1900, FIGURE_2_SLOPES, 2)
    fits = [yule_walker_iv(row, log=False) for row in series]
    assert max(fit.estimate for fit in fits) > 1.1
    assert all(fit.flags == ("weak_instruments",) and "spurious" in fit.note for fit in fits)


def test_rolling_windows():
    rolling = rolling_persistence(SERIES, log=False)
    assert (len(rolling.windows), rolling.ends[:2], rolling.ends[-1]) == (61, (750, 771), 2000)
    ends = [rolling.windows[0].estimate, rolling.windows[-1].estimate]
    assert ends == as_printed("0.965707", "0.967619")
    assert rolling_persistence(SERIES[:771], log=False).ends == (750, 771)


def test_a_failed_window_leaves_the_others():
    series = np.r_[np.zeros(100), SERIES[:200]]
    frame = rolling_persistence(series, log=False, window=100, step=100).to_frame()
    assert frame["estimate"].is_null().to_list() == [True, False, False]
    assert "constant" in frame["note"][0]


@pytest.mark.parametrize(
    ("symbol", "expected", "published"),
    [
        ("AXP", "0.924790 0.988055 0.993068 0.989149 1.001403 -13.151", (0.926, 0.988, 0.993)),
        ("BA", "0.836176 0.959387 0.986897 0.979510 1.001277 -24.856", (0.832, 0.960, 0.989)),
        ("CAT", "0.840456 0.956167 0.986232 0.979255 0.998332 -26.117", (0.845, 0.949, 0.987)),
        ("IBM", "0.878222 0.968273 0.983384 0.974813 0.997436 -31.221", (0.857, 0.968, 0.984)),
    ],
)
def test_table_1(reference_data, symbol, expected, published):
    series = stock_volatility(reference_data, symbol)
    fits = [estimate_persistence(series, estimator=name) for name in ("ols", "iv_1", "iv_4_10")]
    estimates, headline = [fit.estimate for fit in fits], fits[-1]
    found = [*estimates, headline.ci_lower, headline.ci_upper, headline.unit_root_stat]
    assert found == as_printed(*expected.split())
    assert headline.n_days == (1890 if symbol == "IBM" else 1908)
    assert (np.abs(np.subtract(estimates, published)) < (0.025, 0.01, 0.003)).all()


def test_far_lags_on_real_series(reference_data):
    fit = estimate_persistence(stock_volatility(reference_data, "AXP"))
    assert (fit.far_lag_stat, fit.flags) == (as_printed("2.146076"), ("slower_component",))
    indices = pl.read_csv(reference_data / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz")
    fits = [estimate_persistence(frame) for frame in indices.partition_by("symbol")]
    assert (len(fits), sum("slower_component" in fit.flags for fit in fits)) == (31, 27)


@pytest.mark.parametrize(("window", "n_windows", "n_weak"), [(250, 316, 117), (750, 223, 3)])
def test_short_windows_have_weak_instruments(reference_data, window, n_windows, n_weak):
    stocks = [stock_volatility(reference_data, symbol) for symbol in ("AXP", "BA", "CAT", "IBM")]
    # The reference counts are for windows that step back evenly from the last day.
    trimmed = [stock[(len(stock) - window) % 21 :] for stock in stocks]
    fits = [fit for stock in trimmed for fit in rolling_persistence(stock, window=window).windows]
    assert (len(fits), sum("weak_instruments" in fit.flags for fit in fits)) == (n_windows, n_weak)


def test_figure_3(reference_data):
    curves = latent_acf(stock_volatility(reference_data, "BA"))
    assert [curves.observed[50], curves.latent[50]] == as_printed("0.572690", "0.759104")


def test_figures_4_and_5():
    from arch.data import core_cpi, sp500

    prices, index = np.log(core_cpi.load()), np.log(sp500.load()["Adj Close"])
    for series, lag, expected in (
        (1200 * prices.diff(), 12, ("0.528729", "0.803493")),
        (100 * prices.diff(12), 12, ("0.833853", "0.803960")),
        (index.diff().abs(), 50, ("0.170752", "0.522316")),
    ):
        curves = latent_acf(series, log=False)
        assert [curves.observed[lag], curves.latent[lag]] == as_printed(*expected)
