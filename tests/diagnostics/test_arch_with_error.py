from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from support.daily_series import as_printed, noisy_arch, noisy_samples, stock_volatility
from voltick.inference.arch_error import api
from voltick.inference.arch_error.api import measurement_error_test, simulate_arch_with_error
from voltick.inference.arch_error.design import Design, Orders, bounds
from voltick.inference.arch_error.sequential import fit_sequential
from voltick.inference.arch_error.two_step import Moments, fit_two_step
from voltick.numerics.hac import long_run_covariance

SERIES = noisy_arch()
PARAMETERS = ("alpha", "beta", "omega", "noise_variance")
GMM1 = {"ar_instruments": 1, "arch_instruments": 1}

estimate = partial(api.estimate_arch_with_error, log=False)


def values(result, names=PARAMETERS):
    return [each.value for each in result.statistics if each.statistic in names]


def test_the_seeded_series_is_the_one_the_reference_values_are_for():
    assert [SERIES[0], SERIES[-1]] == as_printed("0.246460", "1.908215")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (GMM1, "0.472188 0.432161 1.387153 0.695537"),
        ({}, "0.469076 0.438263 1.383464 0.679300"),
        ({"paper_mode": True}, "0.469134 0.454334 1.343763 0.679515"),
    ],
)
def test_sequential_gmm(options, expected):
    assert values(estimate(SERIES, **options)) == as_printed(*expected.split())


def test_strength_and_higher_orders():
    result = estimate(SERIES)
    assert (result.get("arch_first_stage_f").value, result.flags) == (as_printed("34.444"), ())
    slopes = values(estimate(SERIES, ar_order=2, arch_order=2), ("alpha", "beta"))
    assert slopes == as_printed("-0.182167", "0.288277", "0.192970", "0.128612")


def test_two_step_gmm():
    result = estimate(SERIES, method="two_step_gmm")
    assert values(result) == pytest.approx([0.4711, 0.4138, 1.4379, 0.6763], abs=0.001)
    errors = [result.get(name).std_error for name in PARAMETERS]
    assert errors == pytest.approx([0.0185, 0.0721, 0.1822, 0.1274], abs=0.001)
    assert result.flags == ("errors_too_small",)
    j_test = result.get("j_test")
    assert (j_test.value, j_test.degrees_of_freedom) == (pytest.approx(8.321, abs=0.001), 8)


def test_exactly_identified_two_step_is_the_sequential_estimate():
    result = estimate(SERIES, method="two_step_gmm", **GMM1)
    assert [each.value for each in result.statistics] == pytest.approx(
        values(estimate(SERIES, **GMM1))
    )


def test_the_jacobian_is_the_numerical_one():
    orders = Orders(3, 2, 4, 3)
    point = np.array([0.4, 0.2, -0.1, 0.3, 0.1, 0.7, 0.5])
    moments = Moments.at(Design(SERIES[:500], orders, orders.lead_in), point[:3])
    numerical = approx_fprime(point, lambda vector: moments.each(vector).mean(axis=1), 1e-7)
    assert moments.jacobian(point) == pytest.approx(numerical, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_another_optimizer_finds_no_lower_j_when_beta_is_weak(seed):
    series = simulate_arch_with_error(1900, alpha=0.98, beta=0.3, noise_variance=3, seed=seed)
    design = Design((series - series.mean()) / series.std(), Orders(), 8)
    start = fit_sequential(design).parameters
    moments, fit = Moments.at(design, start.alpha), fit_two_step(design, start)
    weight = np.linalg.inv(long_run_covariance(moments.each(start.pack()), 44))

    def objective(vector):
        mean = moments.each(vector).mean(axis=1)
        return design.n_obs * mean @ weight @ mean

    limits = np.transpose(bounds(Orders()))
    assert objective(fit.parameters.pack()) == pytest.approx(fit.j_statistic)
    assert minimize(objective, fit.parameters.pack(), bounds=limits).fun > fit.j_statistic - 1e-6


def test_naive_ml():
    result = estimate(SERIES, method="naive_ml")
    assert values(result) == pytest.approx([0.3637, 0.2353, 2.4662], abs=0.001)
    assert result.flags == ("ignores_noise",)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-4), (2, 1e-3)])
def test_naive_ml_equals_arch(order, tolerance):
    from arch.univariate import ARCH, ARX

    model = ARX(SERIES - SERIES.mean(), lags=order, constant=False, volatility=ARCH(order))
    peer = model.fit(disp="off").params.tolist()
    ours = values(estimate(SERIES, method="naive_ml", ar_order=order, arch_order=order))
    assert ours == pytest.approx([*peer[:order], *peer[order + 1 :], peer[order]], abs=tolerance)


def test_sequential_gmm_equals_linearmodels():
    from linearmodels.iv import IV2SLS

    centred, rows = SERIES - SERIES.mean(), np.arange(8, len(SERIES))
    older = rows[:, None] - np.arange(5)
    alpha = IV2SLS(centred[rows], None, centred[rows - 1], centred[older - 2]).fit().params.iloc[0]
    squares = (centred - alpha * np.roll(centred, 1)) ** 2
    bounded = squares / (squares[rows].mean() + squares)
    second = IV2SLS(squares[rows], np.ones(len(rows)), squares[rows - 1], bounded[older - 3]).fit()
    assert values(estimate(SERIES))[:2] == pytest.approx([alpha, second.params.iloc[1]], rel=1e-9)


