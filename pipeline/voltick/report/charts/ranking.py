"""The two rankings of instruments, as confidence sets and by class and sampling."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from voltick.measures.family import CLOCK_SECONDS, SUBSAMPLED_MINUTES, TICK_STEPS, WHOLE_DAY
from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BLUE, GREEN, GREY, INK, NARROW, ORANGE, PURPLE, SKY, chart
from voltick.report.results import AssetResults, NothingToDraw

TOP = 10
_AXIS = "Persistence of log variance (daily root)"
_COLOURS = {"ff": BLUE, "ar": INK, "ar_star": GREEN, "ss": ORANGE, "ss_star": PURPLE}
_SAMPLINGS = (*CLOCK_SECONDS, *SUBSAMPLED_MINUTES, *TICK_STEPS, WHOLE_DAY)


def require_ranking(asset: AssetResults) -> pl.DataFrame:
    if asset.ranking.is_empty():
        notes = asset.table("confidence_sets").filter("is_headline")
        raise asset.reason_in(notes, "There is no ranking of instruments.", "None was computed.")
    return asset.ranking


@chart
def sets_by_f(asset: AssetResults, width: float = NARROW, top: int = TOP) -> Figure:
    require_ranking(asset)
    return _sets(asset, asset.leaders("f_rank", top), "f_rank", ["ff"], width)


@chart
def sets_by_strength(asset: AssetResults, width: float = NARROW, top: int = TOP) -> Figure:
    require_ranking(asset)
    rows = asset.leaders("strength_rank", top).drop_nulls("mean_strength")
    if rows.is_empty():
        raise NothingToDraw(
            "No instrument has a mean strength, which needs the AR, AR*, SS and SS* sets all to be "
            "computed and none to be empty."
        )
    return _sets(asset, rows, "strength_rank", ["ar", "ar_star", "ss", "ss_star"], width)


def classes_of(asset: AssetResults) -> list[str]:
    """The ranked classes of measures, by their best F."""
    rows = require_ranking(asset).drop_nulls("family")
    best = rows.group_by("family").agg(pl.col("first_stage_f").max())
    return best.sort("first_stage_f", "family", descending=[True, False])["family"].to_list()


def samplings_of(asset: AssetResults) -> list[str]:
    ranked = set(require_ranking(asset)["sampling"])
    return [sampling for sampling in _SAMPLINGS if sampling in ranked]


@chart
def strength_by_class(asset: AssetResults, width: float = NARROW) -> Figure:
    return _by_group(asset.ranking, "family", classes_of(asset), "class", width)


@chart
def strength_by_sampling(asset: AssetResults, width: float = NARROW) -> Figure:
    return _by_group(asset.ranking, "sampling", samplings_of(asset), "sampling", width)


def _sets(
    asset: AssetResults, rows: pl.DataFrame, rank: str, methods: Sequence[str], width: float
) -> Figure:
    if rows.is_empty():
        raise NothingToDraw("No instrument has a rank.")
    names = rows["instrument"].to_list()
    sets = asset.table("confidence_sets").filter(
        pl.col("instrument").is_in(names), lags=rows["lags"][0], regressors=rows["regressors"][0]
    )
    numbered = [f"{place}. {name}" for place, name in zip(rows[rank], names, strict=True)]
    figure, (axes,) = canvas.row_area(width, numbered, _AXIS, row_height=0.28)
    for place, method in enumerate(methods):
        own = sets.filter(method=method).drop_nulls("intervals").to_dicts()
        shift = 0.68 * ((place + 0.5) / len(methods) - 0.5)
        runs = [
            (names.index(row["instrument"]) + shift, *run.values())
            for row in own
            for run in row["intervals"]
        ]
        is_alone = len(methods) == 1
        name = f"{labels.level(own[0]['level'])} FF set" if is_alone and own else None
        canvas.segments(
            axes,
            *np.array(runs, float).reshape(-1, 3).T,
            color=SKY if is_alone else _COLOURS[method],
            linewidth=5 if is_alone else 1.8,
            # A set may be one grid point, which has no length of its own.
            marker="|",
            markersize=5 if is_alone else 1.8,
            label=name or labels.METHODS[method],
        )
        if is_alone:
            points = np.array([row["point_estimate"] for row in own], float)
            at = [names.index(row["instrument"]) for row in own]
            axes.plot(points, at, "o", color=BLUE, markersize=4.5, label="Least rejected value")
            for row, height in zip(own, at, strict=True):
                if not row["intervals"]:
                    along = axes.get_yaxis_transform()
                    axes.text(0.02, height, "empty set", va="center", color=GREY, transform=along)
    if not sets["ci_lower"].count():
        axes.set_xlim(0, 1.02)
    canvas.unit_root_line(axes)
    return figure


def _by_group(
    rows: pl.DataFrame, column: str, order: Sequence[str], noun: str, width: float
) -> Figure:
    if len(order) < 2:
        raise NothingToDraw(f"There is no comparison by {noun}, since that needs at least two.")
    figure, panels = canvas.row_area(
        width, order, "First-stage F", "Mean strength", row_height=0.17 if len(order) > 8 else 0.24
    )
    rows = rows.filter(pl.col(column).is_in(order))
    at = np.array([order.index(group) for group in rows[column]])
    for axes, name in zip(panels, ("first_stage_f", "mean_strength"), strict=True):
        values = rows[name].to_numpy()
        axes.plot(
            values, at, "o", color=BLUE, alpha=0.55, ms=4, mew=0, clip_on=False, label="Instrument"
        )
        medians = [rows.filter(pl.col(column) == group)[name].median() for group in order]
        middle = np.array(medians, float)
        axes.plot(middle, range(len(order)), "|", color=INK, ms=9, mew=1.3, label="Median")
    if (critical := rows["critical_f"].drop_nulls()).len():
        panels[0].axvline(critical[0], color=GREY, linewidth=0.8, linestyle=":", label="Weak below")
    panels[0].set_xlim(left=0)
    panels[1].set_xlim(0, 1)
    return figure
