"""What all figures share: size, colours, axes and margins."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, ScalarFormatter

# Widths in inches. A narrow figure stays legible on a phone, and two of them fill a page.
NARROW, WIDE = 4.2, 8.8

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, SKY, PURPLE = "#e69f00", "#56b4e9", "#cc79a7"
INK, GREY, PALE = "#22272e", "#6b7480", "#c5cbd3"

Style = dict[str, Any]
GUIDE: Style = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (3, 2))}
"""A line at a value to compare with."""
RIVAL: Style = {"color": RED, "linestyle": (0, (4, 1.5))}
"""The curve of another method."""
BAND: Style = {"color": SKY, "alpha": 0.35, "linewidth": 0}

_FONT_POINTS = 9
_LINE = 0.19
_LONGEST_NAME = 22
_STYLE: dict[Any, Any] = {
    "font.size": _FONT_POINTS,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.edgecolor": PALE,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "grid.color": "#e8ebee",
    "xtick.color": PALE,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
    "ytick.major.pad": 1,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "lines.solid_capstyle": "butt",
}

Arguments = ParamSpec("Arguments")


def chart(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draws in the report's style, then adds the legend and sets the margins."""

    @functools.wraps(draw)
    def styled(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_STYLE):
            figure = draw(*arguments, **options)
            _lay_out(figure)
        return figure

    return styled


@dataclass
class _Panel:
    """Where the next chart goes, when it is one of several."""

    part: Any
    size: tuple[float, float] = (0.0, 0.0)


_PANEL: ContextVar[_Panel | None] = ContextVar("panel", default=None)
_USED: ContextVar[Figure | None] = ContextVar("used", default=None)
_TITLE_HEIGHT = 0.3


def stacked(draws: Mapping[str, Callable[[], Figure]], width: float) -> Figure:
    """Several charts under their titles. Each is drawn once alone, to learn its height."""
    heights = [size for draw in draws.values() for size in (_TITLE_HEIGHT, draw().get_figheight())]
    figure = Figure(figsize=(width, sum(heights)))
    parts: Any = figure.subfigures(len(heights), 1, height_ratios=heights, hspace=0)
    for (title, draw), heading, part in zip(draws.items(), parts[::2], parts[1::2], strict=True):
        heading.text(
            0.005, 0.15, literal(title), color=INK, fontsize=_FONT_POINTS + 1, weight="bold"
        )
        token = _PANEL.set(_Panel(part))
        try:
            draw()
        finally:
            _PANEL.reset(token)
    return figure


@contextmanager
def drawing_on(used: Figure | None) -> Iterator[None]:
    """The next chart wipes and takes this figure, which the same chart made for another asset."""
    token = _USED.set(used)
    try:
        yield
    finally:
        _USED.reset(token)


def _new_axes(width: float, plot_height: float, count: int) -> tuple[Figure, list[Axes]]:
    if (figure := _USED.get()) is not None:
        figure.set_size_inches(width, plot_height)
        figure.legends.clear()
        return figure, [_wiped(axes) for axes in figure.axes]
    if (panel := _PANEL.get()) is not None:
        panel.size = width, plot_height
    figure = panel.part if panel else Figure(figsize=(width, plot_height))
    return figure, [figure.add_axes((0, 0, 1, 1)) for _ in range(count)]


def _wiped(axes: Axes) -> Axes:
    """Without all that depends on the data. ``Axes.clear`` costs as much as new axes."""
    for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts, *axes.artists):
        artist.remove()
    axes.relim()
    axes.set_xlim(0, 1, auto=True)
    axes.set_ylim(0, 1, auto=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter())
    return axes


