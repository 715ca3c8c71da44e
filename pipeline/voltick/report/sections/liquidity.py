"""Spreads, volumes and the persistence of spreads."""

from typing import Any

import polars as pl

from voltick.analysis.persistence import SPREADS
from voltick.report.charts import liquidity
from voltick.report.columns import FIT_COLUMNS, Columns, remarks, tabulate, value, word
from voltick.report.labels import Row, number, percent, sentence, significant
from voltick.report.markup import plot
from voltick.report.results import AssetResults

TITLE = "Liquidity"

_SHOWN = {
    "quoted_spread": "Quoted spread",
    "effective_spread": "Effective spread",
    "realized_spread": "Realized spread",
    "price_impact": "Price impact",
    "order_imbalance": "Order imbalance",
    "volume": "Shares traded",
    "dollar_volume": "Value traded",
    "amihud": "Amihud's ratio",
    "matched_share": "Volume that meets a quote",
}


def describe(asset: AssetResults) -> dict[str, Any]:
    rows = asset.require_liquidity()
    totals = rows.group_by("measure").agg(
        mean=pl.mean("value"), last=pl.last("value"), days=pl.count("value"), note=pl.last("note")
    )
    by_name = {row["measure"]: row for row in totals.to_dicts()}
    means = [by_name[name] for name in _SHOWN if by_name[name]["days"]]
    if not means:
        raise asset.reason_in(rows.filter(measure="quoted_spread"), "There are no spreads.")
    columns: Columns = {
        "Measure": _name,
        "Mean": lambda row: _shown(row, "mean"),
        "Last day": lambda row: _shown(row, "last"),
        "Days": value("days", 0),
    }
    notes = dict.fromkeys(
        f"On the last day: {sentence(row['note'])}" for row in means if row["note"]
    )
    fits = asset.table("persistence").filter(
        pl.col("measure").is_in(SPREADS),
        pl.col("estimator").is_in(["ols", asset.summary["estimator"]]),
    )
    fitted = fits.drop_nulls("estimate").sort("measure", "estimator").to_dicts()
    shown = {"Spread": _name, "Estimator": word("estimator")} | {
        name: FIT_COLUMNS[name]
        for name in ("Persistence", "Interval", "One-root half-life", "First-stage F")
    }
    notes_on_fits = remarks([fit for fit in fitted if fit["estimator"] != "ols"], _name, "estimate")
    return {
        "spreads": plot(liquidity.spreads, asset),
        "means": tabulate(means, columns, notes=list(notes)),
        "fits": tabulate(fitted, shown, text=["Estimator"], notes=notes_on_fits),
    }


def _name(row: Row) -> str:
    return _SHOWN[row["measure"]]


def _shown(row: Row, key: str) -> str:
    name, amount = row["measure"], row[key]
    if amount is not None and name.endswith(("spread", "impact")):
        return f"{number(liquidity.BASIS_POINTS * amount, 2)} bp"
    return percent(amount) if name.endswith(("share", "imbalance")) else significant(amount)
