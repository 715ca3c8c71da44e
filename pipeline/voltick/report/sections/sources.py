"""The settings and the files behind the results."""

import json
from typing import Any

from voltick.report.columns import Columns, TextTable, tabulate, value, word
from voltick.report.labels import Row
from voltick.report.results import AssetResults, changed_settings

TITLE = "Settings and sources"

_MOST_FILES = 200
_FILES = """(
    SELECT symbol, path, format, hash, count(*) AS days, min(date) AS first, max(date) AS last
    FROM day_sources JOIN files USING (file_id) GROUP BY symbol, file_id, path, format, hash
)"""
_FILE_COLUMNS: Columns = {
    "File": word("path"),
    "Format": word("format"),
    "Days": value("days", 0),
    "First": word("first"),
    "Last": word("last"),
    "SHA-256 begins": lambda file: (file["hash"] or "")[:12],
}


def describe(asset: AssetResults) -> dict[str, Any]:
    settings = asset.settings.model_dump(mode="json")
    files = asset.table(_FILES).sort("last", "path", "hash", descending=[True, False, False])
    more = f"The latest {_MOST_FILES} of {files.height:,} files; the table day_sources has all."
    return {
        "changed_settings": _settings(changed_settings(settings)),
        "all_settings": _settings(settings),
        "source_files": tabulate(
            files.head(_MOST_FILES).to_dicts(),
            _FILE_COLUMNS,
            text=["Format", "SHA-256 begins"],
            notes=[more] if files.height > _MOST_FILES else [],
        ),
    }


def _settings(sections: dict[str, Row]) -> TextTable:
    rows = [
        {"key": f"{name}.{key}", "value": chosen}
        for name, section in sections.items()
        for key, chosen in section.items()
    ]
    return tabulate(rows, {"Setting": word("key"), "Value": _as_written}, text=["Value"])


def _as_written(row: Row) -> str:
    return "not set" if row["value"] is None else json.dumps(row["value"], ensure_ascii=False)
