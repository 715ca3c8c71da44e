"""Tests of equal persistence on stored assets and baskets. Nothing is stored."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import polars as pl

from voltick.analysis.answer import answer_from
from voltick.analysis.asset import AssetData
from voltick.analysis.persistence import measure_sample
from voltick.analysis.pooling import Member, member_of, poolable, without_series
from voltick.errors import UsageError
from voltick.inference.components.comparison import (
    ComparisonResult,
    Split,
    side_by_side,
    two_periods,
    with_adjusted_p,
)
from voltick.inference.components.sides import SeriesSide
from voltick.inference.components.spectrum import spectra_of
from voltick.inference.pooling.members import members_frame
from voltick.inference.pooling.panel import Panel, balanced
from voltick.inference.pooling.parts import PARTS
from voltick.inference.pooling.periods import panel_periods
from voltick.inference.series import UsableSeries
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.reader import connect, fetch_rows
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings
from voltick.results import distinct_flags, sentences
from voltick.settings.estimators import Estimator
from voltick.stages.context import context_of
from voltick.stages.estimate.unstored import stored_asset, stored_assets

_ANSWER = ("estimate", "ci_lower", "ci_upper", "half_life", "half_life_lower", "half_life_upper")
_DOUBTS = ("cannot_tell", "weak_instruments", "not_daily")


def compare_periods(
    layout: Layout,
    symbols: Sequence[str],
    split: Split,
    measure: str | None,
    *,
    estimates: bool = False,
) -> pl.DataFrame:
    """A row for each of these assets, or of all. ``estimates`` adds each period's own answer."""
    if not (chosen := list(dict.fromkeys(symbols or _every_symbol(layout)))):
        raise UsageError("The lake has no asset yet. Run `voltick run FILES` first.")
    settings = load_settings(layout.settings)
    assets = dict(_assets(layout, settings, chosen, measure))
    if symbols and (unfit := [one for one in assets.values() if isinstance(one, UsageError)]):
        raise unfit[0]
    return period_rows(assets, settings, split, measure, estimates=estimates)


def period_rows(
    assets: Mapping[str, AssetData | UsageError],
    settings: Settings,
    split: Split,
    measure: str | None = None,
    *,
    estimates: bool = False,
) -> pl.DataFrame:
    """The same for assets that are at hand. An error says why one lacks ``measure``."""
    results, measures = [], []
    for symbol, asset in assets.items():
        side = _side(asset, settings, symbol)
        result = two_periods(side, split, side.sample.account())
        if isinstance(asset, UsageError):
            results.append(replace(result, note=str(asset)))
            measures.append(measure)
        else:
            results.append(_with_day_flags(result, asset))
            measures.append(asset.headline)
    labels = pl.DataFrame({"symbol": [*assets], "measure": pl.Series(measures, dtype=pl.String)})
    return labels.hstack(pl.concat(_row(each, estimates) for each in with_adjusted_p(results)))


def compare_assets(
    layout: Layout, first: str, second: str, measure: str | None, *, estimates: bool = False
) -> pl.DataFrame:
    """One row. The two headline measures may differ, since the test allows each its own noise."""
    settings = load_settings(layout.settings)
    a, b = (stored_asset(layout, one, measure, settings.for_symbol(one)) for one in (first, second))
    sides = _side(a, settings, first), _side(b, settings, first)
    result = _with_day_flags(side_by_side(*sides, names=(first, second)), a, b)
    labels = {"symbol_a": first, "symbol_b": second}
    measures = {"measure_a": a.headline, "measure_b": b.headline}
    return pl.DataFrame([labels | measures]).hstack(_row(result, estimates))


def compare_basket(layout: Layout, name: str, split: Split, measure: str | None) -> pl.DataFrame:
    """A row for each part of a basket. They ask three questions, so no p-value is adjusted."""
    samples, reasons = poolable(_members(layout, name, measure))
    return basket_period_rows(name, balanced(samples), reasons, split)


