"""The tables of the best measures: as instruments, and by accuracy."""

from collections.abc import Sequence

import polars as pl

from voltick.forecast.accuracy import leaders
from voltick.paper.sample import Sample, alike, medians_by
from voltick.paper.table import Line, Number, PaperTable
from voltick.report import labels
from voltick.report.details import specification

_TARGETS = {"total": "With jumps", "continuous": "Without jumps"}
_MOST_MEDIANS = 5


def ranking(sample: Sample) -> PaperTable:
    assets = sample.assets("instrument_ranking", ["ranking"])
    entries, specifications, ranked = [], [], []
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
        ranked.append(best)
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
    if closing := _median_instruments(sample, ranked) if len(set(specifications)) == 1 else []:
        method += " Medians are across the assets, for the best instruments that all of them have."
    words, numbers = ("Asset", "Instrument"), ("F", "Robust set", "Strength", "Rank", "N")
    title = "Realized measures as instruments"
    return sample.table(title, words, numbers, entries, method, closing)


def _median_instruments(sample: Sample, ranked: Sequence[pl.DataFrame]) -> list[Line]:
    columns = ("first_stage_f", "mean_strength", "strength_rank", "n_obs")
    middle = medians_by("instrument", ranked, columns)
    best = middle.sort("first_stage_f", "instrument", descending=[True, False])
    return [
        [
            *("" if place else "Median", sample.label(row["instrument"])),
            *(sample.number(row["first_stage_f"], 2), "", sample.number(row["mean_strength"])),
            *(_rank(row["strength_rank"]), Number(row["n_obs"], 0)),
        ]
        for place, row in enumerate(best.head(min(sample.asked.top, _MOST_MEDIANS)).to_dicts())
    ]


def accuracy(sample: Sample) -> PaperTable:
    entries, ranked = [], []
    for asset in sample.assets("accuracy_ranking", ["accuracy"]):
        if (best := leaders(asset.rows, sample.asked.top)).is_empty():
            notes = asset.rows.sort(pl.col("target") != "total", "measure")["note"]
            sample.absent(asset.symbol, [*notes, asset.summary["note"]])
            continue
        ranked += asset.rows.drop_nulls("rank").partition_by("target")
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
    title = "Realized measures by accuracy"
    closing = [line for one in _TARGETS for line in _median_losses(sample, ranked, one)]
    if closing:
        method += (
            " Medians are across the assets with the commonest proxy and benchmark, for the best "
            "measures that all of these have."
        )
    return sample.table(title, words, numbers, entries, method, closing)


def _median_losses(sample: Sample, ranked: Sequence[pl.DataFrame], target: str) -> list[Line]:
    """Only losses against one proxy, and gaps to one benchmark, have a median."""
    groups: dict[tuple[str, str], list[pl.DataFrame]] = {}
    for rows in ranked:
        if rows["target"][0] == target:
            groups.setdefault((rows["proxy"][0], rows["benchmark"][0]), []).append(rows)
    if not groups:
        return []
    (proxy, benchmark), peers = max(groups.items(), key=lambda group: len(group[1]))
    middle = medians_by("measure", peers, ("rank", "qlike", "gap", "n_obs"))
    is_shown = pl.int_range(pl.len()) < min(sample.asked.top, _MOST_MEDIANS)
    best = middle.sort("rank", "gap", "measure").filter(is_shown | (pl.col("measure") == benchmark))
    lead = f"Median of {len(peers):,}", _TARGETS[target], sample.label(proxy)
    return [
        [
            *(("", "", "") if place else lead),
            sample.label(row["measure"]) + (" *" if row["measure"] == benchmark else ""),
            *(_rank(row["rank"]), sample.number(row["qlike"])),
            "" if row["measure"] == benchmark else sample.number(row["gap"]),
            *("", Number(row["n_obs"], 0)),
        ]
        for place, row in enumerate(best.to_dicts())
    ]


def _rank(middle: float | None) -> Number:
    """The median of an even number of ranks may lie between two."""
    return Number(middle, 1 if middle and middle % 1 else 0)
