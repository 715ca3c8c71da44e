"""The fast algorithms give what the definitions give."""

import numpy as np
import pytest
import statsmodels.api as sm

from support import robust_dense as dense
from support.robust_cases import volatility_path
from voltick.inference.robust.algebra import ma_eigenvalues, mean_std_error, weighted_products
from voltick.inference.robust.first_stage import first_stage
from voltick.inference.robust.forward_filter import (
    forward_filter_sets,
    forward_filter_statistics,
    moving_average_roots,
)
from voltick.inference.robust.monte_carlo import projected_test
from voltick.inference.robust.nuisance import NuisanceGrid, Shares
from voltick.inference.robust.projection import projected_sets
from voltick.inference.robust.proxy import log_squared_returns
from voltick.inference.robust.rows import first_stage_rows, structural_rows
from voltick.inference.robust.sets import PERSISTENCE_GRID
from voltick.settings.ranking import RankingSettings


def both_designs(n_days, lags, is_rich):
    """The same rows for the fast and the dense code; if rich, with two series and a regressor."""
    path = volatility_path(n_days, shock=0.5, seed=n_days)
    proxy = log_squared_returns(path.returns)
    series = [path.strong, path.weak] if is_rich else [path.strong]
    regressors = np.sign(path.returns)[None] if is_rich else np.empty((0, n_days))
    rows = structural_rows(first_stage_rows(proxy, regressors, np.array([series]), lags))
    return rows, dense.design(proxy, series, lags, regressors)


@pytest.mark.parametrize(
    ("lags", "is_rich", "options", "alternative"),
    [
        (1, False, {}, lambda rho: rho),
        (2, True, {"level": 0.8, "draws": 199, "seed": 7}, lambda rho: rho),
        (1, False, {"rho1": 0.3}, lambda rho: 0.3),
        (1, True, {"rho1_multiple": 0.9, "t_degrees": 4}, lambda rho: 0.9 * rho),
    ],
)
def test_projected_sets(lags, is_rich, options, alternative):
    rows, whole = both_designs(104, lags, is_rich)
    settings = RankingSettings(**options)
    grid, ratios = np.array([0, 0.4, 0.6, 0.75, 0.9, 1]), np.geomspace(3, 300, 41)
    (sets,) = projected_sets(rows, NuisanceGrid(grid, (3, 300), 104), settings)
    size = round((1 - settings.level) / 2, 9)
    for method, part in (("ar", whole), ("ss", dense.split(*whole))):
        draws = dense.shocks(len(part[0]), settings.t_degrees, settings.draws, settings.seed)
        width = whole[3].shape[1]
        plain = [
            [dense.anderson_rubin(part, phi, ratio, width) for ratio in ratios] for phi in grid
        ]
        starred = [
            [dense.point_optimal(part, phi, ratio, draws, alternative) for ratio in ratios]
            for phi in grid
        ]
        for found, table in ((sets[method], plain), (sets[f"{method}_star"], starred)):
            statistics, p_values = np.moveaxis(table, 2, 0)
            assert [phi in found for phi in grid] == list(p_values.max(axis=1) > size)
            assert found.p_max == pytest.approx(p_values.max(), abs=1e-8)
            assert found.point == (grid[statistics[:, 20].argmin()] if found.intervals else None)


