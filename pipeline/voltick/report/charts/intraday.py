"""What only intraday data can show: sampling, cleaning, the time of day and jumps."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREY, GUIDE, NARROW, PALE, RED, RIVAL, chart
from voltick.report.results import SIGNATURE_SECONDS, AssetResults, NothingToDraw, cleaning_totals

_KERNEL = "rk_parzen_1t"
_MOST_PERIODS = 150


@chart
def signature(asset: AssetResults, width: float = NARROW) -> Figure:
    used = asset.daily.filter("is_used")
    counts = {
        name: used[name].count() for name in (*SIGNATURE_SECONDS, _KERNEL) if name in used.columns
    }
    common = [name for name, count in counts.items() if 2 * count > max(counts.values())]
    names = [name for name in common if name in SIGNATURE_SECONDS]
    # Means over different days would differ for that reason alone.
    rows = used.drop_nulls(common)
    if len(names) < 2 or rows.is_empty():
        raise NothingToDraw(
            "There is no signature plot, which needs realized variance at several samplings on "
            "the sample's days."
        )
    scale, seconds = asset.scale(names[0]), [SIGNATURE_SECONDS[name] for name in names]
    figure, axes = canvas.plot_area(width, "Time between sampled prices", scale.label)
    means = scale([rows[name].mean() for name in names])
    axes.plot(np.log(seconds), means, "o-", color=BLUE, markersize=4, label="Realized variance")
    if _KERNEL in common:
        kernel = float(scale(rows[_KERNEL].mean()))
        axes.axhline(kernel, linewidth=1, label="Parzen kernel", **RIVAL)
    # On a scale of logs, ten and fifteen minutes would overprint their neighbours.
    crowded = ("rv_10m", "rv_15m") if "rv_1s" in names else ()
    ticks = ["" if name in crowded else name.removeprefix("rv_") for name in names]
    canvas.name_ticks(axes.xaxis, np.log(seconds), ticks)
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0.9 * means.min()), max(top, 1.05 * means.max()))
    return figure


@chart
def cleaning(asset: AssetResults, width: float = NARROW, kind: str | None = None) -> Figure:
    kinds = list(cleaning_totals(asset.table("cleaning_steps")))
    if not kinds or kind not in (None, *kinds):
        raise NothingToDraw(f"Nothing was cleaned: the asset has no {kind or 'ticks or bars'}.")
    kind = kind or kinds[0]
    steps = asset.table("cleaning_steps").filter(kind=kind)
    # A date without a session loses every row, which would hide all other days.
    sessions = asset.table("days").drop_nulls("session_open")
    if (in_session := steps.join(sessions, on="date", how="semi")).height:
        steps = in_session
    raw = steps.filter(step="raw").select("date", raw="rows_left")
    shares = steps.filter(pl.col("step") != "raw").join(raw, on="date")
    if (at_work := shares.filter(pl.sum("rows_removed").over("step") > 0)).height:
        shares = at_work
    order = shares.unique("step").sort("step_order")["step"].to_list()
    days = canvas.day_numbers(shares["date"])
    first, span = days.min(), int(days.max() - days.min()) + 1
    # Whole weeks, so that weekends leave no stripes.
    length = 1 if span <= _MOST_PERIODS else 7 * -(-span // (7 * _MOST_PERIODS))
    periods = ((days - first) // length).astype(int)
    highest = np.zeros((len(order), periods.max() + 1))
    places = shares["step"].replace_strict(order, range(len(order))).to_numpy()
    np.maximum.at(highest, (places, periods), (shares["rows_removed"] / shares["raw"]).to_numpy())

    names = [labels.step_label(step) for step in order]
    figure, (axes,) = canvas.row_area(
        width, names, f"Height: share of a day's {kind} removed", row_height=0.4
    )
    axes.grid(False)
    edges = first - 0.5 + length * np.arange(highest.shape[1] + 1)
    bases = np.arange(len(order)) + 0.3
    canvas.segments(axes, bases, edges[0], edges[-1], color=PALE, linewidth=0.6)
    peaks = highest.max(axis=1)
    _bars(axes, edges, bases, -0.46 * highest / np.where(peaks, peaks, 1)[:, None])
    for base, peak in zip(bases, peaks, strict=True):
        text = f"up to {labels.percent(peak, 2 if peak < 0.01 else 1)}" if peak else "none"
        height, along = base - (0.55 if peak else 0.08), axes.get_yaxis_transform()
        axes.text(0.99, height, text, ha="right", color=GREY, fontsize=8, transform=along)
    canvas.date_axis(axes, days)
    return figure


def _bars(axes: Axes, edges: np.ndarray, bases: np.ndarray, heights: np.ndarray) -> None:
    """A row of bars on each base, all as one band with gaps."""
    along = np.append(np.repeat(edges, 2)[1:-1], np.nan)
    steps = np.pad(np.repeat(heights, 2, axis=1), ((0, 0), (0, 1)))
    at, floors = np.tile(along, len(bases)), np.repeat(bases, len(along))
    axes.fill_between(at, floors, floors + steps.ravel(), color=BLUE, linewidth=0)


@chart
def intraday_pattern(asset: AssetResults, width: float = NARROW) -> Figure:
    stored = asset.table("intraday_pattern")
    if not stored["factor"].count():
        raise asset.reason_in(stored, "There is no intraday pattern.", "It needs intraday prices.")
    rows = stored.drop_nulls("time_of_day").sort("slot")
    figure, axes = canvas.plot_area(
        width, "Time of day (market's clock)", "Volatility (day's average = 1)"
    )
    axes.axhline(1, **GUIDE)
    axes.plot(rows["slot"].to_numpy(), rows["factor"].to_numpy(), color=BLUE, linewidth=1.1)
    hours = rows.filter(pl.col("time_of_day").str.ends_with(":00"))
    hours = hours if hours.height > 1 else rows
    ticks = hours.gather_every(-(-hours.height // round(1.4 * width)))
    canvas.name_ticks(axes.xaxis, ticks["slot"].to_list(), ticks["time_of_day"].to_list())
    axes.set_ylim(bottom=0)
    return figure


def why_no_jumps(asset: AssetResults) -> NothingToDraw:
    tested = asset.table("intraday_pattern")
    if days := tested["days_tested"].fill_null(0).to_numpy().max(initial=0):
        return NothingToDraw(
            f"The search for jump times found none on {labels.counted(days, 'day')}. The daily "
            "test under Volatility is another one, and may differ."
        )
    return asset.reason_in(
        tested,
        "The times of jumps are not known yet. (The daily test under Volatility needs no "
        "history, but only tells on which days they came.)",
        "The test needs intraday prices.",
    )


@chart
def jumps(asset: AssetResults, width: float = NARROW) -> Figure:
    if (rows := asset.table("jumps")).is_empty():
        raise why_no_jumps(asset)
    figure, axes = canvas.plot_area(width, "", "Five-minute log return (%)")
    sizes = 100 * rows["size"].to_numpy()
    canvas.stems(axes, canvas.day_numbers(rows["date"]), 0, sizes, color=RED, linewidth=0.7)
    axes.axhline(0, color=GREY, linewidth=0.6)
    canvas.date_axis(axes, canvas.day_numbers(asset.daily["date"]))
    return figure
