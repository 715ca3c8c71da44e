"""The roles that the names of a table of ticks give, and which of several stamps is the time."""

import re

import polars as pl

from voltick.inputs.cells import most
from voltick.inputs.clock_text import match_clock
from voltick.inputs.names import (
    TICK_ROLES,
)
from voltick.inputs.stamps import epoch_nanos
from voltick.readers.price_names import best_levels
from voltick.readers.roles import (
    assign_roles,
    renamed_columns,
)
from voltick.readers.tabular import TabularSource

_ROWS_TO_COMPARE = 10
_OFFSETS = {halves * 1800 * 10**9 for halves in range(-24, 29) if halves}
_VOLUME_IN_A_UNIT = re.compile("volume(?!weight|ratio|avg|ma|change|bid|ask)[a-z]{3,6}")


def tick_roles(source: TabularSource) -> dict[str, int]:
    """Failing a named one, the time is the index that pandas or R wrote, if that holds stamps.

    Parameters
    ----------
    source
        A table of ticks or bars.

    Returns
    -------
    dict
        The place of each role's column.
    """
    table, roles = source.table, assign_roles(source, TICK_ROLES)
    renamed = renamed_columns(source)
    for place, key in enumerate(table.keys):
        if _VOLUME_IN_A_UNIT.fullmatch(key) and place not in renamed:
            roles.setdefault("size", place)
    if not roles.keys() & {"price", "close", "bid", "ask"}:
        free = [at for at in range(len(table.names)) if at not in (*roles.values(), *renamed)]
        roles |= best_levels(table, free)
    if "time" in roles and roles["time"] not in renamed and not source.options.time_format:
        roles = _with_plain_stamps(source, roles)
    if roles.keys() & {"time", "date"}:
        return _on_a_known_clock(source, roles)
    for place, key in enumerate(table.keys):
        is_index = key in ("", "index") and place not in renamed
        if is_index and most(table.examples(place), match_clock):
            return roles | {"time": place}
    return roles


def _with_plain_stamps(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """Whole stamps under any name are the time, if the named one is a number that is no epoch."""
    table, cells = source.table, source.table.examples(roles["time"])
    if most(cells, lambda text: match_clock(text) or epoch_nanos(text)):
        return roles
    for place in set(range(len(table.names))) - renamed_columns(source).keys():
        shapes = [shape for shape in map(match_clock, table.examples(place)) if shape]
        clocks = {shape.group("hour", "minute", "second", "fraction") for shape in shapes}
        if len(clocks) > max(1, len(set(cells)) / 2) and all(shape["date"] for shape in shapes):
            return {role: at for role, at in roles.items() if at != place} | {"time": place}
    return roles


def _on_a_known_clock(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """Epochs beside stamps without a zone are the time, if those are on some local clock."""
    table, place = source.table, roles.get("time", roles.get("date"))
    if source.options.timezone or source.options.columns or place is None:
        return roles
    written = pl.Series(table.examples(place)[:_ROWS_TO_COMPARE], dtype=pl.String)
    stamps = written.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="ns", strict=False)
    for other, key in enumerate(table.keys):
        if key in TICK_ROLES["time"] and other != place:
            pairs = zip(stamps.to_physical(), map(epoch_nanos, table.examples(other)), strict=False)
            ahead = {stamp and epoch and stamp - epoch for stamp, epoch in pairs}
            if len(ahead) == 1 and ahead <= _OFFSETS:
                return {role: at for role, at in roles.items() if at != place} | {"time": other}
    return roles