@pytest.mark.parametrize(("persistence", "ratio"), [(0.9, 1), (0.97, 80), (0.99, 1e4), (1, 1e8)])
def test_interpolation_holds_to_the_edge_of_invertibility(persistence, ratio):
    rows, whole = both_designs(1010, 1, True)  # T + 1 = 1009 is prime
    nuisance = NuisanceGrid(np.array([persistence]), (ratio, ratio), 1010)
    (sets,) = projected_sets(rows, nuisance, RankingSettings(methods=["ar"]))
    expected = dense.anderson_rubin(whole, persistence, ratio)[1]
    assert sets["ar"].p_max == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_bounds_decide_as_counting_everywhere_does(seed):
    generator = np.random.default_rng(seed)
    nuisance = NuisanceGrid(PERSISTENCE_GRID[::4], (2, 500), 500)
    nodes, everywhere = nuisance.nodes, nuisance.nodes.basis(nuisance.rho)
    series = generator.standard_normal((3, len(nodes.rho), 99)) * 0.7 ** nodes.orders[:, None]
    simulated = everywhere @ series[:, None]
    floors, ceilings = (bound[nuisance.bins] for bound in nuisance.bounds(series[0]))
    assert np.all((floors <= simulated[0]) & (simulated[0] <= ceilings))

    # Observed values hug the critical value, where the bounds cannot decide.
    critical = np.sort(nodes.basis(nodes.rho) @ series)[..., -5:-4]
    gains = critical + generator.normal([0.2, 0.05, 0.0], 0.01, (3, 1, 3))
    shares = Shares(nuisance, gains, np.ones(gains.shape[1:]))
    members, roots, values = shares.where(np.ones(shares.least.shape, bool))
    counts = np.empty(shares.least.shape, int)
    counts[members, roots] = np.sum(simulated[members, roots] >= values[..., None], 2).max(axis=1)
    is_kept, p_max = projected_test(shares, series, 0.05)
    assert 0 < is_kept.sum() < is_kept.size
    assert is_kept.tolist() == (counts >= 5).tolist()
    assert p_max.tolist() == ((1 + counts.max(axis=1)) / 100).tolist()


@pytest.mark.parametrize(("n_rows", "n_left"), [(9, 14), (100, 2), (100, 28), (2000, 16)])
def test_products_by_octave_are_the_plain_sums(n_rows, n_left):
    left, right = np.split(np.random.default_rng(0).standard_normal((30, n_rows)), [n_left])
    weights = ma_eigenvalues(0.5 - np.geomspace(1e-9, 0.5, 60), n_rows) ** -0.5
    expected = np.einsum("it,nt,dt->ind", left, weights, right)
    np.testing.assert_allclose(weighted_products(left, right, weights), expected, atol=1e-10)


@pytest.mark.parametrize(("lags", "is_rich"), [(1, False), (2, True)])
def test_forward_filter(lags, is_rich):
    rows, whole = both_designs(150, lags, is_rich)
    grid = PERSISTENCE_GRID[::4]
    roots = moving_average_roots(rows, grid)
    for place in (100, 230, 250):
        assert roots[place] == dense.likelihood_root(whole, grid[place])
    statistics, p_values = np.transpose(
        [dense.forward_filter(whole, phi, theta) for phi, theta in zip(grid, roots, strict=True)]
    )
    np.testing.assert_allclose(forward_filter_statistics(rows, grid)[0], statistics, atol=1e-8)
    (found,) = forward_filter_sets(rows, 0.9, grid)
    assert [phi in found for phi in grid] == list(p_values > 0.1)
    assert (found.point, found.p_max) == (grid[p_values.argmax()], pytest.approx(p_values.max()))


def test_first_stage_matches_statsmodels():
    path = volatility_path(400)
    proxy, sign = log_squared_returns(path.returns), np.sign(path.returns)
    rows = first_stage_rows(proxy, sign[None], path.strong[None, None], 2)
    columns = np.column_stack([path.strong[1:-1], path.strong[:-2], sign[1:-1], np.ones(398)])
    fit = sm.OLS(proxy[2:], columns).fit()
    statistics, errors = first_stage(rows)
    assert statistics[0] == pytest.approx(fit.f_test(np.eye(4)[:2]).fvalue, rel=1e-10)
    np.testing.assert_allclose(errors[0], fit.resid, atol=1e-10)


def test_standard_error_of_a_mean_matches_statsmodels():
    series = volatility_path(400).strong
    fit = sm.OLS(series, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": 20})
    assert mean_std_error(series) == pytest.approx(fit.bse[0], rel=1e-10)
