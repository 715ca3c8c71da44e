"""The steps from each of the lake's formats to the next. A released step never changes."""

from typing import NamedTuple

from voltick.lake.layout import FORMAT_VERSION
from voltick.lake.manifest import Manifest


class Migration(NamedTuple):
    manifest: tuple[str, ...]
    """Statements for the manifest. They must end in the schema of ``manifest.sql``."""
    published: tuple[str, ...]
    """Statements for ``lake.duckdb``, so that it can be read before the next refresh."""


MIGRATION_FROM: dict[int, Migration] = {
    1: Migration(
        manifest=(
            "ALTER TABLE data_files RENAME first_symbol TO first_owner",
            "ALTER TABLE data_files RENAME last_symbol TO last_owner",
            "ALTER TABLE data_files ADD columns TEXT NOT NULL DEFAULT ''",
            "ALTER TABLE results RENAME TO old_results",
            "CREATE TABLE results (owner_kind TEXT NOT NULL, owner TEXT NOT NULL, "
            "part TEXT NOT NULL, piece INTEGER NOT NULL, method TEXT NOT NULL, "
            "inputs TEXT NOT NULL, summary TEXT NOT NULL, run_id INTEGER NOT NULL, "
            "PRIMARY KEY (owner_kind, owner, part)) WITHOUT ROWID",
            "INSERT INTO results SELECT 'symbol', * FROM old_results",
            "DROP TABLE old_results",
            "CREATE INDEX batches_with_dead ON batches (batch) WHERE dead > 0",
            "CREATE TABLE run_settings (run_id INTEGER PRIMARY KEY, settings TEXT NOT NULL)",
            "CREATE TABLE imported_tickers (ticker TEXT PRIMARY KEY, imports INTEGER NOT NULL, "
            "attached INTEGER NOT NULL, checksum INTEGER NOT NULL) WITHOUT ROWID",
            "CREATE TABLE removals (removal_id INTEGER PRIMARY KEY, kind TEXT NOT NULL, name TEXT "
            "NOT NULL, contents TEXT NOT NULL)",
            "INSERT INTO run_settings SELECT run_id, settings FROM (SELECT run_id, settings, "
            "lag(settings) OVER (ORDER BY run_id) AS earlier FROM runs) WHERE settings IS NOT "
            "earlier",
            "ALTER TABLE runs DROP settings",
            "INSERT INTO imported_tickers SELECT ticker, count(*), sum(is_attached), sum((digest % "
            "1000000007) * (2 * arrival + replaces) % 1000000007) FROM imports JOIN deliveries ON "
            "file_id = piece >> 32 GROUP BY ticker",
            "ALTER TABLE history RENAME TO old_history",
            "CREATE TABLE history (symbol TEXT NOT NULL, kind TEXT NOT NULL, last_date INTEGER NOT "
            "NULL, piece INTEGER NOT NULL, PRIMARY KEY (symbol, kind, last_date)) WITHOUT ROWID",
            "INSERT INTO history SELECT symbol, 'summary', last_date, piece FROM old_history",
            "DROP TABLE old_history",
            "CREATE TABLE baskets (basket TEXT PRIMARY KEY, related_with TEXT, estimated_with "
            "TEXT, summary TEXT, error TEXT) WITHOUT ROWID",
            "CREATE TABLE basket_days (basket TEXT NOT NULL, kind TEXT NOT NULL, date INTEGER NOT "
            "NULL, inputs TEXT NOT NULL, piece INTEGER NOT NULL, PRIMARY KEY (basket, kind, date)) "
            "WITHOUT ROWID",
            "INSERT INTO state SELECT 'format_1_lake', 1 FROM runs LIMIT 1",
        ),
        published=(
            "CREATE OR REPLACE TABLE internal.data_files AS SELECT *, '' AS columns "
            "FROM internal.data_files ORDER BY first_symbol, first_date, path",
        ),
    ),
    2: Migration(
        manifest=(
            "INSERT INTO state SELECT 'has_whole_addresses', 1 FROM runs LIMIT 1",
            "ALTER TABLE assets ADD hours TEXT",
            """UPDATE assets SET hours = '{"is_kept": true}' WHERE measured_with IS NOT NULL""",
            "CREATE TABLE book_issues (book TEXT NOT NULL, date INTEGER NOT NULL, piece INTEGER "
            "NOT NULL, issue INTEGER NOT NULL, positions TEXT, progress REAL NOT NULL, "
            "is_in_hindsight INTEGER NOT NULL, profit_date INTEGER, profit_coverage REAL NOT NULL, "
            "is_profit_in_doubt INTEGER NOT NULL, PRIMARY KEY (book, date)) WITHOUT ROWID",
        ),
        published=(),
    ),
}


def migrate(manifest: Manifest) -> None:
    """Call under the lock. Each step is one transaction, so a kill leaves one whole format."""
    for version in range(manifest.format_version, FORMAT_VERSION):
        with manifest.transaction():
            for statement in MIGRATION_FROM[version].manifest:
                manifest.execute(statement)
            manifest.execute(f"PRAGMA user_version = {version + 1}")
