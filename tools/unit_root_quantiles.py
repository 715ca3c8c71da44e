"""Simulates the table of quantiles in ``inference/persistence/local_to_unity.py``.

    python -m tools.unit_root_quantiles

Each path is x_t = (1 − c/n) x_{t−1} + ε_t, with normal shocks and a stationary start. The
statistic is the t-ratio of the true root in a regression of x_t on a constant and x_{t−1}.
"""

import numpy as np

from voltick.inference.persistence.local_to_unity import DRIFTS, QUANTILES
from voltick.inference.series import Floats

PATHS, STEPS = 120_000, 1_000


def t_ratios(paths: int = PATHS, steps: int = STEPS, seed: int = 0) -> Floats:
    """A row for each c of ``DRIFTS``, and a column for each path."""
    generator, roots = np.random.default_rng(seed), 1 - DRIFTS[:, None] / steps
    # At a root of one the start cancels, since the regression has a constant.
    x = generator.standard_normal(paths) / np.sqrt(np.where(roots < 1, 1 - roots**2, 1))
    sum_x, sum_xx, sum_xe = np.zeros((3, len(DRIFTS), paths))
    sum_e, sum_ee = np.zeros((2, paths))
    for _ in range(steps):
        shock = generator.standard_normal(paths)
        sum_e += shock
        sum_ee += shock**2
        sum_x += x
        sum_xx += x**2
        sum_xe += x * shock
        x = roots * x + shock
    spread, product = sum_xx - sum_x**2 / steps, sum_xe - sum_x * sum_e / steps
    variance = (sum_ee - sum_e**2 / steps - product**2 / spread) / (steps - 2)
    return product / np.sqrt(variance * spread)


def main() -> None:
    ratios = t_ratios()
    for level in QUANTILES:
        for row in np.quantile(ratios, [(1 - level) / 2, (1 + level) / 2], axis=1):
            print(f"{level:.2f}: ({', '.join(f'{value:.2f}' for value in row)})")


if __name__ == "__main__":
    main()
