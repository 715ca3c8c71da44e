"""What each step of cleaning removed."""

import shlex
from typing import Any

import polars as pl

from voltick.report.charts import intraday
from voltick.report.columns import Columns, TextTable, tabulate, value
from voltick.report.labels import Row, number, percent, step_label, step_reasons
from voltick.report.markup import Plot, plot
from voltick.report.results import AssetResults, cleaning_totals

TITLE = "Cleaning"


def describe(asset: AssetResults) -> dict[str, Any]:
    steps = asset.table("cleaning_steps")
    last_day = steps.filter(pl.col("kind") != "bars")["date"].max()
    command = f"voltick report {shlex.quote(asset.symbol)} --date {last_day!s}"
    return {
        "kinds": [
            (kind, _over_time(asset, kind, totals), totals_table(totals))
            for kind, totals in cleaning_totals(steps).items()
        ],
        "steps_explained": step_reasons(steps["step"].unique()),
        "day_command": command if last_day else None,
    }


def _over_time(asset: AssetResults, kind: str, totals: list[Row]) -> Plot:
    if not any(step["rows_removed"] for step in totals):
        return Plot(reason="No step removed any.")
    return plot(intraday.cleaning, asset, kind=kind)


def totals_table(steps: list[Row]) -> TextTable:
    raw = steps[0]
    columns: Columns = {
        "Step": lambda row: f"Raw {raw['kind']}" if row is raw else step_label(row["step"]),
        "Removed": lambda row: "" if row is raw else number(row["rows_removed"], 0),
        "Share": lambda row: "" if row is raw else percent(row["rows_removed"] / raw["rows_left"]),
        "Left": value("rows_left", 0),
    }
    return tabulate(steps, columns)