def basket_period_rows(
    name: str, panel: Panel, unpooled: Collection[str], split: Split
) -> pl.DataFrame:
    """The same for a panel that is at hand. ``unpooled`` had no series to give it."""
    results = (panel_periods(panel, part, split) for part in PARTS)
    noted = (replace(one, note=sentences(one.note, without_series(unpooled))) for one in results)
    labels = pl.DataFrame({"basket": name, "part": PARTS, "n_members": len(panel.symbols)})
    return labels.hstack(pl.concat(one.to_frame(estimates=False) for one in noted))


def compare_members(layout: Layout, name: str, measure: str | None) -> pl.DataFrame:
    """A row for each member of a basket, with its test against the rest."""
    samples, reasons = poolable(members := _members(layout, name, measure))
    panel = balanced(samples)
    panel, unfit = replace(panel, left_out=panel.left_out | reasons), panel.why_unfit()
    rows = members_frame(list(members), panel, [] if unfit else spectra_of(panel.values))
    return rows.select(pl.lit(name).alias("basket"), pl.all()).with_columns(
        pl.col("note").fill_null(pl.lit(unfit, pl.String))
    )


def _members(layout: Layout, basket: str, measure: str | None) -> dict[str, Member | str]:
    """Each member's series, or why it has none."""
    layout.require()
    with closing(Manifest(layout)) as manifest:
        symbols = (context := context_of(manifest)).members_of(basket)
    return {
        symbol: str(asset) if isinstance(asset, UsageError) else member_of(asset)
        for symbol, asset in _assets(layout, context.settings, symbols, measure)
    }


def _every_symbol(layout: Layout) -> list[str]:
    with connect(layout) as database:
        rows = fetch_rows(database, "SELECT symbol FROM summary ORDER BY symbol")
    return [row["symbol"] for row in rows]


def _assets(
    layout: Layout, settings: Settings, symbols: Sequence[str], measure: str | None
) -> Iterator[tuple[str, AssetData | UsageError]]:
    samples = {symbol: settings.for_symbol(symbol).estimation for symbol in symbols}
    with connect(layout) as database:
        # The flag stands once for failed analyses, which leave the days whole, and once for more.
        has_failed = "len([f FOR f IN flags IF f = 'failed']) > (failed_analyses IS NOT NULL)::INT"
        rows = fetch_rows(database, f"SELECT symbol FROM summary WHERE {has_failed}")
    failing = {row["symbol"] for row in rows}
    for symbol, asset in stored_assets(layout, samples, measure):
        failure = UsageError(f"The last refresh of {symbol} failed. `voltick status` says why.")
        yield symbol, failure if symbol in failing else asset


def _sample(asset: AssetData | UsageError) -> UsableSeries:
    if isinstance(asset, UsageError):
        return UsableSeries.screen(np.empty(0), log=False)
    return measure_sample(asset, str(asset.headline))


def _side(asset: AssetData | UsageError, settings: Settings, symbol: str) -> SeriesSide:
    estimator = Estimator.parse(settings.for_symbol(symbol).estimation.estimator)
    return SeriesSide(_sample(asset), estimator)


def _row(result: ComparisonResult, estimates: bool) -> pl.DataFrame:
    """With ``estimates``, each side has what ``summary`` would give for its days."""
    if not estimates:
        return result.to_frame(estimates=False)
    answers = {
        end: answer_from(vars(side.persistence), side.components)
        for end, side in zip("ab", result.sides, strict=True)
    }
    doubts = [flag for each in answers.values() for flag in each["flags"] if flag in _DOUBTS]
    frame = replace(result, flags=distinct_flags([result.flags, doubts])).to_frame()
    return frame.with_columns(
        pl.lit(answer[name], pl.Float64).alias(f"{name}_{side}")
        for side, answer in answers.items()
        for name in _ANSWER
    )


def _with_day_flags(result: ComparisonResult, *assets: AssetData) -> ComparisonResult:
    carried = (asset.flagged["flag"] for asset in assets)
    return replace(result, flags=distinct_flags([result.flags, *carried]))
