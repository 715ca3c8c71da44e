"""Fetching from a PostgreSQL server that holds real TAQ rows in WRDS's tables."""

import polars as pl
import psycopg
import pytest

from support.lakes import Desk
from support.servers import postgres

pytestmark = [pytest.mark.xdist_group("wrds"), pytest.mark.no_analyses]
FILES = {"ctm": "sample_tdataraw_microseconds", "cqm": "sample_qdataraw_microseconds"}
TYPES = {"date": "date", "time_m": "time", "size": "int"} | dict.fromkeys(
    ("price", "bid", "ask"), "numeric"
)
DAYS = ("--from", "2018-01-02", "--to", "2018-01-03")


@pytest.fixture(scope="module")
def server(reference_data):
    with postgres() as server:
        with server.administer() as database:
            database.execute(
                "CREATE ROLE me LOGIN PASSWORD 'hush'; CREATE SCHEMA taqm_2018; CREATE SCHEMA "
                "taqm_2017"
            )
            for table, name in FILES.items():
                rows = pl.read_csv(
                    reference_data / f"ticks/highfrequency/{name}.csv.gz", infer_schema=False
                )
                rows = rows.rename(str.lower).rename({"symbol": "sym_root"})
                rows = rows.with_columns(
                    date=pl.col("dt").str.head(10), time_m=pl.col("dt").str.slice(11)
                )
                columns = ", ".join(
                    f"{c} {'int' if 'seqnum' in c else TYPES.get(c, 'text')}" for c in rows.columns
                )
                for (day,), own in rows.group_by("date"):
                    target = f"taqm_2018.{table}_{day.replace('-', '')}"
                    database.execute(f"CREATE TABLE {target} ({columns})")
                    with database.cursor().copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
                        copy.write(own.reverse().write_csv(include_header=False))
            database.execute(
                "GRANT USAGE ON SCHEMA taqm_2018 TO me; GRANT SELECT ON ALL TABLES IN SCHEMA "
                "taqm_2018 TO me"
            )
        yield server


@pytest.fixture
def client(server, desk, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "hush")
    keys = (
        "host=127.0.0.1",
        f"port={server.port}",
        "database=postgres",
        "sslmode=disable",
        "username=me",
    )
    desk("config", *(f"wrds.{key}" for key in keys))
    return desk


def said(outcome):
    return " ".join(outcome.err.split())


def test_a_fetch_that_is_cut_off_goes_on_and_gives_what_the_files_give(
    client, server, reference_data, tmp_path, monkeypatch
):
    rows_read, read = [], psycopg.Copy.read

    def dying(copy):
        while row := read(copy):
            rows_read.append(1)
            if len(rows_read) == 400_000:
                server.stop()
            yield row

    monkeypatch.setattr(psycopg.Copy, "__iter__", dying)
    assert "run the command again" in said(
        client("fetch", "wrds", "--symbol", "XXX", *DAYS, expect=1)
    )
    assert [path.parent.name for path in client.incoming.rglob("*.gz")] == ["2018-01-02"] * 2
    server.start()
    client("config", "wrds.symbols=XXX", "wrds.start=2018-01-02", "wrds.end=2018-01-03")
    client.run()
    files = Desk(tmp_path / "files")
    files.run(*(reference_data / f"ticks/highfrequency/{name}.csv.gz" for name in FILES.values()))
    for table in ("cleaning_steps", "measures"):
        query = f"FROM {table} ORDER BY ALL"
        assert client.sql(query).height > 20 and client.sql(query).equals(files.sql(query))
    assert "hush" not in client.value("SELECT settings FROM runs")

    for file in client.incoming.rglob("*.gz"):
        file.unlink()
    monkeypatch.setenv("PGPASSWORD", "not needed, as nothing is lacking")
    client.run()


def test_each_fault_has_its_own_message(client, monkeypatch):
    def fetch(symbol, first, last, expect=1):
        return said(
            client(
                "fetch", "wrds", "--symbol", symbol, "--from", first, "--to", last, expect=expect
            )
        )

    assert "does not subscribe to TAQ for 2017" in fetch("XXX", "2017-12-28", "2017-12-29")
    assert "not yet published 2018-01-04" in fetch("XXX", "2018-01-04", "2018-01-04", expect=0)
    assert "no rows of the symbol XXX.A" in fetch("XXX.A", "2018-01-02", "2018-01-02")
    fetch("../X'", "2018-01-02", "2018-01-02", expect=2)
    monkeypatch.setenv("PGPASSWORD", "wrong")
    assert "did not accept the password of me" in fetch("XXX", "2018-01-02", "2018-01-02")
    assert not list(client.incoming.rglob("*.gz"))
