"""The scoreboard: each model against the benchmarks on the origins that they share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from voltick.forecast.choice import CONFIDENCE, confidence_set_p_values, recommended_models
from voltick.forecast.history import ForecastHistory
from voltick.forecast.inputs import Floats, ForecastInputs
from voltick.forecast.regression import lag_count
from voltick.forecast.scores import LOSSES, diebold_mariano, qlike
from voltick.forecast.windows import outcomes
from voltick.results import raised_flags
from voltick.settings.forecasts import BENCHMARKS, LEAST_ROWS, RETURN_BENCHMARKS, ForecastSettings

_FEW_ORIGINS = 250
_FEW_HORIZONS = 20
_LEAST_HORIZONS_TO_TEST = 5
_OUTLIER_SHARE = 0.2

_PATHS = ("variance", "lower", "upper")


@dataclass(frozen=True)
class Contest:
    benchmarks: tuple[str, ...]
    favourite: str
    """What is recommended until scores can tell."""
    paths: tuple[str, ...] = _PATHS
    """The columns and flags that are scored."""


SESSION = Contest(BENCHMARKS, "har_log", (*_PATHS, "forecast_replaced"))
CLOSE_TO_CLOSE = Contest(RETURN_BENCHMARKS, "realized_gjr")


def scored_forecasts(
    inputs: ForecastInputs,
    histories: Mapping[str, ForecastHistory],
    settings: ForecastSettings,
    contest: Contest,
    sample_flags: Sequence[str],
) -> tuple[pl.DataFrame, list[dict[str, Any]]]:
    """All forecasts, model by model, with each origin's recommendation, and a score for every
    model and horizon."""
    n_horizons = len(settings.horizons)
    models = sorted(
        histories, key=lambda model: (model != contest.favourite, model != contest.benchmarks[0])
    )
    paths = {
        model: {name: history.by_day(name, len(inputs), n_horizons) for name in contest.paths}
        for model, history in histories.items()
    }
    rows, chosen = {}, np.empty((len(inputs), n_horizons), np.intp)
    for column, horizon in enumerate(settings.horizons):
        forecasts = np.column_stack([paths[model]["variance"][:, column] for model in models])
        outcome = outcomes(inputs.variance, horizon)
        losses = qlike(outcome[:, None], forecasts)
        chosen[:, column] = recommended_models(
            losses, np.isfinite(forecasts), horizon, settings.window
        )
        p_values = _confidence_set(losses, horizon)
        rivals = {name: paths[name]["variance"][:, column] for name in contest.benchmarks}
        for place, model in enumerate(models):
            row, history = (
                {"model": model, "horizon": horizon, "measure": inputs.measure},
                histories[model],
            )
            if history.reason:
                rows[model, horizon] = row | {"n_obs": 0, "flags": [], "note": history.reason}
                continue
            own = {name: path[:, column] for name, path in paths[model].items()}
            scores, flags, notes = _score(inputs, model, outcome, own, rivals, horizon, settings)
            if latest := history.rows["note"][column - n_horizons]:
                notes.append(f"latest origin: {latest}")
            if place in p_values:
                scores |= {
                    "mcs_p": p_values[place],
                    "in_mcs": p_values[place] > round(1 - CONFIDENCE, 9),
                }
            scores["is_recommended"] = bool(chosen[-1, column] == place)
            rows[model, horizon] = (
                row | scores | {"flags": [*flags, *sample_flags], "note": "; ".join(notes) or None}
            )
    marked = []
    for model, history in sorted(histories.items()):
        is_chosen = chosen.ravel()[chosen.size - history.rows.height :] == models.index(model)
        marked.append(history.rows.with_columns(pl.Series("is_recommended", is_chosen)))
    scores_in_order = [rows[model, horizon] for model in histories for horizon in settings.horizons]
    return pl.concat(marked), scores_in_order


def _confidence_set(losses: Floats, horizon: int) -> dict[int, float]:
    """Among the models that have at least half of the origins, on those that they all have."""
    counts = np.isfinite(losses).sum(axis=0)
    models = np.flatnonzero(2 * counts >= max(counts.max(), 1))
    shared = losses[:, models][np.isfinite(losses[:, models]).all(axis=1)]
    if len(models) < 2 or len(shared) < max(LEAST_ROWS, _LEAST_HORIZONS_TO_TEST * horizon):
        return {}
    return dict(
        zip(models.tolist(), confidence_set_p_values(shared, horizon).tolist(), strict=True)
    )


def _score(
    inputs: ForecastInputs,
    model: str,
    outcome: Floats,
    own: Mapping[str, Floats],
    rivals: Mapping[str, Floats],
    horizon: int,
    settings: ForecastSettings,
) -> tuple[dict[str, Any], list[str], list[str]]:
    scored = np.flatnonzero(np.isfinite([outcome, own["variance"], *rivals.values()]).all(axis=0))
    count, outcome = len(scored), outcome[scored]
    if count < LEAST_ROWS:
        reason = f"scores need {LEAST_ROWS} forecasts whose outcome is known; there are {count}"
        return {"n_obs": count}, [], [reason]

    scores: dict[str, Any] = {
        "n_obs": count,
        "first_origin": inputs.dates[scored[0]].item(),
        "last_origin": inputs.dates[scored[-1]].item(),
        "level": settings.level,
    }
    if "forecast_replaced" in own:
        scores["n_replaced"] = int(own["forecast_replaced"][scored].sum())
    lower, upper = own["lower"][scored], own["upper"][scored]
    if n_intervals := int(np.isfinite(lower + upper).sum()):
        scores["coverage"] = int(((lower <= outcome) & (outcome <= upper)).sum()) / n_intervals
        scores["share_above"] = int((outcome > upper).sum()) / n_intervals

    notes = []
    least_to_test = _LEAST_HORIZONS_TO_TEST * horizon
    if count < least_to_test:
        notes.append(f"tests at this horizon need {least_to_test} scored forecasts")
    lags, varies = lag_count(settings.newey_west_lags, horizon), np.ptp(outcome) > 0
    for name, loss in LOSSES.items():
        losses = loss(outcome, own["variance"][scored])
        if not math.isfinite(mean := float(losses.sum()) / count):
            notes.append(f"no {name}: the errors are too large to hold")
            continue
        scores[name] = mean
        for rival, forecast in rivals.items():
            rival_losses = loss(outcome, forecast[scored])
            rival_mean = float(rival_losses.sum()) / count
            if not (0 < rival_mean < np.inf and varies):
                notes.append("no comparison: the outcomes do not vary, or a benchmark has no loss")
                continue
            scores[f"{name}_ratio_{rival}"] = mean / rival_mean
            if rival == model or count < least_to_test:
                continue
            if test := diebold_mariano(losses, rival_losses, horizon=horizon, lags=lags):
                scores[f"{name}_dm_{rival}"], scores[f"{name}_p_{rival}"] = test
            else:
                notes.append(f"no test against {rival}: the losses do not differ")
    few = count < max(_FEW_ORIGINS, _FEW_HORIZONS * horizon)
    lopsided = count >= _FEW_ORIGINS and any(
        _is_lopsided(qlike(outcome, forecast[scored]))
        for forecast in (own["variance"], next(iter(rivals.values())))
    )
    return scores, raised_flags(few_scored=few, score_outlier=lopsided), list(dict.fromkeys(notes))


def _is_lopsided(losses: Floats) -> bool:
    return bool(losses.max() > _OUTLIER_SHARE * losses.sum())
