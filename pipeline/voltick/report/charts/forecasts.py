"""The latest forecasts, and past ones against their outcomes."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from voltick.forecast.windows import outcomes
from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GREEN, GREY, NARROW, PALE, RED, SKY, chart
from voltick.report.results import AssetResults, NothingToDraw

OUTCOME_DAYS = 250


def require_forecasts(asset: AssetResults, table: str = "forecasts") -> pl.DataFrame:
    """Those made on the latest day."""
    made = asset.table(table).drop_nulls("variance")
    if made.is_empty():
        scores = asset.table(f"{table[:-1]}_scores").sort(
            pl.col("model") != "ewma", maintain_order=True
        )
        raise asset.reason_in(scores, "There are no forecasts.", "None was asked for.")
    return made.filter(pl.col("origin_date") == pl.max("origin_date"))


@chart
def latest(asset: AssetResults, width: float = NARROW) -> Figure:
    made = require_forecasts(asset)
    models = [model for model in labels.MODELS if model in made["model"]]
    horizons, scale = sorted(set(made["horizon"])), asset.scale(made["measure"][0])
    names, height = [labels.MODELS[model] for model in models], 0.08 * len(horizons) + 0.07
    figure, (axes,) = canvas.row_area(width, names, canvas.literal(scale.label), row_height=height)
    looks = ((BLUE, "o"), (GREEN, "s"), (RED, "D"), (GREY, "^"), (SKY, "v"), (PALE, "P"))
    for place, horizon in enumerate(horizons):
        rows, (colour, marker) = made.filter(horizon=horizon), looks[place % len(looks)]
        shift = 0.75 * ((place + 0.5) / len(horizons) - 0.5)
        at = np.array([models.index(model) for model in rows["model"]]) + shift
        canvas.segments(
            axes, at, scale(rows["lower"]), scale(rows["upper"]), color=colour, linewidth=1.1
        )
        label = labels.counted(horizon, "session")
        axes.plot(scale(rows["variance"]), at, marker, color=colour, markersize=3.5, label=label)
    axes.set_xlim(left=0)
    return figure


@chart
def against_outcomes(
    asset: AssetResults,
    width: float = NARROW,
    table: str = "forecasts",
    horizon: int = 1,
    days: int = OUTCOME_DAYS,
) -> Figure:
    measure = require_forecasts(asset, table)["measure"][0]
    name, variance = measure, pl.col("value")
    if measure == "ret_cc":
        name, variance = "ret_total", variance.pow(2).clip(lower_bound=1e-300)
    is_origin = pl.col("date").is_in(asset.table(table)["origin_date"].implode())
    seen = asset.measures(name).with_columns(variance=variance).filter(is_origin, variance > 0)
    seen = seen.select(
        origin_date="date",
        end=pl.col("date").shift(-horizon),
        outcome=outcomes(seen["variance"].to_numpy(), horizon),
    )
    made = asset.table(table).filter("is_recommended", horizon=horizon)
    if (rows := made.join(seen.drop_nulls(), on="origin_date").sort("end").tail(days)).is_empty():
        raise NothingToDraw(
            f"No forecast for {labels.counted(horizon, 'session')} has met its outcome yet."
        )
    scale, places = asset.scale(measure), canvas.day_numbers(rows["end"])
    figure, axes = canvas.plot_area(width, "", scale.label)
    at, middle, lower, upper = canvas.with_holes(
        places, *(scale(rows[name]) for name in ("variance", "lower", "upper"))
    )
    axes.plot(places, scale(rows["outcome"]), ".", color=GREY, ms=2.5, label="Outcome")
    axes.plot(at, middle, color=BLUE, linewidth=1.1, label="Forecast")
    axes.fill_between(at, lower, upper, label=f"{labels.level(rows['level'][0])} interval", **BAND)
    axes.set_ylim(bottom=0)
    canvas.date_axis(axes, places)
    return figure
