"""Read-only access to a lake's published tables."""

from __future__ import annotations

import glob
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from voltick.errors import LakeError, UsageError
from voltick.lake.layout import FORMAT_VERSION, Layout
from voltick.lake.quoting import can_attach, quoted_text
from voltick.lake.read_only import require_reading
from voltick.lake.ready_queries import prepare_ready_query

if TYPE_CHECKING:
    import polars as pl

_OF_FILES = (duckdb.Error, duckdb.IOException, duckdb.InvalidInputException)
Parameters = Sequence[Any] | Mapping[str, Any] | None


@contextmanager
def connect(layout: Layout) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to one published state. DuckDB's errors become ours."""
    layout.require()
    if not layout.database.exists():
        raise LakeError(f"The lake in {layout.root} has no results yet. Run `voltick run`.")
    with ExitStack() as stack:
        database = stack.enter_context(_attached(layout.database))
        built_for = database.execute("SELECT root, format_version FROM internal.lake").fetchall()
        if built_for != [(str(layout.root), FORMAT_VERSION)]:
            database.close()
            database = stack.enter_context(_attached(_with_repaired_views(layout, stack)))
        try:
            yield database
        except duckdb.Error as error:
            if type(error) in _OF_FILES and not _are_files_whole(database, layout):
                raise LakeError(f"{error}\nRun `voltick verify` to check the lake.") from None
            raise UsageError(str(error)) from None


def open_snapshot(path: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to what ``write_snapshot`` wrote."""
    return _attached(path)


def _are_files_whole(database: duckdb.DuckDBPyConnection, layout: Layout) -> bool:
    """Tells a fault of the lake from one of the query, which may name files of its own."""
    try:
        for (path,) in database.execute("SELECT path FROM internal.data_files").fetchall():
            database.read_parquet(glob.escape(str(layout.data / path)), hive_partitioning=False)
    except duckdb.Error:
        return False
    return True


def run_query(
    database: duckdb.DuckDBPyConnection, query: str, parameters: Parameters = None
) -> duckdb.DuckDBPyRelation:
    """The result of a user's query, if all it does is read."""
    if re.fullmatch(r"[\w-]+", query):
        if parameters and not isinstance(parameters, Mapping):
            raise UsageError('A ready query takes named values, such as {"symbol": "IBM"}.')
        return database.sql(prepare_ready_query(database, query, dict(parameters or {})))
    require_reading(database, query)
    return database.sql(query, params=parameters)


def fetch_rows(database: duckdb.DuckDBPyConnection, query: str) -> list[dict[str, Any]]:
    result = database.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def fetch_frame(database: duckdb.DuckDBPyConnection, query: str) -> pl.DataFrame:
    import polars as pl

    return pl.DataFrame(database.sql(query).to_arrow_table())


def applied_hours(database: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    """For ``Settings.with_applied``: the hours that the last run had found."""
    (run,) = fetch_rows(database, "SELECT settings FROM runs ORDER BY run_id DESC LIMIT 1")
    return json.loads(run["settings"]).get("applied", {})


def summary_of(database: duckdb.DuckDBPyConnection, symbol: str) -> dict[str, Any]:
    """An asset's row of ``summary``, or an error that suggests the nearest name."""
    if rows := fetch_rows(database, f"FROM summary WHERE symbol = {quoted_text(symbol)}"):
        return rows[0]
    known = [row["symbol"] for row in fetch_rows(database, "SELECT symbol FROM summary")]
    raise unknown_asset(symbol, known)


def basket_of(database: duckdb.DuckDBPyConnection, name: str) -> dict[str, Any]:
    """A basket's row of ``baskets``, or an error that lists the others."""
    known = {row["basket"]: row for row in fetch_rows(database, "FROM baskets ORDER BY basket")}
    if name not in known:
        raise UsageError(
            f"The lake has no basket {name}. It has {', '.join(known) or 'none'}. A new one needs "
            "`voltick config baskets.NAME.symbols=...` and then `voltick run`."
        )
    return known[name]


def members_of(database: duckdb.DuckDBPyConnection, basket: str) -> list[str]:
    """As the last refresh had them, with "*" written out. Some may name no asset."""
    if (row := basket_of(database, basket))["symbols"] is None:
        raise UsageError(
            f"The basket {basket} has no results. {row['note'] or 'Run `voltick run`.'}"
        )
    return row["symbols"]


def unknown_asset(symbol: str, known: Sequence[str]) -> UsageError:
    nearest = get_close_matches(symbol.upper(), known, n=1)
    hint = f"Did you mean {nearest[0]}?" if nearest else "`voltick show` lists them."
    return UsageError(f"The lake has no asset {symbol}. {hint}")


def _attached(path: Path) -> duckdb.DuckDBPyConnection:
    # A fresh instance each time: connecting by path would reuse a file that has been replaced.
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        with ExitStack() as stack:
            opened = path
            if not can_attach(path):
                opened = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
                shutil.copyfile(path, opened)
            database.execute(f"ATTACH {quoted_text(str(opened))} AS lake (READ_ONLY); USE lake")
    except duckdb.Error as error:
        database.close()
        raise LakeError(
            f"{path} cannot be opened: {error}\nClose any client that has it open for writing; "
            "`voltick run` builds it anew."
        ) from None
    return database


def _with_repaired_views(layout: Layout, stack: ExitStack) -> Path:
    """Those of a moved or older lake; in a private copy, if the lake cannot be written now."""
    from voltick.lake.lock import write_lock
    from voltick.lake.publish import repoint

    try:
        with write_lock(layout, "a repair of its views"):
            repoint(layout, layout.database)
        return layout.database
    except (LakeError, OSError):
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / layout.database.name
        repoint(layout, copy)
        return copy
