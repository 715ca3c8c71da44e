import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter

from voltick.forecast.close_to_close import fit_variance_equations
from voltick.forecast.newton import minimize_each


def signed(returns):
    return {"rise": returns**2 * (returns >= 0), "fall": returns**2 * (returns < 0)}


def minus_log_likelihood(point, returns):
    omega, rise, fall, beta = point
    terms, squares = signed(returns), returns**2
    drivers = omega + rise * terms["rise"] + fall * terms["fall"]
    variance = lfilter([1], [1, -beta], np.append(squares[:22].mean(), drivers[:-1]))
    return np.sum(np.log(variance) + squares / variance) / 2


def peaks_by_scipy(returns):
    """Minus the log likelihood where a search ends, from each of four starts."""
    bounds = [(1e-6 * np.mean(returns**2), None), (0, None), (0, None), (0, 0.999)]
    starts = [(0.3 * (1 - b), 0.7 * (1 - b), 0.7 * (1 - b), b) for b in (0.4, 0.85, 0.97, 0.995)]
    return np.array(
        [minimize(minus_log_likelihood, start, (returns,), bounds=bounds).fun for start in starts]
    )


def reached(returns):
    (fit,) = fit_variance_equations(returns**2, signed(returns), [slice(None)])
    return minus_log_likelihood([fit[name] for name in ("omega", "rise", "fall", "beta")], returns)


def two_speeds(seed, n_days=1000):
    """Brief bursts and a slow drift in the variance, each of which can give a peak."""
    generator, returns = np.random.default_rng(seed), [0.0]
    for level in np.exp(np.cumsum(generator.normal(0, 0.025, n_days))):
        returns.append(np.sqrt(0.8 * level + 0.15 * returns[-1] ** 2) * generator.standard_t(8))
    return np.array(returns[1:]) / np.std(returns)


def test_of_two_peaks_the_higher_is_found():
    windows = [two_speeds(seed) for seed in range(12)]
    theirs = np.array([peaks_by_scipy(returns) for returns in windows])
    assert (np.ptp(theirs, axis=1) > 1).sum() >= 3
    assert (np.array([reached(returns) for returns in windows]) <= theirs.min(axis=1) + 1e-6).all()


def test_so_it_is_in_walmarts_history(reference_data):
    closes = pl.read_csv(reference_data / "daily" / "yahoo" / "WMT.csv")["Close"].to_numpy()
    returns = 100 * np.diff(np.log(closes))
    windows = [returns[end - 1000 : end] for end in range(3500, len(returns), 150)]
    theirs = np.array([peaks_by_scipy(each) for each in windows])
    assert np.ptp(theirs, axis=1).max() > 5
    assert (np.array([reached(each) for each in windows]) <= theirs.min(axis=1) + 1e-6).all()


def test_a_fit_has_the_same_bits_beside_any_other_windows():
    returns = two_speeds(0, 1600)
    samples = [slice(max(end - 1000, 0), end) for end in range(250, 1600, 45)]
    together = fit_variance_equations(returns**2, signed(returns), samples)
    for sample, fit in zip(samples, together, strict=True):
        assert fit_variance_equations(returns**2, signed(returns), [sample]) == [fit]


def test_terms_that_are_zero_or_alike_change_no_likelihood():
    returns = two_speeds(1)
    terms = signed(returns) | {"night": np.zeros(1000), "realized": returns**2}
    (fit,) = fit_variance_equations(returns**2, terms, [slice(None)])
    point = fit["omega"], fit["rise"] + fit["realized"], fit["fall"] + fit["realized"], fit["beta"]
    assert fit["night"] == 0
    assert minus_log_likelihood(point, returns) == pytest.approx(reached(returns), abs=1e-8)


def test_newtons_method_ends_on_a_bound_or_at_the_minimum_or_says_that_it_found_none():
    def rosenbrock(problems, points):
        (x, y), a = points.T, np.array([1.0, 3.0, np.nan])[problems]
        gradient = np.column_stack([2 * (x - a) - 400 * x * (y - x**2), 200 * (y - x**2)])
        hessian = np.array([[2 - 400 * y + 1200 * x**2, -400 * x], [-400 * x, 0 * x + 200]]).T
        return (a - x) ** 2 + 100 * (y - x**2) ** 2, gradient, hessian

    starts, lower, upper = np.tile([-1.2, 2.0], (3, 1)), np.array([-2.0, 0]), np.array([2.0, 9])
    points, losses = minimize_each(rosenbrock, starts, lower, upper)
    assert_allclose(points[:2], [[1, 1], [2, 4]], rtol=1e-12)
    assert_allclose(losses, [0, 1, np.inf], atol=1e-12)
