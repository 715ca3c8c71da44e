"""The searches that skip work, against those that skip none."""

import numpy as np
import pytest
from scipy.signal import lfilter

from voltick.inference.components.fit import decay_of
from voltick.inference.components.grids import ACCEPTED, FAST, HALF_LIVES, MIXTURE, SHARES, SLOW
from voltick.inference.components.likelihood import fit_mixture
from voltick.inference.components.roots import fit_roots, full_losses, one_root_losses, roots_from
from voltick.inference.components.spectrum import spectrum_of


@pytest.fixture(
    scope="module", params=[(300, 0.9, 0.0), (1200, 0.99, 0.3), (6000, 0.998, 0.2)], ids=str
)
def spectrum(request):
    days, root, fast_sd = request.param
    slow, fast, noise = np.random.default_rng(days).normal(size=(3, days))
    latent = lfilter([0.2], [1, -root], slow) + lfilter([fast_sd], [1, -0.8], fast)
    return spectrum_of(latent + 0.3 * noise)


def test_the_roots_are_those_of_the_whole_grid(spectrum):
    points = np.nonzero((SLOW[:, None] > FAST)[..., None] & (SHARES < 1))
    losses = np.full((len(SLOW), len(FAST), len(SHARES)), np.inf)
    losses[points], losses[:, 0, -1] = full_losses(spectrum, *points), one_root_losses(spectrum)
    found, expected = fit_roots(spectrum), roots_from(losses, spectrum.kappa)
    assert (found.slow, found.fast, found.share) == (expected.slow, expected.fast, expected.share)
    assert found.two_roots_loss == pytest.approx(expected.two_roots_loss, abs=1e-10)


def test_a_limit_is_rejected_from_a_cold_start_and_its_neighbour_is_not(spectrum):
    roots = 2 ** (-1 / HALF_LIVES[MIXTURE])
    moves = (roots[:, None] ** np.arange(5, 22)).sum(axis=1)

    def is_accepted(horizon, share):
        row = moves * (roots**horizon - share) / (moves @ spectrum.mixture.weights[:-1])
        refit = fit_mixture(
            spectrum.data,
            spectrum.shapes.mixture,
            spectrum.mixture.expected,
            constraint=np.append(1e5 * row, 0),
        )
        return refit.loss - spectrum.mixture.loss <= ACCEPTED * spectrum.kappa

    decay, limits = decay_of(spectrum), []
    for horizon in (2, 5, 22, 66, 252):
        left = decay.remaining(horizon)
        limits += [(horizon, left.lower, 0.01), (horizon, left.upper, -0.01)]
    inner = [limit for limit in limits if 0 < limit[1] < 1]
    assert len(inner) >= 3
    for horizon, share, step in inner:
        assert not is_accepted(horizon, share) and is_accepted(horizon, share + step)
