"""AR-ARCH models with measurement error, from a notebook.

The model is Z_t = X_t + δ_t and X_t = Σ α_i X_{t−i} + ε_t, with var(ε_t | past) =
ω + Σ β_j ε²_{t−j} and δ independent noise of variance σ². Input is as for
``estimate_persistence``.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from voltick.errors import UsageError, checks_call
from voltick.inference.arch_error.assemble import ESTIMATORS, fit_arch
from voltick.inference.arch_error.design import Orders
from voltick.inference.arch_error.result import ArchResult
from voltick.inference.series import Floats, read_series
from voltick.inputs.options import whole_number
from voltick.inputs.panels import daily_function


@daily_function("series", data="series")
def estimate_arch_with_error(
    series: Any,
    *,
    measure: str | None = None,
    method: str = "sequential_gmm",
    ar_order: int = 1,
    arch_order: int = 1,
    ar_instruments: int = 5,
    arch_instruments: int = 5,
    log: bool = True,
    paper_mode: bool = False,
    dates: Any = None,
) -> ArchResult:
    """Estimate α, β, ω and the noise variance; read them with ``result.get("beta").value``.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, log, dates
        As for `estimate_persistence`.
    method
        ``sequential_gmm``, ``two_step_gmm`` (with standard errors and a J test), or ``naive_ml``,
        which ignores the noise.
    ar_order, arch_order
        p and q, the numbers of slopes α and β.
    ar_instruments, arch_instruments
        k1 and k2, at least the orders. The paper's GMM1 has 1 and 1, its GMM5 has 5 and 5.
    paper_mode
        For replicating the paper's tables alone: the series is not centred, the instruments
        depend on its unit, and the first stage for β has no constant.

    Returns
    -------
    ArchResult
        A row for each parameter and test.

    Notes
    -----
    Y_t = Z_t − Σ α_i Z_{t−i} is uncorrelated with Z before t − p, and Y_t² − Σ β_j Y²_{t−j} with
    anything before t − p − q. The autocovariance of Y gives σ². β is often not identified at
    realistic sample sizes, and is then flagged.

    References
    ----------
    Salamh and Wang (2022), in Advances and Innovations in Statistics and Data Science, Springer,
    Sections 3 and 6.
    """
    if method not in ESTIMATORS:
        raise UsageError(f"There is no method {method!r}. Use one of: {', '.join(ESTIMATORS)}.")
    if paper_mode and method == "two_step_gmm":
        raise UsageError("The paper's tables use sequential_gmm and naive_ml, not two_step_gmm.")
    orders = _orders(ar_order, arch_order, ar_instruments, arch_instruments)
    return fit_arch(read_series(series, measure, log), method, orders, paper_mode=paper_mode)


@daily_function("series", data="series")
def measurement_error_test(
    series: Any,
    *,
    measure: str | None = None,
    ar_order: int = 1,
    arch_order: int = 1,
    ar_instruments: int = 5,
    arch_instruments: int = 5,
    log: bool = True,
    dates: Any = None,
) -> ArchResult:
    """The SW test of σ² = 0; read it with ``result.get("sw").p_value``.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, log, dates
        As for `estimate_persistence`.
    ar_order, arch_order, ar_instruments, arch_instruments
        As for `estimate_arch_with_error`.

    Returns
    -------
    ArchResult
        The statistic and its p-value.

    Notes
    -----
    SW = J_all − J_far compares the moments that hold only without noise with those that hold
    in any case, and is χ² with 2p + q degrees of freedom. Too low an AR order rejects as well.

    References
    ----------
    Salamh and Wang (2022), in Advances and Innovations in Statistics and Data Science, Springer,
    Section 4.
    """
    orders = _orders(ar_order, arch_order, ar_instruments, arch_instruments)
    return fit_arch(read_series(series, measure, log), "sw_test", orders)


@checks_call
def simulate_arch_with_error(
    n_obs: int,
    *,
    alpha: float | Sequence[float],
    beta: float | Sequence[float],
    omega: float = 1.0,
    noise_variance: float = 1.0,
    burn_in: int = 500,
    seed: int | np.random.Generator = 0,
) -> Floats:
    """Draw Z from the model with normal shocks and noise.

    Parameters
    ----------
    n_obs
        How many values to draw.
    alpha, beta
        The AR and the ARCH slopes, from lag 1 on.
    omega
        The constant of the conditional variance.
    noise_variance
        σ², the variance of the measurement error.
    burn_in
        Values that are drawn from a start at zero, and dropped.
    seed
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        The values of Z.
    """
    from scipy.linalg.lapack import dtbtrs

    ar_slopes, arch_slopes = (np.atleast_1d(np.asarray(each, float)) for each in (alpha, beta))
    if not (0 < omega < math.inf and 0 <= noise_variance < math.inf and (arch_slopes >= 0).all()):
        raise UsageError("omega must be positive, and beta and noise_variance at least 0.")
    length = whole_number("n_obs", n_obs, 1) + whole_number("burn_in", burn_in, 0)
    generator = np.random.default_rng(seed)
    draws = generator.standard_normal(length)

    def recursion(slopes: Floats, inputs: Floats) -> Floats:
        """v_t = inputs_t + Σ_j slopes[j−1, t−j] v_{t−j}, which is a banded triangular system."""
        return dtbtrs(np.vstack([np.ones(length), -slopes]), inputs[:, None], uplo="L")[0][:, 0]

    variance = recursion(np.outer(arch_slopes, draws**2), np.full(length, float(omega)))
    latent = recursion(np.outer(ar_slopes, np.ones(length)), np.sqrt(variance) * draws)
    if not np.isfinite(latent).all():
        raise UsageError("The process explodes with these slopes. Lower alpha or beta.")
    return latent[burn_in:] + math.sqrt(noise_variance) * generator.standard_normal(n_obs)


def _orders(ar_order: int, arch_order: int, ar_instruments: int, arch_instruments: int) -> Orders:
    return Orders(
        whole_number("ar_order", ar_order, 1),
        whole_number("arch_order", arch_order, 1),
        whole_number("ar_instruments", ar_instruments, ar_order),
        whole_number("arch_instruments", arch_instruments, arch_order),
    )
