"""Panels of known decay: a common series, regional ones and each member's own, under noise."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from voltick.inference.series import Floats

Roots = tuple[tuple[float, float], ...]
"""Each component's half-life and its standard deviation."""

NOISE_SD, SHARED_NOISE_SD, MISSING = 0.3, 0.15, 0.03
CHANGE_AT = 0.4
_REGIONS = (0.5, 0.75, 0.9, 1.0)
"""Where each region ends, as a share of the members."""


@dataclass(frozen=True)
class Design:
    name: str
    common: Roots
    own: Roots
    share: float
    """Of the common series in a member's latent variance, at a loading of 1."""
    members: int = 20
    days: int = 1900
    unequal: bool = False
    """Loadings on the common series run from 0.2 to 1.8."""
    regional: bool = False
    """Two thirds of what is not common is shared within four regions of unequal size."""
    heteroskedastic: bool = False
    """All shocks share a stochastic variance, which doubles or halves once, beside their own."""
    later: Roots | None = None
    """What every series follows after 40% of the days."""
    odd: Roots | None = None
    """What the first member's own series follows."""

    def loadings(self) -> Floats:
        """A row for each member. The first column is the common series, and the rest are own."""
        places = np.arange(self.members)
        common = np.linspace(0.2, 1.8, self.members) if self.unequal else np.ones(self.members)
        own = np.eye(self.members)
        if self.regional:
            regions = np.eye(len(_REGIONS))[np.searchsorted(_REGIONS, (places + 1) / self.members)]
            own = np.hstack([own * (1 / 3) ** 0.5, regions * (2 / 3) ** 0.5])
        # Rolled, so that the first member, which stands for one asset alone, is a typical one.
        common = np.roll(common, self.members // 2)
        return np.column_stack([self.share**0.5 * common, (1 - self.share) ** 0.5 * own])

    def truth(self, part: str) -> tuple[float, float]:
        """The half-life and what is left after a year, for "one", "pooled", "common" or "own"."""
        each = np.eye(self.members)
        mix = {
            "one": each[:1],
            "pooled": each,
            "common": each.mean(axis=0)[None],
            "own": each - (1 - each) / (self.members - 1),
        }[part]
        squares = (mix @ self.loadings()) ** 2
        half_lives, sds = np.array([*self.common, *self.own]).T
        loads = [squares[:, 0]] * len(self.common) + [squares[:, 1:].sum(axis=1)] * len(self.own)
        variances, roots = np.column_stack(loads) * sds**2, 2 ** (-1 / half_lives)
        # Each series counts in inverse proportion to its power at periods of six days and more.
        cosines = np.cos(np.pi * np.arange(1, self.days // 3 + 1) / self.days)[:, None]
        power = ((1 - roots**2) / (1 + roots**2 - 2 * roots * cosines)).mean(axis=0)
        noise = NOISE_SD**2 * (mix**2).sum(axis=1) + (SHARED_NOISE_SD * mix.sum(axis=1)) ** 2
        moves = (1 / (variances @ power + noise)) @ variances * (roots**5 - roots**22)

        def remaining(horizon: float) -> float:
            return float(moves @ roots**horizon / moves.sum())

        return brentq(lambda horizon: remaining(horizon) - 0.5, 0, 5000), remaining(252)


def draw(design: Design, generator: np.random.Generator) -> Floats:
    """Log measures, a row for each member, with 3% missing."""
    loadings, days = design.loadings(), design.days
    market = np.ones(days)
    if design.heteroskedastic:
        market = _variances(1, days, generator)[0]
        market[int(days * generator.uniform(0.2, 0.8)) :] *= generator.choice([0.5, 2])
        market /= market.mean()

    def shocks(count: int) -> Floats:
        own = _variances(count, days, generator) if design.heteroskedastic else 1
        return (generator.gamma(4, size=(count, days)) - 4) / 2 * np.sqrt(market * own)

    def series(roots: Roots, count: int) -> Floats:
        total, cut = np.zeros((count, days)), int(CHANGE_AT * days)
        for before, after in zip(roots, design.later or roots, strict=True):
            new, level = shocks(count), generator.normal(0, before[1], (count, 1))
            for (half_life, sd), part in ((before, slice(cut)), (after, slice(cut, None))):
                path = _autoregression(new[:, part], 2 ** (-1 / half_life), sd, level)
                total[:, part] += path
                level = path[:, -1:]
        return total

    factors = np.vstack([series(design.common, 1), series(design.own, loadings.shape[1] - 1)])
    if design.odd:
        factors[1] = series(design.odd, 1)[0]
    values = loadings @ factors + NOISE_SD * shocks(design.members) + SHARED_NOISE_SD * shocks(1)
    return np.where(generator.random(values.shape) < MISSING, np.nan, values)


def _autoregression(shocks: Floats, root: float, sd: float, level: Floats) -> Floats:
    return lfilter([sd * (1 - root**2) ** 0.5], [1, -root], shocks, zi=root * level)[0]


def _variances(count: int, days: int, generator: np.random.Generator) -> Floats:
    """Of mean 1. Their logs have a root of 0.95 and a standard deviation of 0.6."""
    start = generator.normal(0, 0.6, (count, 1))
    return np.exp(_autoregression(generator.normal(size=(count, days)), 0.95, 0.6, start) - 0.18)
