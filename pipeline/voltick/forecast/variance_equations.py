"""Fitting ``h′ = ω + Σ c_k term_k + β h`` to many windows, by Gaussian quasi-likelihood.

The loss Σ (ln h + y/h) often has several minima, which differ in β. So it is first traced over a
grid of β, at each of which h is linear in the other parameters. Newton's method then starts from
every dip that might be the lowest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.forecast.newton import lowest_point, minimize_each
from voltick.forecast.predictions import NOT_CONVERGED
from voltick.numerics.banded import BLOCK, Recursions
from voltick.numerics.packing import packed
from voltick.numerics.segments import Ints

_LEAST_CONSTANT = 1e-6
"""The least ω, as a share of the mean of y."""
_BETAS = np.array([0.1, 0.5, 0.75, 0.87, 0.93, 0.968, 0.988, 0.998])
_SCORING_STEPS = 2
_NEAR = 8.0
"""How far above the lowest dip, in twice the log likelihood, another may yet prove lower."""
_LENGTH_STEP, _VALUES_AT_ONCE = 64 * BLOCK, 32_768


@dataclass(frozen=True)
class Window:
    outcome: Floats
    """y, with a positive and finite mean. A day on which it is NaN moves h but is not scored."""
    terms: Sequence[Floats] | Floats
    """A day's values drive the next day's h."""
    initial: float
    """The first day's h."""


@dataclass(frozen=True)
class Fit:
    omega: float
    coefficients: list[float]
    beta: float
    initial: float
    at_bound: bool


def fit_windows(
    windows: Sequence[Window | str], upper: Sequence[float], *, is_stationary: bool = False
) -> list[Fit | str]:
    """Each window's fit, or why it has none, which may be given in its place.

    No parameter is negative. ``upper`` bounds ω, each c and β, for y and terms with a mean of one.
    With ``is_stationary`` the one term is y itself, and it bounds ω, c + β and c's share in that.
    """
    fits: list[Fit | str] = []
    for length, alike in groupby(
        (each for each in windows if isinstance(each, Window)), _filled_length
    ):
        for batch in packed(alike, _filled_length, _VALUES_AT_ONCE, len(windows)):
            fits += _lowest(_Likelihoods(batch, length), np.array(upper), is_stationary)
    found = iter(fits)
    return [next(found) if isinstance(each, Window) else each for each in windows]


