"""Giving a web source another name throughout a lake, so that its files are not loaded again."""

import html
import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from voltick.atomic import write_atomically
from voltick.errors import UsageError
from voltick.lake import pieces
from voltick.lake.deliveries import readings_of
from voltick.lake.manifest import Manifest
from voltick.lake.tables import STORED
from voltick.settings.addresses import filled_in, hide_addresses, is_address, shown, variables_in
from voltick.settings.source import Source

_ADDRESSES = """
    SELECT path FROM deliveries WHERE instr(path, '://')
    UNION SELECT atom FROM (
        SELECT settings AS json FROM run_settings UNION ALL SELECT contents FROM removals
    ) AS stored, json_tree(stored.json, '$.sources') WHERE instr(atom, '://')
"""
_TEXT_COLUMNS = """
    SELECT tables.name, columns.name
    FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns
    WHERE tables.type = 'table' AND columns.type = 'TEXT'
"""
_NAMING_FILES = ("file", "note")
"""The columns of data files in which a source's name may stand."""


def shorten_old_addresses(manifest: Manifest) -> None:
    """Formats 1 and 2 held addresses as written. Cut short, this begins again with the next run.

    Parameters
    ----------
    manifest : Manifest
        Of the locked lake. The next publication renews ``lake.duckdb``.
    """
    if not manifest.state("has_whole_addresses"):
        return
    layout = manifest.layout
    names = {old: shown(old) for old in manifest.column(_ADDRESSES) if shown(old) != old}
    for page in layout.report.rglob("*.html") if names else ():
        text = page.read_bytes().decode(errors="surrogateescape")
        if (renamed := _renamer(names)(text)) != text:
            write_atomically(page, renamed.encode(errors="surrogateescape"))
    with manifest.transaction():
        _rename(manifest, names)
        _replace_in(manifest, "runs", "command", hide_addresses)
        _replace_in(manifest, "state", "value", hide_addresses)
    if manifest.column(_ADDRESSES) or "://" in manifest.state("settings_text", ""):
        manifest.execute("VACUUM")  # Free pages still hold the old text.
        if layout.saved_manifest.exists():
            manifest.copy_to(layout.saved_manifest)
    manifest.set_state("has_whole_addresses", 0)


def follow_variables(manifest: Manifest, sources: Iterable[Source]) -> None:
    """A source whose token has moved into a variable keeps the deliveries that it had.

    Parameters
    ----------
    manifest : Manifest
        Of the locked lake.
    sources : iterable of Source
        All of the lake.
    """
    by_name, names = {one.name: one.path for one in sources if is_address(one.path)}, {}
    for name, address in by_name.items():
        if variables_in(address) and not readings_of(manifest, name):
            with suppress(UsageError):  # Listing it reports a variable that is not set.
                if (old := shown(filled_in(address))) not in by_name and readings_of(manifest, old):
                    names[old] = name
    if names:
        with manifest.transaction():
            _rename(manifest, names)


def _renamer(names: Mapping[str, str]) -> Callable[[str], str]:
    """For plain text, JSON and HTML alike."""
    spellings = {}
    for old, new in names.items():
        for spell in (_in_json, _in_page, str):
            spellings[spell(old)] = spell(new)
    longest_first = sorted(spellings, key=len, reverse=True)
    pattern = re.compile(f"(?:{'|'.join(map(re.escape, longest_first))})(?![#\\w])")
    return lambda text: pattern.sub(lambda found: spellings[found[0]], text)


def _in_json(text: str) -> str:
    return json.dumps(text)[1:-1]


def _in_page(text: str) -> str:
    return html.escape(text).replace("&#x27;", "&#39;").replace("&quot;", "&#34;")


def _rename(manifest: Manifest, names: Mapping[str, str]) -> None:
    if not names:
        return
    renamed = _renamer(names)
    for table, column in manifest.rows(_TEXT_COLUMNS):
        _replace_in(manifest, table, column, renamed)
    for path in pieces.live_files(manifest):
        table = path.partition("/")[0]
        columns = [name for name in _NAMING_FILES if name in STORED[table].names]
        if columns and pieces.is_intact(manifest, path):
            _replace_in_file(manifest, path, columns, renamed)


def _replace_in(manifest: Manifest, table: str, column: str, change: Callable[[str], str]) -> None:
    texts = manifest.column(f"SELECT DISTINCT {column} FROM {table} WHERE instr({column}, '://')")
    manifest.execute_many(
        f"UPDATE {table} SET {column} = ? WHERE {column} = ?",
        [(new, old) for old in texts if (new := change(old)) != old],
    )


def _replace_in_file(
    manifest: Manifest, path: str, columns: list[str], change: Callable[[str], str]
) -> None:
    """Data files never change, so another takes its place."""
    import polars as pl

    from voltick.lake import parquet

    table = path.partition("/")[0]
    rows = parquet.scan(manifest.layout, table, [path])
    texts = rows.select(columns).unpivot().select("value").drop_nulls().unique().collect()["value"]
    if changes := {old: new for old in texts if (new := change(old)) != old}:
        changed = rows.with_columns(pl.col(columns).replace(changes)).collect()
        live = parquet.without_pieces(changed, pieces.dead_pieces_in(manifest, [path]))
        if live.height:
            pieces.add_files(manifest, [parquet.write_data_file(manifest.layout, table, live)])
        pieces.retire_files(manifest, [path])
