"""False alarms of the test of change in panels some of whose members are listed late."""

import numpy as np
from scipy.signal import lfilter

from validation.persistence_tables import table
from validation.pooling_cells import SAMPLES, panel_of
from voltick.inference.pooling.panel import Panel
from voltick.inference.pooling.periods import panel_periods
from voltick.inference.series import Floats

_MEMBERS, _DAYS, _SPLIT, _BURN_IN = 20, 2500, 500, 300
_ROOT = 0.5 ** (1 / 10)


def late_listings() -> str:
    cases = (
        ("8, by 125 to 244 days", "Their first value", 8, 125, _by_lines),
        ("8, by 125 to 244 days", "Following the rest", 8, 125, panel_of),
        ("2, by 244 days, which is just under 1%", "Their first value", 2, 244, panel_of),
    )
    lines = []
    for who, how, count, least, balance in cases:
        panels = (balance(_draw(seed, count, least)) for seed in range(SAMPLES))
        rejected = np.mean([panel_periods(one, "own", _SPLIT).p_value < 0.05 for one in panels])
        lines.append([who, how, f"{rejected:.3f}"])
    return table(["Members listed late", "Filled with", "Own part rejected"], lines)


def _draw(seed: int, count: int, least_days: int) -> Floats:
    generator = np.random.default_rng(seed)
    shocks = generator.normal(size=(_MEMBERS + 1, _DAYS + _BURN_IN))
    latent = lfilter([0.6 * (1 - _ROOT**2) ** 0.5], [1, -_ROOT], shocks)[:, _BURN_IN:]
    values = 0.5**0.5 * (latent[0] + latent[1:]) + generator.normal(0, 0.3, (_MEMBERS, _DAYS))
    for row in values[:count]:
        row[: generator.integers(least_days, 245)] = np.nan
    return values


def _by_lines(values: Floats) -> Panel:
    firsts = values[np.arange(_MEMBERS), np.isfinite(values).argmax(axis=1)]
    return panel_of(np.where(np.isnan(values), firsts[:, None], values))
