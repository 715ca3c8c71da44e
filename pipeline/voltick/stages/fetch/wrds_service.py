"""One connection to WRDS's PostgreSQL service, made again if it is lost."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from voltick.errors import UsageError, VoltickError
from voltick.retries import retrying
from voltick.settings.wrds import WrdsSettings

if TYPE_CHECKING:
    from psycopg import Connection

Found = TypeVar("Found")
_TABLES = {"trades": "ctm", "quotes": "cqm"}
_SHARED = ("date", "time_m", "time_m_nano", "ex", "sym_root", "sym_suffix")
_COLUMNS = {
    "trades": (*_SHARED, "tr_scond", "size", "price", "tr_corr"),
    "quotes": (*_SHARED, "bid", "bidsiz", "ask", "asksiz", "qu_cond", "qu_cancel"),
}
_GO_ON = "The days fetched so far are kept; run the command again to go on."
_MOST_LOGINS = 3
_LOGIN_SECONDS = 90
"""Time to answer a two-factor prompt."""
_ORDER = ("time_m", "time_m_nano", "tr_seqnum", "qu_seqnum")


class WrdsError(VoltickError):
    """The service cannot be used now."""


class NoRight(WrdsError):
    """The account may not read a table, though it may read others."""


def table_name(kind: str, day: date) -> str:
    return f"{_TABLES[kind]}_{day:%Y%m%d}"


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
        self._logins = 0

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def tables_of(self, year: int) -> set[str]:
        """Whether or not they may be read: information_schema would leave out the others."""
        query = (
            "SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace "
            "WHERE nspname = %s AND relname ~ '^c[tq]m_[0-9]{8}$'"
        )
        found = self._retrying(lambda link: link.execute(query, [f"taqm_{year}"]).fetchall())
        return {name for (name,) in found}

    def subscribes_to(self, year: int) -> bool:
        """True too of a year that is not there."""
        query = "SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = %s"
        found = self._retrying(lambda link: link.execute(query, [f"taqm_{year}"]).fetchone())
        return found != (False,)

    def copy_day(self, kind: str, symbol: str, day: date, target: Path) -> int:
        """Streams one table's rows of the symbol into a gzipped CSV file, and counts them."""
        from isal import igzip
        from psycopg import sql

        table = sql.Identifier(f"taqm_{day.year}", table_name(kind, day))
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

        return self._retrying(copy)

    def _retrying(self, work: Callable[[Connection], Found]) -> Found:
        import psycopg

        def once() -> Found:
            if not self._connection or self._connection.closed:
                self._connection = self._connect()
            return work(self._connection)

        try:
            return retrying(lambda error: isinstance(error, psycopg.OperationalError))(once)
        except psycopg.errors.InsufficientPrivilege:
            raise NoRight from None
        except psycopg.OperationalError as error:
            raise WrdsError(
                f"No lasting connection to {self._settings.host}:{self._settings.port}: "
                f"{str(error).splitlines()[0]}. {_GO_ON}"
            ) from None
        except psycopg.Error as error:
            raise WrdsError(f"WRDS refused a query: {str(error).splitlines()[0]}.") from None

    def _connect(self) -> Connection:
        """A login that got as far as the password is never repeated: it may have prompted a
        phone, and a wrong one may lock the account."""
        import psycopg

        own = self._settings
        if self._logins == _MOST_LOGINS:
            raise WrdsError(
                f"The connection to {own.host}:{own.port} was lost {_MOST_LOGINS} times. {_GO_ON}"
            )
        try:
            connection = psycopg.connect(
                host=own.host,
                port=own.port,
                dbname=own.database,
                user=own.username,
                sslmode=own.sslmode,
                connect_timeout=_LOGIN_SECONDS,
                keepalives_idle=60,
                options="-c DateStyle=ISO",
                autocommit=True,
            )
        except psycopg.errors.ConnectionTimeout:
            raise WrdsError(
                f"The login to {own.host}:{own.port} got no answer in {_LOGIN_SECONDS} seconds, "
                f"and is not repeated. Approve any prompt on your phone in that time. {_GO_ON}"
            ) from None
        except psycopg.OperationalError as error:
            if not (error.pgconn and (error.pgconn.needs_password or error.pgconn.used_password)):
                raise
            raise WrdsError(
                f"WRDS did not accept the password of {own.username}, or the rest of the login "
                f"({str(error).splitlines()[0]}). Put the line "
                f"{own.host}:{own.port}:{own.database}:{own.username}:PASSWORD in ~/.pgpass, "
                "readable by you alone, or on Windows in %APPDATA%\\postgresql\\pgpass.conf, and "
                "approve any prompt on your phone."
            ) from None
        self._logins += 1
        return connection
