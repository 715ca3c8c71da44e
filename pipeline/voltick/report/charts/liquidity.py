"""Spreads over time, and one session's spot volatility and drift."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GREY, GUIDE, NARROW, RED, chart
from voltick.report.day import DayPath
from voltick.report.results import AssetResults, NothingToDraw

BASIS_POINTS = 1e4
_FEW_DAYS = 60


@chart
def spreads(asset: AssetResults, width: float = NARROW) -> Figure:
    rows = asset.require_liquidity().drop_nulls("value")
    if not rows["measure"].is_in(["quoted_spread", "effective_spread"]).any():
        raise asset.reason_in(
            asset.require_liquidity().filter(measure="quoted_spread"), "There are no spreads."
        )
    figure, axes = canvas.plot_area(width, "", "Basis points")
    for name, colour in (("quoted", GREY), ("effective", BLUE)):
        if (own := rows.filter(measure=f"{name}_spread")).height:
            days, values = canvas.day_numbers(own["date"]), BASIS_POINTS * own["value"].to_numpy()
            line, marker = canvas.with_holes(days, values), "o" if own.height < _FEW_DAYS else ""
            label = f"{name.capitalize()} spread"
            axes.plot(*line, color=colour, linewidth=0.9, marker=marker, ms=3.5, label=label)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    canvas.date_axis(axes, canvas.day_numbers(rows["date"]))
    return figure


@chart
def spot_volatility(path: DayPath, width: float = NARROW) -> Figure:
    if (rows := path.spot.drop_nulls("value")).is_empty():
        raise NothingToDraw(
            "There is no spot volatility: it needs a price in nine minutes out of ten."
        )
    figure, axes = canvas.plot_area(width, "", path.scale.label)
    at, middle, lower, upper = canvas.with_holes(
        canvas.day_numbers(rows["time"]),
        *(path.scale(rows[name]) for name in ("value", "lower", "upper")),
        longest=6 / 1440,
    )
    axes.plot(at, middle, color=BLUE, label="Spot volatility")
    axes.fill_between(at, lower, upper, label="95% band", **BAND)
    axes.set_ylim(bottom=0)
    _clock_axis(axes)
    return figure


@chart
def drift(path: DayPath, width: float = NARROW) -> Figure:
    if (rows := path.drift).is_empty():
        raise NothingToDraw("Drift bursts need ticks that move, and half an hour of them.")
    figure, axes = canvas.plot_area(width, "", "Drift over its standard error")
    times, values = canvas.day_numbers(rows["time"]), rows["statistic"].to_numpy()
    line = canvas.with_holes(times, values, longest=2 / 1440)
    axes.plot(*line, color=BLUE, linewidth=1, label="Drift")
    for sign in (-1, 1):
        axes.axhline(sign * path.limit, **GUIDE)
    if (is_burst := np.abs(values) > path.limit).any():
        axes.plot(times[is_burst], values[is_burst], "o", color=RED, ms=3.5, label="Burst")
    _clock_axis(axes)
    return figure


def _clock_axis(axes: Axes) -> None:
    hours = 24 * float(np.ptp(axes.get_xlim()))
    axes.xaxis.set_major_locator(
        dates.HourLocator(range(0, 24, 1 if hours < 5 else 2 if hours < 10 else 6))
    )
    axes.xaxis.set_major_formatter(dates.DateFormatter("%H:%M"))
