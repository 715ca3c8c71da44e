"""One connection to WRDS's PostgreSQL service, made again if it is lost."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from voltick.errors import UsageError, VoltickError
from voltick.settings.wrds import WrdsSettings
from voltick.stages.execution.task import retrying

if TYPE_CHECKING:
    from psycopg import Connection

Found = TypeVar("Found")
TABLES = {"trades": "ctm", "quotes": "cqm"}
_SHARED = ("date", "time_m", "time_m_nano", "ex", "sym_root", "sym_suffix")
_COLUMNS = {
    "trades": (*_SHARED, "tr_scond", "size", "price", "tr_corr"),
    "quotes": (*_SHARED, "bid", "bidsiz", "ask", "asksiz", "qu_cond", "qu_cancel"),
}
_ORDER = ("time_m", "time_m_nano", "tr_seqnum", "qu_seqnum")


class WrdsError(VoltickError):
    """The service cannot be used now."""


class NotSubscribed(WrdsError):
    def __init__(self, year: int) -> None:
        super().__init__(
            f"Your WRDS account does not subscribe to TAQ for {year} (schema taqm_{year}). Ask "
            "your WRDS representative, or choose other dates."
        )


class WrdsService:
    def __init__(self, settings: WrdsSettings) -> None:
        try:
            import psycopg  # noqa: F401
        except ImportError:
            raise UsageError(
                "WRDS needs psycopg. Install voltick with its extra: pip install -e '.[wrds]'"
            ) from None
        self._settings = settings
        self._connection: Connection | None = None

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def tables_of(self, year: int) -> set[str]:
        """Empty if the year has not begun there."""

        def listed(connection: Connection) -> set[str]:
            schema = [f"taqm_{year}"]
            query = "SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = %s"
            if connection.execute(query, schema).fetchone() == (False,):
                raise NotSubscribed(year)
            query = "SELECT table_name FROM information_schema.tables WHERE table_schema = %s"
            return {name for (name,) in connection.execute(query, schema)}

        return self._retrying(listed, year)

    def copy_day(self, kind: str, symbol: str, day: date, target: Path) -> int:
        """Streams one table's rows of the symbol into a gzipped CSV file, and counts them."""
        from isal import igzip
        from psycopg import sql

        table = sql.Identifier(f"taqm_{day.year}", f"{TABLES[kind]}_{day:%Y%m%d}")
        root, _, suffix = symbol.partition(".")

        def copy(connection: Connection) -> int:
            cursor = connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(table))
            known = {column.name for column in cursor.description or ()}
            columns, order = (
                sql.SQL(", ").join(sql.Identifier(name) for name in names if name in known)
                for names in (_COLUMNS[kind], _ORDER)
            )
            query = sql.SQL(
                "COPY (SELECT {} FROM {} WHERE sym_root = {} AND coalesce(sym_suffix, '') = {} "
                "ORDER BY {}) TO STDOUT (FORMAT csv, HEADER)"
            ).format(columns, table, root, suffix, order)
            with igzip.open(target, "wb") as file, cursor.copy(query) as rows:
                buffer = bytearray()
                for row in rows:
                    buffer += row
                    if len(buffer) > 1 << 20:
                        file.write(buffer)
                        buffer.clear()
                file.write(buffer)
            return cursor.rowcount

        return self._retrying(copy, day.year)

    def _retrying(self, work: Callable[[Connection], Found], year: int) -> Found:
        import psycopg

        def once() -> Found:
            if not self._connection or self._connection.closed:
                self._connection = self._connect()
            return work(self._connection)

        try:
            return retrying(lambda error: isinstance(error, psycopg.OperationalError))(once)
        except psycopg.errors.InsufficientPrivilege:
            raise NotSubscribed(year) from None
        except psycopg.OperationalError as error:
            raise WrdsError(
                f"No lasting connection to {self._settings.host}:{self._settings.port}: "
                f"{str(error).splitlines()[0]}. The days fetched so far are kept; run the "
                "command again to go on."
            ) from None
        except psycopg.Error as error:
            raise WrdsError(f"WRDS refused a query: {str(error).splitlines()[0]}.") from None

    def _connect(self) -> Connection:
        import psycopg

        own = self._settings
        try:
            return psycopg.connect(
                host=own.host,
                port=own.port,
                dbname=own.database,
                user=own.username,
                sslmode=own.sslmode,
                connect_timeout=90,  # Time to answer a two-factor prompt.
                keepalives_idle=60,
                options="-c DateStyle=ISO",
                autocommit=True,
            )
        except psycopg.OperationalError as error:
            # Trying a wrong password again could lock the account.
            if "authentication" in str(error) or "password" in str(error):
                raise WrdsError(
                    f"WRDS did not accept the password of {own.username}. Put the line "
                    f"{own.host}:{own.port}:{own.database}:{own.username}:PASSWORD in ~/.pgpass, "
                    "readable by you alone, or on Windows in %APPDATA%\\postgresql\\pgpass.conf."
                ) from None
            raise
