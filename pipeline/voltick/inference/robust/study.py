"""All of one asset's rankings and sets, as rows of their tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from voltick.inference.diagnostics.common import Row
from voltick.inference.robust.first_stage import STOCK_YOGO
from voltick.inference.robust.fits import Fit, fit_instruments
from voltick.inference.robust.instruments import DAILY_PROXY, FACTORS
from voltick.inference.robust.ranks import rank
from voltick.inference.robust.sample import InstrumentSample
from voltick.inference.robust.sets import ConfidenceSet
from voltick.measures.catalogue import CATALOGUE
from voltick.results import raised_flags, sentences
from voltick.settings.ranking import NO_REGRESSORS, RankingSettings

_LABELS = {"ff": "FF", "ar": "AR", "ar_star": "AR*", "ss": "SS", "ss_star": "SS*"}
_FEW_ROWS = 250
_MANY_SKIPPED = 0.05


@dataclass(frozen=True)
class Study:
    ranking: list[Row]
    sets: list[Row]
    headline: Row
    """The headline set's row. It is among ``sets`` if its instrument was ranked with one lag and
    no regressors."""


def run_study(sample: InstrumentSample, names: Sequence[str], fallback: str | None = None) -> Study:
    """Rank the named instruments and the combined ones, for each choice of lags and regressors.

    ``fallback`` gives the headline set if the instrument that the settings choose cannot.
    """
    settings = sample.settings
    instruments = [*((name,) for name in names), *settings.combine]
    groups = [
        [series for series in instruments if len(series) == size]
        for size in sorted({len(series) for series in instruments})
    ]
    ranking: list[Row] = []
    sets: list[Row] = []
    plain: dict[str, Fit] = {}
    for lags, regressors, group in product(settings.lags, settings.regressors, groups):
        fits = fit_instruments(sample, group, lags, regressors)
        ranks = rank(fits)
        fits.sort(key=lambda fit: (ranks.get(fit.name, {}).get("f_rank", np.inf), fit.name))
        for fit in fits:
            ranking.append(_ranking_row(sample, fit) | ranks.get(fit.name, {}))
            sets.extend(_set_row(sample, fit, method) for method in settings.methods)
        if (lags, regressors) == (1, NO_REGRESSORS):
            plain |= {fit.name: fit for fit in fits}

    headline = _headline_row(sample, plain, fallback)
    key = ("instrument", "lags", "regressors", "method")
    sets = [headline if all(row[part] == headline[part] for part in key) else row for row in sets]
    return Study(ranking, sets, headline)


def _headline_row(sample: InstrumentSample, plain: dict[str, Fit], fallback: str | None) -> Row:
    """The FF set, with one lag and no regressors, of the first usable instrument in a fixed order.

    An empty or wide set is a result like any other: passing over it would be selection.
    """

    def fitted(name: str) -> Fit:
        if name in plain:
            return plain[name]
        return fit_instruments(sample, [(name,)], 1, NO_REGRESSORS, projected=False)[0]

    chosen, daily = fitted(sample.settings.headline_instrument), fitted(DAILY_PROXY)
    if chosen.problem is None:
        used = chosen
    else:
        second = fitted(fallback) if fallback else daily
        used = daily if second.problem else second
    row: Row = _set_row(sample, used, "ff") | {"is_headline": True}
    if used.problem:
        return row
    if used is not chosen:
        row["flags"].append("headline_fallback")
        # That an asset lacks a measure which nobody asked for is no news.
        if chosen.name in sample.columns or chosen.name != RankingSettings().headline_instrument:
            fell_back = f"The robust set from daily returns uses {used.name}. {chosen.problem}"
            row["note"] = sentences(fell_back, row["note"])
    if daily.problem is None and _are_disjoint(used.sets["ff"], daily.sets["ff"]):
        row["flags"].append("sets_disagree")
    return row


def _are_disjoint(first: ConfidenceSet, second: ConfidenceSet) -> bool:
    pairs = list(product(first.intervals, second.intervals))
    return bool(pairs) and all(one[1] < other[0] or other[1] < one[0] for one, other in pairs)


def _shared_columns(sample: InstrumentSample, fit: Fit) -> Row:
    return {
        "instrument": fit.name,
        "lags": fit.lags,
        "regressors": fit.regressors,
        "n_obs": sample.n_days,
        "last_date": sample.last_date,
        "flags": [],
        "note": fit.problem,
    }


def _ranking_row(sample: InstrumentSample, fit: Fit) -> Row:
    row = _shared_columns(sample, fit) | _description(sample, fit.series)
    row |= {"days_dropped": sample.days_dropped, "first_date": sample.first_date}
    if fit.problem:
        return row
    critical, found = STOCK_YOGO.get(fit.lags * len(fit.series)), fit.sets["ff"]
    is_filled = np.any([sample.instrument(name).is_filled for name in fit.series], axis=0)
    notes = [_no_mean_strength(sample, fit)]
    if critical is None:
        notes.append(f"Weakness is judged only up to {max(STOCK_YOGO)} instrument columns.")
    return row | {
        "first_stage_f": fit.first_stage_f,
        "critical_f": critical,
        "is_weak": None if critical is None else fit.first_stage_f < critical,
        "mean_strength": fit.mean_strength,
        "ff_lower": found.lower,
        "ff_upper": found.upper,
        "ff_strength": found.strength,
        "days_filled": int(np.sum(is_filled)),
        "flags": _flags(sample, fit, "ff"),
        "note": sentences(*notes),
    }


def _description(sample: InstrumentSample, series: tuple[str, ...]) -> Row:
    found = [
        sample.columns[name].info if name in sample.columns else CATALOGUE.get(name)
        for name in series
    ]
    known = [info for info in found if info is not None]
    row: Row = {"n_series": len(series), "family": "combined" if len(series) > 1 else None}
    if len(known) == len(series):
        row["transform"] = "+".join(info.transform for info in known)
        if len(series) == 1:
            row |= {"family": known[0].family, "sampling": known[0].sampling}
    return row


def _no_mean_strength(sample: InstrumentSample, fit: Fit) -> str | None:
    """Why the mean strength is null, and which sets are empty."""
    notes = []
    if empty := [_LABELS[method] for method, found in fit.sets.items() if not found.intervals]:
        notes.append(f"The model is rejected, with an empty set, by {', '.join(empty)}.")
    if len(sample.settings.methods) < len(_LABELS):
        notes.append("Mean strength needs the methods ar, ar_star, ss and ss_star.")
    elif len(fit.sets) < len(_LABELS):
        notes.append(_not_split(fit))
    return " ".join(notes) or None


def _not_split(fit: Fit) -> str:
    return (
        f"SS and SS* cannot be computed: in one part of the split sample, {fit.name} or a "
        "regressor is constant or collinear."
    )


def _set_row(sample: InstrumentSample, fit: Fit, method: str) -> Row:
    row = _shared_columns(sample, fit) | {
        "method": method,
        "is_headline": False,
        "level": sample.settings.level,
        "holds_level": method == "ff" and fit.regressors == NO_REGRESSORS,
    }
    if method not in fit.sets:
        return row | {"note": fit.problem or _not_split(fit)}
    if method != "ff":
        row["noise_ratio_lower"], row["noise_ratio_upper"] = sample.noise_ratio_interval
    found = fit.sets[method]
    return row | {
        "ci_lower": found.lower,
        "ci_upper": found.upper,
        "intervals": [{"lower": lower, "upper": upper} for lower, upper in found.intervals],
        "strength": found.strength,
        "point_estimate": found.point,
        "p_max": found.p_max,
        "noise_ratio": sample.noise_ratio.estimate,
        "noise_ratio_std_error": sample.noise_ratio.std_error,
        "flags": _flags(sample, fit, method),
        "note": None
        if found.intervals
        else "The robust set is empty: every persistence from 0 to 1 is rejected.",
    }


def _flags(sample: InstrumentSample, fit: Fit, method: str) -> list[str]:
    found, is_projected = fit.sets[method], method != "ff"
    return raised_flags(
        weak_first_stage=fit.first_stage_f < STOCK_YOGO.get(fit.lags * len(fit.series), 0),
        few_returns=sample.n_days - fit.lags - 1 < _FEW_ROWS,
        many_days_closed_up=sample.sessions_skipped
        > _MANY_SKIPPED * (sample.n_days + sample.sessions_skipped),
        uses_full_sample=any(name in FACTORS for name in fit.series),
        empty_set=not found.intervals,
        not_identified=found.strength == 0,
        includes_unit_root=found.upper == 1,
        set_has_gaps=len(found.intervals) > 1,
        level_not_held=is_projected,
        regressors_undercover=not is_projected and fit.regressors != NO_REGRESSORS,
        noise_ratio_failed=is_projected
        and sample.settings.noise_ratio_interval is None
        and sample.noise_ratio.estimate is None,
    )
