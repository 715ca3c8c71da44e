"""Simulated basket-days with a known correlation, and series of noisy betas."""

import numpy as np
from scipy.signal import lfilter

from voltick.covariance.day import relate_day
from voltick.covariance.window import MemberDay
from voltick.settings.measures import MeasureSettings

SECONDS, NANOSECONDS = 23_400, 10**9
EDGES = np.array([0, SECONDS * NANOSECONDS])


def simulated_day(chance, counts, correlation=0.6, noise=1e-8, lagging=False, jump=0.0):
    """Daily variances of 1e-4, three times higher at the ends than at midday."""
    times = [np.unique(chance.integers(1, EDGES[1], count)) for count in counts]
    # Half of each move reaches the last member late, by an exponential delay of 30 seconds.
    grid = np.unique(np.concatenate([EDGES, *times]))
    share = grid / EDGES[1] - 0.5
    deviations = np.sqrt(1e-4 * np.diff(share + 0.4 * share * (4 * share**2 - 1)))
    common, members = chance.standard_normal(len(deviations)), []
    when = chance.integers(EDGES[1] // 20, EDGES[1] - EDGES[1] // 20)
    for place, own in enumerate(times):
        shocks = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * chance.standard_normal(
            len(common)
        )
        path = np.append(0, np.cumsum(deviations * shocks)) + jump * (grid > when)
        level = path[grid.searchsorted(own)]
        if lagging and place == len(times) - 1:
            tenths, keep = np.arange(10 * SECONDS + 1) * (NANOSECONDS // 10), np.exp(-1 / 300)
            late = lfilter([1 - keep], [1, -keep], path[grid.searchsorted(tenths, "right") - 1])
            level = (level + late[own // (NANOSECONDS // 10)]) / 2
        prices = 100 * np.exp(level + np.sqrt(noise) * chance.standard_normal(len(own)))
        members.append(MemberDay(EDGES, own, prices))
    return members


def matrices(members, measures):
    return relate_day(members, measures, MeasureSettings(), 3600).matrices


def measured_series(chance, series, deviation, root, days):
    """A true AR(1) beta or Fisher correlation, measured from 78 synchronous returns a day."""

    def autoregression(sd, root):
        shocks = chance.standard_normal(days) * sd * np.sqrt(1 - root**2)
        shocks[0] /= np.sqrt(1 - root**2)
        return lfilter([1], [1, -root], shocks)[:, None]

    market, own = chance.standard_normal((2, days, 78))
    if series == "beta":
        shared = autoregression(0.4, 0.98)
        market, own = (
            market * np.exp(shared),
            1.5 * own * np.exp(shared + autoregression(0.2, 0.98)),
        )
        asset = (1 + autoregression(deviation, root)) * market + own
        return np.vecdot(market, asset) / np.vecdot(market, market)
    correlation = np.tanh(0.6 + autoregression(deviation, root))
    asset = correlation * market + np.sqrt(1 - correlation**2) * own
    return np.arctanh(
        np.vecdot(market, asset) / np.sqrt(np.vecdot(market, market) * np.vecdot(asset, asset))
    )
