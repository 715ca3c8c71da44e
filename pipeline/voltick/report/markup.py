"""From figures, tables and templates to one self-contained page."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from voltick.lake.tables import FLAG_MEANINGS
from voltick.report import folder, labels
from voltick.report.charts.canvas import NARROW, WIDE
from voltick.report.results import NothingToDraw, sentence
from voltick.version import __version__

_RASTER_DPI = 170
_PREAMBLE = re.compile(r'.*?viewBox="([^"]+)".*?</style>\s*</defs>', re.DOTALL)
_GROUP_NAME = re.compile(r'<g id="[^"]*"')
_PATH = re.compile(r' d="[^"]*"')
_IDLE_DIGITS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")


@dataclass(frozen=True)
class Plot:
    """A figure as SVG, or the reason why there is none."""

    narrow: Markup | None = None
    wide: Markup | None = None
    reason: str | None = None


@dataclass(frozen=True)
class HtmlTable:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    """The columns that are set flush left."""
    highlighted: int | None = None
    notes: Sequence[str] = ()


def plot(name: str, draw: Callable[[float], Figure], *, is_wide: bool = False) -> Plot:
    """``draw`` takes a width. A wide figure is drawn a second time, for phones."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        # The user's own Matplotlib style is for their figures, not for the pages.
        matplotlib.rcdefaults()
        # The browser sets the text, in fonts that know more scripts than Matplotlib's.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        try:
            narrow = _svg(draw(NARROW), name)
            return Plot(narrow, _svg(draw(WIDE), f"{name} wide") if is_wide else None)
        except NothingToDraw as absence:
            return Plot(reason=str(absence))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def meaning(flag: str) -> str:
    """A lake that another release wrote may hold a flag that this one does not know."""
    return FLAG_MEANINGS.get(flag, flag)


def meanings(flag_lists: Iterable[Sequence[str] | None]) -> list[str]:
    return [meaning(flag) for flag in dict.fromkeys(f for flags in flag_lists for f in flags or ())]


def _svg(figure: Figure, name: str) -> Markup:
    # The salt keeps the ids of one page's figures apart, and the same from run to run.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=_RASTER_DPI)
    body = _PREAMBLE.sub(r'<svg viewBox="\1" aria-hidden="true">', text.getvalue(), count=1)
    body = _PATH.sub(lambda path: _IDLE_DIGITS.sub("", path[0]), _GROUP_NAME.sub("<g", body))
    return Markup(body)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("voltick.report"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "labels": labels, "folder": folder}
    environment.filters |= {"sentence": sentence, "meaning": meaning}
    for formatter in (labels.number, labels.level, labels.p_value, labels.counted):
        environment.filters[formatter.__name__] = formatter
    return environment
