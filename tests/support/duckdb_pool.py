"""DuckDB instances that are used again, since starting one costs more than a small lake's queries.

A program that a test starts has none of this.
"""

from contextlib import suppress
from functools import cache, lru_cache

import duckdb

_connect = duckdb.connect
_IS_CHANGED = (
    "SELECT current_setting('lock_configuration') OR current_setting('parquet_metadata_cache')"
)


@cache
def _parser():
    return _connect(config={"threads": 1})


@lru_cache(maxsize=1024)
def parsed(query):
    """Most statements come again and again, and parsing is a fifth of their cost."""
    with _parser().cursor() as parser:
        statements = parser.extract_statements(query)
    return statements[0] if len(statements) == 1 else query


class Pool:
    """Stands in for ``duckdb.connect`` where that names no file. Each instance has one user at a
    time, who finds nothing attached."""

    def __init__(self, *, keeps_changed=False):
        self.idle, self.keeps_changed = {}, keeps_changed

    def __call__(self, *path, config=None, **options):
        if path or options or not config:
            return _connect(*path, config=config or {}, **options)
        idle = self.idle.setdefault(repr(config), [])
        try:
            instance = idle.pop()
        except IndexError:
            instance = _connect(config=config | {"fsync_mode": "none"})
        return _Lent(instance, lambda: self._take_back(instance, idle))

    def _take_back(self, instance, idle):
        with suppress(duckdb.Error):
            instance.execute(parsed("DETACH DATABASE IF EXISTS lake"))
            if self.keeps_changed or instance.execute(parsed(_IS_CHANGED)).fetchall() == [(False,)]:
                return idle.append(instance)
        instance.close()


class _Lent:
    def __init__(self, instance, give_back):
        self._cursor, self._give_back = instance.cursor(), [give_back]

    def __getattr__(self, name):
        return getattr(self._cursor, name)

    def execute(self, query, *parameters):
        return self._cursor.execute(parsed(query), *parameters)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._cursor.close()
        if self._give_back:
            self._give_back.pop()()
