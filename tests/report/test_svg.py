"""A page's figure shows what Matplotlib's own SVG of it would."""

import io
import re

import matplotlib
import numpy as np
import pytest

from voltick.report.charts import canvas
from voltick.report.svg import as_svg

TEXT = re.compile(r'<text [^>]*?text-anchor: (\w+)[^>]*? x="(\S+)" y="(\S+)"[^>]*>([^<]+)</text>')
TICK = re.compile(r'<use [^>]*x="(\S+)" y="(\S+)" style="fill: #c5cbd3')
GRID = re.compile(r'<path d="([^"]*)"[^>]*stroke: #e8ebee')


@canvas.chart
def over_time(size):
    figure, axes = canvas.plot_area(canvas.NARROW, "Day", "Value")
    axes.plot(days := np.arange(14_000.0, 15_300), size * np.sin(days / 99), label="A wave")
    canvas.date_axis(axes, days)
    return figure


@canvas.chart
def in_rows(size):
    figure, panels = canvas.row_area(canvas.NARROW, ["A", "B & C", "D"], "Left", "Right")
    for axes in panels:
        axes.plot(size * np.array([0.3, 1.2, 7]), [0, 1, 2], "o", label="Dots")
    return figure


def contents(svg):
    texts = sorted((text, side, float(x), float(y)) for side, x, y, text in TEXT.findall(svg))
    ticks = sorted(tuple(map(float, place)) for place in TICK.findall(svg))
    grid = sorted(float(end) for path in GRID.findall(svg) for end in re.findall(r"[\d.]+", path))
    assert texts and ticks and grid
    return [text[:2] for text in texts], [text[2:] for text in texts], ticks, grid


@pytest.mark.parametrize("size", [1, 1e-11])  # The second needs a power of ten beside its scale.
@pytest.mark.parametrize("draw", [over_time, in_rows])
def test_scales_and_legends_are_matplotlibs(draw, size):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(size).savefig(theirs := io.StringIO(), format="svg")
        words, places, ticks, grid = contents(str(as_svg(draw(size), "a name")))
    expected = contents(theirs.getvalue())
    assert words == expected[0]
    assert any("1e" in text for text, _ in words) == (size < 1)
    for found, wanted in zip((places, ticks, grid), expected[1:], strict=True):
        assert np.array(found) == pytest.approx(np.array(wanted), abs=0.01)
