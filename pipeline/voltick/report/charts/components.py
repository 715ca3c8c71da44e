"""The decay of a move in volatility."""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from voltick.report.charts import canvas
from voltick.report.charts.canvas import BAND, BLUE, GUIDE, NARROW, RIVAL, chart
from voltick.report.results import AssetResults


@chart
def decay(asset: AssetResults, width: float = NARROW) -> Figure:
    rows = asset.table("decay").filter(measure=asset.headline).sort("horizon")
    if rows.is_empty():
        stored = asset.table("components").filter(measure=asset.headline)
        raise asset.reason_in(stored, "There is no estimate of the decay.")
    horizons = np.append(0, rows["horizon"])
    at = np.arange(horizons[-1] + 1)
    remaining, lower, upper = (
        100 * PchipInterpolator(horizons, np.append(1, rows[name]))(at)
        for name in ("remaining", "ci_lower", "ci_upper")
    )
    is_daily = "not_daily" not in asset.summary["flags"]
    since = "Sessions after a month's move" if is_daily else "Rows after a move"
    figure, axes = canvas.plot_area(width, since, "What is left (%)")
    axes.plot(at, remaining, color=BLUE, label="Estimate")
    axes.fill_between(at, lower, upper, label="95% interval", **BAND)
    if asset.summary["half_life_method"] == "one_root":
        one_root = 100 * np.clip(asset.summary["estimate"], 0, 1) ** at
        axes.plot(at, one_root, label="At one rate", **RIVAL)
    axes.axhline(50, **GUIDE)
    axes.set(xlim=(0, at[-1]), ylim=(0, 102))
    return figure
