"""Simulated days, on which the variance is known."""

from itertools import chain

import numpy as np
import pytest

from support.price_days import measured, random_day, u_shape, wide
from voltick.measures import evaluation

# Means over 200 days in units of 1e-4, with standard errors, from an independent implementation.
MEANS = {
    "rv_1t": (2.005, 0.003),
    "rv_1m": (1.083, 0.005),
    "rv_5m": (1.014, 0.012),
    "bv_1s": (0.284, 0.001),
    "rk_parzen_1t": (0.993, 0.008),
    "rk_th2_1t": (1.000, 0.005),
    "msrv_1t": (1.000, 0.005),
    "msrv_1s": (1.089, 0.004),
    "tsrv_1t": (0.996, 0.010),
    "rv_preavg_1t": (0.998, 0.008),
    "rv_br_1t": (1.021, 0.008),
    "rrv_5m": (1.109, 0.006),
}


def test_means_under_noise():
    rng = np.random.default_rng(0)
    means = wide(measured([random_day(rng, 5000) for _ in range(200)])).mean().row(0, named=True)
    for name, (mean, error) in MEANS.items():
        assert means[name] * 1e4 == pytest.approx(mean, abs=5 * error), name
    assert means["rk_parzen_bandwidth_1t"] == pytest.approx(56, abs=2)
    assert means["noise_var_ac_1t"] == pytest.approx(1e-8, rel=0.02)
    assert means["noise_var_dense_1t"] == pytest.approx(27e-8, rel=0.04)


def test_quarticities_and_the_daily_jump_test_without_jumps():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.01 / np.sqrt(390), (2000, 391)).cumsum(axis=1)
    days = [(np.arange(391) * 60.0, np.exp(day)) for day in logs]
    daily = wide(measured(days, grid_seconds=60))
    for sampling in ("1m", "5m"):
        for name in ("rq", "tpq", "medrq"):
            assert daily[f"{name}_{sampling}"].mean() == pytest.approx(1e-8, rel=0.03)
        assert daily[f"rv_threshold_{sampling}"].mean() == pytest.approx(1e-4, rel=0.015)
        assert (daily[f"bns_p_{sampling}"] < 0.05).mean() == pytest.approx(0.05, abs=0.02)
        assert (daily[f"jump_{sampling}"] > 0).mean() < 0.006


def test_daily_bands_cover_under_a_u_shaped_pattern(monkeypatch):
    pairs = (("rv_5m", "rv_se_5m"), ("rk_parzen_1t", "rk_parzen_se_1t"))
    for sampling, families in evaluation._BY_SAMPLING.items():  # The others would cost most.
        needed = [one for one in families if one.measure_name(sampling) in chain(*pairs)]
        monkeypatch.setitem(evaluation._BY_SAMPLING, sampling, needed)
    rng, days, truth = np.random.default_rng(0), [], []
    for level in np.exp(rng.normal(-9.5, 0.5, 1500)):
        seconds = np.unique(rng.integers(0, 23_400_000, 2000)) / 1000
        variances = level * u_shape(seconds / 23_400) ** 2 * np.diff(seconds, prepend=0) / 23_400
        logs = rng.normal(0, np.sqrt(variances)).cumsum() + rng.normal(0, 1e-4, len(seconds))
        days.append((seconds, np.exp(logs)))
        truth.append(variances.sum())
    daily = wide(measured(days))
    for pair in pairs:
        value, error = daily.select(pair).to_numpy().T / np.array(truth)
        assert np.sqrt(np.mean(error**2)) == pytest.approx(value.std(), rel=0.07)
        is_covered = np.abs(np.log(value)) <= 1.96 * error / value
        assert is_covered.mean() == pytest.approx(0.95, abs=0.03)
