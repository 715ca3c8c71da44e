"""Refusing results that the next run would change, so that no table mixes two states of a lake."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from enum import Enum

from duckdb import DuckDBPyConnection

from voltick.errors import LakeError, UsageError
from voltick.lake import assets, results
from voltick.lake.layout import FORMAT_VERSION, Layout
from voltick.lake.lock import is_locked
from voltick.lake.manifest import Manifest
from voltick.lake.measured_days import awaiting_measures
from voltick.lake.reader import connect, fetch_rows, unknown_asset
from voltick.lake.runs import translated_errors
from voltick.lake.upgrades import upgrade_notice
from voltick.pasting import lake_flag
from voltick.report.labels import Row
from voltick.report.mixed import behind_settings
from voltick.report.results import had_other_settings, run_of
from voltick.results import some_of
from voltick.stages.context import Context, context_of
from voltick.stages.estimate.stage import current_inputs
from voltick.stages.refresh import METHOD_VERSIONS

_MOST_NAMES = 5


class Cause(Enum):
    """Each value is a sentence about some assets."""

    RELEASE = "Another release computed the results of {}."
    SETTINGS = "The settings have changed since the results of {} were computed."
    DATA = "The data or the lake's lists have changed since the results of {} were computed."


def chosen_summaries(database: DuckDBPyConnection, symbols: Sequence[str]) -> dict[str, Row]:
    """The rows of ``summary`` of these assets in their order, or of all."""
    every = {row["symbol"]: row for row in fetch_rows(database, "FROM summary ORDER BY symbol")}
    if not every:
        raise UsageError("The lake has no asset yet. Run `voltick run FILES` first.")
    if unknown := [symbol for symbol in symbols if symbol not in every]:
        raise unknown_asset(unknown[0], list(every))
    return {symbol: every[symbol] for symbol in symbols or every}


@contextmanager
def reading_context(layout: Layout) -> Iterator[Context]:
    """What a refresh would go by now. It takes no lock."""
    with translated_errors(layout):
        manifest = Manifest(layout)
    with closing(manifest):
        if manifest.format_version < FORMAT_VERSION:
            raise _refusal(layout, Cause.RELEASE.value.format("this lake"))
        yield context_of(manifest)


def require_current(
    context: Context, database: DuckDBPyConnection, summaries: Mapping[str, Row]
) -> dict[str, Cause]:
    """Raises if a run would change the results of one of these assets.

    Returns the assets whose refresh fails, which no run mends, with what their results lag behind.
    """
    manifest = context.manifest
    records = {asset.symbol: asset for asset in assets.all_assets(manifest)}
    due, unmeasured = current_inputs(context), awaiting_measures(manifest)
    is_upgraded = upgrade_notice(manifest, METHOD_VERSIONS) is None

    def is_current(symbol: str) -> bool:
        made = results.parts_of(manifest, results.Owner("symbol", symbol)).get("days")
        if made is None or symbol not in due or not is_upgraded:
            return False
        inputs, behind_it = due[symbol]
        # An interrupted run leaves results in the manifest that it has not published.
        last_run = json.loads(records[symbol].summary or "{}").get("run_id")
        is_published = last_run == summaries[symbol]["run_id"]
        return made.inputs == inputs and is_published and unmeasured.isdisjoint(behind_it)

    def cause(symbol: str) -> Cause:
        if not is_upgraded:
            return Cause.RELEASE
        if (run_id := summaries[symbol]["run_id"]) is None:
            return Cause.DATA
        run, stated = run_of(database, run_id), context.settings.for_symbol(symbol)
        return Cause.SETTINGS if had_other_settings(run, symbol, stated) else Cause.DATA

    stale = [symbol for symbol in summaries if not is_current(symbol)]
    if mendable := [one for one in stale if one not in records or not records[one].error]:
        said = cause(mendable[0]).value.format(some_of(mendable, _MOST_NAMES))
        raise _refusal(manifest.layout, said)
    return {symbol: cause(symbol) for symbol in stale}


def require_refreshed(failing: Collection[str]) -> None:
    if failing:
        raise LakeError(
            f"The last refresh of {some_of(list(failing), _MOST_NAMES)} failed, and `voltick "
            "status` says why. Mend that, or name the other assets."
        )


def require_comparable(layout: Layout, symbols: Sequence[str], basket: str | None) -> None:
    """Raises unless these assets, or the basket's members, or else all, have current results."""
    with connect(layout) as database, reading_context(layout) as context:
        chosen = chosen_summaries(database, symbols)
        if basket:
            chosen = {one: chosen[one] for one in context.members_of(basket) if one in chosen}
        failing = require_current(context, database, chosen)
    require_refreshed(failing if symbols else ())  # Among many, a comparison leaves them out.


def require_one_state(
    layout: Layout, database: DuckDBPyConnection, summaries: Mapping[str, Row]
) -> dict[str, Cause]:
    """As ``require_current``, but an older lake, or one in mid-run, serves as it was published,
    unless that holds results of different settings."""
    with translated_errors(layout), closing(Manifest(layout)) as manifest:
        if manifest.format_version == FORMAT_VERSION and not is_locked(layout):
            return require_current(context_of(manifest), database, summaries)
    if mixed := behind_settings(database, summaries.values()):
        raise _refusal(layout, Cause.SETTINGS.value.format(some_of(mixed, _MOST_NAMES)))
    return {}


def _refusal(layout: Layout, reason: str) -> LakeError:
    flag = lake_flag(layout.root)  # A comparison reads two lakes.
    remedy = f"Bring them up to date with `voltick run{flag}`, or wait for a run that is under way."
    return LakeError(f"{reason} {remedy}")
