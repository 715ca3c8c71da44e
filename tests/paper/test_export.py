"""Replication packages, and plain tables for other systems."""

import subprocess
import sys

import polars as pl
import pytest

from support import tick_files
from support.lakes import Desk
from support.tick_files import WEEK
from voltick.paper.rerun import mismatches

# Any attempt to reach another machine ends the script. It must use the package's own code.
GUARDED = """
import runpy, sys
outward = ("socket.connect", "socket.getaddrinfo")
sys.addaudithook(lambda event, _: event in outward and sys.exit(event))
try:
    runpy.run_path("rerun.py", run_name="__main__")
finally:
    assert "code" in sys.modules["voltick"].__file__
"""


def test_a_package_of_real_data_reruns_elsewhere_and_notices_a_change(reference_data, tmp_path):
    desk = Desk(
        tmp_path / "lake",
        "ranking.methods=ff",
        "persistence.measures=rv_5m",
        "forecasts.models=har_log",
        "forecasts.min_days=200",
        "baskets.pair.symbols=SPXUSD,EURUSD",
    )
    desk.run(
        reference_data / "daily/highfrequency/SPYRM.csv",
        *reference_data.glob("bars/histdata/*2019.zip"),
    )
    desk("export", tmp_path / "made")
    package = (tmp_path / "made").rename(tmp_path / "moved [1]")
    done = subprocess.run(
        [sys.executable, "-c", GUARDED], cwd=package, capture_output=True, text=True
    )
    assert done.returncode == 0 and "tables match" in done.stdout, done.stdout + done.stderr
    found = pl.read_parquet(package / "results/summary.parquet", glob=False)
    assert found["estimate"].to_list() == pytest.approx(
        desk.sql("FROM summary ORDER BY symbol")["estimate"].to_list(), rel=1e-12
    )
    assert (package / "expected/basket_forecasts.parquet").exists()
    assert f"polars=={pl.__version__}" in (package / "requirements.txt").read_text()
    assert "Hansen, P. R. and A. Lunde (2014)" in (package / "README.md").read_text()

    daily = package / "daily/SPYRM/imported.parquet"
    rows = pl.read_parquet(daily, glob=False)
    rows.with_columns(
        pl.col("value") * pl.when(date=rows["date"][5000], measure="rv_5m").then(1.5).otherwise(1)
    ).write_parquet(daily)
    differences = "\n".join(mismatches(package))
    assert (
        "daily/SPYRM/imported.parquet is missing, or not as" in differences
        and "summary.estimate differs in 1 row" in differences
    )


def test_a_package_holds_no_account_path_or_tick_unless_asked(desk, tmp_path):
    home = tmp_path / "home-of-quant"
    files = [
        tick_files.write(home / "a.csv", tick_files.trades("AAA", *WEEK)),
        tick_files.write(home / "b.csv", tick_files.trades("AAA", WEEK[0], version=1)),
    ]
    desk.run(*files, "--timezone", "America/New_York", expect=1)
    desk("config", "wrds.username=secretive")
    desk("export", tmp_path / "plain")
    desk("export", tmp_path / "whole", "--ticks")
    for package in ("plain", "whole"):
        for path in (tmp_path / package).rglob("*.*"):
            if "code" not in path.parts:
                text = (
                    str(pl.read_parquet(path).rows())
                    if path.suffix == ".parquet"
                    else path.read_text()
                )
                assert not any(word in text for word in ("secretive", "wrds]", "home-of-quant")), (
                    path
                )
    assert (
        not list((tmp_path / "plain").rglob("*.csv"))
        and len(list((tmp_path / "whole").rglob("*.csv"))) == 2
    )
    assert "is not empty" in desk("export", tmp_path / "plain", expect=2).err
    files[0].unlink()
    assert (
        "a.csv is remote, gone or changed"
        in desk("export", tmp_path / "other", "--ticks", expect=2).err
    )
    desk("config", "cleaning.venue=all")
    assert "since the results of AAA" in desk("export", tmp_path / "other", expect=1).err
    assert not (tmp_path / "other").exists()


def test_plain_tables_are_the_lakes(paper, tmp_path):
    paper("export", tmp_path, "--tables", "--symbol", "LONG")
    assert (
        pl.read_parquet(tmp_path / "measures.parquet")
        .sort(pl.all())
        .equals(paper.sql("FROM measures WHERE symbol = 'LONG'").sort(pl.all()))
    )
    assert not {"trades", "runs"} & {path.stem for path in tmp_path.iterdir()}
    assert "belongs to the lake" in paper("export", paper.root / "data", "--tables", expect=2).err


def test_an_export_of_one_asset_tells_of_no_other(tmp_path):
    desk = Desk(tmp_path / "lake", "baskets.pair.symbols=AAA,OTHER")
    both = [row for name in ("OLD", "OTHER") for row in tick_files.trades(name, *WEEK[:3])]
    tick_files.write(desk.incoming / "ticks.csv", both)
    closes = [f"{day},{name},50" for day in WEEK for name in ("AAA", "OTHER")]
    tick_files.write(desk.incoming / "closes.csv", closes, "date,symbol,close")
    for name, header, lines in (
        ("splits", "symbol;date;factor", [f"{name};{WEEK[1]};1,5" for name in ("AAA", "OTHER")]),
        ("aliases", "ticker,start,end,symbol", ["OLD,,,AAA", "X,,,OTHER"]),
        ("exclusions", "symbol,start,end", [f"*,{WEEK[4]},", f"OTHER,,{WEEK[0]}"]),
    ):
        tick_files.write(desk.root / f"{name}.csv", lines, header)
    desk.run()
    assert desk.value("SELECT count(*) FROM covariances")
    out = tmp_path / "out"
    desk("export", out / "package", "--symbol", "AAA", "--ticks")  # It checks its own rerun.
    desk("export", out / "tables", "--symbol", "AAA", "--ticks", "--tables")
    for path in (path for path in out.rglob("*.*") if "code" not in path.parts):
        is_table = path.suffix == ".parquet"
        assert "OTHER" not in (
            str(pl.read_parquet(path).rows()) if is_table else path.read_text()
        ), path
    assert pl.read_parquet(out / "package/raw/trades*").height == 3 * tick_files.TRADES_A_DAY
    assert (out / "package/splits.csv").read_text().split()[1:] == [f"AAA,{WEEK[1]},1.5"]
