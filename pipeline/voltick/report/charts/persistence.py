"""Persistence: by asset, estimator, measure and window, and the autocorrelations behind it."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltick.analysis.headline import SQUARED_RETURNS
from voltick.report import labels
from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GREY, INK, NARROW, RED, SKY, Style, chart
from voltick.report.labels import Row
from voltick.report.results import SIGNATURE_SECONDS, AssetResults, NothingToDraw

_AXIS = "Persistence (daily autoregressive root)"
_MOST_NAMED_ASSETS = 60
_MOST_MEASURES = 10
# A weak instrument's interval can be hundreds wide, and would flatten all others.
_FARTHEST = (-0.25, 1.25)


@chart
def overview(summaries: Sequence[Row], width: float = NARROW) -> Figure:
    rows = [row for row in summaries if row["estimate"] is not None]
    if not rows:
        raise NothingToDraw("No asset has an estimate of persistence yet.")
    rows.sort(key=lambda row: (-row["estimate"], row["symbol"]))
    if len(rows) <= _MOST_NAMED_ASSETS:
        names, height = [row["symbol"] for row in rows], 0.2 if len(rows) > 8 else 0.34
    else:
        names, height = [""], 2.0
    figure, (whole, close) = canvas.row_area(
        width, names, "OLS and IV", "The intervals", row_height=height
    )
    if len(rows) > _MOST_NAMED_ASSETS:
        whole.set_ylabel("Assets, most persistent first")
        for axes in (whole, close):
            axes.set(ylim=(1.02 * len(rows), -0.02 * len(rows)), yticks=[])
    estimate, lower, upper = _columns(rows)
    ols = np.array([row["ols_estimate"] for row in rows], float)
    # The scale follows the typical asset, so that one wild estimate squeezes no other.
    is_sound = np.array(["weak_instruments" not in row["flags"] for row in rows])
    typical = estimate[is_sound] if is_sound.any() else estimate
    reach = max(
        2 * np.sort(upper - lower)[(len(rows) - 1) // 2],
        4 * np.median(np.abs(typical - np.median(typical))),
        0.1,
    )
    left = max(lower.min(), np.median(typical) - reach, _FARTHEST[0])
    right = min(max(min(upper.max(), np.median(typical) + reach), 1), _FARTHEST[1])
    margin = 0.05 * (right - left)
    for axes, limits, with_ols in (
        (whole, (max(np.nanmin([ols, estimate]) - 0.05, -0.05), 1.07), True),
        (close, (left - margin, right + margin), False),
    ):
        _beside_ols(axes, rows if with_ols else [row | {"ols_estimate": None} for row in rows])
        axes.set_xlim(limits)
        beyond = (estimate < limits[0], estimate > limits[1])
        for edge, rows_at, arrow in zip(limits, map(np.flatnonzero, beyond), "<>", strict=True):
            places = np.full(rows_at.size, edge)
            axes.plot(places, rows_at, arrow, color=INK, clip_on=not rows_at.size, markersize=4)
    return figure


def require_estimates(asset: AssetResults) -> list[Row]:
    if fits := [fit for fit in asset.fits if fit["estimate"] is not None]:
        return fits
    rows = asset.table("persistence").filter(estimator=asset.summary["estimator"] or "")
    raise asset.reason_in(rows.filter(measure=asset.headline), "There is no estimate.")


@chart
def estimators(asset: AssetResults, width: float = NARROW) -> Figure:
    fits = require_estimates(asset)
    names = [labels.estimator_label(fit["estimator"]) for fit in fits]
    figure, (axes,) = canvas.row_area(width, names, _AXIS)
    headline = asset.summary["estimator"]
    kinds = [{"ols": "OLS", headline: "Headline"}.get(fit["estimator"], "Others") for fit in fits]
    for kind, colour, marker in (("OLS", RED, "D"), ("Headline", BLUE, "o"), ("Others", GREY, "o")):
        if at := [place for place, found in enumerate(kinds) if found == kind]:
            estimate, lower, upper = _columns([fits[place] for place in at])
            canvas.segments(axes, at, lower, upper, color=colour)
            axes.plot(estimate, at, marker, color=colour, markersize=4.5, label=kind)
    _persistence_axis(axes, _columns(fits)[0])
    return figure


@chart
def measures(asset: AssetResults, width: float = NARROW) -> Figure:
    headline, fits = asset.headline, asset.table("persistence").drop_nulls("estimate")
    ols = dict(fits.filter(estimator="ols").select("measure", "estimate").iter_rows())
    chosen = fits.filter(estimator=asset.summary["estimator"] or "").sort("measure")
    found: dict[str, Row] = {
        row["measure"]: row | {"ols_estimate": ols.get(row["measure"])} for row in chosen.to_dicts()
    }
    preferred = [headline, "bv_5m", "medrv_5m", *reversed(SIGNATURE_SECONDS), *found]
    names = [name for name in dict.fromkeys(preferred) if name in found and name != "log_sq_ret"]
    rows = [found[name] for name in names[:_MOST_MEASURES]]
    if len(rows) < 2:
        raise NothingToDraw("A comparison needs estimates from at least two realized measures.")
    rows.sort(key=lambda row: -(row["ols_estimate"] or 0))
    figure, (axes,) = canvas.row_area(width, [asset.label(row["measure"]) for row in rows], _AXIS)
    _beside_ols(axes, rows)
    return figure


@chart
def autocorrelation(asset: AssetResults, width: float = NARROW) -> Figure:
    stored = asset.table("acf")
    rows = stored.filter(pl.col("lag") > 0).drop_nulls("acf_observed").sort("lag")
    if rows.is_empty():
        raise asset.reason_in(
            stored, "There are no autocorrelations.", "No measure has enough days."
        )
    figure, axes = canvas.plot_area(width, "Lag (sessions)", "Autocorrelation")
    names = sorted(set(rows["measure"]), key=lambda name: name != asset.summary["measure"])
    for column, kind, colour in (("acf_latent", "Latent", BLUE), ("acf_observed", "Observed", RED)):
        for name, dashes in zip(names, ("-", (0, (2, 1.2))), strict=False):
            own = rows.filter(measure=name)
            axes.plot(
                own["lag"].to_numpy(),
                own[column].to_numpy(),
                color=colour,
                linestyle=dashes,
                linewidth=1.5 if kind == "Latent" else 0.9,
                label=canvas.literal(f"{kind}, {asset.label(name)}" if len(names) > 1 else kind),
            )
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set_xlim(left=0)
    return figure


@chart
def rolling_persistence(asset: AssetResults, width: float = NARROW) -> Figure:
    stored = asset.table("persistence_rolling").filter(measure=asset.headline)
    fitted = stored.drop_nulls(["estimate", "end_date"]).sort("end_date")
    rows = fitted.filter(estimator=asset.summary["estimator"] or "")
    if rows.height < 2:
        window, days = asset.settings.persistence.rolling_window, asset.summary["n_days"] or 0
        lead = "There is no rolling persistence."
        if days > window or asset.headline == SQUARED_RETURNS:
            raise asset.reason_in(stored, lead, "Fewer than two windows could be fitted.")
        raise NothingToDraw(
            f"{lead} It needs more than one window of {window:,} days, and the sample has "
            f"{days:,}. The setting persistence.rolling_window shortens the window."
        )
    days_at = canvas.day_numbers(rows["end_date"])
    longest = 3 * float(np.median(np.diff(days_at))) + 14
    at, estimate, lower, upper = canvas.with_holes(
        days_at, *_columns(rows.to_dicts()), longest=longest
    )
    figure, axes = canvas.plot_area(width, "Last day of the window", "Persistence (daily root)")
    axes.plot(at, estimate, color=BLUE, label=labels.estimator_label(rows["estimator"][0]))
    band = f"{labels.level(rows['level'][0])} interval"
    axes.fill_between(at, lower, upper, label=band, **BAND)
    if rows["estimator"][0] != "ols" and (ols := fitted.filter(estimator="ols")).height:
        ends = canvas.day_numbers(ols["end_date"])
        at, estimate = canvas.with_holes(ends, ols["estimate"].to_numpy(), longest=longest)
        axes.plot(at, estimate, label="OLS", **canvas.RIVAL)
    axes.axhline(1, **canvas.GUIDE)
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, _FARTHEST[0]), min(top, _FARTHEST[1]))
    canvas.date_axis(axes, days_at)
    return figure


def _columns(fits: Sequence[Row]) -> np.ndarray:
    return np.array([[fit["estimate"], fit["ci_lower"], fit["ci_upper"]] for fit in fits], float).T


def _beside_ols(axes: Axes, rows: Sequence[Row]) -> None:
    at, (estimate, lower, upper) = np.arange(len(rows)), _columns(rows)
    ols = np.array([row["ols_estimate"] for row in rows], float)
    is_crowded = len(rows) > _MOST_NAMED_ASSETS
    size = 2 if is_crowded else 4.5
    is_weak = np.array(["weak_instruments" in row["flags"] for row in rows])
    names, levels = {row["estimator"] for row in rows}, {row["level"] for row in rows}
    name = labels.estimator_label(names.pop()) if len(names) == 1 else "IV"
    band = f"{labels.level(levels.pop())} interval" if len(levels) == 1 else "Interval"
    if not is_crowded:
        axes.grid(axis="y", linewidth=0.5)
    dots: Style = {"markersize": size, "rasterized": is_crowded, "zorder": 3}
    axes.plot(ols, at, "D", color=RED, label="OLS", **dots)
    axes.plot(estimate[~is_weak], at[~is_weak], "o", color=BLUE, label=name, **dots)
    if is_weak.any():
        weak = "Weak instruments"
        axes.plot(estimate[is_weak], at[is_weak], "o", color=INK, mfc="white", label=weak, **dots)
    bars: Style = {"linewidth": 0.6 if is_crowded else 2.4, "rasterized": is_crowded}
    canvas.segments(axes, at, lower, upper, color=SKY, label=band, **bars)
    _persistence_axis(axes, np.concatenate([ols, estimate]))


def _persistence_axis(axes: Axes, estimates: np.ndarray) -> None:
    canvas.unit_root_line(axes)
    left, right = axes.get_xlim()
    lowest = min(_FARTHEST[0], np.nanmin(estimates) - 0.05)
    highest = max(_FARTHEST[1], np.nanmax(estimates) + 0.05)
    axes.set_xlim(max(left, lowest), min(right, highest))
