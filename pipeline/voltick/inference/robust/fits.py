"""Each instrument's first stage and confidence sets, for one choice of lags and regressors."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from voltick.inference.robust.algebra import Floats, has_full_rank, orthonormal
from voltick.inference.robust.first_stage import first_stage
from voltick.inference.robust.forward_filter import forward_filter_sets
from voltick.inference.robust.projection import Sets, projected_sets
from voltick.inference.robust.rows import Rows, first_stage_rows, structural_rows
from voltick.inference.robust.sample import InstrumentSample
from voltick.inference.robust.sets import PERSISTENCE_GRID
from voltick.settings.ranking import METHODS, NO_REGRESSORS

_VALUES_IN_A_BATCH = 1_500_000


@dataclass
class Fit:
    series: tuple[str, ...]
    """The instrument's measures: one, or several combined."""
    lags: int
    regressors: str
    problem: str | None = None
    """Why there is no result."""
    first_stage_f: float = np.nan
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """The first stage's residuals."""
    sets: Sets = field(default_factory=dict)

    @property
    def name(self) -> str:
        return "+".join(self.series)

    @property
    def mean_strength(self) -> float | None:
        """The mean strength of Ahsan's four sets; None if one is empty or absent."""
        found = [self.sets[method].strength for method in METHODS[1:] if method in self.sets]
        strengths = [strength for strength in found if strength is not None]
        return round(sum(strengths) / 4, 12) if len(strengths) == 4 else None


def fit_instruments(
    sample: InstrumentSample,
    instruments: Sequence[tuple[str, ...]],
    lags: int,
    regressors: str,
    *,
    projected: bool = True,
) -> list[Fit]:
    """Fit instruments of equally many series. Without ``projected``, FF is the only method."""
    fits = [Fit(series, lags, regressors) for series in instruments]
    exogenous = sample.problem(lags) or _regressor_values(sample, lags, regressors)
    if isinstance(exogenous, str):
        for fit in fits:
            fit.problem = exogenous
        return fits
    for fit in fits:
        problems = [sample.instrument(name).problem for name in fit.series]
        fit.problem = " ".join(filter(None, problems)) or None

    def rows_of(batch: list[Fit]) -> Rows:
        series = np.array(
            [[sample.instrument(name).values for name in fit.series] for fit in batch]
        )
        return first_stage_rows(sample.proxy, exogenous, series, lags)

    for batch in _batches(fits, sample):
        _screen(batch, rows_of(batch))
    for batch in _batches(fits, sample):
        rows = rows_of(batch)
        for fit, statistic, errors in zip(batch, *first_stage(rows), strict=True):
            fit.first_stage_f, fit.errors = float(statistic), errors
            if np.isinf(statistic):
                fit.problem = (
                    f"{fit.name} predicts the next squared return exactly, so it uses later days. "
                    "Date each value by the day on whose close it is known."
                )
    for batch in _batches(fits, sample):
        rows = structural_rows(rows_of(batch))
        for fit, found in zip(batch, forward_filter_sets(rows, sample.settings.level), strict=True):
            fit.sets["ff"] = found
        if projected and sample.settings.methods != ("ff",):
            others = projected_sets(rows, sample.nuisance, sample.settings)
            for fit, sets in zip(batch, others, strict=True):
                fit.sets |= sets
    return fits


def _regressor_values(sample: InstrumentSample, lags: int, regressors: str) -> Floats | str:
    """The regressors besides the constant, or why they cannot be used."""
    names = [] if regressors == NO_REGRESSORS else regressors.split("+")
    columns = [sample.regressor(name) for name in names]
    for column in columns:
        if column.problem:
            return f"A regressor cannot be used. {column.problem}"
    values = np.reshape([column.values for column in columns], (len(names), sample.n_days))
    rows = structural_rows(first_stage_rows(sample.proxy, values, sample.proxy[None, None], lags))
    if not rows.has_independent_regressors():
        return f"The regressors ({regressors}) are constant or collinear."
    if names and not has_full_rank(
        np.array([rows.current, rows.previous]), orthonormal(rows.regressors)
    ):
        return (
            f"The regressors ({regressors}) contain the log squared return, "
            "whose persistence is to be estimated."
        )
    return values


def _screen(batch: list[Fit], rows: Rows) -> None:
    """Give a reason to each instrument that cannot enter the regressions."""
    structural = structural_rows(rows)
    n_columns = rows.instruments.shape[1] + len(rows.regressors)
    if 2 * n_columns > structural.size:
        for fit in batch:
            fit.problem = f"{structural.size} rows are too few for {n_columns} columns."
        return
    is_usable = has_full_rank(rows.instruments, orthonormal(rows.regressors))
    is_usable &= has_full_rank(structural.instruments, orthonormal(structural.regressors))
    for fit, usable in zip(batch, is_usable, strict=True):
        if not usable:
            fit.problem = (
                f"The lags of {fit.name} are constant, or collinear with one another "
                "or with the regressors."
            )


def _batches(fits: list[Fit], sample: InstrumentSample) -> list[list[Fit]]:
    """The fits that have no problem so far, in batches whose largest arrays stay small."""
    usable = [fit for fit in fits if fit.problem is None]
    if not usable:
        return []
    width, settings = usable[0].lags * len(usable[0].series), sample.settings
    values_each = max(
        width * width * sample.n_days,
        width * width * PERSISTENCE_GRID.size // 2,
        50 * width * settings.draws * max(len(settings.draw_degrees), 1),
    )
    size = max(_VALUES_IN_A_BATCH // values_each, 1)
    return [usable[start : start + size] for start in range(0, len(usable), size)]
