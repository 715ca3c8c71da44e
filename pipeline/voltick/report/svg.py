"""A finished figure as SVG for a page."""

import io
import re
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.offsetbox import OffsetBox

from voltick.report.charts.canvas import broken, text_size

_RASTER_DPI = 170
_PREAMBLE = re.compile(r'.*?viewBox="([^"]+)".*?</style>\s*</defs>', re.DOTALL)
_GROUP_NAME = re.compile(r'<g id="[^"]*"')
_PATH = re.compile(r' d="[^"]*"')
_IDLE_DIGITS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")


def as_svg(figure: Figure, name: str) -> Markup:
    """The figure is then fit only for pages. ``name`` tells it from the others on its page."""
    # The salt keeps the ids of one page's figures apart, and the same from run to run.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
    text = io.StringIO()
    figure.set_dpi(72)
    _fix(figure)
    width, height = figure.get_size_inches()
    drawing = _Renderer(72 * width, 72 * height, text, image_dpi=_RASTER_DPI)
    with_rasters: Any = MixedModeRenderer(figure, width, height, _RASTER_DPI, drawing)
    figure.draw(with_rasters)
    drawing.finalize()
    body = _PREAMBLE.sub(r'<svg viewBox="\1" aria-hidden="true">', text.getvalue(), count=1)
    body = _PATH.sub(lambda path: _IDLE_DIGITS.sub("", path[0]), _GROUP_NAME.sub("<g", body))
    return Markup(body)


def _fix(figure: Figure) -> None:
    """Spares the work that Matplotlib does in case a figure is changed later."""
    figure.set_frameon(False)  # The page is white.
    for axes in figure.axes:
        axes.patch.set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axes.add_artist(_Scale(axis))
            axis.set_visible(False)
    for legend in figure.legends:
        # Each level of a legend's boxes would measure all below it again.
        box: Any
        for box in legend.findobj(OffsetBox):
            box.get_bbox = cache(box.get_bbox)


class _Renderer(RendererSVG):
    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return text_size(s, prop.copy(), ismath)


class _Scale(Artist):
    """Draws an axis with its first tick as a stamp, where Matplotlib would build five artists for
    each tick."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self.zorder = axis, axis.get_zorder()

    def draw(self, renderer: RendererBase) -> None:
        axis, formatter = self._axis, self._axis.get_major_formatter()
        every = np.asarray(axis.get_majorticklocs(), float)
        names = np.array(formatter.format_ticks(list(every)), object)
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)
        is_shown = (every >= low - slack) & (every <= high + slack)
        places, (tick,) = every[is_shown], axis.get_major_ticks(1)
        is_x = axis is axis.axes.xaxis
        order = slice(None, None, 1 if is_x else -1)
        tick.gridline.set_data(*broken((places, places), (0, 1))[order])
        tick.tick1line.set_data(*(places, np.zeros_like(places))[order])
        tick.gridline.draw(renderer)
        tick.tick1line.draw(renderer)
        for place, name in zip(places, names[is_shown], strict=True):
            tick.label1.set_position((place, 0) if is_x else (0, place))
            tick.label1.set_text(name)
            tick.label1.draw(renderer)
        if power_of_ten := formatter.get_offset():
            box, pad = axis.axes.bbox, axis.OFFSETTEXTPAD
            y = tick.label1.get_window_extent(renderer).y0 - pad if is_x else box.y1 + pad
            axis.offsetText.set(text=power_of_ten, y=y)
            axis.offsetText.draw(renderer)
        axis.label.draw(renderer)
