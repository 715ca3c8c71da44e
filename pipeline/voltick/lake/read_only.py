"""Refusing a user's query if it could write a file. DuckDB's read-only mode lets COPY through."""

import glob
import os
import re
from pathlib import Path

import duckdb

from voltick.errors import UsageError

# DuckDB parses PIVOT as MULTI.
_READING = ("SELECT", "MULTI")
_EXPLAINING = ("explain", "analyze", "analyse", "verbose")
_WORD = re.compile(rb"\w+")
_NAME = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|([\w.]+)""")
_RUNS_ANY_STATEMENT = "json_execute_serialized_sql"


def require_reading(database: duckdb.DuckDBPyConnection, query: str) -> None:
    if not (statements := database.extract_statements(query)):
        raise UsageError("The query is empty. Try: SELECT * FROM summary")
    kinds = [_kind(database, statement) for statement in statements]
    # COPY may also stand in a WITH clause.
    words = [word for word, _ in _words(query)]
    if "copy" in words and "to" in words[words.index("copy") :]:
        kinds.append("COPY")
    if _RUNS_ANY_STATEMENT in query.lower():
        kinds.append(_RUNS_ANY_STATEMENT)
    if refused := next((kind for kind in kinds if kind not in _READING), None):
        remedy = "`voltick sql QUERY --output FILE` saves a result."
        raise UsageError(f"The lake is read-only, so {refused} is not allowed. {remedy}")
    # Some table functions would turn on logging or profiling to a file.
    if database.execute("SELECT current_setting('lock_configuration')").fetchall() != [(True,)]:
        database.execute("SET lock_configuration = true")


def files_named_in(query: str) -> list[Path]:
    """The files that a query may read: those that it names, or matches with a glob."""
    names = (found[found.lastindex or 0].replace("''", "'") for found in _NAME.finditer(query))
    patterns = (os.path.expanduser(name) for name in names if os.path.splitext(name)[1])
    return [Path(path) for pattern in patterns for path in glob.glob(pattern, recursive=True)]


def _kind(database: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> str:
    """For EXPLAIN, which may run it, the kind of the statement explained."""
    if statement.type.name == "EXPLAIN":
        for word, start in _words(statement.query):
            try:
                if word not in _EXPLAINING:
                    explained = statement.query.encode()[start:].decode()
                    return database.extract_statements(explained)[0].type.name
            except duckdb.ParserException:
                continue
    return statement.type.name


def _words(query: str) -> list[tuple[str, int]]:
    """Each token as a bare word, or empty, with the byte at which it starts."""
    text = query.encode()
    starts = (start for start, _ in duckdb.tokenize(query))
    return [
        (word[0].decode().lower() if (word := _WORD.match(text, at)) else "", at) for at in starts
    ]
