"""The members' mean spectrum, counted as so many independent series as it is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from voltick.inference.components.likelihood import Periodogram
from voltick.inference.components.spectrum import SeriesSpectrum, Spectrum, mixture_of, spectra_of
from voltick.inference.series import Floats, is_constant

_MOST_WORTH = 10
"""Narrower intervals would show the small bias of what is left after a year."""
_WIDE, _NARROWEST = 15, 3
_VALUES_AT_ONCE = 100_000


@dataclass(frozen=True)
class PooledSpectrum(Spectrum):
    n_members: int
    worth: Floats
    """For each frequency, the number of independent series that the members equal."""


def pooled_spectrum(rows: Floats) -> PooledSpectrum | None:
    """Of those rows that vary, or None if none does."""
    varying = rows[~is_constant(rows)]
    return pool_spectra(spectra_of(varying)) if len(varying) else None


def pool_spectra(members: Sequence[SeriesSpectrum]) -> PooledSpectrum:
    """The members' mean P and mean κ, with each bin's n multiplied by its mean worth."""
    shapes = members[0].shapes
    worth = worth_by_frequency(np.array([each.standardized for each in members]))
    data = Periodogram(
        shapes.bins.counts * shapes.bins.mean(worth),
        np.mean([each.data.power for each in members], axis=0),
    )
    kappa = float(np.mean([each.kappa for each in members]))
    return PooledSpectrum(shapes, data, mixture_of(data, shapes), kappa, len(members), worth)


def worth_by_frequency(standardized: Floats) -> Floats:
    """The lesser of a wide window's worth and a narrow one's, and at most 10.

    The narrow window finds members that share only their slowest moves.
    """
    count = standardized.shape[1]
    worth = _worth(standardized, np.full(count, _WIDE))
    narrow = np.maximum(np.arange(1, 2 * _WIDE) // 2, _NARROWEST)
    worth[: len(narrow)] = np.minimum(worth[: len(narrow)], _worth(standardized, narrow))
    return np.minimum(worth, _MOST_WORTH)


def _worth(standardized: Floats, radii: np.ndarray) -> Floats:
    """N / (1 + max(M B − N(N−1), 0) / (N (M−1))) at the first frequencies, one for each radius.

    B is the sum over pairs of members of their squared correlation, on the M frequencies within
    the radius. With rows of length 1, B + N is the squared norm of an M by M Gram matrix, so the
    cost is linear in the number of members N.
    """
    members, count = standardized.shape
    offsets = np.arange(-_WIDE, _WIDE + 1)
    places = np.arange(len(radii))[:, None] + offsets
    inside = (np.abs(offsets) <= radii[:, None]) & (places >= 0) & (places < count)
    padded = np.pad(standardized, ((0, 0), (_WIDE, _WIDE)))
    windows = sliding_window_view(padded, len(offsets), axis=1).swapaxes(0, 1)[: len(radii)]
    pairs, step = np.empty(len(radii)), max(_VALUES_AT_ONCE // (members * len(offsets)), 1)
    for first in range(0, len(radii), step):
        part = slice(first, first + step)
        rows = np.multiply(windows[part], inside[part, None], order="C")
        lengths = np.sqrt(np.einsum("jim,jim->ji", rows, rows))
        rows /= np.where(lengths > 0, lengths, 1.0)[..., None]
        gram = rows.swapaxes(1, 2) @ rows
        pairs[part] = np.einsum("jmn,jmn->j", gram, gram) - members
    sizes = inside.sum(axis=1)
    excess = np.maximum(sizes * pairs - members * (members - 1), 0)
    return members / (1 + excess / (members * (sizes - 1)))
