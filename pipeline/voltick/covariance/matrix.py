"""Whole matrices from pairs: members that lack values are left out, and the rest is repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.numerics.segments import Bools, Floats, Ints
from voltick.results import Result, block, number, raised_flags, sentences
from voltick.tables.baskets import BASKET_FLAGS

_ROUNDING = 1e-12
_SHOWN = 8


def correlations_of(shared: Floats, one: Floats, other: Floats) -> Floats:
    """NaN unless both variances are positive."""
    return shared / np.sqrt(np.where((one > 0) & (other > 0), one * other, np.nan))


def complete_members(is_null: Bools) -> Ints:
    """Those left when the one with most nulls, or the later of equals, goes until none remains."""
    is_kept, nulls = np.ones(len(is_null), bool), is_null.sum(axis=1)
    while nulls.any():
        worst = len(nulls) - 1 - nulls[::-1].argmax()
        is_kept[worst] = False
        nulls = (nulls - is_null[worst]) * is_kept
    return np.flatnonzero(is_kept)


def repaired_correlations(correlations: Floats, floor: float = 0.0) -> tuple[Floats, bool]:
    """Eigenvalues below the floor are raised to it, and the diagonal is scaled back to 1."""
    values, vectors = np.linalg.eigh(correlations)
    if values.min(initial=1) >= floor - _ROUNDING:
        return correlations, False
    rebuilt = (vectors * np.maximum(values, floor)) @ vectors.T
    scale = np.sqrt(np.diag(rebuilt))
    return (rebuilt + rebuilt.T) / 2 / np.outer(scale, scale), True


def whole_matrix(pairs: Floats, floor: float = 0.0) -> tuple[Ints, Floats, bool]:
    """The members kept, their positive semidefinite matrix, and whether it needed repair."""
    variances = np.diag(pairs)
    correlations = correlations_of(pairs, variances[:, None], variances)
    kept = complete_members(np.isnan(correlations))
    cells, scale = np.ix_(kept, kept), np.sqrt(variances[kept])
    repaired, is_repaired = repaired_correlations(correlations[cells], floor)
    return kept, repaired * np.outer(scale, scale) if is_repaired else pairs[cells], is_repaired


def member_places(rows: pl.DataFrame, symbols: Sequence[str]) -> tuple[Ints, Ints]:
    """Where each row's ``symbol_a`` and ``symbol_b`` stand among these members."""
    a, b = (rows[side].cast(pl.Enum(symbols)).to_physical() for side in ("symbol_a", "symbol_b"))
    return a.to_numpy().astype(np.int64), b.to_numpy().astype(np.int64)


def matrix_from(rows: pl.DataFrame, symbols: Sequence[str]) -> Floats:
    """Rows of ``symbol_a``, ``symbol_b`` and ``value`` as a square; NaN where there is none."""
    matrix, (a, b) = np.full((len(symbols), len(symbols)), np.nan), member_places(rows, symbols)
    matrix[a, b] = matrix[b, a] = rows["value"].to_numpy()
    return matrix


@dataclass(frozen=True, repr=False, eq=False)
class CovarianceMatrix(Result):
    """A positive semidefinite matrix of daily covariances, and what was done to make it one."""

    title: str
    symbols: tuple[str, ...]
    values: Floats
    left_out: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    @property
    def note(self) -> str | None:
        absent = f"Left out for lack of values: {', '.join(self.left_out)}."
        repair = BASKET_FLAGS["repaired"].meaning if "repaired" in self.flags else None
        return sentences(absent if self.left_out else None, repair)

    @property
    def correlations(self) -> Floats:
        return correlations_of(self.values, np.diag(self.values)[:, None], np.diag(self.values))

    def variance(self, weights: Mapping[str, float] | None = None) -> float:
        """A portfolio's variance w′Sw, which leaves out the night.

        Parameters
        ----------
        weights
            By symbol; by default equal. A member that is not named has none.

        Returns
        -------
        float
            In squared log returns a day.
        """
        if weights is None:
            return float(self.values.mean())
        if unknown := sorted(weights.keys() - set(self.symbols)):
            raise UsageError(f"The matrix lacks {', '.join(unknown)}. {self.note or ''}".strip())
        vector = np.array([weights.get(symbol, 0.0) for symbol in self.symbols])
        return float(vector @ self.values @ vector)

    def least_variance_weights(self) -> dict[str, float]:
        """The weights S⁻¹1/(1′S⁻¹1), which have the least variance of any that sum to 1.

        Returns
        -------
        dict
            By symbol.
        """
        if np.linalg.eigvalsh(self.correlations).min(initial=1) < 1e-10:
            raise UsageError("The matrix is singular. Take a forecast, which never is.")
        weights = np.linalg.solve(self.values, np.ones(len(self.symbols)))
        return dict(zip(self.symbols, (weights / weights.sum()).tolist(), strict=True))

    def to_frame(self) -> pl.DataFrame:
        """``symbol``, and a column for each member."""
        names = pl.Series("symbol", self.symbols, pl.String)
        return pl.DataFrame([names, *map(pl.Series, self.symbols, self.values)])

    def summary(self) -> str:
        shown = self.symbols[:_SHOWN]
        rows: list[Any] = [
            (symbol, *(number(value, ".3e") for value in row[:_SHOWN]))
            for symbol, row in zip(shown, self.values, strict=False)
        ]
        more = f"{len(shown)} of {len(self.symbols)} members are shown."
        remarks = [more if shown != self.symbols else None, self.note]
        return block(self.title, [("", *shown), *rows], remarks)


def handed_out(title: str, rows: pl.DataFrame, symbols: Sequence[str]) -> CovarianceMatrix:
    """From one matrix's rows of ``covariances`` or ``covariance_forecasts``."""
    if "measure" in rows.columns and "semicov_mixed_5m" in rows["measure"]:
        raise UsageError(
            "semicov_mixed_5m has a zero diagonal, so it is no covariance matrix. Read its pairs."
        )
    kept, values, is_repaired = whole_matrix(matrix_from(rows, symbols))
    names = tuple(symbols[place] for place in kept)
    left_out = tuple(symbol for symbol in symbols if symbol not in names)
    stored = rows["flags"].explode().drop_nulls().unique().sort() if "flags" in rows.columns else ()
    flags = (*stored, *raised_flags(repaired=is_repaired, members_left_out=left_out))
    values.setflags(write=False)
    return CovarianceMatrix(title, names, values, left_out, flags)
