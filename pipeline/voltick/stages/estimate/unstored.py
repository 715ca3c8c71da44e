"""Persistence of a file, or of part of a stored asset's history, without storing anything."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.analysis.answer import answer_for
from voltick.analysis.assemble import assemble, daily_frame, laid_wide
from voltick.analysis.asset import AssetData
from voltick.analysis.carried_flags import carried_flags, with_day_flags
from voltick.analysis.days import why_unused
from voltick.analysis.imports import merge_imports
from voltick.analysis.listed import Listed
from voltick.analysis.persistence import persistence_rows
from voltick.analysis.settings import AssetSettings
from voltick.errors import InputError, UsageError
from voltick.lake.layout import Layout
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import connect, fetch_frame, unknown_asset
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.info import MeasureInfo
from voltick.numerics.packing import packed
from voltick.settings.estimation import EstimationSettings
from voltick.settings.source import ReadOptions
from voltick.tables.measured import DAY_FACTS, MEASURES

_ASSETS_AT_ONCE = 100


@dataclass(frozen=True)
class Estimated:
    """One measure of one asset."""

    asset: AssetData
    measure: str
    settings: AssetSettings
    has_dates: bool = True

    @cached_property
    def fits(self) -> pl.DataFrame:
        """Its rows of ``persistence``."""
        rows = persistence_rows(self.asset, self.measure, self.settings)
        if not self.has_dates:
            rows = rows.with_columns(
                pl.lit(None, pl.Date).alias(f"{end}_date") for end in ("first", "last")
            )
        return with_day_flags(rows, self.asset, None)

    def answer(self) -> dict[str, Any]:
        """What ``summary`` would hold, but for the ranking of instruments."""
        by_estimator = {fit["estimator"]: fit for fit in self.fits.to_dicts()}
        fit = by_estimator[self.settings.estimation.estimator]
        answer = answer_for(self.asset, fit)
        own = ("symbol", "measure", "is_logged", "n_days", "first_date", "last_date")
        ols = by_estimator.get("ols", {}).get("estimate")
        return answer | {name: fit[name] for name in own} | {"ols_estimate": ols}


def estimate_file(
    path: Path,
    options: ReadOptions,
    symbol: str | None,
    measure: str | None,
    settings: AssetSettings,
) -> list[Estimated]:
    """Each asset of a daily table, or ``symbol`` alone."""
    from voltick.readers.load import read_daily
    from voltick.readers.problems import NoDates

    try:
        rows, has_dates = read_daily(path, options), True
    except NoDates:
        if settings.estimation.start or settings.estimation.end:
            raise InputError(path, "it has no dates", "Leave out --start and --end.") from None
        rows, has_dates = read_daily(path, options, may_lack_dates=True), False
    rows = rows.with_columns(
        file_id=0,
        arrival=0,
        path=pl.lit(str(path)),
        replaces=False,
        is_attached=False,
        is_utc_days=False,
    )
    symbols = sorted(rows["symbol"].unique())
    if symbol is not None and symbol not in symbols:
        raise InputError(path, f"it has no asset {symbol}", f"It has {', '.join(symbols[:20])}.")
    found = []
    for name in symbols if symbol is None else [symbol]:
        asset = assemble(
            name,
            facts=DAY_FACTS.empty(),
            measured=MEASURES.empty(),
            imports=merge_imports(name, rows.filter(symbol=name)),
            market=None,
            listed=Listed(),
            settings=settings,
        ).asset
        chosen = _chosen(asset, measure, set(rows["measure"].unique()))
        found += [Estimated(asset, each, settings, has_dates) for each in chosen]
    return found


def estimate_stored(
    layout: Layout, symbol: str, measure: str | None, settings: AssetSettings
) -> Estimated:
    """A stored asset, on the sample that ``settings`` give."""
    asset = stored_asset(layout, symbol, measure, settings)
    return Estimated(asset, str(asset.headline), settings)


def stored_asset(
    layout: Layout, symbol: str, measure: str | None, settings: AssetSettings
) -> AssetData:
    """With that one measure, or else its own headline, as the headline."""
    ((_, asset),) = stored_assets(layout, {symbol: settings.estimation}, measure)
    if isinstance(asset, UsageError):
        raise asset
    return asset


def stored_assets(
    layout: Layout, samples: Mapping[str, EstimationSettings], measure: str | None
) -> Iterator[tuple[str, AssetData | UsageError]]:
    """Each asset as ``stored_asset`` gives it, or why not. Many share one query."""
    with connect(layout) as database:
        headlines = dict(fetch_frame(database, "SELECT symbol, measure FROM summary").rows())
        known = fetch_frame(database, "SELECT measure FROM catalogue")["measure"].to_list()
        named = measure and named_measure(measure, known)
        for group in packed(list(samples), lambda _: 1, _ASSETS_AT_ONCE, _ASSETS_AT_ONCE):
            chosen = {symbol: named or headlines.get(symbol) for symbol in group}
            rows = _stored_rows(database, chosen)
            for symbol, own in chosen.items():
                try:
                    if symbol not in headlines:
                        raise unknown_asset(symbol, list(headlines))
                    yield symbol, _from_rows(symbol, own, samples[symbol], *rows[symbol])
                except UsageError as reason:
                    yield symbol, reason


def _stored_rows(
    database: DuckDBPyConnection, measures: Mapping[str, str | None]
) -> dict[str, list[pl.DataFrame]]:
    """For each asset its days, and its measure's values and fits."""
    own = among(list(measures))
    names = {name or "" for name in measures.values()}
    listed = ", ".join(map(quoted_text, names | set(map(_stored_name, names))))
    of_measures = f"WHERE {own} AND measure IN ({listed})"
    rows: dict[str, list[pl.DataFrame]] = {symbol: [] for symbol in measures}
    for query in (
        f"SELECT symbol, date, flags, note, has_values, missing_before FROM days WHERE {own}",
        f"SELECT symbol, date, measure, value, note FROM measures {of_measures}",
        f"SELECT symbol, measure, is_logged FROM persistence {of_measures}",
    ):
        frame = fetch_frame(database, query)
        parts = frame.partition_by("symbol", as_dict=True)
        for symbol, frames in rows.items():
            frames.append(parts.get((symbol,), frame.clear()))
    return rows


