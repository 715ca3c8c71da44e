import math

import numpy as np
import pytest
from tools.unit_root_quantiles import PATHS, t_ratios

from support.daily_series import noisy_samples
from voltick.inference.persistence.estimators import fit_many
from voltick.inference.persistence.far_lag import far_lag_check
from voltick.inference.persistence.local_to_unity import (
    QUANTILES,
    confidence_limits,
    half_life,
    unit_root_p_value,
)
from voltick.inference.persistence.stack import Stack
from voltick.settings.estimators import Estimator

HEADLINE = Estimator.parse("iv_4_10")


@pytest.mark.parametrize("root", [0.9, 0.98, 1.0])
def test_coverage_at_every_level(root):
    series = noisy_samples(11, 1000, 750, [root], 2)
    fits = fit_many(series, HEADLINE)
    for level in (0.9, 0.95, 0.99):
        lower, upper = confidence_limits(fits.estimate, fits.std_error, fits.n_obs, level)
        assert level - 0.03 < np.mean((lower <= root) & (root <= upper)) < level + 0.04
    assert np.mean(far_lag_check(Stack(series)).statistic > 1.645) < 0.1


def test_the_unit_root_test_holds_its_size_and_ols_does_not():
    series = noisy_samples(12, 600, 1900, [1.0], 2)
    fits = [fit_many(series, estimator) for estimator in (HEADLINE, Estimator.parse("ols"))]
    rates = [np.mean(fit.n_obs * (fit.estimate - 1) < -14.1) for fit in fits]
    assert rates == pytest.approx([0.057, 0.879], abs=0.04)


def test_far_lags_reveal_a_second_root():
    slow, fast = noisy_samples(13, 300, 1900, [0.99], 3), noisy_samples(14, 300, 1900, [0.8], 0)
    assert np.mean(far_lag_check(Stack(slow + 2 * fast)).statistic > 1.645) == pytest.approx(
        0.62, abs=0.1
    )


def test_limits_are_the_outermost_accepted_roots():
    knots = np.r_[0, (5 + np.array([100, 50, 20, 10, 5, 2, 0])) ** -0.5]
    low = [-1.959964, -2.16, -2.24, -2.39, -2.53, -2.68, -2.87, -3.12]
    high = [1.959964, 1.75, 1.65, 1.46, 1.25, 0.97, 0.65, 0.24]
    generator = np.random.default_rng(15)
    errors = 10 ** generator.uniform(-3.5, -1, 150)
    estimates = 1 - errors * generator.uniform(-2, 5, 150)
    ratios = np.linspace(-4, 4, 40_001)
    n_split = 0
    for estimate, error, *limits in zip(
        estimates, errors, *confidence_limits(estimates, errors, 2000, 0.95), strict=True
    ):
        roots = estimate - ratios * error
        place = (5 + np.maximum(2000 * (1 - roots), 0)) ** -0.5
        accepted = (np.interp(place, knots, low) <= ratios) & (
            ratios <= np.interp(place, knots, high)
        )
        n_split += np.count_nonzero(np.diff(accepted)) > 2
        expected = [roots[accepted].min(), roots[accepted].max()]
        assert limits == pytest.approx(expected, abs=3e-4 * error)
    assert n_split > 5


def test_an_accepted_unit_root_is_not_lost_between_grid_points():
    estimate = 1 - 3.1199 * 0.05
    _, upper = confidence_limits(np.array([estimate]), np.array([0.05]), 100_000, 0.95)
    assert upper[0] == pytest.approx(estimate + 3.12 * 0.05, abs=1e-12)


def test_p_values_match_the_critical_values_and_statsmodels():
    from statsmodels.tsa import adfvalues

    assert [unit_root_p_value(x) for x in (-20.7, -14.1)] == pytest.approx([0.01, 0.05], abs=0.001)
    for statistic in (-8.0, -2.0, 1.0):
        score = np.polyval(adfvalues.z_c_largep[0][::-1], statistic)
        expected = math.erfc(-score / math.sqrt(2)) / 2
        assert unit_root_p_value(statistic) == pytest.approx(expected, abs=1e-6)
    p_values = [unit_root_p_value(x) for x in np.linspace(-3000, 50, 2000)]
    assert p_values == sorted(p_values)


def test_half_life():
    assert [half_life(x) for x in (-0.2, 0, 0.5, 1, 1.002)] == [0, 0, 1, math.inf, math.inf]


def test_the_table_of_quantiles_is_what_its_generator_gives():
    """Each entry, give or take its rounding, cuts off its share of the simulated paths."""
    ratios = t_ratios(paths := 40_000, steps=500)
    for level, rows in QUANTILES.items():
        for share, row in zip([(1 - level) / 2, (1 + level) / 2], np.array(rows), strict=True):
            error = math.sqrt(share * (1 - share) * (1 / paths + 1 / PATHS))
            least, most = (np.mean(ratios < row[:, None] + off, axis=1) for off in (-0.005, 0.005))
            assert (least - 4 * error < share).all() and (share < most + 4 * error).all()
