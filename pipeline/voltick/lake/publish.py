"""Building ``lake.duckdb`` from the manifest and putting it in place by one rename.

The file is disposable. Readers that hold the old one open go on seeing the old results.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from voltick.atomic import sync_folder, write_durably
from voltick.errors import LakeError
from voltick.lake import views
from voltick.lake.comments import add_comments
from voltick.lake.layout import FORMAT_VERSION, Layout
from voltick.lake.manifest import Manifest, day_of
from voltick.lake.migrations import MIGRATION_FROM
from voltick.lake.pieces import batch_of
from voltick.lake.quoting import can_attach, quoted_name, quoted_text
from voltick.lake.settings import Settings
from voltick.lake.side_tables import Naming, read_naming
from voltick.lake.tables import ALL_FLAGS, PUBLIC, RESULT_PARTS, SUMMARY
from voltick.measures.catalogue import CATALOGUE
from voltick.retries import retrying
from voltick.tables import logs
from voltick.tables.baskets import BASKETS
from voltick.tables.declare import Table
from voltick.version import __version__

_BUILDING: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "threads": 1,
    # A thousand statements, and none with a plan to improve.
    "enable_optimizer": False,
}
_BLOCK_BYTES = 1 << 14
"""The least. Each of the small tables takes a whole block, which every reader has to check."""
_RUN_TYPES = {
    column.name: column.sql_type for column in logs.RUNS.columns if column.name != "settings"
} | {"settings_id": "BIGINT"}
Rows = Iterable[Mapping[str, Any]]


def publish(manifest: Manifest, settings: Settings) -> None:
    with _draft(manifest.layout.database) as database:
        _fill(database, manifest, settings)
        add_comments(database)
        # Marked before the rename: a file that a reader may know of must not vanish early.
        manifest.execute(
            "UPDATE data_files SET is_published = 1 WHERE NOT is_retired AND NOT is_published"
        )
    manifest.execute(
        "UPDATE data_files SET unpublished_at = ? WHERE is_retired AND unpublished_at IS NULL",
        time.time(),
    )


def write_snapshot(manifest: Manifest, settings: Settings, target: Path) -> None:
    """What a publication would show now, for a stage that reads the results of all the others."""
    with _draft(target) as database:
        _fill(database, manifest, settings)


def _fill(database: duckdb.DuckDBPyConnection, manifest: Manifest, settings: Settings) -> None:
    layout = manifest.layout
    _create_internal_tables(database, manifest, read_naming(layout, settings.universe))
    reported = "SELECT * FROM assets WHERE summary IS NOT NULL OR error IS NOT NULL"
    _create_table(database, SUMMARY, _owner_rows(manifest, reported, "symbol"))
    _create_table(database, BASKETS, _owner_rows(manifest, "SELECT * FROM baskets", "basket"))
    _create_table(database, logs.CATALOGUE, _catalogue_rows(manifest, settings.labels))
    _create_table(database, logs.FILES, _file_rows(manifest))
    _create_runs(database, manifest)
    flags = ({"flag": code, **vars(flag)} for code, flag in sorted(ALL_FLAGS.items()))
    _create_table(database, logs.FLAG_CODES, flags)
    _create_result_runs(database, manifest)
    views.create_views(database, layout, manifest.known_intact)


def repoint(layout: Layout, target: Path) -> None:
    """Writes to ``target`` the published results, in today's format and for the lake's place."""
    with _draft(target, start_from=layout.database) as database:
        ((written_in,),) = database.execute("SELECT format_version FROM internal.lake").fetchall()
        for version in range(written_in, FORMAT_VERSION):
            for statement in MIGRATION_FROM[version].published:
                database.execute(statement)
        if written_in == 1:
            _create_table(database, BASKETS, [])
        for table in (SUMMARY, BASKETS, logs.CATALOGUE, logs.FLAG_CODES):
            added = (f"{quoted_name(column.name)} {column.sql_type}" for column in table.columns)
            database.execute(
                ";".join(f"ALTER TABLE {table.name} ADD IF NOT EXISTS {one}" for one in added)
            )
        database.execute(f"UPDATE internal.lake SET format_version = {FORMAT_VERSION}")
        views.create_views(database, layout)
        add_comments(database)


@contextmanager
def _draft(target: Path, start_from: Path | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    draft = target.with_name(f".draft-{target.name}")
    leftovers = (draft, Path(f"{draft}.wal"))
    for path in leftovers:
        path.unlink(missing_ok=True)
    try:
        with ExitStack() as stack:
            built = draft
            if not can_attach(draft):
                built = Path(stack.enter_context(TemporaryDirectory()), draft.name)
            if start_from:
                shutil.copyfile(start_from, built)
            database = stack.enter_context(duckdb.connect(config=_BUILDING))
            options = "RECOVERY_MODE 'no_wal_writes'"  # A draft that is cut short is thrown away.
            if not start_from:  # The oldest format, so that older DuckDB clients can open the file.
                options += f", STORAGE_VERSION 'v1.0.0', BLOCK_SIZE {_BLOCK_BYTES}"
            database.execute(f"ATTACH {quoted_text(str(built))} AS lake ({options}); USE lake")
            database.execute("BEGIN")
            yield database
            database.execute("COMMIT; CHECKPOINT lake")
            database.close()
            if built != draft:
                write_durably(draft, built.read_bytes())
        # Windows would refuse to replace a read-only file.
        if os.name == "posix":
            draft.chmod(0o444)
        elif target.exists():
            target.chmod(0o666)
        # DuckDB would replay a read-write client's log onto the new file.
        Path(f"{target}.wal").unlink(missing_ok=True)
        _replace(draft, target)
        sync_folder(target.parent)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(str(error)) from error  # DuckDB names the system's error, but has no errno.
    finally:
        for path in leftovers:
            path.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    """Windows cannot replace a file that is open, so a query under way gets a moment to end."""
    tries = retrying(lambda error: os.name == "nt" and isinstance(error, PermissionError))
    try:
        tries(os.replace, draft, target)
    except PermissionError as error:
        if os.name != "nt":
            raise
        raise LakeError(
            f"{target} is open in another program, so the new results cannot be shown yet. They "
            "are kept. Close the DuckDB client or notebook that has it open, and run `voltick run`."
        ) from error


def _load(
    database: duckdb.DuckDBPyConnection, name: str, types: Mapping[str, str], rows: Rows
) -> None:
    columns = ", ".join(f"{quoted_name(key)} {sql_type}" for key, sql_type in types.items())
    database.execute(f"CREATE TABLE {name} ({columns})")
    # One JSON parameter is far quicker than binding rows, and needs no frame library.
    if listed := list(rows):
        text = quoted_text(json.dumps(listed, default=str))
        shape = quoted_text(json.dumps([types]))
        database.execute(
            f"INSERT INTO {name} SELECT unnest(row) "
            f"FROM (SELECT unnest(from_json({text}, {shape})) AS row)"
        )


def _create_table(database: duckdb.DuckDBPyConnection, table: Table, rows: Rows) -> None:
    _load(database, table.name, {column.name: column.sql_type for column in table.columns}, rows)


def _create_internal_tables(
    database: duckdb.DuckDBPyConnection, manifest: Manifest, naming: Naming
) -> None:
    database.execute("CREATE SCHEMA internal")
    types = {"format_version": "INTEGER", "version": "VARCHAR", "root": "VARCHAR"}
    release = {"format_version": FORMAT_VERSION, "version": __version__}
    _load(database, "internal.lake", types, [release])
    types = dict.fromkeys(("table_name", "path", "columns"), "VARCHAR")
    live = manifest.rows(
        f"SELECT {', '.join(types)} FROM data_files WHERE NOT is_retired "
        "ORDER BY first_owner, first_date, path"
    )
    _load(database, "internal.data_files", types, map(dict, live))

    hidden = manifest.rows(
        "SELECT piece, NULL AS nanoseconds FROM dead_pieces UNION ALL "
        "SELECT piece, hidden_until FROM claims WHERE hidden_until IS NOT NULL"
    )
    types = {"piece": "BIGINT", "nanoseconds": "BIGINT"}
    _load(database, "internal.hidden_stamps", types, map(dict, hidden))
    database.execute(
        "CREATE TABLE internal.hidden AS SELECT piece, make_timestamp_ns(nanoseconds) AS until "
        "FROM internal.hidden_stamps; DROP TABLE internal.hidden_stamps"
    )

    renames = (
        {
            "ticker": ticker,
            "symbol": rename.symbol,
            "first_date": day_of(rename.first_date),
            "last_date": day_of(rename.last_date),
        }
        for ticker, listed in naming.renames.items()
        for rename in listed
    )
    types = {"ticker": "VARCHAR", "symbol": "VARCHAR", "first_date": "DATE", "last_date": "DATE"}
    _load(database, "internal.renames", types, renames)
    for name, symbols in (("included", naming.included or ()), ("excluded", naming.excluded)):
        _load(database, f"internal.{name}", {"symbol": "VARCHAR"}, ({"symbol": s} for s in symbols))


def _owner_rows(manifest: Manifest, query: str, owner: str) -> Rows:
    """Each asset's or basket's summary, with its last failure."""
    for record in manifest.rows(f"{query} ORDER BY {owner}"):
        row = {owner: record[owner], "flags": [], **json.loads(record["summary"] or "{}")}
        failure = {"flags": ["failed", *row["flags"]], "note": record["error"], "notes": None}
        yield row | failure if record["error"] else row


def _catalogue_rows(manifest: Manifest, labels: Mapping[str, str]) -> Rows:
    described = {name: dict(vars(info)) for name, info in CATALOGUE.items()}
    query = "SELECT DISTINCT own_measures FROM assets WHERE own_measures IS NOT NULL ORDER BY 1"
    for listed in manifest.column(query):
        for info in json.loads(listed):
            known = described.setdefault(info["name"], info)
            for key in ("unit", "transform"):
                if known[key] != info[key]:
                    known[key] = "differs by symbol"
    return (
        {**info, "measure": name, "label": labels.get(name)} for name, info in described.items()
    )


def _file_rows(manifest: Manifest) -> Rows:
    disputed = manifest.rows(
        "SELECT piece, conflict FROM claims WHERE hidden_until IS NOT NULL AND conflict IS NOT NULL"
    )
    conflicts = {batch_of(piece): conflict for piece, conflict in disputed}
    columns = ", ".join("sha256 AS hash" if name == "hash" else name for name in logs.FILES.names)
    for row in map(dict, manifest.rows(f"SELECT {columns} FROM deliveries ORDER BY file_id")):
        if row["file_id"] in conflicts:
            row |= {"status": "conflict", "note": conflicts[row["file_id"]]}
        yield row


def _create_runs(database: duckdb.DuckDBPyConnection, manifest: Manifest) -> None:
    """A view, so that settings that many runs share are stored once."""
    rows = manifest.rows(
        "SELECT *, (SELECT max(run_id) FROM run_settings WHERE run_id <= runs.run_id) AS "
        "settings_id FROM runs"
    )
    _load(database, "internal.runs", _RUN_TYPES, map(dict, rows))
    rows = manifest.rows("SELECT run_id AS settings_id, settings FROM run_settings")
    types = {"settings_id": "BIGINT", "settings": "VARCHAR"}
    _load(database, "internal.run_settings", types, map(dict, rows))
    columns = ", ".join(map(quoted_name, logs.RUNS.names))
    database.execute(
        f"CREATE VIEW runs AS SELECT {columns} FROM internal.runs JOIN internal.run_settings USING "
        "(settings_id) ORDER BY run_id"
    )


def _create_result_runs(database: duckdb.DuckDBPyConnection, manifest: Manifest) -> None:
    rows = [
        {"symbol": result["owner"], "table_name": table.name, "run_id": result["run_id"]}
        for result in manifest.rows("SELECT * FROM results WHERE owner_kind = 'symbol'")
        for table in RESULT_PARTS.get(result["part"], ())
        if table.name in PUBLIC
    ]
    types = {"symbol": "VARCHAR", "table_name": "VARCHAR", "run_id": "BIGINT"}
    _load(database, "internal.result_runs", types, rows)
