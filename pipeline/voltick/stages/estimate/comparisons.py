"""Tests of equal persistence on stored assets. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from voltick.analysis.answer import answer_from
from voltick.analysis.asset import AssetData
from voltick.analysis.persistence import measure_sample
from voltick.errors import UsageError
from voltick.inference.components.comparison import (
    ComparisonResult,
    side_by_side,
    split_at,
    split_on,
    with_adjusted_p,
)
from voltick.inference.series import UsableSeries
from voltick.lake.layout import Layout
from voltick.lake.reader import connect, fetch_rows
from voltick.lake.settings_file import load_settings
from voltick.results import distinct_flags
from voltick.settings.estimators import Estimator
from voltick.stages.estimate.unstored import stored_asset

_ANSWER = ("estimate", "ci_lower", "ci_upper", "half_life", "half_life_lower", "half_life_upper")
_DOUBTS = ("cannot_tell", "weak_instruments", "not_daily")


def compare_periods(
    layout: Layout, symbols: Sequence[str], split: date, measure: str | None
) -> pl.DataFrame:
    """A row for each of these assets, or of all. ``split`` opens the second period."""
    with connect(layout) as database:
        every = [row["symbol"] for row in fetch_rows(database, "FROM summary ORDER BY symbol")]
    if not (chosen := list(dict.fromkeys(symbols or every))):
        raise UsageError("The lake has no asset yet. Run `voltick run FILES` first.")
    settings, results, measures = load_settings(layout.settings), [], []
    for symbol in chosen:
        own = settings.for_symbol(symbol)
        estimator = Estimator.parse(own.estimation.estimator)
        try:
            asset = stored_asset(layout, symbol, measure, own)
        except UsageError as reason:
            if symbols:
                raise
            nothing = split_at(UsableSeries.screen(np.empty(0), log=False), 0, estimator)
            results.append(replace(nothing, flags=(), note=str(reason)))
            measures.append(measure)
            continue
        results.append(
            _with_day_flags(split_on(_sample(asset), np.datetime64(split), estimator), asset)
        )
        measures.append(asset.headline)
    labels = pl.DataFrame({"symbol": chosen, "measure": pl.Series(measures, dtype=pl.String)})
    return labels.hstack(pl.concat(map(_with_answers, with_adjusted_p(results))))


def compare_assets(layout: Layout, first: str, second: str, measure: str | None) -> pl.DataFrame:
    """One row. The two headline measures may differ, since the test allows each its own noise."""
    settings = load_settings(layout.settings)
    a, b = (stored_asset(layout, one, measure, settings.for_symbol(one)) for one in (first, second))
    estimator = Estimator.parse(settings.for_symbol(first).estimation.estimator)
    result = _with_day_flags(
        side_by_side(_sample(a), _sample(b), estimator, names=(first, second)), a, b
    )
    labels = {"symbol_a": first, "symbol_b": second}
    measures = {"measure_a": a.headline, "measure_b": b.headline}
    return pl.DataFrame([labels | measures]).hstack(_with_answers(result))


def _with_answers(result: ComparisonResult) -> pl.DataFrame:
    """Each side has the persistence and the half-life that ``summary`` would give for its days."""
    answers = {
        "a": answer_from(vars(result.persistence_a), result.a),
        "b": answer_from(vars(result.persistence_b), result.b),
    }
    doubts = [flag for each in answers.values() for flag in each["flags"] if flag in _DOUBTS]
    frame = replace(result, flags=distinct_flags([result.flags, doubts])).to_frame()
    return frame.with_columns(
        pl.lit(answer[name], pl.Float64).alias(f"{name}_{side}")
        for side, answer in answers.items()
        for name in _ANSWER
    )


def _sample(asset: AssetData) -> UsableSeries:
    return measure_sample(asset, str(asset.headline))


def _with_day_flags(result: ComparisonResult, *assets: AssetData) -> ComparisonResult:
    carried = (asset.flagged["flag"] for asset in assets)
    return replace(result, flags=distinct_flags([result.flags, *carried]))
