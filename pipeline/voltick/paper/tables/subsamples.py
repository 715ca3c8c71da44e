"""The table of the test of change, for each asset or for a basket's parts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from voltick.analysis.asset import AssetData
from voltick.analysis.pooling import member_of, poolable
from voltick.errors import UsageError
from voltick.inference.components import wording
from voltick.inference.pooling.panel import balanced
from voltick.inference.series import UsableSeries
from voltick.inputs.daily import Days
from voltick.paper.sample import Sample
from voltick.paper.table import Cell, Line, Number, PaperTable, medians
from voltick.paper.tables.basket import PARTS
from voltick.report.labels import Row
from voltick.results import sentences
from voltick.stages.estimate.comparisons import basket_period_rows, period_rows

_NO_DAYS = np.empty(0, "datetime64[D]")
_NUMBERS = ("N before", "N after", "Gap in d", "Interval", "z", "p")


def subsamples(sample: Sample) -> PaperTable:
    return _of_basket(sample, sample.asked.basket) if sample.asked.basket else _of_assets(sample)


def _of_assets(sample: Sample) -> PaperTable:
    assets = {asset.symbol: _headline_alone(asset) for asset, _ in sample.daily()}
    dates = {name: _dates(member_of(own).sample) for name, own in assets.items()}
    split = sample.asked.split or _middle(dates.values())
    rows, remarks = [], {}
    for row in period_rows(assets, sample.source.settings, split).to_dicts() if assets else ():
        if row["gap"] is None:
            sample.absent(row["symbol"], [row["note"]])
            remarks[row["symbol"]] = row["note"]
            continue
        rows.append(row)
        remarks[row["symbol"]] = wording.holes(dates[row["symbol"]], row["n_obs_a"])
    lines: list[Line] = [
        [
            *(sample.named(row["symbol"], row["flags"]), sample.label(row["measure"])),
            *_test(sample, row),
            sample.p_value(row["p_adjusted"]),
        ]
        for row in rows
    ]
    method = sentences(
        _method(sample, split, rows),
        "The last p-value is adjusted by Holm's method for the number of assets.",
        sample.remarks(remarks.items()),
    )
    words, numbers = ("Asset", "Measure", *_words(sample)), (*_NUMBERS, "Adjusted p")
    entries = [[line] for line in lines]
    title = "Has persistence changed?"
    return sample.table(title, words, numbers, entries, str(method), medians(lines))


def _of_basket(sample: Sample, name: str) -> PaperTable:
    series, unpooled = poolable(sample.members())
    panel = balanced(series)
    split = sample.asked.split or _middle([] if panel.dates is None else [panel.dates])
    rows = basket_period_rows(name, panel, unpooled, split).to_dicts()
    if all(row["gap"] is None for row in rows):
        raise UsageError(f"The basket {name} has no such table. {rows[0]['note']}")
    entries = [
        [[sample.named(row["part"].capitalize(), row["flags"]), *_test(sample, row)]]
        for row in rows
    ]
    method = sentences(
        f"It rests on {rows[0]['n_members']:,} members. {PARTS}",
        _method(sample, split, rows),
        sample.remarks((row["part"].capitalize(), row["note"]) for row in rows),
    )
    title = f"Has persistence changed in the basket {name}?"
    return sample.table(title, ("Part", *_words(sample)), _NUMBERS, entries, str(method))


def _words(sample: Sample) -> list[str]:
    return ["Date", "Finding"] if sample.asked.split == "unknown" else ["Finding"]


def _test(sample: Sample, row: Row) -> list[Cell]:
    found = [str(row["first_date_b"] or "")] if sample.asked.split == "unknown" else []
    return [
        *found,
        row["verdict"],
        *(Number(row[f"n_obs_{side}"], 0) for side in "ab"),
        sample.number(row["gap"]),
        sample.interval(row, "gap"),
        sample.number(row["z"], 1),
        sample.p_value(row["p_value"]),
    ]


def _method(sample: Sample, split: date | str, rows: Sequence[Row]) -> str | None:
    when = f"Date is the second period's first day. {wording.UNKNOWN_DATE}"
    if isinstance(split, date):
        middle = "" if sample.asked.split else ", the middle of the sample"
        when = f"The second period starts on {split}{middle}."
    sign = "It is positive if the later period is more persistent, and its interval is at 95%."
    return sentences(when, wording.GAP_MEANING, sign, wording.exclusions(rows))


def _headline_alone(asset: AssetData) -> AssetData:
    """All assets are held at once, and each may have hundreds of measures."""
    daily = asset.daily.select("date", "sessions_missed", str(asset.headline))
    return replace(asset, daily=daily, held=None, partial=None)


def _dates(series: UsableSeries) -> Days:
    return _NO_DAYS if series.raw_dates is None else series.raw_dates[series.positions]


def _middle(dates: Iterable[Days]) -> date:
    every = np.sort(np.concatenate([_NO_DAYS, *dates]))
    return every[len(every) // 2].item() if len(every) else date.min
