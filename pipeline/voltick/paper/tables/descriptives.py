"""The table that describes each asset's daily measure."""

import polars as pl

from voltick.inference.diagnostics.api import autocorrelation
from voltick.inference.series import is_daily
from voltick.paper.sample import Sample
from voltick.paper.table import Line, Number, PaperTable, medians
from voltick.report.results import Scale


def descriptives(sample: Sample) -> PaperTable:
    lines: list[Line] = []
    for asset, _ in sample.daily():
        info = asset.measures[str(asset.headline)]
        rows = asset.daily.select("date", value=info.name).filter(pl.col("value") > 0)
        if rows.height < 2 or info.transform == "none":
            sample.absent(asset.symbol, [f"It has under two days of a positive {info.name}"])
            continue
        logs, volatility = rows["value"].log(), None
        if info.unit == "variance" and is_daily(asset.daily["date"].to_numpy()):
            year = sample.source.days_a_year.get(asset.symbol)
            volatility = year and Scale(info.name, year, info.name)(rows["value"]).mean()
        correlations = autocorrelation(logs, max_lag=1).acf
        moments = (logs.to_numpy().std(ddof=1), logs.skew(), logs.kurtosis(fisher=False))
        lines.append(
            [
                sample.named(asset.symbol),
                sample.label(info.name),
                f"{rows['date'][0]} to {rows['date'][-1]}",
                Number(rows.height, 0),
                sample.number(volatility, 2),
                *(sample.number(each, 1) for each in moments),
                sample.number(next(iter(correlations), None)),
            ]
        )
    method = (
        "Days are the trading days that estimation uses. Volatility is the mean of the annualized "
        "square root of the daily measure, in percent, over the trading session alone. The other "
        "columns describe the log of the measure; the autocorrelation is at one day."
    )
    words = ("Asset", "Measure", "Period")
    numbers = ("Days", "Volatility", "Std. dev.", "Skewness", "Kurtosis", "Autocorr.")
    entries = [[line] for line in lines]
    return sample.table("Daily realized measures", words, numbers, entries, method, medians(lines))
