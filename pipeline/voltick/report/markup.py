"""From figures, tables and templates to one self-contained page."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup
from matplotlib.figure import Figure

from voltick.report import folder, glossary, labels
from voltick.report.charts.canvas import NARROW, WIDE, drawing_on
from voltick.report.labels import Row
from voltick.report.results import AssetResults, NothingToDraw
from voltick.report.svg import as_svg
from voltick.version import __version__

# Building a chart's axes is a third of drawing it, so each serves the next asset too.
_used_figures: dict[str, Figure] = {}
_is_style_set = ContextVar("is_style_set", default=False)


@dataclass(frozen=True)
class Plot:
    """A figure as SVG, or the reason why there is none."""

    narrow: Markup | None = None
    wide: Markup | None = None
    reason: str | None = None


def plot(draw: Callable[..., Figure], data: Any, *, is_wide: bool = False, **options: Any) -> Plot:
    """Calls ``draw(data, width, **options)``. A wide figure is drawn a second time, for phones."""

    def drawn(width: float, name: str) -> Markup:
        with drawing_on(_used_figures.pop(name, None)):
            svg = as_svg(figure := draw(data, width, **options), name)
        if isinstance(data, AssetResults):
            _used_figures[name] = figure
        return svg

    name = f"{draw.__module__}.{draw.__name__} {options}"
    with page_style():
        try:
            return Plot(drawn(NARROW, name), drawn(WIDE, f"{name} wide") if is_wide else None)
        except NothingToDraw as absence:
            return Plot(reason=str(absence))


@contextmanager
def page_style() -> Iterator[None]:
    """Sets the user's own Matplotlib style aside. Around many plots, it does so once for all."""
    if _is_style_set.get():
        yield
        return
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        # The browser sets the text, in fonts that know more scripts than Matplotlib's.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        token = _is_style_set.set(True)
        try:
            yield
        finally:
            _is_style_set.reset(token)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def template_beside(module_file: str) -> Template:
    return _environment().from_string(Path(module_file).with_suffix(".html").read_text("utf-8"))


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
