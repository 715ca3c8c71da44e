"""Realized kernels, γ_0 + 2 Σ_{h=1}^H k(u_h) γ_h, with automatic bandwidths H.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2008), Econometrica 76, for the flat-top kernels,
which can be negative, and (2009), Econometrics Journal 12, for Parzen's and the noise ratio ξ².
"""

from collections.abc import Sequence
from functools import cache
from math import pi
from typing import Any

import numpy as np
import polars as pl

from voltick.measures.autocovariance import autocovariances
from voltick.measures.family import TICK_STEPS
from voltick.measures.noise import noise_ratio
from voltick.measures.sampling import SampledSessions, SessionBatch
from voltick.numerics.by_day import DAY
from voltick.numerics.segments import Floats, Ints

LEAST_RETURNS = 10
FLAT_TOP = ("bartlett", "cubic", "th2")

BANDWIDTHS: dict[str, Any] = {
    "parzen": lambda noise, n: 3.5134 * noise**0.4 * n**0.6,
    "bartlett": lambda noise, n: 2.28 * (noise * n) ** (2 / 3),
    "cubic": lambda noise, n: 3.68 * (noise * n) ** 0.5,
    "th2": lambda noise, n: 5.74 * (noise * n) ** 0.5,
}
"""H before it is rounded up, from ξ² and the number of returns."""
_WEIGHTS = {
    "parzen": lambda u: pl.when(u <= 0.5).then(1 - 6 * u**2 * (1 - u)).otherwise(2 * (1 - u) ** 3),
    "bartlett": lambda u: 1 - u,
    "cubic": lambda u: 1 - u**2 * (3 - 2 * u),
    "th2": lambda u: (pi / 2 * (1 - u) ** 2).sin() ** 2,
}


def realized_kernels(
    batch: SessionBatch, kernels: Sequence[str], samplings: Sequence[str], lags: int | None = None
) -> pl.DataFrame:
    """Kernels of the same returns, from one set of autocovariances.

    Parameters
    ----------
    batch
        The sessions.
    kernels
        Some of ``FLAT_TOP``, or "parzen" alone, for which the end prices are averaged.
    samplings
        Tick samplings.
    lags
        A fixed H, in place of each kernel's rule.

    Returns
    -------
    polars.DataFrame
        For each sampling in turn a row a session, with ``rk_<kernel>``, ``rk_<kernel>_bandwidth``
        and ``<kernel>_energy``, which is Σ k(u_h)² over h = −H..H, for each kernel.
    """
    grids = [batch.paths(sampling, averaged_ends="parzen" in kernels) for sampling in samplings]
    n_returns = np.concatenate([grid.n_returns for grid in grids])
    chosen = bandwidths(batch, kernels, n_returns, lags)
    gammas = autocovariances(grids, chosen.max_horizontal().to_numpy())
    weights, products = _terms(tuple(kernels))
    terms = gammas.hstack(chosen[gammas["day"]]).with_columns(weights).with_columns(products)
    sums = terms.group_by(DAY, maintain_order=True).agg(pl.col("^rk_.*|.*_energy$").sum())
    if "parzen" in kernels:
        # Only rounding could take it below zero.
        is_long = pl.Series(n_returns >= LEAST_RETURNS)
        sums = sums.with_columns(pl.when(is_long).then(pl.col("rk_parzen").clip(0)))
    return sums.hstack(chosen.rename(lambda name: f"rk_{name}_bandwidth"))


def bandwidths(
    batch: SessionBatch, kernels: Sequence[str], n_returns: Ints, lags: int | None = None
) -> pl.DataFrame:
    """Each kernel's H by its own rule, between 1 and n − 1.

    Parameters
    ----------
    batch
        The sessions.
    kernels
        Keys of ``BANDWIDTHS``.
    n_returns
        The sessions' numbers of returns, for any number of samplings in turn.
    lags
        A fixed H, in place of the rules.

    Returns
    -------
    polars.DataFrame
        A column for each kernel, and a row for each of ``n_returns``.
    """
    days = pl.DataFrame({"noise": np.resize(noise_ratio(batch), len(n_returns)), "n": n_returns})
    n, scale = pl.col("n"), batch.settings.bandwidth_scale
    rules = {name: (scale * BANDWIDTHS[name](pl.col("noise"), n)).ceil() for name in kernels}
    return days.with_columns(
        (pl.lit(lags) if lags else rule.clip(None, n - 1).clip(1)).cast(pl.Int64).alias(name)
        for name, rule in rules.items()
    ).select(kernels)


def kernel_table(sample: SampledSessions, kernel: str) -> pl.DataFrame:
    """This sampling's rows of ``realized_kernels``, computed once with all that are like it."""
    batch, kernels = sample.batch, FLAT_TOP if kernel in FLAT_TOP else (kernel,)
    if (kernels, sample.sampling) not in batch.memo:
        samplings = list(TICK_STEPS)
        tables = realized_kernels(batch, kernels, samplings).iter_slices(len(sample.n_returns))
        batch.memo |= {(kernels, name): own for name, own in zip(samplings, tables, strict=True)}
    return batch.memo[kernels, sample.sampling]


def kernel_measure(name: str, sample: SampledSessions) -> Floats:
    """The column ``rk_<kernel>`` or ``rk_<kernel>_bandwidth`` of ``kernel_table``."""
    return kernel_table(sample, name.split("_")[1])[name].to_numpy()


@cache
def _terms(kernels: tuple[str, ...]) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """Each kernel's weight in place of its bandwidth, and then what is summed over the lags."""
    lag, weights = pl.col("lag"), []
    for name in kernels:
        u = (lag - 1) / pl.col(name) if name in FLAT_TOP else lag / (pl.col(name) + 1)
        weight = pl.when(lag == 0).then(1.0).when(lag <= pl.col(name)).then(_WEIGHTS[name](u))
        weights.append(weight.alias(name))
    both_sides = pl.col(kernels) * pl.when(lag > 0).then(2.0).otherwise(1.0)
    rk, energy = both_sides * pl.col("gamma"), both_sides * pl.col(kernels)
    return weights, [rk.name.prefix("rk_"), energy.name.suffix("_energy")]
