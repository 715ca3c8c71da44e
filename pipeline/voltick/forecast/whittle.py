"""What the IV persistence leaves open in the latent model, fitted by Whittle's likelihood.

The likelihood is that of x_t − φ_s x_{t−1}, whose spectrum has no peak to leak from:

    var(ε) + g(φ_s) · (var(ν)/g(φ_f) + var(η)),    g(φ) = 1 − 2φ cos ω + φ²
"""

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.forecast.optimize import minimize_in_box
from voltick.forecast.predictions import CannotFit
from voltick.forecast.state_space import LatentModel
from voltick.inference.persistence.model import NOISE_RATIO_CAP

_CHI_SQUARED_95 = 3.841458820694124
_NOISE_RATIOS = np.append(0.0, np.geomspace(0.01, NOISE_RATIO_CAP, 121))
"""Steps of 10%, far finer than the ratio can be told from a window."""


def _periodogram(log_variance: Floats, slow_root: float) -> tuple[Floats, Floats]:
    """Its ordinates, and the cosines of their frequencies."""
    changes = log_variance[1:] - slow_root * log_variance[:-1]
    count = len(changes)
    harmonics = np.arange(1, (count + 1) // 2)
    ordinates = np.abs(np.fft.rfft(changes - changes.mean())[harmonics]) ** 2 / count
    return ordinates, np.cos(2 * np.pi * harmonics / count)


def _gain(root: float, cosines: Floats) -> Floats:
    return 1 - 2 * root * cosines + root**2


def checked_noise_ratio(log_variance: Floats, persistence: float, noise_ratio: float) -> float:
    """The noise ratio as given, or the most likely one if a 5% likelihood-ratio test rejects it.

    The IV noise ratio rests on one autocorrelation near −1/2. Where sampling error takes that
    to −1/2, the ratio explodes and the filter would stop following the data.
    """
    ordinates, cosines = _periodogram(log_variance, persistence)
    ratios = np.append(_NOISE_RATIOS, noise_ratio)
    shapes = np.multiply.outer(ratios, _gain(persistence, cosines))
    shapes += 1
    scales = np.vecdot(np.reciprocal(shapes), ordinates) / len(cosines)
    losses = np.log(shapes, out=shapes).sum(axis=1) + len(cosines) * np.log(scales)
    is_rejected = 2 * (losses[-1] - losses.min()) > _CHI_SQUARED_95
    return float(ratios[losses.argmin()]) if is_rejected else noise_ratio


def two_components(log_variance: Floats, slow_root: float) -> LatentModel | None:
    """The three variances and the fast root around a given slow one; None if none is found."""
    ordinates, cosines = _periodogram(log_variance, slow_root)
    scale, slow_gain = float(ordinates.mean()), _gain(slow_root, cosines)
    scaled, count = ordinates / scale, len(cosines)

    def objective(point: Floats) -> tuple[float, Floats]:
        slow, fast, noise, fast_root = point.tolist()
        fast_gain = _gain(fast_root, cosines)
        shape = slow_gain / fast_gain
        spectrum = slow + fast * shape + noise * slow_gain
        ratios = scaled / spectrum
        pull = (1 - ratios) / spectrum
        by_root = 2 * fast * pull.dot(shape * (cosines - fast_root) / fast_gain)
        gradient = np.array([pull.sum(), pull.dot(shape), pull.dot(slow_gain), by_root])
        return (np.log(spectrum) + ratios).sum() / count, gradient / count

    starts = [(0.03, 0.2, 0.35, 0.7 * slow_root), (0.1, 0.5, 0.1, 0.3 * slow_root)]
    bounds = [(1e-5, 10.0), (0.0, 10.0), (0.0, 10.0), (0.0, slow_root)]
    try:
        slow, fast, noise, fast_root = minimize_in_box(objective, starts, bounds).tolist()
    except CannotFit:
        return None
    # At these limits the fast component is absent, is noise, or is the slow one again.
    if fast == 0 or fast_root in (0, slow_root):
        return None
    mean = float(log_variance.mean())
    return LatentModel(mean, slow_root, slow * scale, noise * scale, fast_root, fast * scale)
