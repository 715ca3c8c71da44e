"""What each asset's rows have shown of its hours."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from voltick.lake.manifest import Manifest, day_of
from voltick.lake.settings import Settings
from voltick.settings.market import STAMPS_AS_WRITTEN

_FILES_OF = "file_id IN (SELECT piece >> 32 FROM claims WHERE symbol = ? AND source LIKE ?)"


@dataclass(frozen=True)
class FoundHours:
    keys: dict[str, Any] = field(default_factory=dict)
    """Those of ``[market]`` that are applied."""
    extra_days: list[int] = field(default_factory=list)
    doubt: str | None = None
    is_final: bool = False
    is_written: bool = False
    """Whether the keys stand in the settings file."""
    is_kept: bool = False
    """The asset is of an earlier release, so nothing is applied."""
    named: str = ""
    """Fingerprint of what the user and the formats had named."""
    questions: list[bool] = field(default_factory=list)


def found_hours(manifest: Manifest) -> dict[str, FoundHours]:
    rows = manifest.rows("SELECT symbol, hours FROM assets WHERE hours IS NOT NULL")
    return {symbol: FoundHours(**json.loads(hours)) for symbol, hours in rows}


def save_found_hours(manifest: Manifest, changed: Mapping[str, FoundHours]) -> None:
    rows = [(json.dumps(vars(hours)), symbol) for symbol, hours in changed.items()]
    manifest.execute_many("UPDATE assets SET hours = ? WHERE symbol = ?", rows)


def with_found_hours(manifest: Manifest, settings: Settings) -> Settings:
    """The settings, with the hours that the last refresh went by."""
    applied = {}
    for symbol, hours in found_hours(manifest).items():
        days = [day_of(day).isoformat() for day in hours.extra_days]
        days += hours.keys.get("extra_days", [])
        keys = hours.keys | {"extra_days": days, "doubt": hours.doubt}
        if keys := {key: value for key, value in keys.items() if value}:
            applied[symbol] = keys
    return settings.with_applied(applied)


def hours_to_keep(
    manifest: Manifest, settings: Settings, symbols: Collection[str]
) -> dict[str, dict[str, Any]]:
    """The ``[found]`` with which another lake measures these assets as this one does."""
    kept = {}
    for symbol, hours in found_hours(manifest).items():
        keys = {k: v for k, v in settings.applied.get(symbol, {}).items() if k != "doubt"}
        if hours.is_kept and hours.doubt:
            keys = dict(STAMPS_AS_WRITTEN)
        if keys and symbol in symbols:
            kept[symbol] = keys
    return kept


def files_without_bar_stamp(manifest: Manifest, symbol: str) -> set[int]:
    """The deliveries of its bars for which neither the user nor a vendor names the stamped end."""
    unstated = "format IN ('generic', 'highfrequency') AND json_extract(options, ?) IS NULL"
    query = f"SELECT file_id FROM deliveries WHERE {_FILES_OF} AND {unstated}"
    return set(manifest.column(query, symbol, "%bars", "$.bar_stamp"))


def is_utc_unvouched(manifest: Manifest, symbol: str, source: str) -> bool:
    """Whether it has stamps in UTC, and neither the user nor a vendor's format answers for any."""
    in_utc = f"{_FILES_OF.removesuffix(')')} AND time_zone = 'UTC')"
    unvouched = "format = 'generic' AND json_extract(options, '$.timezone') IS NULL"
    query = f"SELECT min({unvouched}) FROM deliveries WHERE {in_utc}"
    return bool(manifest.value(query, symbol, source))


def formats_of(manifest: Manifest, symbol: str, source: str) -> list[str]:
    query = f"SELECT DISTINCT format FROM deliveries WHERE {_FILES_OF} AND format IS NOT NULL"
    return manifest.column(query, symbol, source)


def paths_of(manifest: Manifest, symbol: str, source: str) -> list[str]:
    query = f"SELECT DISTINCT path FROM deliveries WHERE {_FILES_OF}"
    return manifest.column(query, symbol, source)


def busiest_of_file(manifest: Manifest, file_id: int, source: str, count: int) -> list[str]:
    """The symbols of a delivery that have the most rows."""
    own = "piece >= ?1 << 32 AND piece < (?1 + 1) << 32 AND +source = ?2"
    query = (
        f"SELECT symbol FROM claims WHERE {own} GROUP BY +symbol ORDER BY sum(rows) DESC, symbol"
    )
    return manifest.column(f"{query} LIMIT ?3", file_id, source, count)


def has_stamps_without_zone(manifest: Manifest, symbol: str, source: str) -> bool:
    query = "SELECT 1 FROM claims WHERE symbol = ? AND source = ? AND time_zone IS NULL LIMIT 1"
    return bool(manifest.value(query, symbol, source))
