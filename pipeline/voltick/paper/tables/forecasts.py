"""The table of forecasts: each model across the assets, or each asset's scoreboard."""

from collections.abc import Mapping, Sequence

import polars as pl

from voltick.paper.sample import Sample, alike, medians_by
from voltick.paper.table import Line, Number, PaperTable, bracketed
from voltick.report import labels

_TITLE, _BENCHMARK, _TEST_LEVEL = "Forecasts of variance", "har", 0.05
_SCORES = ("qlike", "qlike_ratio_har", "mse_ratio_har", "coverage")
_SET = "90% model confidence set for QLIKE (Hansen, Lunde and Nason, 2011)"


def forecasts(sample: Sample) -> PaperTable:
    horizon, boards = sample.asked.horizon, {}
    assets = sample.assets("forecast_scores", ["forecasts"])
    for asset in assets:
        scores = asset.rows.filter(horizon=horizon)
        if (scored := scores.drop_nulls("qlike")).is_empty():
            none = f"It has no forecast for the horizon {horizon}"
            sample.absent(asset.symbol, [*scores["note"], none])
        else:
            boards[asset.symbol] = scored.sort("qlike_ratio_har", "model")
    settings = [asset.settings.forecasts for asset in assets]
    measures = alike(sample.label(board["measure"][0]) for board in boards.values())
    ahead = f"its mean over the next {horizon} trading days"
    lead = (
        f"Out-of-sample forecasts of the measure ({measures}) for "
        f"{'the next trading day' if horizon == 1 else ahead}, fitted on at most "
        f"{alike(f'{each.window:,}' for each in settings)} past days. Coverage is that of the "
        f"{alike(labels.level(each.level) for each in settings)} interval. Ratios are to the loss "
        "of HAR on the same days"
    )
    layout = _of_each_asset if sample.asked.each or len(boards) < 2 else _across_assets
    return layout(sample, boards, lead)


def _of_each_asset(sample: Sample, boards: Mapping[str, pl.DataFrame], lead: str) -> PaperTable:
    entries: list[list[Line]] = []
    for symbol, board in boards.items():
        for place, row in enumerate(board.to_dicts()):
            line: Line = [
                "" if place else sample.named(symbol, *board["flags"]),
                labels.MODELS[row["model"]] + (" *" if row["in_mcs"] else ""),
                *(sample.number(row[name]) for name in _SCORES),
                Number(row["n_obs"], 0),
            ]
            tests = [sample.p_value(row[f"{loss}_p_har"], True) for loss in ("qlike", "mse")]
            entries.append([line, ["", "", "", *tests]] if any(map(str, tests)) else [line])
    method = (
        f"{lead}, with Diebold-Mariano p-values in parentheses. A star marks the {_SET}, and N "
        "counts the forecasts."
    )
    if closing := _median_scores(sample, list(boards.values())):
        method += " Medians are across the assets, for the models that all of them have."
    numbers = ("QLIKE", "QLIKE ratio", "MSE ratio", "Coverage", "N")
    return sample.table(_TITLE, ("Asset", "Model"), numbers, entries, method, closing)


def _median_scores(sample: Sample, boards: Sequence[pl.DataFrame]) -> list[Line]:
    if not boards:
        return []
    middle = medians_by("model", boards, (*_SCORES, "n_obs")).sort("qlike_ratio_har", "model")
    return [
        [
            *("" if place else "Median", labels.MODELS[row["model"]]),
            *(sample.number(row[name]) for name in _SCORES),
            Number(row["n_obs"], 0),
        ]
        for place, row in enumerate(middle.to_dicts())
    ]


def _across_assets(sample: Sample, boards: Mapping[str, pl.DataFrame], lead: str) -> PaperTable:
    ratio, differs = pl.col("qlike_ratio_har"), pl.col("qlike_p_har") < _TEST_LEVEL
    models = (
        pl.concat(boards.values())
        .group_by("model")
        .agg(
            pl.col("qlike_ratio_har", "mse_ratio_har", "coverage").median(),
            lower=ratio.quantile(0.25, "linear"),
            upper=ratio.quantile(0.75, "linear"),
            better=(differs & (ratio < 1)).sum(),
            worse=(differs & (ratio > 1)).sum(),
            in_set=pl.col("in_mcs").sum(),
            assets=pl.len(),
        )
    )
    entries = []
    for row in models.sort("qlike_ratio_har", "model", nulls_last=True).to_dicts():
        is_benchmark = row["model"] == _BENCHMARK
        quartiles = bracketed(sample.number(row["lower"]), sample.number(row["upper"]))
        line: Line = [
            labels.MODELS[row["model"]],
            sample.number(row["qlike_ratio_har"]),
            "" if is_benchmark else quartiles,
            sample.number(row["mse_ratio_har"]),
            sample.number(row["coverage"]),
            *("" if is_benchmark else Number(row[name], 0) for name in ("better", "worse")),
            *(Number(row[name], 0) for name in ("in_set", "assets")),
        ]
        entries.append([line])
    doubted = [one for one, board in boards.items() if sample.named(one, *board["flags"]) != one]
    method = (
        f"{lead}. Ratios and coverage are medians across the assets, and the quartiles are those "
        "of the QLIKE ratio. Better and Worse count the assets for which that loss differs from "
        "HAR's in a 5% Diebold-Mariano test, and In set those for which the model is in the "
        f"{_SET}."
    )
    numbers = ("QLIKE ratio", "Quartiles", "MSE ratio", "Coverage", "Better", "Worse", "In set")
    count = "Assets†" if doubted else "Assets"
    return sample.table(_TITLE, ("Model",), (*numbers, count), entries, method)
