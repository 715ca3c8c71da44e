"""The latest forecasts, and how each model has fared."""

from typing import Any

import polars as pl

from voltick.report import labels
from voltick.report.charts import series
from voltick.report.columns import Cell, TextTable, remarks, tabulate, value
from voltick.report.labels import MISSING, MODELS, Row, counted, number, p_value
from voltick.report.markup import plot
from voltick.report.results import AssetResults, Scale

TITLE = "Forecasts"


def describe(asset: AssetResults) -> dict[str, Any]:
    latest, scores = series.require_forecasts(asset), asset.table("forecast_scores")
    scale = asset.scale(latest["measure"][0])
    scored = sorted(set(scores.drop_nulls("qlike")["horizon"]))
    return {
        "forecast": latest.row(0, named=True),
        "scale": scale,
        "chart": plot(series.forecasts, asset, is_wide=True),
        "latest": _latest(_in_model_order(latest), scale),
        "scoreboards": {horizon: _scoreboard(scores.filter(horizon=horizon)) for horizon in scored},
    }


def _latest(forecasts: list[Row], scale: Scale) -> TextTable:
    show = (lambda level: number(level, 1)) if scale.days_a_year else labels.significant
    cells = {}
    for row in forecasts:
        middle, lower, upper = map(show, scale([row["variance"], row["lower"], row["upper"]]))
        cells[row["model"], row["horizon"]] = f"{middle} ({lower} to {upper})"

    def ahead(horizon: int) -> Cell:
        return lambda row: cells.get((row["model"], horizon), MISSING)

    horizons = sorted({row["horizon"] for row in forecasts})
    return tabulate(
        {row["model"]: row for row in forecasts}.values(),
        {"Model": _model} | {f"{counted(days, 'session')} ahead": ahead(days) for days in horizons},
        notes=remarks(forecasts, _model, "variance"),
    )


def _scoreboard(scores: pl.DataFrame) -> TextTable:
    columns = {
        "Model": _model,
        "QLIKE ÷ HAR": _compared("qlike", "har"),
        "MSE ÷ HAR": _compared("mse", "har"),
        "QLIKE ÷ random walk": _compared("qlike", "random_walk"),
        "MSE ÷ random walk": _compared("mse", "random_walk"),
        "Coverage": value("coverage", 1, labels.percent),
        "Forecasts": value("n_obs", 0),
    }
    best_first = scores.drop_nulls("qlike").sort("qlike_ratio_har", "model", nulls_last=True)
    notes = remarks(_in_model_order(scores), _model, "qlike")
    return tabulate(best_first.to_dicts(), columns, notes=notes)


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
