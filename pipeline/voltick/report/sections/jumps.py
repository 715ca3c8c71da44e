"""The signature plot, the pattern over the day, a day's error and timed jumps."""

from typing import Any

import polars as pl

from voltick.report.charts import intraday, series
from voltick.report.columns import Columns, tabulate, value, word
from voltick.report.labels import p_value, percent
from voltick.report.markup import plot
from voltick.report.results import AssetResults, NothingToDraw, first_row

TITLE = "Intraday"

_LARGEST = 8
_COLUMNS: Columns = {
    "Session": word("date"),
    "Five minutes to": lambda jump: f"{jump['time']:%H:%M}",
    "Log return": value("size", 2, percent),
    "Local std. deviations": value("statistic", 1),
    "p": lambda jump: p_value(jump["p_value"]),
}


def describe(asset: AssetResults) -> dict[str, Any]:
    signature = plot(intraday.signature, asset)
    if signature.reason and not asset.has_intraday_data:
        raise NothingToDraw(
            "The signature plot, the pattern over the day and timed jumps need intraday prices, "
            "and this asset has none."
        )
    jumps = asset.table("jumps").sort(pl.col("size").abs(), "time", descending=True)
    return {
        "signature": signature,
        "over_the_day": plot(intraday.intraday_pattern, asset),
        "error_bands": plot(series.error_bands, asset),
        "no_jumps": None if jumps.height else str(intraday.why_no_jumps(asset)),
        "pattern": first_row(asset.table("intraday_pattern")),
        "jump_count": jumps.height,
        "largest_jumps": tabulate(jumps.head(_LARGEST).to_dicts(), _COLUMNS),
    }