def plot_area(width: float, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure, (axes,) = _new_axes(width, 2.3 if width < 6 else 2.7, 1)
    axes.set_xlabel(literal(x_label))
    axes.set_ylabel(literal(y_label))
    axes.grid(True, axis="y")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_locator(MaxNLocator(round(width) + 1, steps=[1, 2, 5, 10]))
    return figure, axes


def row_area(
    width: float, names: Sequence[str], *x_labels: str, row_height: float = 0.22
) -> tuple[Figure, list[Axes]]:
    """A panel for each x label, side by side, with the rows named from the top: row 0 first."""
    figure, panels = _new_axes(width, row_height * (len(names) + 0.4), len(x_labels))
    for axes, label in zip(panels, x_labels, strict=True):
        axes.set_xlabel(label)
        axes.set_ylim(len(names) - 0.3, -0.7)
        axes.grid(True, axis="x")
        ticks = round(width / len(panels)) + 1
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axes.set_yticks([])
    name_ticks(panels[0].yaxis, range(len(names)), [literal(_shortened(name)) for name in names])
    return figure, panels


def name_ticks(axis: Axis, places: Any, names: Sequence[str]) -> None:
    """As ``set_ticks``, but no tick is built until it is drawn."""
    axis.set_major_locator(FixedLocator(places))
    axis.set_major_formatter(FixedFormatter(names))


def segments(axes: Axes, rows: Any, lower: Any, upper: Any, **style: Any) -> None:
    """Horizontal bars as one line, which draws fast and is one entry in the legend."""
    axes.plot(*broken((lower, upper), (rows, rows)), **style)


def stems(axes: Axes, places: Any, bottom: Any, top: Any, **style: Any) -> None:
    axes.plot(*broken((places, places), (bottom, top)), **style)


def size_of(axes: Axes) -> tuple[float, float]:
    """Its figure's width and height in inches."""
    figure = axes.figure
    return figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi


def day_numbers(days: Any) -> np.ndarray:
    return dates.date2num(np.asarray(days))


def date_axis(axes: Axes, days: np.ndarray) -> None:
    """Makes the x axis span these day numbers, with ticks that name their year."""
    first, last = float(days.min()), float(days.max())
    margin = max(0.01 * (last - first), 0.6)
    axes.set_xlim(first - margin, last + margin)
    most = 5 if size_of(axes)[0] < 6 else 9
    span = last - first
    locator: dates.DateLocator
    if span > 3 * 365:
        years = next((n for n in (1, 2, 5, 10, 20) if span / 365 / n <= most), 50)
        locator, pattern = dates.YearLocator(years), "%Y"
    elif span > 75:
        months = next(n for n in (1, 2, 3, 6, 12) if span / 30 / n <= most - 1)
        locator, pattern = dates.MonthLocator(range(1, 13, months)), "%b %Y"
    else:
        locator, pattern = dates.DayLocator(interval=int(span // (most - 2)) + 1), "%Y-%m-%d"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter(pattern))


def with_holes(days: np.ndarray, *series: np.ndarray, longest: float = 14) -> list[np.ndarray]:
    """The days and series with a break wherever a step is over ``longest`` days."""
    holes = np.flatnonzero(np.diff(days) > longest) + 1
    return [np.insert(values.astype(float), holes, np.nan) for values in (days, *series)]


def unit_root_line(axes: Axes) -> None:
    axes.axvline(1, zorder=1.8, **GUIDE)


def literal(text: str) -> str:
    """``text`` such that Matplotlib reads no formula in it."""
    return "".join(sign if sign.isprintable() else " " for sign in text).replace("$", r"\$")


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def broken(*coordinates: tuple[Any, Any]) -> list[np.ndarray]:
    """The x and y of a line in pieces, from the pieces' starts and ends along each."""
    starts_and_ends = np.broadcast_arrays(
        *(np.asarray(end, float) for pair in coordinates for end in pair)
    )
    gap = np.full(starts_and_ends[0].shape, np.nan)
    return [np.column_stack([*starts_and_ends[at : at + 2], gap]).ravel() for at in (0, 2)]


@functools.lru_cache(maxsize=4096)
def text_size(text: str, font: FontProperties, is_math: Any) -> tuple[float, float, float]:
    """Width, height and descent in points. Matplotlib forgets them with each figure."""
    return text_to_path.get_text_width_height_descent(text, font, is_math)


def _inches(text: str) -> float:
    return text_size(text, FontProperties(size=_FONT_POINTS), False)[0] / 72


def _lay_out(figure: Figure) -> None:
    """Grows the figure around its plotting area. Matplotlib's layout engines would do the same
    at over twice the cost of drawing."""
    part = _PANEL.get()
    width, plot_height = part.size if part else figure.get_size_inches()
    first = figure.axes[0]
    ticks = first.yaxis.get_major_formatter().format_ticks(list(first.yaxis.get_majorticklocs()))
    label_room = 0.22 if first.get_ylabel() else 0.0
    left = max(map(_inches, ticks), default=0) + 0.15 + label_room
    bottom = 0.48 if first.get_xlabel() else 0.28
    handles, labels = first.get_legend_handles_labels()
    columns = _legend_columns(labels, width)
    top = 0.12 + _LINE * -(-len(labels) // columns) + (0.06 if labels else 0)
    height = bottom + plot_height + top
    if part is None:
        figure.set_size_inches(width, height)

    gap, right = 0.28, 0.04 + _overhang(figure.axes[-1], (width - left) / len(figure.axes))
    panel = (width - left - right + gap) / len(figure.axes) - gap
    for place, axes in enumerate(figure.axes):
        start = left + place * (panel + gap)
        axes.set_position((start / width, bottom / height, panel / width, plot_height / height))
        room = _inches(axes.get_xlabel()) / 2 + 0.06
        centre = min(start + panel / 2, width - room)
        axes.xaxis.set_label_coords((centre - start) / panel, -0.3 / plot_height)
        axes.yaxis.set_label_coords((0.16 - left) / panel, 0.5)
    if labels:
        legend = figure.legend(
            handles,
            labels,
            loc="upper left",
            ncols=columns,
            frameon=False,
            borderaxespad=0.05,
            borderpad=0.15,
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.2,
            labelspacing=0.4,
        )
        for sample in legend.get_lines():
            sample.set_markersize(max(sample.get_markersize(), 4.5))
            sample.set_rasterized(False)


def _overhang(axes: Axes, width: float) -> float:
    """How far the last label of the x axis would reach past its end."""
    start, end = axes.get_xlim()
    places = [place for place in axes.xaxis.get_majorticklocs() if place <= end]
    last = axes.xaxis.get_major_formatter().format_ticks(places)[-1:]
    reach = [
        _inches(label) / 2 - 0.9 * width * (end - places[-1]) / (end - start) for label in last
    ]
    return max([0.06, *reach])


def _legend_columns(labels: Sequence[str], width: float) -> int:
    """The fewest columns that give the fewest rows within the width."""
    widths = np.array([_inches(label) + 0.42 for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width + 0.05:
            return columns
    return 1
