"""One day's trades inside the quote band, each marked with what cleaning did to it."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREEN, GREY, INK, NARROW, RED, SKY, chart
from voltick.report.day import MERGED, DayTicks
from voltick.report.results import NothingToDraw

Window = tuple[datetime, datetime]

# Colour, marker, size and layer. Steps that remove many trades lie beneath those that remove few.
_LOOKS = {
    "P1": (INK, "s", 2.5, 2.2),
    "P2": (INK, "*", 6, 3.5),
    "P3": ("#9aa3ae", "o", 3, 2.1),
    "T1": (canvas.PURPLE, "D", 4, 3.3),
    "T2": (canvas.ORANGE, "^", 4, 3.2),
    MERGED: (GREEN, "+", 6, 2.3),
    "T4": (RED, "x", 6, 3.4),
    "S2": (RED, "v", 5, 3.6),
    "S3": (RED, "P", 6, 3.6),
}
_CELLS_AN_INCH = 70
_MOST_VECTOR_MARKS = 300
_CLOSE_UP_TRADES = 40


def close_ups(day: DayTicks) -> dict[str, Window]:
    """Stretches that deserve a figure of their own, by title."""
    windows, times = {}, day.trades["time"]
    if (session := day.session) and len(times):
        first, last = _extent(day)
        if last - first > 1.3 * (session[1] - session[0]):
            windows["The session"] = session
    clean = day.clean_trades["time"]
    if len(clean) > 3 * _CLOSE_UP_TRADES:
        suspects = day.farthest_removed(day.trades.height).filter(fate="T4")["time"]
        centre = clean.search_sorted(suspects.head(1))[0] if len(suspects) else len(clean) // 2
        start = min(max(centre - _CLOSE_UP_TRADES // 2, 0), len(clean) - _CLOSE_UP_TRADES - 1)
        ends = [clean[start], clean[start + _CLOSE_UP_TRADES], *suspects.head(1)]
        margin = max((max(ends) - min(ends)) / 50, timedelta(milliseconds=5))
        title = "Around the largest outlier" if len(suspects) else "In the middle of the day"
        windows[title] = (min(ends) - margin, max(ends) + margin)
    return windows


@chart
def ticks(day: DayTicks, width: float = NARROW, window: Window | None = None) -> Figure:
    start, end = window or _extent(day)
    inside = pl.col("time").is_between(start, end)
    raw, clean = day.trades.filter(inside), day.clean_trades.filter(inside)
    # The quote in force at the start was posted before it.
    earlier = day.clean_quotes.filter(pl.col("time") < start).tail(1)
    quotes = pl.concat([earlier, day.clean_quotes.filter(inside)])
    if raw.is_empty() and quotes.is_empty():
        raise NothingToDraw(f"There is no trade or clean quote from {start} to {end}.")

    figure, axes = canvas.plot_area(width, f"Time ({day.market.timezone})", "Price (as quoted)")
    figure.set_figheight(3.0 if width < 6 else 3.8)
    left, right = dates.date2num([start, end])
    bottom, top = _price_range(raw, clean, quotes)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    if quotes.height:
        closing = min(right, dates.date2num(day.session[1])) if day.session else right
        _quote_band(axes, quotes, closing, round(2 * _CELLS_AN_INCH * width))
    _marks(axes, clean, "Clean trade", (BLUE, "o", 4 if clean.height < 200 else 2, 3))
    for step, look in _LOOKS.items():
        _marks(axes, raw.filter(fate=step), labels.step_label(step), look)
    prices = np.nan_to_num(raw["price"].to_numpy(), nan=-np.inf)
    beyond = ((bottom, prices < bottom), (top, prices > top))
    if edges := [edge for edge, is_beyond in beyond if is_beyond.any()]:
        dotted: canvas.Style = {"linewidth": 0.8, "linestyle": ":", "clip_on": False}
        canvas.segments(axes, edges, left, right, color=INK, label="Off the scale", **dotted)
    for edge in day.session or ():
        axes.axvline(dates.date2num(edge), color=GREY, linewidth=0.7, linestyle=(0, (3, 2)))
    _time_axis(axes, end - start, width)
    return figure


def _extent(day: DayTicks) -> Window:
    ends = list(day.session or ())
    for times in (day.trades["time"], day.clean_quotes["time"]):
        ends += times.sort().gather([0, -1]).to_list() if len(times) else []
    if not ends:
        raise NothingToDraw("There was no session on this date, so cleaning left nothing.")
    margin = max((max(ends) - min(ends)) / 100, timedelta(seconds=1))
    return min(ends) - margin, max(ends) + margin


def _price_range(
    raw: pl.DataFrame, clean: pl.DataFrame, quotes: pl.DataFrame
) -> tuple[float, float]:
    """The clean prices, and as much of the rest as leaves them a third of the height."""
    every = raw["price"].to_numpy()
    every = every[np.isfinite(every) & (every > 0)]
    # A few wide quotes, as at the open, should not set the scale.
    sides = [quotes["bid"].quantile(0.01), quotes["ask"].quantile(0.99)] if quotes.height else []
    mids = ((quotes["bid"] + quotes["ask"]) / 2).to_numpy() if clean.is_empty() else np.empty(0)
    trusted = np.concatenate([clean["price"].to_numpy(), np.array(sides, float), mids])
    if not trusted.size:
        trusted = np.quantile(every, [0.01, 0.99]) if every.size else np.array([0.0, 1.0])
    low, high = trusted.min(), trusted.max()
    reach = max(high - low, 1e-4 * high)
    near = every[(every >= low - reach) & (every <= high + reach)]
    return near.min(initial=low) - 0.1 * reach, near.max(initial=high) + 0.1 * reach


def _quote_band(axes: Axes, quotes: pl.DataFrame, end: float, columns: int) -> None:
    times = canvas.day_numbers(quotes["time"])
    bids, asks = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
    if len(times) > columns:
        left, right = axes.get_xlim()
        starts = np.unique(((times - left) / (right - left) * columns) // 1, return_index=True)[1]
        times = times[starts]
        bids, asks = np.minimum.reduceat(bids, starts), np.maximum.reduceat(asks, starts)
    axes.fill_between(
        np.append(times, max(end, times[-1])),
        np.append(bids, bids[-1]),
        np.append(asks, asks[-1]),
        step="post",
        color=SKY,
        alpha=0.3,
        linewidth=0.4,
        zorder=2,
        label="Bid to ask",
    )


def _marks(axes: Axes, rows: pl.DataFrame, label: str, look: tuple[str, str, float, float]) -> None:
    """One mark for the trades that fall on one spot. Prices off the scale sit on its edge."""
    if rows.is_empty():
        return
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    times = canvas.day_numbers(rows["time"])
    prices = np.clip(np.nan_to_num(rows["price"].to_numpy(), nan=bottom), bottom, top)
    across, down = (inches * _CELLS_AN_INCH for inches in canvas.size_of(axes))
    column = ((times - left) / (right - left) * across).astype(np.int64)
    row = ((prices - bottom) / (top - bottom) * down).astype(np.int64)
    shown = np.unique(column * (int(down) + 1) + row, return_index=True)[1]
    colour, marker, size, layer = look
    is_crowded = len(shown) > _MOST_VECTOR_MARKS
    axes.plot(
        times[shown],
        prices[shown],
        marker,
        color=colour,
        markersize=min(size, 2 if len(shown) > 1000 else 3) if is_crowded else size,
        markeredgewidth=(0.6 if is_crowded else 1.2) if marker in "x+" else 0,
        zorder=layer,
        clip_on=False,
        rasterized=is_crowded,
        label=label,
    )


def _time_axis(axes: Axes, span: timedelta, width: float) -> None:
    seconds = span.total_seconds()
    pattern = "%H:%M" if seconds > 900 else "%H:%M:%S" if seconds > 10 else "%H:%M:%S.%f"
    most = round(width * (1.4 if seconds > 900 else 1.0 if seconds > 10 else 0.7))
    steps = (0.001, 0.005, 0.02, 0.1, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)
    hours = (3600 * count for count in (1, 2, 3, 4, 6, 12))
    step = next((step for step in (*steps, *hours) if seconds / step <= most), 86_400) / 86_400
    left, right = axes.get_xlim()
    places = np.arange(np.ceil(left / step), np.floor(right / step) + 1) * step
    # A day number resolves about a microsecond, so a tick may fall just short of its time.
    stamps = [dates.num2date(place) + timedelta(microseconds=100) for place in places]
    canvas.name_ticks(axes.xaxis, places, [stamp.strftime(pattern)[:12] for stamp in stamps])
