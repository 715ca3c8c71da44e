"""A basket's betas over time, and its forecast correlations."""

import numpy as np
import polars as pl
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from voltick.covariance.matrix import CovarianceMatrix
from voltick.forecast.windows import past_mean
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREY, NARROW, RED, Style, chart
from voltick.report.labels import number
from voltick.report.results import NothingToDraw

MEAN_DAYS = 22
_MOST_NAMED, _MOST_PRINTED = 16, 8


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