def _filled_length(window: Window) -> int:
    """It depends on the window alone, and so does the rounding of its fit."""
    return -(-len(window.outcome) // _LENGTH_STEP) * _LENGTH_STEP


def _lowest(likelihoods: "_Likelihoods", upper: Floats, is_stationary: bool) -> list[Fit | str]:
    owners, starts = likelihoods.dips()
    lower = np.append(_LEAST_CONSTANT, np.zeros(len(upper) - 1))
    derivatives = partial(_by_shares, likelihoods) if is_stationary else likelihoods.derivatives
    if is_stationary:
        total = starts[:, 1] + starts[:, 2]
        starts[:, 1], starts[:, 2] = total, starts[:, 1] / total
    points, losses = minimize_each(
        lambda chosen, at: derivatives(owners[chosen], at), starts.clip(lower, upper), lower, upper
    )
    at_bound = ((points == lower) | (points == upper)).any(axis=1).tolist()
    estimates = _from_shares(points) if is_stationary else points
    estimates[:, :-1] *= likelihoods.units[owners]
    fits: list[Fit | str] = [NOT_CONVERGED] * len(likelihoods.units)
    for place in np.argsort(-losses, kind="stable"):
        if np.isfinite(losses[place]):
            omega, *coefficients, beta = estimates[place].tolist()
            fits[owners[place]] = Fit(
                omega, coefficients, beta, likelihoods.initial[owners[place]], at_bound[place]
            )
    return fits


def _from_shares(points: Floats) -> Floats:
    omega, total, share = points.T
    return np.column_stack([omega, total * share, total * (1 - share)])


def _by_shares(
    likelihoods: "_Likelihoods", windows: Ints, points: Floats
) -> tuple[Floats, Floats, Floats]:
    loss, gradient, hessian = likelihoods.derivatives(windows, _from_shares(points))
    chain, (_, total, share) = np.zeros(hessian.shape), points.T
    chain[:, 0, 0], chain[:, 1, 1], chain[:, 1, 2] = 1, share, 1 - share
    chain[:, 2, 1], chain[:, 2, 2] = total, -total
    hessian = chain @ hessian @ chain.mT
    hessian[:, [1, 2], [2, 1]] += (gradient[:, 1] - gradient[:, 2])[:, None]
    return loss, np.vecdot(chain, gradient[:, None]), hessian


class _Likelihoods:
    """Windows side by side, scaled to means of one. Days that are not scored fill them up."""

    def __init__(self, windows: Sequence[Window], length: int) -> None:
        outcome = np.full((len(windows), length), np.nan)
        terms = np.zeros((1 + len(windows[0].terms), len(windows), length + 1))
        terms[0, :, 1:], scales = 1.0, np.ones(terms.shape[:2])
        for row, window in enumerate(windows):
            days = len(window.outcome)
            outcome[row, :days], terms[1:, row, 1 : days + 1] = window.outcome, window.terms
            scales[1:, row] = terms[1:, row].sum(axis=1) / days
        self._is_scored = np.isfinite(outcome)
        self._weights = self._is_scored / self._is_scored.sum(axis=1, keepdims=True)
        outcome[~self._is_scored] = 0.0
        # A term that is zero throughout gets no weight.
        levels, scales = np.vecdot(self._weights, outcome), np.where(scales > 0, scales, np.inf)
        self._outcome = outcome / levels[:, None]
        self.initial = [window.initial for window in windows]
        self._scaled_initial = np.array(self.initial) / levels
        self._terms = np.ascontiguousarray((terms[..., :-1] / scales[..., None]).swapaxes(0, 1))
        """Each window's constant and terms, on the day that they drive."""
        self.units: Floats = (levels / scales).T
        """What takes each window's ω and c back to its own scale."""

    def derivatives(self, windows: Ints, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean loss of these windows, each at its point, with its gradient and Hessian."""
        weights, carried = self._weights[windows], Recursions(points[:, -1])
        slopes = np.zeros((*points.shape, weights.shape[1]))
        slopes[:, :-1] = self._terms[windows]
        drivers = points[:, None, :-1] @ slopes[:, :-1]
        drivers[:, 0, 0] = self._scaled_initial[windows]
        means = carried(drivers)[:, 0]
        slopes[:, -1, 1:] = means[:, :-1]
        slopes, inverse = carried(slopes), 1 / means
        ratios = self._outcome[windows] * inverse
        loss = np.vecdot(weights, np.log(means) + ratios)
        weights *= inverse
        pulls = weights * (1 - ratios)
        hessian = slopes * (weights * inverse * (2 * ratios - 1))[:, None] @ slopes.mT
        # h is linear in all but β. Run backwards, one recursion gives every derivative with it.
        later = carried(pulls[:, None, ::-1].copy())[:, 0, -2::-1].copy()
        with_beta = np.vecdot(slopes[..., :-1], later[:, None])
        hessian[:, -1] += with_beta
        hessian[:, :, -1] += with_beta
        return loss, np.vecdot(slopes, pulls[:, None]), hessian

    def dips(self) -> tuple[Ints, Floats]:
        """The window and the point of each dip of the loss over the grid of β.

        Fisher's scoring fits the other parameters roughly, for which single precision is enough.
        """
        columns, count = self._columns(), self._terms.shape[1]
        outcome, is_scored = (
            each[:, None, None].astype(np.float32) for each in (self._outcome, self._is_scored)
        )
        points = np.empty(columns.shape[:-1])
        points[..., :-1] = np.outer(1 - _BETAS, [0.3, *[0.7 / (count - 1)] * (count - 1)])
        points[..., -1] = self._scaled_initial[:, None]
        free, least = points.reshape(-1, count + 1)[:, :-1], np.eye(count)[0] * _LEAST_CONSTANT
        for _ in range(_SCORING_STEPS):
            inverse = is_scored / (points[:, :, None].astype(np.float32) @ columns)
            slopes = columns[:, :, :-1] * inverse
            gradient = np.vecdot(slopes, 1 - outcome * inverse).reshape(free.shape).astype(float)
            bowl = np.vecdot(slopes[:, :, None], slopes[:, :, :, None]).reshape(-1, count, count)
            # The ridge is for terms that are zero or alike, and the floor keeps h from collapsing.
            bowl = bowl + (1e-5 * bowl + 1e-9) * np.eye(count)
            free[:] = lowest_point(free, gradient, bowl, np.maximum(least, free / 10), np.inf)
        means = points[:, :, None].astype(np.float32) @ columns
        losses = np.vecdot(is_scored, np.log(means) + outcome / means)[..., 0]
        beside = np.pad(losses, ((0, 0), (1, 1)), constant_values=np.inf)
        is_dip = (losses <= beside[:, :-2]) & (losses < beside[:, 2:])
        is_dip &= losses <= losses.min(axis=1, keepdims=True) + _NEAR
        points[..., -1] = _BETAS
        return is_dip.nonzero()[0], points[is_dip]

    def _columns(self) -> np.ndarray:
        """What ω, each c and last the first h add to h, by window, β, parameter and day."""
        n_windows, count, length = self._terms.shape
        columns = np.empty((n_windows, len(_BETAS), count + 1, length), np.float32)
        columns[:, :, -1], columns[:, :, 0] = _decay_and_constant(length)
        terms = self._terms[:, None, 1:].astype(np.float32).repeat(len(_BETAS), axis=1)
        columns[:, :, 1:-1] = Recursions(_BETAS, np.float32)(terms)
        return columns


@lru_cache(maxsize=16)
def _decay_and_constant(length: int) -> tuple[Floats, Floats]:
    decay = _BETAS[:, None] ** np.arange(length)
    return np.where(decay > 1e-20, decay, 0.0), (1 - decay) / (1 - _BETAS[:, None])
