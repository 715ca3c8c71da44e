"""The descriptions of tables and columns, as comments in ``lake.duckdb``.

They are half the cost of a publication, since DuckDB takes a statement for each.
"""

from collections.abc import Iterable

from duckdb import DuckDBPyConnection

from voltick.lake.quoting import quoted_name, quoted_text
from voltick.lake.tables import PUBLIC
from voltick.lake.views import daily_measures
from voltick.tables.asset import DAILY

_MOST_DESCRIBED_MEASURES = 400  # Each comment copies all the others of its view.
_HELD = """
    SELECT table_name, 'TABLE' FROM duckdb_tables() WHERE schema_name = 'main' UNION ALL
    SELECT view_name, 'VIEW' FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal
"""


def add_comments(database: DuckDBPyConnection) -> None:
    kinds, statements = dict(database.execute(_HELD).fetchall()), []
    for name, table in PUBLIC.items():
        statements.append(f"COMMENT ON {kinds[name]} {name} IS {quoted_text(table.description)}")
        statements += _of_columns(name, ((each.name, each.description) for each in table.columns))
    if len(measures := daily_measures(database)) <= _MOST_DESCRIBED_MEASURES:
        statements += _of_columns(DAILY.name, measures.items())
    database.execute(";".join(statements))


def _of_columns(table_name: str, described: Iterable[tuple[str, str]]) -> list[str]:
    return [
        f"COMMENT ON COLUMN {table_name}.{quoted_name(name)} IS {quoted_text(description)}"
        for name, description in described
    ]