@pytest.mark.parametrize("method", api.ESTIMATORS)
def test_units_scale_only_the_variances(method):
    plain, scaled = (values(estimate(x, method=method)) for x in (SERIES, 1e-4 * SERIES + 3))
    assert scaled == pytest.approx([*plain[:2], *(1e-8 * x for x in plain[2:])], rel=1e-5, abs=0)


def test_sw_test():
    noisy, clean = (measurement_error_test(x, log=False).get("sw") for x in (SERIES, noisy_arch(0)))
    assert [noisy.value, clean.value] == pytest.approx([60.788, 5.383], abs=0.001)
    assert noisy.degrees_of_freedom == 3
    assert noisy.p_value < 1e-10 < 0.1 < clean.p_value


def test_a_noise_free_ar_2_is_rejected_only_as_an_ar_1():
    series = noisy_samples(1, 40, 1900, [0.73125, 0.24375], 0)
    for order, least, most in ((1, 40, 40), (2, 0, 6)):
        tests = [measurement_error_test(row, log=False, ar_order=order) for row in series]
        assert least <= sum(test.get("sw").p_value < 0.05 for test in tests) <= most


def test_axp(reference_data):
    series = stock_volatility(reference_data, "AXP")
    result = estimate(series, log=True)
    assert values(result) == as_printed("0.987844", "0.351500", "0.006872", "0.029876")
    assert result.get("arch_first_stage_f").value == as_printed("0.850")
    assert [result.get(name).flags for name in PARAMETERS] == [
        (),
        *[("arch_not_identified",)] * 2,
        (),
    ]
    assert measurement_error_test(series).get("sw").value == pytest.approx(205.271, abs=0.001)


def test_an_estimate_on_a_bound_is_flagged_and_has_no_error():
    # A negative second slope makes the shocks' autocovariance positive, which no noise can.
    series = noisy_samples(2, 1, 3000, [1.1, -0.3], 0)[0]
    noise = estimate(series, method="two_step_gmm").get("noise_variance")
    assert (noise.value, noise.std_error) == (pytest.approx(0, abs=1e-6), None)
    assert "at_bound" in noise.flags


def test_white_noise_identifies_nothing():
    result = estimate(noisy_samples(3, 1, 1000, [0], 0)[0])
    assert "weak_ar_instruments" in result.get("alpha").flags


def test_an_explosive_fit_is_kept_and_flagged():
    series = noisy_samples(4, 1, 400, [0.52, 0.5], 0, burn_in=0)[0]
    assert "nonstationary" in estimate(series, method="naive_ml", ar_order=2).flags


def test_the_simulator_follows_the_recursion():
    found = simulate_arch_with_error(
        50, alpha=[0.5, 0.2], beta=[0.3, 0.1], omega=2, noise_variance=0, burn_in=0, seed=5
    )
    levels, shocks = [0, 0], [0, 0]
    for draw in np.random.default_rng(5).standard_normal(50):
        shocks.append(draw * (2 + 0.3 * shocks[-1] ** 2 + 0.1 * shocks[-2] ** 2) ** 0.5)
        levels.append(0.5 * levels[-1] + 0.2 * levels[-2] + shocks[-1])
    assert found == pytest.approx(levels[2:])


@pytest.mark.parametrize(
    ("cell", "counts", "published"),
    [
        (
            (100, 0.5, 0.5, 0.75),
            (500, 1000),
            {
                "alpha": ((-0.240, -0.034, -0.143, 0.351), 0.06),
                "beta": ((-0.380, -0.103, -0.289, 0.435), 0.06),
                "omega": ((2.60, 0.062, 0.639, 1.72), 0.2),
            },
        ),
        ((100_000, 0.5, 0.5, 0.75), (3, 150), {"beta": ((-0.351, -0.003, -0.014, 0.087), 0.025)}),
        ((100_000, 0.8, 0.2, 1.5), (3, 150), {"beta": ((-0.185, 0.219, 0.393, 0.575), 0.1)}),
    ],
)
def test_salamh_and_wangs_tables(cell, counts, published):
    """The bias of ML, GMM1 and GMM5, and the RMSE of GMM5, in Tables 1 to 3."""
    length, alpha, beta, noise = cell
    truth = {"alpha": alpha, "beta": beta, "omega": 1.0}
    generator, variance = np.random.default_rng(0), noise / (1 - beta) / (1 - alpha**2)
    fits = [], [], []
    for sample in range(counts[1]):
        series = simulate_arch_with_error(length, **truth, noise_variance=variance, seed=generator)
        if sample < counts[0]:
            fits[0].append(estimate(series, paper_mode=True, method="naive_ml"))
        fits[1].append(estimate(series, paper_mode=True, **GMM1))
        fits[2].append(estimate(series, paper_mode=True))
    for name, (expected, tolerance) in published.items():
        errors = [np.array([fit.get(name).value for fit in each]) - truth[name] for each in fits]
        found = [*map(np.mean, errors), np.mean(errors[2] ** 2) ** 0.5]
        assert found == pytest.approx(expected, abs=tolerance)
