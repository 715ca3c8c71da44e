"""From samples to finished results: estimates, intervals, tests and flags."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl

from voltick.inference.persistence import far_lag
from voltick.inference.persistence.estimators import fit_stack
from voltick.inference.persistence.local_to_unity import (
    confidence_limits,
    half_life,
    unit_root_p_value,
)
from voltick.inference.persistence.model import NOISE_RATIO_CAP
from voltick.inference.persistence.result import FIELDS, PersistenceResult, results_of
from voltick.inference.persistence.stack import Stack
from voltick.inference.series import Floats, UsableSeries, is_daily
from voltick.numerics.flag_lists import flag_lists
from voltick.numerics.packing import packed
from voltick.numerics.segments import Bools
from voltick.results import sentences
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings

# Values fitted together: enough to hide Python's overhead, few enough to stay in the cache.
_BATCH_VALUES = 150_000
_NUMBERS = ("n_obs", "bandwidth", "estimate", "std_error", "noise_ratio", "first_stage_f")
_UNCHECKED = "There are too few values, or too little variation, to check for a slower part."

Columns = dict[str, np.ndarray]


def fit_samples(
    samples: Sequence[UsableSeries], estimators: Sequence[Estimator], options: PersistenceSettings
) -> list[list[PersistenceResult]]:
    """Every estimator on every sample, as ``results[sample][estimator]``."""
    results = iter(results_of(fit_frame(samples, estimators, options)))
    return [[next(results) for _ in estimators] for _ in samples]


def fit_frame(
    samples: Sequence[UsableSeries], estimators: Sequence[Estimator], options: PersistenceSettings
) -> pl.DataFrame:
    """The same as rows, sample by sample, with a column for each field of a result."""
    if not (samples and estimators):
        return FIELDS.empty()
    fits = _fitted(samples, estimators, options)
    of_sample = np.arange(len(samples)).repeat(len(estimators))
    is_fitted = ~np.isnan(estimate := fits["estimate"])
    lower, upper = confidence_limits(estimate, fits["std_error"], fits["n_obs"], options.level)
    statistic = fits["n_obs"] * (estimate - 1)
    is_capped = fits["noise_ratio"] >= NOISE_RATIO_CAP
    numbers = {
        **{name: fits[name] for name in _NUMBERS},
        "level": np.full(len(estimate), options.level),
        "ci_lower": lower,
        "ci_upper": upper,
        "half_life": _each(half_life, estimate),
        "half_life_lower": _each(half_life, lower),
        "half_life_upper": _each(half_life, upper),
        "noise_ratio": np.where(is_capped, np.nan, fits["noise_ratio"]),
        "first_stage_f": _where_finite(fits["first_stage_f"], is_fitted),
        "unit_root_stat": statistic,
        "unit_root_p": _each(unit_root_p_value, statistic),
        "bandwidth": np.where(is_fitted, fits["bandwidth"], np.nan),
        **{name: _where_finite(fits[name], is_fitted) for name in far_lag.COLUMNS},
    }
    first_lag, last_lag = np.tile(
        np.array([(each.first_lag, each.last_lag) for each in estimators]).T, len(samples)
    )
    of_fits = {
        "biased_by_noise": last_lag == 0,
        "weak_instruments": fits["first_stage_f"] < options.weak_f,
        "single_lag": (first_lag == last_lag) & (last_lag > 0) & (upper >= 1),
        "slower_component": numbers["far_lag_stat"] > options.far_lag_critical_value,
        "short_sample": fits["n_obs"] < options.short_sample,
        "not_converged": ~fits["converged"],
        "noise_ratio_capped": is_capped,
    }
    flags = {flag: is_raised & is_fitted for flag, is_raised in of_fits.items()}
    flags |= {flag: raised[of_sample] for flag, raised in _sample_flags(samples, options).items()}
    notes = _notes(samples, of_sample, fits["reasons"], np.isnan(numbers["far_lag_stat"]))
    columns = [
        pl.Series("estimator", [each.name for each in estimators] * len(samples)),
        *(pl.Series(name, values, nan_to_null=True) for name, values in numbers.items()),
        flag_lists(flags, len(estimate)),
        pl.Series("note", list(notes), pl.String),
    ]
    return FIELDS.conform(sample_facts(samples)[of_sample].hstack(columns))


def sample_facts(samples: Sequence[UsableSeries]) -> pl.DataFrame:
    """A row for each, on its span and what was left out of it."""
    counted = ("is_logged", "n_dropped", "n_nonpositive", "sessions_missed", "longest_gap")
    return pl.DataFrame(
        {
            "n_days": [len(sample.values) for sample in samples],
            "first_date": [sample.date_at(0) for sample in samples],
            "last_date": [sample.date_at(-1) for sample in samples],
            **{name: [getattr(sample, name) for sample in samples] for name in counted},
        }
    )


def _fitted(
    samples: Sequence[UsableSeries], estimators: Sequence[Estimator], options: PersistenceSettings
) -> Columns:
    """The fields of ``Fits`` and of the far-lag check, in the order of the rows."""
    shape = len(samples), len(estimators)
    kinds: dict[str, type] = dict.fromkeys((*_NUMBERS, *far_lag.COLUMNS), float)
    kinds |= {"converged": bool, "reasons": object}
    columns: Columns = {name: np.empty(shape, kind) for name, kind in kinds.items()}
    length = [len(sample.values) for sample in samples].__getitem__
    by_length = sorted(range(len(samples)), key=length)
    for batch in packed(by_length, length, _BATCH_VALUES, len(samples)):
        stack, rows = Stack([samples[index].values for index in batch]), np.array(batch)
        check = far_lag.far_lag_check(stack, options.near_lags, options.far_lags, options.bandwidth)
        for name, values in zip(far_lag.COLUMNS, vars(check).values(), strict=True):
            columns[name][rows] = values[:, None]
        for place, estimator in enumerate(estimators):
            fits = vars(fit_stack(stack, estimator, options.bandwidth))
            for name in columns.keys() & fits.keys():
                columns[name][rows, place] = fits[name]
    return {name: values.ravel() for name, values in columns.items()}


def _sample_flags(samples: Sequence[UsableSeries], options: PersistenceSettings) -> Columns:
    """Warnings about a sample's spacing, and what was left out of it."""
    kept, left_out, gap = np.array(
        [
            (len(each.values), each.n_dropped + each.sessions_missed, each.longest_gap)
            for each in samples
        ]
    ).T
    return {
        "not_daily": np.array(
            [each.raw_dates is not None and not is_daily(each.raw_dates) for each in samples]
        ),
        "long_gap": gap > options.long_gap,
        "many_left_out": left_out > options.max_share_left_out * (left_out + kept),
    }


def _notes(
    samples: Sequence[UsableSeries], of_sample: np.ndarray, reasons: np.ndarray, is_unchecked: Bools
) -> Iterator[str | None]:
    accounts = np.array([sample.account() for sample in samples], object)[of_sample]
    for reason, account, lacks_check in zip(reasons, accounts, is_unchecked.tolist(), strict=True):
        if reason:
            yield sentences(reason, account)
        else:
            yield sentences(account, _UNCHECKED) if lacks_check else account


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.tolist()), float, len(values))


def _where_finite(values: Floats, is_fitted: Bools) -> Floats:
    return np.where(is_fitted & np.isfinite(values), values, np.nan)
