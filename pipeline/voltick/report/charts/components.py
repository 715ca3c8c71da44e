"""The decay of a move in volatility."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GUIDE, NARROW, RIVAL, chart
from voltick.report.results import AssetResults


@chart
def decay(asset: AssetResults, width: float = NARROW) -> Figure:
    rows = asset.table("decay").filter(measure=asset.headline).sort("horizon")
    if rows.is_empty():
        stored = asset.table("components").filter(measure=asset.headline)
        raise asset.reason_in(stored, "There is no estimate of the decay.")
    at, remaining, lower, upper = decay_curves(rows)
    figure, axes = decay_area(width, asset.summary["flags"], at[-1])
    axes.plot(at, remaining, color=BLUE, label="Estimate")
    axes.fill_between(at, lower, upper, label="95% interval", **BAND)
    if asset.summary["half_life_method"] == "one_root":
        one_root = 100 * np.clip(asset.summary["estimate"], 0, 1) ** at
        axes.plot(at, one_root, label="At one rate", **RIVAL)
    axes.axhline(50, **GUIDE)
    return figure


def decay_curves(rows: pl.DataFrame) -> list[np.ndarray]:
    """Each session up to the last horizon, and the percentage left at it with its two limits."""
    horizons = np.append(0, rows["horizon"])
    at = np.arange(horizons[-1] + 1)
    curves = (
        100 * _between(at, horizons, np.append(1, rows[name]))
        for name in ("remaining", "ci_lower", "ci_upper")
    )
    return [at, *curves]


def _between(at: np.ndarray, horizons: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From one horizon to the next a share fades at one rate, or along a line if it reaches 0."""
    fading = np.exp(np.interp(at, horizons, np.log(np.where(shares > 0, shares, np.nan))))
    return np.where(np.isnan(fading), np.interp(at, horizons, shares), fading)


def decay_area(width: float, flags: Sequence[str], last_horizon: int) -> tuple[Figure, Axes]:
    """The axes of a decay curve."""
    since = "Rows after a move" if "not_daily" in flags else "Sessions after a month's move"
    figure, axes = canvas.plot_area(width, since, "What is left (%)")
    axes.set(xlim=(0, last_horizon), ylim=(0, 102))
    return figure, axes
