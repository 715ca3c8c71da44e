"""The tables and sentences that the two sections of forecasts share."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from voltick.report import labels
from voltick.report.charts import forecasts as charts
from voltick.report.columns import Cell, TextTable, remarks, tabulate, value
from voltick.report.labels import MISSING, MODELS, Row, counted, number, p_value
from voltick.report.markup import plot
from voltick.report.results import AssetResults, Scale

_COVERAGE_SLACK = 0.03


def describe_forecasts(
    asset: AssetResults, table: str, benchmarks: Sequence[str]
) -> dict[str, Any]:
    """``table`` is forecasts or return_forecasts."""
    latest, scores = charts.require_forecasts(asset, table), asset.table(f"{table[:-1]}_scores")
    scale, scored = asset.scale(latest["measure"][0]), scores.drop_nulls("qlike")
    chosen = latest.filter("is_recommended").sort("horizon").to_dicts()
    return {
        "forecast": latest.row(0, named=True),
        "scale": scale,
        "recommended": [
            (_ahead(row["horizon"]), _model(row), _shown(row, scale)) for row in chosen
        ],
        "undercovered": _undercovered(scored.filter("is_recommended")),
        "outcomes": plot(charts.against_outcomes, asset, table=table),
        "latest": _latest(_in_model_order(latest), scale),
        "scoreboards": {
            _ahead(horizon): _scoreboard(scores.filter(horizon=horizon), benchmarks)
            for horizon in sorted(set(scored["horizon"]))
        },
    }


def _ahead(horizon: int) -> str:
    return "Next session" if horizon == 1 else f"Mean of the next {counted(horizon, 'session')}"


def _shown(row: Row, scale: Scale) -> str:
    show = (lambda level: f"{number(level, 1)}%") if scale.days_a_year else labels.significant
    middle, lower, upper = map(show, scale([row["variance"], row["lower"], row["upper"]]))
    return middle if row["upper"] is None else f"{middle} ({lower} to {upper})"


def _undercovered(scores: pl.DataFrame) -> list[str]:
    short = scores.filter(pl.col("coverage") < pl.col("level") - _COVERAGE_SLACK).sort("horizon")
    return [
        f"{_ahead(row['horizon'])}: the {labels.level(row['level'])} interval has held only "
        f"{labels.percent(row['coverage'], 0)} of past outcomes."
        for row in short.to_dicts()
    ]


def _latest(forecasts: list[Row], scale: Scale) -> TextTable:
    cells = {(row["model"], row["horizon"]): _shown(row, scale) for row in forecasts}

    def ahead(horizon: int) -> Cell:
        return lambda row: cells.get((row["model"], horizon), MISSING)

    horizons = sorted({row["horizon"] for row in forecasts})
    return tabulate(
        {row["model"]: row for row in forecasts}.values(),
        {"Model": _model} | {_ahead(days): ahead(days) for days in horizons},
        notes=remarks(forecasts, _model, "variance"),
    )


def _scoreboard(scores: pl.DataFrame, benchmarks: Sequence[str]) -> TextTable:
    compared = {
        f"{loss.upper()} ÷ {MODELS[rival]}": _compared(loss, rival)
        for rival in benchmarks
        for loss in ("qlike", "mse")
    }
    columns = {
        "Model": _model,
        **compared,
        "May be the best": lambda row: {True: "yes", False: "no", None: MISSING}[row["in_mcs"]],
        "Coverage": value("coverage", 1, labels.percent),
        "Forecasts": value("n_obs", 0),
    }
    ratio = f"qlike_ratio_{benchmarks[0]}"
    best_first = scores.drop_nulls("qlike").sort(ratio, "model", nulls_last=True)
    chosen = next(iter(best_first["is_recommended"].arg_true()), None)
    notes = remarks(_in_model_order(scores), _model, "qlike")
    return tabulate(best_first.to_dicts(), columns, highlighted=chosen, notes=notes)


def _compared(loss: str, rival: str) -> Cell:
    def show(row: Row) -> str:
        ratio, chance = row[f"{loss}_ratio_{rival}"], row[f"{loss}_p_{rival}"]
        return number(ratio) if chance is None else f"{number(ratio)} ({p_value(chance)})"

    return show


def _model(row: Row) -> str:
    return MODELS[row["model"]]


def _in_model_order(rows: pl.DataFrame) -> list[Row]:
    order = list(MODELS)
    return sorted(rows.to_dicts(), key=lambda row: (order.index(row["model"]), row["horizon"]))
