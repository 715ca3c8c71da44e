"""Days that WRDS does not give, on a PostgreSQL server with a few made-up rows."""

import socket
from pathlib import Path

import psycopg
import pytest

from voltick.stages.fetch import wrds_service

pytestmark = [pytest.mark.xdist_group("secrets"), pytest.mark.no_analyses]
DAYS = ("2022-06-06", "2022-06-07", "2022-06-08", "2022-06-09", "2022-06-10", "2022-06-13")
TRADED = {"FB": DAYS[:3], "META": DAYS[3:], "IBM": DAYS, "HALT": (DAYS[0], DAYS[2])}
FIELDS = {
    "ctm": "'' AS tr_scond, 100 AS size, 50.0 AS price, '00' AS tr_corr",
    "cqm": "49.9 AS bid, 1 AS bidsiz, 50.1 AS ask, 1 AS asksiz, 'R' AS qu_cond",
}


@pytest.fixture(scope="module")
def server(database):
    """2022-06-14 is absent, and the quotes of 2022-06-15 may not be read."""
    with database.administer() as link:
        link.execute("CREATE ROLE desk LOGIN PASSWORD 'hush'; CREATE SCHEMA taqm_2022")
        for day in (*DAYS, "2022-06-15"):
            tickers = ["IBM", *(name for name in ("FB", "META", "HALT") if day in TRADED[name])]
            for table, fields in FIELDS.items():
                quoted = tickers if table == "ctm" or day != DAYS[0] else ["IBM"]
                link.execute(
                    f"CREATE TABLE taqm_2022.{table}_{day.replace('-', '')} AS SELECT "
                    f"'{day}'::date AS date, '10:00'::time AS time_m, 'N' AS ex, sym_root, "
                    f"NULL AS sym_suffix, {fields} FROM unnest(ARRAY{quoted}) AS sym_root"
                )
        link.execute(
            "GRANT USAGE ON SCHEMA taqm_2022 TO desk; "
            "GRANT SELECT ON ALL TABLES IN SCHEMA taqm_2022 TO desk; "
            "REVOKE SELECT ON taqm_2022.cqm_20220615 FROM desk"
        )
    return database


@pytest.fixture
def fetch(server, desk, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "hush")
    keys = f"host=127.0.0.1 port={server.port} database=postgres sslmode=disable username=desk"
    desk("config", *(f"wrds.{key}" for key in keys.split()))
    connect = psycopg.connect

    def counted(**keys):
        fetch.logins += 1
        return connect(**keys)

    def fetch(symbol, first=DAYS[0], last=DAYS[-1], expect=0):
        fetch.logins = 0
        asked = ("--symbol", symbol, "--from", first, "--to", last)
        return " ".join(desk("fetch", "wrds", *asked, expect=expect).err.split())

    monkeypatch.setattr(psycopg, "connect", counted)
    return fetch


def held(desk, kind="trades"):
    return sorted(Path(path).parts[-3:-1] for path in desk.incoming.rglob(f"{kind}.csv.gz"))


def test_a_rename_is_told_until_aliases_bridge_it(fetch, desk):
    for day in DAYS[3:]:  # As release 0.1.0 marked them.
        (desk.incoming / "wrds/FB" / day).mkdir(parents=True)
    for _ in range(2):
        told = fetch("FB", expect=1)
        assert "no rows of FB after 2022-06-08" in told and "FB,,2022-06-08,NEW" in told
    (desk.root / "aliases.csv").write_text("ticker,start,end,symbol\nFB,,2022-06-08,META\n")
    assert "no rows" not in fetch("META")
    assert held(desk) == [(name, day) for name in ("FB", "META") for day in TRADED[name]]
    fetch("META")
    assert fetch.logins == 0


def test_days_before_a_rename_come_once_it_is_listed(fetch, desk):
    assert "no rows of META on 2022-06-06 and 2 later" in fetch("META")
    (desk.root / "aliases.csv").write_text("ticker,start,end,symbol\nFB,,2022-06-08,META\n")
    fetch("META")
    assert [day for _, day in held(desk)] == list(DAYS)


def test_a_halt_is_told_once_it_has_ended_and_then_not_asked_for(fetch):
    assert "no rows of HALT after 2022-06-06" in fetch("HALT", last=DAYS[1])
    assert "on 2022-06-07, though it has later ones" in fetch("HALT", last=DAYS[2])
    assert "no rows" not in fetch("HALT", last=DAYS[2]) and fetch.logins == 0


def test_quotes_that_are_turned_on_come_for_past_days(fetch, desk):
    desk("config", "wrds.quotes=false")
    fetch("FB", last=DAYS[2])
    desk.run()
    (desk.incoming / "wrds/FB" / DAYS[1] / "trades.csv.gz").unlink()
    desk("config", "wrds.quotes=true")
    fetch("FB", last=DAYS[2])
    assert held(desk, "quotes") == [("FB", day) for day in DAYS[1:3]] and len(held(desk)) == 2
    fetch("FB", last=DAYS[2])
    assert fetch.logins == 0


def test_only_days_after_the_last_table_are_not_yet_published(fetch, desk):
    told = fetch("IBM", DAYS[-1], "2022-06-16", expect=1)
    assert "no table of the trades of 2022-06-14," in told
    assert "may not read the quotes of 2022-06-15," in told
    assert "not yet published 2022-06-16." in told and held(desk) == [("IBM", DAYS[-1])]
    for day in ("2021-03-01", "2023-03-01"):
        told = fetch("IBM", day, day, expect=1)
        assert f"taqm_{day[:4]}" in told and "not yet" not in told


def test_a_login_that_may_have_prompted_a_phone_is_not_repeated(fetch, desk, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "wrong")
    assert "did not accept the password" in fetch("IBM", expect=1) and fetch.logins == 1
    monkeypatch.setattr(wrds_service, "_LOGIN_SECONDS", 2)  # The least that libpq allows.
    with socket.create_server(("127.0.0.1", 0)) as silent:
        desk("config", f"wrds.port={silent.getsockname()[1]}")
        assert "got no answer" in fetch("IBM", expect=1) and fetch.logins == 1


def test_a_connection_that_keeps_failing_is_made_three_times_in_all(fetch, monkeypatch):
    copy_day = wrds_service.WrdsService.copy_day

    def losing(service, *arguments):
        rows = copy_day(service, *arguments)
        service.close()
        return rows

    monkeypatch.setattr(wrds_service.WrdsService, "copy_day", losing)
    assert "was lost 3 times" in fetch("IBM", expect=1) and fetch.logins == 3
