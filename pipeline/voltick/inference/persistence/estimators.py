"""OLS and instrumental-variable estimates of persistence, for many series at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from voltick.inference.persistence import model
from voltick.inference.persistence.stack import Stack, bandwidths, variances_of_sums
from voltick.inference.series import Floats
from voltick.numerics.segments import Ints
from voltick.settings.estimators import Estimator

MIN_ROWS = 30
CONSTANT = "The series is constant."
COLLINEAR = "The lagged values are collinear, so they cannot serve as instruments."
UNRELATED = "The instruments are uncorrelated with the series."
EXACT = "The series follows its own past exactly, so there is no standard error."

_MAX_ROUNDS, _LONGEST_CYCLE = 100, 6
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Fits:
    """One estimator on each of several series. Numbers are NaN where there is a reason."""

    n_obs: Ints
    bandwidth: Ints
    estimate: Floats
    std_error: Floats
    noise_ratio: Floats
    """λ̂ at the estimate; ``model.NOISE_RATIO_CAP`` where it is beyond measuring."""
    first_stage_f: Floats
    converged: NDArray[np.bool_]
    residuals: Floats
    """u_t in standard deviations of the series, with zeros after those of a shorter one."""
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
    return fit_stack(Stack(series), estimator, bandwidth)


def fit_stack(stack: Stack, estimator: Estimator, bandwidth: int | None = None) -> Fits:
    """``fit_many`` for series of any lengths."""
    n_obs, width = stack.n_obs(estimator.last_lag), estimator.n_instruments
    widths, converged = bandwidths(n_obs, bandwidth), np.ones(len(n_obs), bool)
    is_short = stack.lengths < values_needed(estimator)
    reasons: list[str | None] = [None] * len(n_obs)
    for row in np.flatnonzero(is_short):
        reasons[row] = too_short(int(stack.lengths[row]), estimator)
    if is_short.all():
        nothing, none = np.full(len(n_obs), np.nan), np.empty((len(n_obs), 0))
        return Fits(n_obs, widths, nothing, nothing, nothing, nothing, converged, none, reasons)

    rows, chosen = stack.rows(estimator.last_lag), slice(estimator.first_lag + 1, None)
    with_tomorrow, with_today = rows.products[:, 0, chosen], rows.products[:, 1, chosen]
    gram = rows.products[:, chosen, chosen].copy()
    full_rank = has_full_rank(gram, n_obs) & ~is_short
    gram[~full_rank] = np.eye(width)
    weights = np.asarray(np.linalg.solve(gram, with_today[..., None])[..., 0], float)
    explained, total = np.vecdot(weights, with_today), rows.products[:, 1, 1]
    is_related = explained > 1e-24 * n_obs
    if estimator.weights == "optimal":
        own = full_rank & is_related
        weights[own], converged[own] = _iterate_weights(
            weights[own], with_today[own], with_tomorrow[own], stack.autocorrelation[own]
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        denominator = np.vecdot(weights, with_today)
        estimate = np.vecdot(weights, with_tomorrow) / denominator
        residuals = rows.tomorrow - estimate[:, None] * rows.today
        scores = rows.instrument(estimator.first_lag, weights) * residuals
        std_error = np.sqrt(variances_of_sums(scores, widths)) / np.abs(denominator)
        first_stage_f = explained / width * (n_obs - width - 1) / np.maximum(total - explained, 0)

    failures: tuple[tuple[Any, str], ...] = (
        (~stack.standard.any(axis=1), CONSTANT),
        (~full_rank, COLLINEAR if estimator.last_lag else CONSTANT),
        (~is_related | ~np.isfinite(estimate), UNRELATED),
        (~(std_error > 1e-12), EXACT),
    )
    for has_failed, why in failures:
        for row in np.flatnonzero(has_failed):
            reasons[row] = reasons[row] or why
    blank = np.array([np.nan if reason else 0.0 for reason in reasons])
    return Fits(
        n_obs=n_obs,
        bandwidth=widths,
        estimate=estimate + blank,
        std_error=std_error + blank,
        noise_ratio=model.noise_ratio(estimate, stack.autocorrelation) + blank,
        first_stage_f=first_stage_f + (blank if estimator.last_lag else np.nan),
        converged=converged,
        residuals=residuals,
        reasons=reasons,
    )


@np.errstate(divide="ignore", invalid="ignore")
def _iterate_weights(
    start: Floats, with_today: Floats, with_tomorrow: Floats, autocorrelation: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The optimal weights at their own estimate, or ``start`` where that never converges."""
    weights = start.copy()
    estimate = np.vecdot(start, with_tomorrow) / np.vecdot(start, with_today)
    converged = np.zeros(len(start), bool)
    # Each series stops on its own, so that its result does not depend on the others.
    moving, landmark = np.arange(len(start)), estimate
    for done in range(_MAX_ROUNDS):
        if not len(moving):
            break
        noise = model.noise_ratio(estimate, autocorrelation)
        trial = model.optimal_weights(estimate, noise, start.shape[1])
        update = np.vecdot(trial, with_tomorrow) / np.vecdot(trial, with_today)
        is_steady = np.abs(update - estimate) < _TOLERANCE
        # One that is back where it was a few rounds ago would go round for ever.
        is_back = update == landmark
        if done % _LONGEST_CYCLE == 0:
            landmark = update
        estimate, (goes_on,) = update, (np.isfinite(update) & ~(is_steady | is_back)).nonzero()
        if len(goes_on) < len(moving):
            weights[moving[is_steady]], converged[moving[is_steady]] = trial[is_steady], True
            state = moving, estimate, landmark, autocorrelation, with_today, with_tomorrow
            moving, estimate, landmark, autocorrelation, with_today, with_tomorrow = (
                each.take(goes_on, axis=0) for each in state
            )
    return weights, converged
