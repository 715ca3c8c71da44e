"""One asset's persistence tables."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import polars as pl

from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.declare import SettingsRead
from voltick.analysis.headline import SQUARED_RETURNS, command_to_choose
from voltick.inference.persistence.acf import fit_acf
from voltick.inference.persistence.assemble import fit_frame
from voltick.inference.persistence.influence import influential_day
from voltick.inference.persistence.rolling import unfitted_rows, window_rows
from voltick.inference.series import UsableSeries
from voltick.numerics.flag_lists import flag_lists
from voltick.results import sentences
from voltick.settings.estimators import Estimator
from voltick.tables.declare import Table
from voltick.tables.persistence import ACF, PERSISTENCE, PERSISTENCE_ROLLING

SPREADS = ("quoted_spread", "effective_spread")
_NUMBERS = (
    *("estimate", "ci_lower", "ci_upper", "unit_root_p"),
    *("half_life", "half_life_lower", "half_life_upper"),
)
_IN_SUMMARY = ("estimator", "n_obs", "level", "flags", "note", *_NUMBERS)


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    tables = persistence_tables(asset, settings)
    if asset.headline is None:
        return tables, {}
    fits = tables[PERSISTENCE.name].filter(measure=asset.headline).iter_rows(named=True)
    by_estimator = {fit["estimator"]: fit for fit in fits}
    fit = by_estimator[settings.estimation.estimator]
    share = summary_share(fit)
    if fit["estimate"] is not None and "weak_instruments" not in fit["flags"]:
        sample, estimator = measure_sample(asset, asset.headline), Estimator.parse(fit["estimator"])
        if day := influential_day(sample, estimator, settings.persistence.bandwidth):
            share["flags"] = ["influential_day", *fit["flags"]]
            moved = f"Without {day.date} the estimate is {day.estimate_without:.3f}."
            share["influential_date"] = day.date
            share["note"] = sentences(moved, fit["note"])
    return tables, share | {"ols_estimate": by_estimator.get("ols", {}).get("estimate")}


def summary_share(fit: dict[str, Any]) -> dict[str, Any]:
    """What ``summary`` takes from a row of ``persistence``: no number that means nothing."""
    share = {name: fit[name] for name in _IN_SUMMARY}
    if _is_meaningless(fit):
        share |= dict.fromkeys(_NUMBERS) | {"flags": ["cannot_tell", *fit["flags"]]}
    return share


def _is_meaningless(fit: dict[str, Any]) -> bool:
    """Weak instruments, and a value that is no persistence or an interval as wide as 0 to 1."""
    if "weak_instruments" not in fit["flags"]:
        return False
    return not 0 <= fit["estimate"] <= 1.1 or fit["ci_upper"] - fit["ci_lower"] >= 1


def persistence_tables(asset: AssetData, settings: SettingsRead) -> Tables:
    """``persistence``, ``persistence_rolling`` and ``acf``."""
    section = settings.persistence
    rolling, acf = [], []
    for measure in measures_in_depth(asset, settings):
        sample = measure_sample(asset, measure)
        fits = _windows(asset.symbol, sample, measure, settings)
        rolling.append(_of_measures(fits.rename({"last_date": "end_date"}), [measure]))
        curves = fit_acf(sample, section.acf_instrument_lags, section.acf_max_lag)
        acf.append(curves.to_frame().with_columns(measure=pl.lit(measure)))
    return {
        PERSISTENCE.name: _estimates(asset, _chosen_measures(asset, section.measures), settings),
        PERSISTENCE_ROLLING.name: _stack(PERSISTENCE_ROLLING, rolling, asset.symbol),
        ACF.name: _stack(ACF, acf, asset.symbol),
    }


def _windows(
    symbol: str, sample: UsableSeries, measure: str, settings: SettingsRead
) -> pl.DataFrame:
    section = settings.persistence
    estimators = with_headline(section.rolling_estimators, settings)
    if reason := too_noisy_for("windows of a few years", symbol, measure, settings):
        return unfitted_rows(sample, estimators, section, reason)
    return window_rows(sample, estimators, section.rolling_window, section.rolling_step, section)[1]


def persistence_rows(asset: AssetData, measure: str, settings: SettingsRead) -> pl.DataFrame:
    """The rows of ``persistence`` for one measure."""
    return _estimates(asset, [measure], settings)


def measures_in_depth(asset: AssetData, settings: SettingsRead) -> list[str]:
    """The headline and, if the asset has it, the second measure."""
    second = settings.estimation.second_measure
    chosen = [asset.headline, second if second in asset.measures else None]
    return list(dict.fromkeys(filter(None, chosen)))


def too_noisy_for(what: str, symbol: str, measure: str, settings: SettingsRead) -> str | None:
    """Why squared returns that merely stand in for a realized measure get no such fit."""
    named = settings.estimation
    if measure != SQUARED_RETURNS or measure in (named.measure, named.second_measure):
        return None
    command = command_to_choose(symbol, measure)
    return f"Squared daily returns are too noisy for {what}. To fit them anyway, run {command}."


def measure_sample(asset: AssetData, measure: str) -> UsableSeries:
    """A measure as estimation takes it, from its first day with a value to its last."""
    info = asset.measures.get(measure)
    log = info is not None and info.transform == "log"
    column = asset.daily.get_column(measure, default=None)
    if column is None or column.null_count() == len(column):
        return UsableSeries.screen(np.empty(0), log=log)
    values = column.to_numpy()
    present = np.flatnonzero(~np.isnan(values))
    rows = slice(present[0], present[-1] + 1)
    missed = asset.daily.get_column("sessions_missed")
    return UsableSeries.screen(
        values[rows],
        log=log,
        dates=asset.daily.get_column("date").to_numpy()[rows],
        missed=None if missed.has_nulls() else missed.to_numpy()[rows].astype(np.int64),
    )


def with_headline(names: Sequence[str], settings: SettingsRead) -> list[Estimator]:
    return list(map(Estimator.parse, dict.fromkeys([*names, settings.estimation.estimator])))


def _chosen_measures(asset: AssetData, wanted: Sequence[str]) -> list[str]:
    own = [info for name, info in asset.measures.items() if name not in asset.attached]
    chosen = [asset.headline] if asset.headline else []
    for entry in wanted:
        if entry == "auto":
            chosen += [
                info.name
                for info in own
                if info.unit == "variance"
                or info.family == "ext"
                or info.name in (SQUARED_RETURNS, *SPREADS)
            ]
        elif set(entry) & set("*?["):
            chosen += [info.name for info in own if fnmatchcase(info.name, entry)]
        else:
            # A name that the asset lacks keeps its rows, so that a misspelling shows.
            chosen.append(entry)
    return sorted(set(chosen))


def _estimates(asset: AssetData, measures: Sequence[str], settings: SettingsRead) -> pl.DataFrame:
    samples = [measure_sample(asset, measure) for measure in measures]
    estimators = with_headline(settings.persistence.estimators, settings)
    fits = _of_measures(fit_frame(samples, estimators, settings.persistence), measures)
    if absent := [name for name, each in zip(measures, samples, strict=True) if not len(each.raw)]:
        note = pl.format("There is no value of {} in the sample.", "measure")
        fits = fits.with_columns(
            note=pl.when(pl.col("measure").is_in(absent)).then(note).otherwise("note")
        )
    return _stack(PERSISTENCE, [fits], asset.symbol)


def _of_measures(fits: pl.DataFrame, measures: Sequence[str]) -> pl.DataFrame:
    """Each measure has equally many of the rows, in turn."""
    places = np.arange(fits.height) * len(measures) // max(fits.height, 1)
    fits = fits.hstack([pl.Series("measure", measures, pl.String)[places]])
    if SQUARED_RETURNS not in measures:
        return fits
    is_noisy = (fits["measure"] == SQUARED_RETURNS) & fits["estimate"].is_not_null()
    added = flag_lists({"very_noisy": is_noisy.to_numpy()}, fits.height)
    return fits.with_columns(pl.col("flags").list.concat(added))


def _stack(table: Table, frames: Sequence[pl.DataFrame], symbol: str) -> pl.DataFrame:
    if not frames:
        return table.empty()
    return table.conform(pl.concat(frames).with_columns(symbol=pl.lit(symbol)))
