"""A book's correlations: those of daily returns, and a basket's among the members that have them.

They are held as loadings, a row of length one for each position. Whatever is done to the rows,
their products form a positive semidefinite matrix.
"""

import numpy as np

from voltick.book.panel import LEAST_RETURNS, Panel
from voltick.numerics.segments import Floats

_DAYS, _DECAY = 250, 0.98
_WEIGHTS = _DECAY ** np.arange(_DAYS)[::-1]
_ROOTS = np.sqrt(_WEIGHTS)
_LARGEST_SHOCK = 5.0
"""Else one crash would be all that the correlations know."""
_NEARLY_WHOLE = 0.95


class Correlations:
    """Those known before each day of a panel, and after its last."""

    def __init__(self, panel: Panel) -> None:
        has = np.isfinite(panel.returns)
        counts = np.vstack([np.zeros((_DAYS + 1, has.shape[1]), int), has.cumsum(axis=0)])
        self.is_known = counts[_DAYS:] - counts[:-_DAYS] >= LEAST_RETURNS
        """By day and position: whether it has enough recent returns."""
        # The first returns have no forecast to speak of, so each is scaled with its own help.
        is_early = counts[_DAYS:-1] < LEAST_RETURNS
        scales = np.where(is_early, panel.volatilities[1:], panel.volatilities[:-1])
        shocks = np.nan_to_num(panel.returns / scales).clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
        self._shocks, self._has = (
            np.pad(np.ascontiguousarray(values.T, float), ((0, 0), (_DAYS, 0)))
            for values in (shocks, has)
        )

    def pulls(self, day: int, exposures: Floats, intraday: Floats | None = None) -> Floats:
        """R x, without the cost of R. A position that is not known yet has no exposure."""
        if intraday is not None and np.isfinite(np.diag(intraday)[exposures != 0]).all():
            return np.nan_to_num(intraday) @ exposures
        loadings = self._loadings(day, intraday)
        return loadings @ (exposures @ loadings)

    def next_matrix(self, exposures: Floats, intraday: Floats | None = None) -> Floats:
        """A position that is not known yet is taken to lose whenever the others do."""
        loadings, is_known = self._loadings(len(self.is_known) - 1, intraday), self.is_known[-1]
        direction = exposures[is_known] @ loadings[is_known]
        if not direction.any():
            direction[0] = 1.0
        direction /= np.linalg.norm(direction)
        loadings[~is_known] = np.outer(np.sign(exposures[~is_known]), direction)
        return loadings @ loadings.T

    def _loadings(self, day: int, intraday: Floats | None) -> Floats:
        window = slice(day, day + _DAYS)
        rows, has = self._shocks[:, window] * _ROOTS, self._has[:, window]
        shares = has @ _WEIGHTS
        is_whole = shares >= _NEARLY_WHOLE * shares.max()
        if (has_gaps := ~is_whole & self.is_known[day]).any():
            average = (is_whole / is_whole.sum()) @ rows
            own_shares = shares[has_gaps] / shares.max()
            rows[has_gaps] = _filled(rows[has_gaps], has[has_gaps], own_shares, average)
        lengths = np.sqrt(np.vecdot(rows, rows))
        rows[lengths == 0, 0] = 1.0  # Its price has not moved.
        rows /= np.where(lengths > 0, lengths, 1.0)[:, None]
        return rows if intraday is None else _with_block(rows, intraday)


def _filled(rows: Floats, has: Floats, shares: Floats, average: Floats) -> Floats:
    """On the days that a position lacks, the others' average stands in, times its beta on that.

    What the average leaves unexplained is scaled up to count for all the days.
    """
    betas = (rows @ average) / np.maximum(has @ average**2, 1e-12)
    explained = np.outer(betas, average)
    return explained + (rows - explained * has) / np.sqrt(shares)[:, None]


def _with_block(rows: Floats, intraday: Floats) -> Floats:
    """The nearest loadings whose members have these correlations; NaN marks who is none.

    This is the orthogonal Procrustes problem: Schönemann (1966), Psychometrika 31(1).
    """
    members = np.flatnonzero(np.isfinite(np.diag(intraday)))
    values, vectors = np.linalg.eigh(intraday[np.ix_(members, members)])
    root = vectors * np.sqrt(np.maximum(values, 0))
    rows = np.pad(rows, ((0, 0), (0, max(len(members) - _DAYS, 0))))
    left, _, right = np.linalg.svd(root.T @ rows[members], full_matrices=False)
    rows[members] = root @ left @ right
    return rows
