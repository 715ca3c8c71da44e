"""The views of ``lake.duckdb``, built from its own lists so that they can follow a moved lake."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection
from importlib.resources import files

import duckdb
from duckdb import DuckDBPyConnection

from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.lake.pieces import PIECES_PER_BATCH
from voltick.lake.quoting import quoted_name, quoted_text
from voltick.lake.tables import PUBLIC, RAW, STORED
from voltick.tables.asset import ASSET_MEASURES
from voltick.tables.declare import Table

# Sunday evening's bars are measured, but are no day until more of their session has arrived.
_IS_A_DAY = (
    "EXISTS (FROM days WHERE days.symbol = measures.symbol AND days.date = measures.date) "
    "OR symbol NOT IN (SELECT symbol FROM summary WHERE NOT list_contains(flags, 'failed'))"
)
FilesByColumns = dict[str, list[str]]


def create_views(
    database: DuckDBPyConnection, layout: Layout, intact: Collection[str] = ()
) -> None:
    """(Re)creates every view, with absolute paths: relative ones follow the reader's folder.
    ``intact`` names the data files that need no check."""
    folder = f"{layout.data}{os.sep}"

    def opens(path: str) -> bool:
        return path.removeprefix(folder) in intact or _opens(database, path)

    paths: dict[str, FilesByColumns] = defaultdict(lambda: defaultdict(list))
    query = "SELECT table_name, columns, path FROM internal.data_files"
    for table_name, columns, path in database.execute(query).fetchall():
        shown_as = "measures" if table_name == ASSET_MEASURES.name else table_name
        paths[shown_as][columns].append(folder + path)
    in_use = {
        name
        for name in ("hidden", "renames", "included", "excluded")
        if database.execute(f"SELECT 1 FROM internal.{name} LIMIT 1").fetchall()
    }

    statements = []
    for table in PUBLIC.values():
        if table.name not in STORED:
            continue
        if not (groups := paths.get(table.name)):
            body = f"SELECT {_nulls(table)} WHERE false"
        elif table in RAW:
            body = _raw_rows(table, _stored_rows(table.name, groups, opens), in_use)
        else:
            body = _live_rows(table, _stored_rows(table.name, groups, opens), in_use)
        statements.append(f"CREATE OR REPLACE VIEW {table.name} AS {body}")
    statements += _daily_view(database)
    written_out = sorted(files("voltick_sql").joinpath("views").iterdir(), key=str)
    statements += [view.read_text(encoding="utf-8") for view in written_out]
    database.execute(";\n".join(statements))
    database.execute(f"UPDATE internal.lake SET root = {quoted_text(str(layout.root))}")


def _literal_path(path: str) -> str:
    # DuckDB reads every path as a glob, and a lake may sit in a folder such as "run [2]".
    return quoted_text("".join(f"[{sign}]" if sign in "[*?" else sign for sign in path))


def _nulls(table: Table) -> str:
    return ", ".join(f"NULL::{each.sql_type} AS {quoted_name(each.name)}" for each in table.columns)


def _stored_rows(table_name: str, groups: FilesByColumns, opens: Callable[[str], bool]) -> str:
    """Files with other columns are read apart: ``union_by_name`` would open every one to plan."""
    table = STORED[table_name]
    no_rows = f"SELECT {_nulls(table)}, NULL::BIGINT AS piece WHERE"
    parts = [] if fingerprint([*table.names, "piece"]) in groups else [f"{no_rows} false"]
    for paths in groups.values():
        # Creating the view looks for every file and opens the first. If that cannot work, queries
        # of this table must fail, and not the publication of all the others.
        faulty = next((path for path in paths if not os.path.isfile(path)), None)
        faulty = faulty or (None if opens(paths[0]) else paths[0])
        listed = ", ".join(map(_literal_path, paths))
        parts.append(
            f"{no_rows} error({quoted_text(faulty + ' is missing or damaged.')})"
            if faulty
            else f"FROM read_parquet([{listed}], hive_partitioning = false)"
        )
    return f"({' UNION ALL BY NAME '.join(parts)})"


def _opens(database: DuckDBPyConnection, path: str) -> bool:
    """On a connection apart, since an error would end the publication's transaction."""
    try:
        with database.cursor() as probe:
            columns = probe.sql(
                f"FROM read_parquet({_literal_path(path)}, hive_partitioning = false)"
            ).columns
    except (duckdb.Error, UnicodeDecodeError):
        return False
    return "piece" in columns


def _live_rows(table: Table, stored: str, in_use: set[str]) -> str:
    body = f"SELECT {', '.join(map(quoted_name, table.names))} FROM {stored}"
    return f"{body} ANTI JOIN internal.hidden USING (piece)" if "hidden" in in_use else body


def _raw_rows(table: Table, stored: str, in_use: set[str]) -> str:
    symbol, joins, conditions = "stored.symbol", [], ["true"]
    if "hidden" in in_use:
        repeated = " OR stored.time <= hidden.until" if "time" in table.names else ""
        joins.append(
            "ANTI JOIN internal.hidden ON stored.piece = hidden.piece "
            f"AND (hidden.until IS NULL{repeated})"
        )
    if "renames" in in_use:
        symbol = "coalesce(renames.symbol, stored.symbol)"
        joins.append(
            "LEFT JOIN internal.renames ON stored.symbol = renames.ticker "
            "AND stored.date BETWEEN renames.first_date AND renames.last_date"
        )
    if "included" in in_use:
        conditions.append(f"{symbol} IN (SELECT symbol FROM internal.included)")
    if "excluded" in in_use:
        conditions.append(f"{symbol} NOT IN (SELECT symbol FROM internal.excluded)")
    derived = {"symbol": symbol, "file_id": f"stored.piece // {PIECES_PER_BATCH}"}
    columns = (
        f"{derived.get(name, 'stored.' + quoted_name(name))} AS {quoted_name(name)}"
        for name in table.names
    )
    return (
        f"SELECT {', '.join(columns)} "
        f"FROM {stored} AS stored {' '.join(joins)} "
        f"WHERE {' AND '.join(conditions)}"
    )


def daily_measures(database: DuckDBPyConnection) -> dict[str, str]:
    """The measures that are columns of ``daily``, and their descriptions."""
    # Neither depends on one day alone, so neither is a stored daily measure.
    query = (
        "SELECT measure, description FROM catalogue "
        "WHERE family != 'pcf' AND measure != 'log_sq_ret' ORDER BY measure"
    )
    return dict(database.execute(query).fetchall())


def _daily_view(database: DuckDBPyConnection) -> list[str]:
    # With FILTER, each column would cost as much as all of them together.
    columns = (
        f"max(CASE measure WHEN {quoted_text(name)} THEN value END) AS {quoted_name(name)}"
        for name in daily_measures(database)
    )
    return [
        "CREATE OR REPLACE VIEW internal.daily WITH (DEFER_BINDING) AS "  # The next one binds it.
        f"SELECT symbol, date, {', '.join(columns)} "
        f"FROM measures GROUP BY symbol, date HAVING {_IS_A_DAY}",
        # Each comment copies its view, so the one with the comments is short.
        "CREATE OR REPLACE VIEW daily AS FROM internal.daily",
    ]
