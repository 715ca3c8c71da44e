"""From figures, tables and templates to one self-contained page."""

import io
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from voltick.report import folder, glossary, labels
from voltick.report.charts.canvas import NARROW, WIDE, text_size
from voltick.report.labels import Row
from voltick.report.results import NothingToDraw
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


def plot(draw: Callable[..., Figure], data: Any, *, is_wide: bool = False, **options: Any) -> Plot:
    """Calls ``draw(data, width, **options)``. A wide figure is drawn a second time, for phones."""
    name = f"{draw.__module__}.{draw.__name__} {options}"
    with matplotlib.rc_context(), warnings.catch_warnings():
        # The user's own Matplotlib style is for their figures, not for the pages.
        matplotlib.rcdefaults()
        # The browser sets the text, in fonts that know more scripts than Matplotlib's.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        try:
            narrow = _svg(draw(data, NARROW, **options), name)
            wide = _svg(draw(data, WIDE, **options), f"{name} wide") if is_wide else None
            return Plot(narrow, wide)
        except NothingToDraw as absence:
            return Plot(reason=str(absence))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def template_beside(module_file: str) -> Template:
    return _environment().from_string(Path(module_file).with_suffix(".html").read_text("utf-8"))


class _Renderer(RendererSVG):
    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return text_size(s, prop.copy(), ismath)


def _svg(figure: Figure, name: str) -> Markup:
    # The salt keeps the ids of one page's figures apart, and the same from run to run.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
    text = io.StringIO()
    figure.set_dpi(72)
    width, height = figure.get_size_inches()
    drawing = _Renderer(72 * width, 72 * height, text, image_dpi=_RASTER_DPI)
    with_rasters: Any = MixedModeRenderer(figure, width, height, _RASTER_DPI, drawing)
    figure.draw(with_rasters)
    drawing.finalize()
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
    for name in ("counted", "level", "meaning", "number", "p_value", "sentence"):
        environment.filters[name] = getattr(labels, name)
    environment.globals["parts"] = environment.get_template("parts.html").module
    return environment


def explained(page: str, catalogue: Mapping[str, Row], own: Mapping[str, str] | None = None) -> str:
    """The page with its glossary, which begins with the page's ``own`` terms."""
    terms, measures = glossary.terms_in(page, catalogue)
    listed = render("glossary.html", terms={**(own or {}), **terms}, measures=measures)
    return page.replace(glossary.PLACE, listed, 1)
