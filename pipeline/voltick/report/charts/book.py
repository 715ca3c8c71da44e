"""A book's largest contributions, and its issued VaR beside what followed."""

import polars as pl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREEN, GREY, GUIDE, NARROW, RED, chart
from voltick.report.results import NothingToDraw

MOST_BARS = 12
_FEW_DAYS = 60


@chart
def contributions(positions: pl.DataFrame, width: float = NARROW) -> Figure:
    rows = positions.filter(pl.col("var_99") != 0).top_k(MOST_BARS, by=pl.col("var_99").abs())
    if rows.is_empty():
        raise NothingToDraw("No position has any risk.")
    rows = rows.sort("var_99", descending=True)
    figure, (axes,) = canvas.row_area(width, rows["symbol"].to_list(), "Part of the 99% VaR")
    parts = rows["var_99"].to_list()
    axes.barh(range(len(parts)), parts, 0.65, color=[BLUE if own > 0 else GREEN for own in parts])
    axes.axvline(0, color=GREY, linewidth=0.8)
    _in_thousands(axes.xaxis, max(map(abs, parts)))
    return figure


@chart
def issued(history: pl.DataFrame, width: float = NARROW) -> Figure:
    if (rows := history.drop_nulls("var_99").sort("date")).height < 2:
        raise NothingToDraw("This is drawn once the book has had a number on two dates.")
    days, at_risk = canvas.day_numbers(rows["date"]), rows["var_99"].to_numpy()
    losses, is_short = -rows["profit"].to_numpy(), len(days) <= _FEW_DAYS
    figure, axes = canvas.plot_area(width, "", "Loss")
    axes.axhline(0, color=GREY, linewidth=0.8)
    marker = "." if is_short else ""
    axes.plot(*canvas.with_holes(days, at_risk), color=BLUE, marker=marker, label="99% VaR")
    if rows["var_limit"].count():
        limits = rows["var_limit"].to_numpy()
        axes.plot(days, limits, drawstyle="steps-mid", label="Limit", **GUIDE)
    is_beyond, size = losses > at_risk, 7 if is_short else 2.5
    within = days[~is_beyond], losses[~is_beyond]
    axes.plot(*within, ".", color=GREY, ms=size, label="Next day's loss")
    if is_beyond.any():
        axes.plot(days[is_beyond], losses[is_beyond], "x", color=RED, label="Beyond VaR")
    canvas.date_axis(axes, days)
    _in_thousands(axes.yaxis, at_risk.max())
    return figure


def _in_thousands(axis: Axis, largest: float) -> None:
    if largest >= 10_000:
        axis.set_major_formatter(EngFormatter(sep=""))
