"""Volatility over time: as measured, with its error, and filtered."""

from statistics import NormalDist

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GREY, NARROW, RED, SKY, chart
from voltick.report.results import ERROR_OF, JUMP_PART, AssetResults, NothingToDraw

BAND_DAYS, FILTERED_DAYS = 40, 250
BAND_LEVEL = 0.95
_FEW_DAYS = 60


@chart
def volatility(asset: AssetResults, width: float = NARROW) -> Figure:
    measure, daily = asset.headline, asset.daily
    if measure not in daily.columns:
        raise NothingToDraw(f"There is no value of {measure}.")
    rows, scale = daily.drop_nulls(measure), asset.scale(measure)
    days, values = canvas.day_numbers(rows["date"]), scale(rows[measure])
    is_used = rows["is_used"].to_numpy()
    figure, axes = canvas.plot_area(width, "", scale.label)
    axes.plot(
        *canvas.with_holes(days[is_used], values[is_used]),
        color=BLUE,
        linewidth=0.9 if rows.height < 1500 else 0.5,
        marker="o" if rows.height < _FEW_DAYS else "",
        markersize=3.5,
        label=canvas.literal(scale.name),
    )
    if not is_used.all():
        at, left_out, label = days[~is_used], values[~is_used], "Not in the sample"
        axes.plot(at, left_out, ".", color=GREY, ms=3, rasterized=at.size > 500, label=label)
    if scale.days_a_year and np.nanmax(values, initial=0) > 0:
        axes.set_ylim(0, 1.06 * np.nanmax(values))
    if JUMP_PART in rows.columns and (jumped := rows.filter(pl.col(JUMP_PART) > 0)).height:
        at, along = canvas.day_numbers(jumped["date"]), axes.get_xaxis_transform()
        thickness = 0.8 if jumped.height < 10 * width**2 else 0.4
        canvas.stems(axes, at, 0.005, 0.04, transform=along, color=RED, linewidth=thickness)
        axes.plot([], [], "|", color=RED, markersize=7, label="Jump day")
    canvas.date_axis(axes, days)
    return figure


def banded_measure(asset: AssetResults) -> str:
    """The measure whose daily errors are shown: the headline if it has any."""
    banded = [name for name, error in ERROR_OF.items() if {name, error} <= set(asset.daily.columns)]
    if not banded:
        raise NothingToDraw("There are no error bands: a day's error needs its intraday prices.")
    return asset.summary["measure"] if asset.summary["measure"] in banded else banded[0]


@chart
def error_bands(asset: AssetResults, width: float = NARROW, days: int = BAND_DAYS) -> Figure:
    measure = banded_measure(asset)
    rows = asset.daily.filter(pl.col(measure) > 0).drop_nulls(ERROR_OF[measure]).tail(days)
    if rows.is_empty():
        raise NothingToDraw(f"No day has both a positive {measure} and its standard error.")
    values, scale = rows[measure].to_numpy(), asset.scale(measure)
    # Formed in logs, where the estimate is nearer to normal and the band stays positive.
    quantile = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2)
    factor = np.exp(quantile * rows[ERROR_OF[measure]].to_numpy() / values)
    places = canvas.day_numbers(rows["date"])
    figure, axes = canvas.plot_area(width, "", scale.label)
    name = canvas.literal(scale.name)
    axes.plot(places, scale(values), "o", color=BLUE, markersize=3, zorder=3, label=name)
    lower, upper = scale(values / factor), scale(values * factor)
    band = f"{labels.level(BAND_LEVEL)} band"
    canvas.stems(axes, places, lower, upper, color=SKY, linewidth=2, label=band)
    axes.set_ylim(bottom=0)
    canvas.date_axis(axes, places)
    return figure


@chart
def filtered_volatility(
    asset: AssetResults, width: float = NARROW, days: int = FILTERED_DAYS
) -> Figure:
    stored = asset.table("filtered_volatility")
    rows = stored.drop_nulls("variance").sort("date").tail(days)
    if rows.is_empty():
        scores = asset.table("forecast_scores").filter(model="kalman")
        notes = pl.concat([scores.select("note"), stored.select("note")])
        raise asset.reason_in(
            notes, "There is no filtered volatility.", "The filter is turned off."
        )
    scale, places = asset.scale(rows["measure"][0]), canvas.day_numbers(rows["date"])
    figure, axes = canvas.plot_area(width, "", scale.label)
    observed = scale(rows["observed_variance"])
    axes.plot(places, observed, ".", color=GREY, ms=2.5, label=canvas.literal(scale.name))
    at, middle, lower, upper = canvas.with_holes(
        places, *(scale(rows[name]) for name in ("variance", "lower", "upper"))
    )
    axes.plot(at, middle, color=BLUE, linewidth=1.1, label="Filtered")
    axes.fill_between(at, lower, upper, label=f"{labels.level(rows['level'][0])} band", **BAND)
    # One wild day should not flatten the filter.
    top = min(axes.get_ylim()[1], 2 * np.nanmax([middle, upper]))
    if (above := places[observed > top]).size:
        edge = np.full(above.size, top)
        axes.plot(above, edge, "^", color=GREY, markersize=4, clip_on=False, label="Off the scale")
    axes.set_ylim(0, top)
    canvas.date_axis(axes, places)
    return figure
