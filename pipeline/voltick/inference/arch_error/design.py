"""The rows, lags and moment conditions of an AR(p)-ARCH(q) observed with noise."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.series import Floats

MIN_ROWS = 50
MAX_AR = 0.9999
MAX_ARCH = 0.999
MIN_OMEGA = 1e-8
"""As a share of the series' variance."""


class NoEstimate(Exception):
    """A method cannot be applied to these data; the message is the reason."""


@dataclass(frozen=True)
class Orders:
    """p, q, k1 and k2 of Salamh and Wang."""

    ar: int = 1
    arch: int = 1
    ar_instruments: int = 5
    arch_instruments: int = 5

    @property
    def lead_in(self) -> int:
        """The values that come before the first row with all its instruments."""
        return max(self.ar + self.ar_instruments, 2 * self.ar + self.arch + self.arch_instruments)


@dataclass(frozen=True)
class Parameters:
    alpha: Floats
    beta: Floats
    omega: float
    noise_variance: float

    @classmethod
    def unpack(cls, vector: Floats, orders: Orders) -> "Parameters":
        return cls(vector[: orders.ar], vector[orders.ar : -2], vector[-2], vector[-1])

    def pack(self) -> Floats:
        return np.concatenate((self.alpha, self.beta, [self.omega, self.noise_variance]))


def bounds(orders: Orders, variance: float = 1.0) -> tuple[Floats, Floats]:
    """The limits of the packed parameters, for a series of this variance."""
    alpha = np.full(orders.ar, MAX_AR if orders.ar == 1 else np.inf)
    lower = Parameters(-alpha, np.zeros(orders.arch), MIN_OMEGA * variance, 0.0)
    return lower.pack(), Parameters(alpha, np.full(orders.arch, MAX_ARCH), np.inf, np.inf).pack()


def noise_in_squares(alpha: Floats, beta: Floats) -> float:
    """(1 − Σβ)(1 + Σα²): what a unit of noise variance adds to the ARCH intercept."""
    return float((1 - beta.sum()) * (1 + alpha @ alpha))


def noise_in_products(alpha: Floats) -> float:
    """Σ α_i α_{i+1} − α_1: what a unit of noise variance adds to the mean of Y_t Y_{t−1}."""
    return float(alpha[1:] @ alpha[:-1] - alpha[0])


def _filter(slopes: Floats) -> Floats:
    """The weights of x_t − Σ slope_i x_{t−i}."""
    return np.concatenate(([1.0], -slopes))


@dataclass(frozen=True)
class Design:
    """A series and its rows. Matrices hold a variable in each row and time along the columns."""

    series: Floats
    orders: Orders
    lead_in: int

    @property
    def n_obs(self) -> int:
        return len(self.series) - self.lead_in

    def lags(self, values: Floats, first: int, last: int) -> Floats:
        """Lags ``first`` to ``last`` of values that end where the series ends."""
        start, end = len(values) - self.n_obs, len(values)
        return np.array([values[start - lag : end - lag] for lag in range(first, last + 1)])

    def shocks(self, alpha: Floats) -> Floats:
        """Y_t = Z_t − Σ α_i Z_{t−i}, from t = p + 1."""
        return np.convolve(self.series, _filter(alpha), mode="valid")

    def lagged_shocks(self, alpha: Floats) -> Floats:
        """Y at lags 0..q."""
        return self.lags(self.shocks(alpha), 0, self.orders.arch)

    def bounded_squares(self, alpha: Floats, scale: float | None = None) -> Floats:
        """B_t = Y_t²/(scale + Y_t²). The default scale, the mean of Y², frees it of units."""
        squares = self.shocks(alpha) ** 2
        mean = squares[-self.n_obs :].mean()
        if mean < 1e-20 * self.series.var():
            raise NoEstimate("The series follows its own past exactly.")
        return squares / ((scale or mean) + squares)

    def ar_instruments(self) -> Floats:
        order = self.orders.ar
        return self.lags(self.series, order + 1, order + self.orders.ar_instruments)

    def arch_instruments(self, bounded: Floats) -> Floats:
        depth = self.orders.ar + self.orders.arch
        return self.lags(bounded, depth + 1, depth + self.orders.arch_instruments)

    def residuals(self, alpha: Floats, beta: Floats, intercept: float) -> tuple[Floats, Floats]:
        """Y at lags 0..q, and R_t = Y_t² − Σ β_j Y²_{t−j} − τ."""
        shocks = self.lagged_shocks(alpha)
        return shocks, _filter(beta) @ shocks**2 - intercept

    def residual_slopes(self, shocks: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """The derivatives of Y_t and of R_t by (α, β, τ)."""
        order = self.orders.ar
        past = self.lags(self.series, 1, order + len(beta))
        of_level, of_square = np.zeros((2, order + len(beta) + 1, self.n_obs))
        of_level[:order] = -past[:order]
        for lag, weight in enumerate(_filter(beta).tolist()):
            of_square[:order] -= 2 * weight * shocks[lag] * past[lag : lag + order]
        of_square[order:-1], of_square[-1] = -(shocks[1:] ** 2), -1.0
        return of_level, of_square


def solve(matrix: Floats, target: Floats, what: str) -> Floats:
    """``matrix⁻¹ target``, or a reason that names ``what`` if the matrix is singular."""
    singular_values = np.linalg.svd(matrix, compute_uv=False)
    if not singular_values[-1] > 1e-12 * singular_values[0]:
        raise NoEstimate(f"The {what} are collinear or do not vary.")
    return np.asarray(np.linalg.solve(matrix, target), float)


def whitener(covariance: Floats) -> Floats:
    """W with W'W the inverse of the moments' covariance."""
    scale = np.sqrt(np.diag(covariance))
    if scale.min() > 1e-12:
        correlation = covariance / np.outer(scale, scale)
        if np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return np.linalg.inv(np.linalg.cholesky(correlation)) / scale
    raise NoEstimate("The covariance matrix of the moments is singular.")
