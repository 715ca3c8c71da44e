"""A basket's decay curves, its betas over time, and its forecast correlations."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from voltick.covariance.matrix import CovarianceMatrix
from voltick.forecast.windows import past_mean
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREEN, GREY, GUIDE, NARROW, RED, Style, chart
from voltick.report.charts.components import decay_area, decay_curves
from voltick.report.labels import number
from voltick.report.results import NothingToDraw

MEAN_DAYS = 22
_MOST_NAMED, _MOST_PRINTED = 16, 8
_PARTS = {"pooled": (BLUE, "solid"), "common": (RED, (0, (4, 1.5))), "own": (GREEN, (0, (1, 1)))}


@chart
def decay(rows: pl.DataFrame, width: float = NARROW, flags: Sequence[str] = ()) -> Figure:
    if rows.is_empty():
        raise NothingToDraw("There is no estimate of the decay.")
    rows = rows.sort("horizon")
    figure, axes = decay_area(width, flags, rows["horizon"][-1])
    for part, (colour, dashes) in _PARTS.items():
        if (own := rows.filter(part=part)).height:
            at, remaining, lower, upper = decay_curves(own)
            axes.plot(at, remaining, color=colour, linestyle=dashes, label=part.capitalize())
            axes.fill_between(at, lower, upper, color=colour, alpha=0.12, linewidth=0)
    axes.axhline(50, **GUIDE)
    return figure


@chart
def beta(rows: pl.DataFrame, width: float = NARROW, symbol: str = "") -> Figure:
    if (rows := rows.filter(symbol=symbol).drop_nulls("beta").sort("date")).is_empty():
        raise NothingToDraw("No day has a beta.")
    days, values = canvas.day_numbers(rows["date"]), rows["beta"].to_numpy()
    figure, axes = canvas.plot_area(width, "", "Beta")
    dots: Style = {"ms": 2.5 if len(days) > MEAN_DAYS else 7, "rasterized": len(days) > 500}
    axes.plot(days, values, ".", color=GREY, label="One day", **dots)
    if len(days) > MEAN_DAYS:
        means = canvas.with_holes(days, past_mean(values, MEAN_DAYS))
        axes.plot(*means, color=BLUE, label=f"Mean of {MEAN_DAYS} days")
    canvas.date_axis(axes, days)
    return figure


@chart
def correlations(matrix: CovarianceMatrix, width: float = NARROW) -> Figure:
    count, values = len(matrix.symbols), matrix.correlations
    step = -(-count // _MOST_NAMED)
    names = ["" if place % step else name for place, name in enumerate(matrix.symbols)]
    figure, (axes,) = canvas.row_area(
        width, names, "The members, in the same order", row_height=min(0.5, 3 / count)
    )
    colours = LinearSegmentedColormap.from_list("correlation", [RED, "white", BLUE])
    edges = np.arange(count + 1) - 0.5
    axes.pcolormesh(
        edges, edges, values, cmap=colours, vmin=-1, vmax=1, rasterized=count > _MOST_NAMED
    )
    axes.set_xticks([])
    for (row, column), value in np.ndenumerate(values) if count <= _MOST_PRINTED else ():
        ink = "white" if abs(value) > 0.7 else None
        axes.text(column, row, number(value, 2), ha="center", va="center", color=ink)
    return figure
