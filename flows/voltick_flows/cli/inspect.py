"""``voltick inspect``."""

from pathlib import Path
from typing import Any

from typer import Argument

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, with_source_flags

_MOST_SYMBOLS = 20


@with_source_flags
def inspect(
    file: Path = Argument(help="A source file."),
    lake: LakeOption = None,
    *,
    source_keys: dict[str, Any],
) -> None:
    """Show how a file would be read. Stores nothing."""
    import polars as pl

    from voltick.lake.layout import Layout
    from voltick.lake.settings_file import load_settings
    from voltick.lake.sources import source_name
    from voltick.readers.describe import describe_source
    from voltick.results import some_of
    from voltick.settings.source import ReadOptions
    from voltick.stages.ingest.discover import find_files
    from voltick_flows.cli.terminal import print_table, print_wrapped, tell

    if not file.is_file():
        raise UsageError(f"There is no file {file}. Name a single file.")
    layout = Layout.at(lake)
    sources = find_files(layout, load_settings(layout.settings).sources)
    terms = sources.get(layout.path_of(source_name(layout, str(file))))
    keys = (terms.stated if terms else {}) | source_keys
    found = describe_source(file, ReadOptions.model_validate(keys))

    has_stamps = set(found.kinds) != {"imported"}
    facts = {
        "Format": found.format,
        "Settings": ", ".join(f"{key} = {value}" for key, value in keys.items()),
        "Rows": ", ".join(f"{count:,} {kind}" for kind, count in found.row_counts.items()),
        "Columns": ", ".join(f"{theirs} -> {ours}" for theirs, ours in found.columns.items()),
        "Time zone": (found.time_zone or "none stated: the market's own") if has_stamps else "",
        "Calendar": found.calendar,
        "Symbols": some_of(found.symbols, _MOST_SYMBOLS),
        "Read with": ", ".join(map(str, found.companions)),
    }
    for name, fact in facts.items():
        if fact:
            print_wrapped(f"{name}: {fact}")
    for kind, rows in found.first_rows.items():
        filled = rows.select(column for column in rows.iter_columns() if column.count())
        text = filled.select(pl.all().cast(pl.String).fill_null("-"))
        print_table(text.columns, text.rows(), f"First {kind} rows")
    for warning in found.warnings:
        tell(f"Warning: {warning}")
