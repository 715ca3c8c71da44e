"""Returns averaged with triangular weights g_j = min(j, k−j)/k, in which noise dies out."""

import numpy as np

from voltick.measures.kernels import kernel_table
from voltick.measures.paths import Paths
from voltick.measures.sampling import SampledSessions
from voltick.numerics.segments import Floats, Ints, Segments
from voltick.settings.measures import MeasureSettings


def preaveraged_variance(sample: SampledSessions) -> Floats:
    """(n · mean(y²)/G − c · rv)/(1 − c), with G = Σ g_j² and c = Σ (g_j − g_{j−1})²/2G.

    The window is k = max(3, ⌊θ√n⌋) and y_i = Σ g_j r_{i+j}. Can be negative.
    Jacod, Li, Mykland, Podolskij and Vetter (2009), Stochastic Processes and Applications 119.
    """
    n = sample.n_returns
    width = preaveraging_width(n, sample.settings)
    squares, windows = preaveraged_squares(sample.paths, width, overhang=False)
    noise_share = (width // 2) / _weight_energy(width)
    average = windows.sum(squares) / windows.sizes
    return (n * average - noise_share * sample.sums["rv"]) / (1 - noise_share)


def parzen_error(sample: SampledSessions) -> Floats:
    """√(2/3 · Σ y_i⁴ · Σ_{|h|≤H} k(h/(H+1))²), the standard error of the Parzen kernel.

    Parzen's weights are the autocorrelations of a triangle of width H + 1, so the kernel is close
    to Σ y_i², y being the returns averaged with that triangle (Jacod, Li, Mykland, Podolskij and
    Vetter 2009). This is that sum's variance for locally Gaussian y. It estimates the asymptotic
    4 · 0.269 · H/n · quarticity with the quarticity taken at the kernel's own scale.
    """
    kernel = kernel_table(sample, "parzen")
    paths = sample.batch.paths(sample.sampling, averaged_ends=True)
    width = kernel["rk_parzen_bandwidth"].to_numpy() + 1
    squares, windows = preaveraged_squares(paths, width, overhang=True)
    error = np.sqrt(2 / 3 * windows.sum(squares * squares) * kernel["parzen_energy"].to_numpy())
    return np.where(error > 0, error, np.nan)


def preaveraging_width(n: Ints, settings: MeasureSettings) -> Ints:
    # The nudge keeps a product that is a whole number from rounding to just below it.
    width = np.floor(settings.preaveraging_theta * np.sqrt(n) + 1e-9).astype(np.int64)
    return np.maximum(np.minimum(width, n), 3)


def preaveraged_squares(ticks: Paths, width: Ints, *, overhang: bool) -> tuple[Floats, Segments]:
    """y_i²/G for each window of ``width`` prices, on paths that list every point.

    With ``overhang``, also the windows that reach beyond the day, where the price is flat.
    """
    # k·y is the sum of a window's last ⌊k/2⌋ prices less that of its first ⌊k/2⌋.
    half: Ints = np.floor_divide(width, 2)
    days = ticks.days
    margin: Ints = width - 2 if overhang else np.zeros_like(width)
    windows = Segments(days.sizes + 2 * margin - width + 1)
    moves = Segments(windows.sizes + half)
    shift: Ints = days.first - margin - moves.first - 1
    start: Ints = np.arange(moves.total, dtype=np.int64) + moves.spread(shift)
    end: Ints = start + moves.spread(width - half)
    if overhang:
        first, last = moves.spread(days.first), moves.spread(days.last)
        np.clip(start, first, last, out=start)
        np.clip(end, first, last, out=end)
    differences = ticks.level[end] - ticks.level[start]
    differences[moves.first] = 0.0
    running = moves.cumsum(differences)
    before = np.arange(windows.total) + windows.spread(moves.first - windows.first)
    sums = running[before + windows.spread(half)] - running[before]
    return sums * sums / windows.spread(_weight_energy(width)), windows


def _weight_energy(width: Ints) -> Floats:
    """k² G, that is Σ min(j, k−j)²."""
    return width * (width**2 + np.where(width % 2, -1.0, 2.0)) / 12
