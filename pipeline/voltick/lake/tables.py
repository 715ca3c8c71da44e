"""Which tables a lake keeps in Parquet files, and which it shows in ``lake.duckdb``."""

from dataclasses import replace

from voltick.analysis.registry import ANALYSES
from voltick.tables import asset, baskets, forecasts, logs, measured, raw
from voltick.tables.book import AS_ISSUED, AS_IT_STANDS, BOOK_FLAGS
from voltick.tables.day_flags import DAY_FLAGS
from voltick.tables.declare import Table
from voltick.tables.flags import Flag

_ADDED_TO_SUMMARY = [
    *(column for analysis in ANALYSES for column in analysis.summary_columns),
    *asset.LATER_SUMMARY_COLUMNS,
]
SUMMARY = asset.SUMMARY.with_columns(*_ADDED_TO_SUMMARY)
SUMMARY_HISTORY = asset.SUMMARY_HISTORY.with_columns(*_ADDED_TO_SUMMARY)

RAW_TICKS = (raw.TRADES, raw.QUOTES, raw.BARS)
# A column that was added later follows file_id, so that no older column changes its place.
RAW = tuple(
    replace(table, columns=tuple(sorted((*table.columns, logs.FILE_ID), key=raw.CONTRACT.__eq__)))
    for table in (*RAW_TICKS, raw.IMPORTED)
)
_CLEAN_TICKS = (measured.CLEAN_TRADES, measured.CLEAN_QUOTES, measured.CLEAN_PRICES)
TICK_TABLES = frozenset(table.name for table in RAW_TICKS + _CLEAN_TICKS)

RESULT_PARTS: dict[str, tuple[Table, ...]] = {
    "days": (asset.DAYS, asset.ASSET_MEASURES, asset.LOG_SQUARED_RETURNS, asset.DAY_SOURCES),
} | {analysis.name: analysis.tables for analysis in ANALYSES}
"""The tables of an asset that are written, and replaced, together."""

_OF_BASKETS = (*baskets.OF_POOLING, *baskets.OF_DAYS, *baskets.OF_HISTORY, *baskets.OF_ORIGINS)

STORED: dict[str, Table] = {
    table.name: table
    for tables in (
        (*RAW_TICKS, raw.IMPORTED, raw.REJECTS),
        (*_CLEAN_TICKS, measured.CLEANING_STEPS, measured.DAY_FACTS),
        (measured.MEASURES, measured.SAMPLED_PRICES, measured.SPOT_VARIANCE),
        (SUMMARY_HISTORY, forecasts.HISTORY),
        _OF_BASKETS,
        (*AS_IT_STANDS, *AS_ISSUED),
        *RESULT_PARTS.values(),
    )
    for table in tables
}

GROUPS: dict[str, tuple[Table, ...]] = {
    "Results": (
        SUMMARY,
        SUMMARY_HISTORY,
        *(table for each in ANALYSES for table in each.tables),
        forecasts.HISTORY,
    ),
    "Baskets": (baskets.BASKETS, *_OF_BASKETS),
    "Books": (*AS_IT_STANDS, *AS_ISSUED),
    "Daily data": (
        measured.MEASURES,
        asset.DAILY,
        asset.DAYS,
        asset.LOG_SQUARED_RETURNS,
        logs.CATALOGUE,
    ),
    "Ticks": (
        measured.CLEANING_STEPS,
        *_CLEAN_TICKS,
        measured.SAMPLED_PRICES,
        measured.SPOT_VARIANCE,
        *RAW,
    ),
    "Logs": (
        logs.FILES,
        raw.REJECTS,
        logs.RUNS,
        logs.PROVENANCE,
        asset.DAY_SOURCES,
        logs.FLAG_CODES,
    ),
}
PUBLIC: dict[str, Table] = {table.name: table for tables in GROUPS.values() for table in tables}

# Where analyses share a flag, the first one's wording counts.
ALL_FLAGS: dict[str, Flag] = {
    **DAY_FLAGS,
    **asset.ASSET_FLAGS,
    **baskets.BASKET_FLAGS,
    **BOOK_FLAGS,
    **{code: flag for each in reversed(ANALYSES) for code, flag in each.flags.items()},
}
FLAG_MEANINGS = {code: flag.meaning for code, flag in ALL_FLAGS.items()}