def _stored_name(measure: str) -> str:
    return "ret_cc" if measure == "log_sq_ret" else measure


def _from_rows(
    symbol: str, measure: str | None, sample: EstimationSettings, *rows: pl.DataFrame
) -> AssetData:
    if measure is None:
        raise UsageError(f"{symbol} has no headline measure. Name one with --measure.")
    days, values, fits = rows
    values = values.filter(measure=_stored_name(measure)).sort("date")
    if not values["value"].count():
        notes = values["note"].drop_nulls()
        reason = notes[-1] if len(notes) else "it is not among its rows in the table measures"
        raise UsageError(f"{symbol} has no value of {measure}: {reason}.")
    info = CATALOGUE.get(measure) or MeasureInfo(measure, "ext", "1d", "unstated", "none", "")
    if len(is_logged := fits.filter(measure=measure)["is_logged"]):
        info = replace(info, transform="log" if is_logged[0] else "none")
    days = days.sort("date").with_columns(is_used=why_unused(sample).is_null())
    flagged = carried_flags(days, sample)
    daily = daily_frame(days, laid_wide(values))
    return AssetData(symbol, daily, {measure: info}, headline=measure, flagged=flagged)


def _chosen(asset: AssetData, measure: str | None, columns: set[str]) -> list[str]:
    """The named measure, else the headline, else every series that the file offers."""
    if measure is not None:
        return [named_measure(measure, [*columns, *asset.measures])]
    if asset.headline:
        return [asset.headline]
    series = [
        n for n, info in asset.measures.items() if info.family == "ext" or info.unit == "variance"
    ]
    if series:
        return series
    return ["log_sq_ret"] if "log_sq_ret" in asset.measures else sorted(columns)[:1]


def named_measure(measure: str, known: list[str]) -> str:
    """The stored name, for which an imported column's own will do."""
    for name in (measure, f"ext_{measure.lower()}"):
        if name in known:
            return name
    nearest = ", ".join(get_close_matches(measure, set(known), n=3, cutoff=0))
    raise UsageError(f"There is no measure {measure}. Nearest: {nearest}.")
