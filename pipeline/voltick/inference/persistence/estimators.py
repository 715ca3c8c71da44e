"""OLS and instrumental-variable estimates of persistence, for many series at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from voltick.inference.persistence import model
from voltick.inference.series import Floats, standardized
from voltick.numerics.caching import cached_property
from voltick.numerics.hac import default_bandwidth, variance_of_sum
from voltick.settings.estimators import Estimator

MIN_ROWS = 30
CONSTANT = "The series is constant."
COLLINEAR = "The lagged values are collinear, so they cannot serve as instruments."
UNRELATED = "The instruments are uncorrelated with the series."
EXACT = "The series follows its own past exactly, so there is no standard error."

_MAX_ROUNDS = 100
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Fits:
    """One estimator on each of several series. Numbers are NaN where there is a reason."""

    n_obs: int
    bandwidth: int
    estimate: Floats
    std_error: Floats
    noise_ratio: Floats
    """λ̂ at the estimate; ``model.NOISE_RATIO_CAP`` where it is beyond measuring."""
    first_stage_f: Floats
    converged: NDArray[np.bool_]
    residuals: Floats
    """u_t in standard deviations of the series; the last belongs to the last value."""
    reasons: list[str | None]


def values_needed(estimator: Estimator) -> int:
    return max(MIN_ROWS, 3 * estimator.n_instruments) + estimator.last_lag + 1


def too_short(n_values: int, estimator: Estimator) -> str | None:
    needed = values_needed(estimator)
    if n_values >= needed:
        return None
    return f"Too few usable trading days: {n_values:,}, and {estimator.name} needs {needed:,}."


def centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=-1, keepdims=True)


def lagged(series: Floats, first_lag: int, last_lag: int, n_rows: int) -> Floats:
    """A view of x_{t−first_lag}..x_{t−last_lag} for ``n_rows`` rows from t = last_lag + 1."""
    windows = sliding_window_view(series, n_rows, axis=-1)
    return windows[..., last_lag - first_lag :: -1, :]


def has_full_rank(gram: Floats, n_rows: int | NDArray[np.int_]) -> NDArray[np.bool_]:
    """For cross products of lags of a standardized series."""
    eigenvalues = np.linalg.eigvalsh(gram)
    return eigenvalues[..., 0] > 1e-12 * np.maximum(eigenvalues[..., -1], n_rows)


def fit_many(series: Floats, estimator: Estimator, bandwidth: int | None = None) -> Fits:
    """Estimate the persistence of each row of ``series``, which must be finite.

    Notes
    -----
    Over t = J+1..T−1, with a_t, b_t and Z_t the centred x_t, x_{t+1} and (x_{t−j}..x_{t−J}),

        π̂ = Σ z_t b_t / Σ z_t a_t,   z_t = Z_t'α.

    α is the least-squares fit of a on Z, or the optimal weights, iterated from there. The
    standard error is √S / |Σ z_t a_t|, with S the Parzen-weighted variance of Σ z_t(b_t − π̂a_t).

    References
    ----------
    Hansen and Lunde (2014), Econometric Theory 30(1), Section 2.2.
    """
    return fit_together([Stack(series)], estimator, bandwidth)[0]


class Stack:
    """Series of one length, with what every estimator needs of them."""

    def __init__(self, series: Floats) -> None:
        self.series = series

    @cached_property
    def standard(self) -> Floats:
        return standardized(self.series)

    @cached_property
    def autocorrelation(self) -> Floats:
        return model.difference_autocorrelation(self.standard)


def fit_together(
    stacks: Sequence[Stack], estimator: Estimator, bandwidth: int | None
) -> list[Fits]:
    """``fit_many`` of each. Iterating the weights costs by the round, so all share the rounds."""
    stages = {
        stack: _first_stage(stack, estimator)
        for stack in stacks
        if not too_short(stack.series.shape[1], estimator)
    }
    if stages and estimator.weights == "optimal":
        _make_optimal(stages)
    return [
        _finished(stack, stages[stack], estimator, bandwidth)
        if stack in stages
        else _unfitted(stack, estimator, bandwidth)
        for stack in stacks
    ]


def _unfitted(stack: Stack, estimator: Estimator, bandwidth: int | None) -> Fits:
    n_series, n_values = stack.series.shape
    n_obs, nothing = max(n_values - estimator.last_lag - 1, 0), np.full(n_series, np.nan)
    converged, residuals = np.ones(n_series, bool), np.empty((n_series, 0))
    bandwidth = bandwidth or default_bandwidth(n_obs)
    reasons = [too_short(n_values, estimator)] * n_series
    return Fits(n_obs, bandwidth, nothing, nothing, nothing, nothing, converged, residuals, reasons)


@dataclass(frozen=True)
class _FirstStage:
    today: Floats
    tomorrow: Floats
    instruments: Floats
    with_today: Floats
    with_tomorrow: Floats
    explained: Floats
    full_rank: NDArray[np.bool_]
    related: NDArray[np.bool_]
    weights: Floats
    converged: NDArray[np.bool_]


def _first_stage(stack: Stack, estimator: Estimator) -> _FirstStage:
    series = stack.standard
    today = centred(series[:, estimator.last_lag : -1])
    tomorrow = centred(series[:, estimator.last_lag + 1 :])
    n_obs = today.shape[1]
    instruments = centred(lagged(series, estimator.first_lag, estimator.last_lag, n_obs))
    with_today = np.vecdot(instruments, today[:, None])
    with_tomorrow = np.vecdot(instruments, tomorrow[:, None])
    gram = instruments @ instruments.mT
    full_rank = has_full_rank(gram, n_obs)
    gram[~full_rank] = np.eye(estimator.n_instruments)
    weights = np.linalg.solve(gram, with_today[..., None])[..., 0]
    explained = np.vecdot(weights, with_today)
    return _FirstStage(
        today=today,
        tomorrow=tomorrow,
        instruments=instruments,
        with_today=with_today,
        with_tomorrow=with_tomorrow,
        explained=explained,
        full_rank=full_rank,
        related=explained > 1e-24 * n_obs,
        weights=weights,
        converged=np.ones(len(series), bool),
    )


def _make_optimal(stages: Mapping[Stack, _FirstStage]) -> None:
    rows = [np.flatnonzero(stage.full_rank & stage.related) for stage in stages.values()]
    parts = [
        (
            stage.weights[own],
            stage.with_today[own],
            stage.with_tomorrow[own],
            stack.autocorrelation[own],
        )
        for (stack, stage), own in zip(stages.items(), rows, strict=True)
    ]
    weights, converged = _iterate_weights(*map(np.concatenate, zip(*parts, strict=True)))
    start = 0
    for stage, own in zip(stages.values(), rows, strict=True):
        place = slice(start, start := start + len(own))
        stage.weights[own], stage.converged[own] = weights[place], converged[place]


def _finished(
    stack: Stack, stage: _FirstStage, estimator: Estimator, bandwidth: int | None
) -> Fits:
    weights, explained = stage.weights, stage.explained
    n_series, width, n_obs = stage.instruments.shape
    bandwidth, total = bandwidth or default_bandwidth(n_obs), np.vecdot(stage.today, stage.today)
    with np.errstate(divide="ignore", invalid="ignore"):
        denominator = np.vecdot(weights, stage.with_today)
        estimate = np.vecdot(weights, stage.with_tomorrow) / denominator
        residuals = stage.tomorrow - estimate[:, None] * stage.today
        scores = (weights[:, None] @ stage.instruments)[:, 0] * residuals
        std_error = np.sqrt(variance_of_sum(scores, bandwidth)) / np.abs(denominator)
        first_stage_f = explained / width * (n_obs - width - 1) / np.maximum(total - explained, 0)

    failures: tuple[tuple[Any, str], ...] = (
        (~stack.standard.any(axis=1), CONSTANT),
        (~stage.full_rank, COLLINEAR if estimator.last_lag else CONSTANT),
        (~stage.related | ~np.isfinite(estimate), UNRELATED),
        (~(std_error > 1e-12), EXACT),
    )
    reasons = [next((why for has, why in failures if has[row]), None) for row in range(n_series)]
    blank = np.array([np.nan if reason else 0.0 for reason in reasons])
    return Fits(
        n_obs=n_obs,
        bandwidth=bandwidth,
        estimate=estimate + blank,
        std_error=std_error + blank,
        noise_ratio=model.noise_ratio(estimate, stack.autocorrelation) + blank,
        first_stage_f=first_stage_f + (blank if estimator.last_lag else np.nan),
        converged=stage.converged,
        residuals=residuals,
        reasons=reasons,
    )


def _iterate_weights(
    start: Floats, with_today: Floats, with_tomorrow: Floats, autocorrelation: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The optimal weights at their own estimate, or ``start`` where that never converges."""
    weights = start.copy()
    estimate = np.vecdot(start, with_tomorrow) / np.vecdot(start, with_today)
    converged = np.zeros(len(start), bool)
    # Each series stops on its own, so that its result does not depend on the others.
    moving = np.arange(len(start))
    for _ in range(_MAX_ROUNDS):
        if not len(moving):
            break
        noise = model.noise_ratio(estimate[moving], autocorrelation[moving])
        trial = model.optimal_weights(estimate[moving], noise, start.shape[1])
        with np.errstate(divide="ignore", invalid="ignore"):
            update = np.vecdot(trial, with_tomorrow[moving]) / np.vecdot(trial, with_today[moving])
        is_steady = np.abs(update - estimate[moving]) < _TOLERANCE
        weights[moving[is_steady]], converged[moving[is_steady]] = trial[is_steady], True
        estimate[moving] = update
        moving = moving[~is_steady & np.isfinite(update)]
    return weights, converged
