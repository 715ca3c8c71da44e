"""The tables of the best measures: as instruments, and by accuracy."""

import polars as pl

from voltick.forecast.accuracy import leaders
from voltick.paper.sample import Sample, alike
from voltick.paper.table import Line, Number, PaperTable
from voltick.report import labels
from voltick.report.details import specification

_TARGETS = {"total": "With jumps", "continuous": "Without jumps"}


def ranking(sample: Sample) -> PaperTable:
    assets, entries, specifications = sample.assets("instrument_ranking", ["ranking"]), [], []
    for asset in assets:
        chosen = asset.settings.ranking
        singles = asset.rows.filter(
            lags=chosen.lags[0], regressors=chosen.regressors[0], n_series=1
        )
        best = singles.drop_nulls(["first_stage_f", "f_rank"]).sort("f_rank", "instrument")
        if not (rows := best.head(sample.asked.top).to_dicts()):
            sample.absent(asset.symbol, [*asset.rows["note"], asset.summary["note"]])
            continue
        specifications.append(specification(rows[0]))
        for place, row in enumerate(rows):
            line: Line = [
                "" if place else sample.named(asset.symbol, row["flags"]),
                sample.label(row["instrument"]),
                sample.number(row["first_stage_f"], 2),
                sample.interval(row, "ff") or "empty",
                sample.number(row["mean_strength"]),
                Number(row["strength_rank"], 0),
                Number(row["n_obs"], 0),
            ]
            entries.append([line])
    level = alike(labels.level(asset.settings.ranking.level) for asset in assets)
    method = (
        "Each measure in turn is the instrument for log squared daily returns, with "
        f"{alike(specifications)}. The best by first-stage F are shown. The robust set is the "
        f"{level} forward-filter set for persistence, which holds its level only for an instrument "
        "chosen in advance. Strength is one less the mean width of Ahsan's four confidence sets, "
        "and Rank is by that. N counts the days with a return."
    )
    words, numbers = ("Asset", "Instrument"), ("F", "Robust set", "Strength", "Rank", "N")
    return sample.table("Realized measures as instruments", words, numbers, entries, method)


def accuracy(sample: Sample) -> PaperTable:
    entries = []
    for asset in sample.assets("accuracy_ranking", ["accuracy"]):
        if (best := leaders(asset.rows, sample.asked.top)).is_empty():
            notes = asset.rows.sort(pl.col("target") != "total", "measure")["note"]
            sample.absent(asset.symbol, [*notes, asset.summary["note"]])
            continue
        name = sample.named(asset.symbol, best["flags"].explode().drop_nulls())
        for target, rows in enumerate(best.partition_by("target")):
            for place, row in enumerate(rows.to_dicts()):
                lead = "" if target else name, _TARGETS[row["target"]], sample.label(row["proxy"])
                is_benchmark = row["measure"] == row["benchmark"]
                line: Line = [
                    *(("", "", "") if place else lead),
                    sample.label(row["measure"]) + (" *" if is_benchmark else ""),
                    Number(row["rank"], 0),
                    sample.number(row["qlike"]),
                    "" if is_benchmark else sample.number(row["gap"]),
                    "" if is_benchmark else sample.p_value(row["gap_p"]),
                    Number(row["n_obs"], 0),
                ]
                entries.append([line])
    method = (
        "Each measure is scored by its mean QLIKE loss against the proxy's value on the next "
        "trading day (Patton, 2011), and the best are shown. A star marks the benchmark. Gap is "
        "the loss less the benchmark's, so a negative one is better, and p is that of the "
        "Diebold-Mariano test. Losses against different proxies cannot be compared. N counts the "
        "days scored."
    )
    words, numbers = ("Asset", "Variance", "Proxy", "Measure"), ("Rank", "QLIKE", "Gap", "p", "N")
    return sample.table("Realized measures by accuracy", words, numbers, entries, method)
