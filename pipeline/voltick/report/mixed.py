"""Results that a run on some assets has left behind the settings of the others."""

import json
from collections.abc import Collection, Sequence

from duckdb import DuckDBPyConnection

from voltick.lake.reader import fetch_rows
from voltick.report.labels import Row
from voltick.results import some_of

_MOST_NAMES = 5
_BY_SYMBOL = ("symbols", "applied")
_OF_NO_ASSET = (
    *("sources", "universe", "refresh", "schedule", "status", "wrds"),
    *("baskets", "books", "labels", "withdrawn", "found"),
)


def behind_settings(database: DuckDBPyConnection, summaries: Collection[Row]) -> list[str]:
    """The assets whose results come from other settings than they had in the last run."""
    used = ", ".join(map(str, {row["run_id"] or 0 for row in summaries} | {0}))
    query = (
        f"SELECT run_id, settings FROM runs WHERE run_id IN ({used}, "
        "(SELECT max(run_id) FROM runs)) ORDER BY run_id"
    )
    runs = {run["run_id"]: run for run in fetch_rows(database, query)}
    if len({run["settings"] for run in runs.values()}) < 2:
        return []
    stored, last = {key: json.loads(run["settings"]) for key, run in runs.items()}, max(runs)
    suspects = {
        row["symbol"]: runs[row["run_id"]]
        for row in summaries
        if row["run_id"] in runs
        and _bearing_on(row["symbol"], stored[row["run_id"]])
        != _bearing_on(row["symbol"], stored[last])
    }
    if not suspects:
        return []
    # An asset's own keys may override what changed. To tell loads every analysis, which is slow.
    from voltick.report.results import had_other_settings, settings_of

    return [
        symbol
        for symbol, run in suspects.items()
        if had_other_settings(run, symbol, settings_of(runs[last], symbol))
    ]


def mixed_notice(database: DuckDBPyConnection, summaries: Sequence[Row]) -> str | None:
    """A line for whatever sets these assets side by side. No run mends one that fails."""
    sound = [row for row in summaries if "failed" not in row["flags"]]
    if not (behind := behind_settings(database, sound)):
        return None
    return (
        f"The results of {some_of(behind, _MOST_NAMES)} come from earlier settings, so they do not "
        "compare with newer ones. `voltick run` brings them up to date."
    )


def _bearing_on(symbol: str, settings: Row) -> Row:
    """What may decide the asset's settings. A contract takes those of its continuous symbol."""
    shared = {key: own for key, own in settings.items() if key not in _OF_NO_ASSET + _BY_SYMBOL}
    rolled = {name: own for name, own in settings.get("symbols", {}).items() if "roll" in own}
    own = [settings.get(key, {}).get(symbol) for key in _BY_SYMBOL]
    return {"shared": shared, "rolled": rolled, "own": own}
