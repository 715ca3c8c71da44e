"""Writes a small lake of the current format, with a record of all that its tables hold.

    python -m tools.format_fixture

Run it once for each format version. The tests open every one that was ever written.
"""

import json
import shutil
import tarfile
import tempfile
from pathlib import Path

import polars as pl
from tests.support import tick_files
from tests.support.lakes import Desk, table_digest

from voltick.lake.layout import FORMAT_VERSION
from voltick.lake.tables import PUBLIC
from voltick.simulate.market import Simulation, write_simulation

FIXTURES = Path(__file__).resolve().parent.parent / "tests" / "lake" / "formats"
SMALL = (
    "ranking.methods=ff",
    "persistence.measures=rv_5m",
    "forecasts.min_days=100",
    "diagnostics.store_chow_sequence=false",
    "baskets.pair.symbols=SIM,TWIN",
    "baskets.pair.measures=rcov_5m",
    "baskets.daily.symbols=DAILY,SECOND,THIRD",
    "books.desk.positions=positions.csv",
    "measures.store_spot_variance=true",
    "refresh.keep_superseded_days=0",
)


def build(root: Path) -> Desk:
    """Two evenings, for superseded rows, repeats, a conflict, rejects and a book issued twice."""
    desk = Desk(root, *SMALL)
    thin = Simulation(
        symbol="SIM",
        shock_sd=0.2,
        trades_per_day=150,
        quotes_per_trade=1,
        venues=1,
        jump_rate=1,
        jump_size=2,
    )
    truth = write_simulation(root.parent / "ticks", [thin], days=260)
    thin = thin.model_copy(update={"trades_per_day": 70})
    twin = thin.model_copy(update={"symbol": "TWIN", "market": "SIM", "quotes_per_trade": 0})
    write_simulation(root.parent / "ticks", [thin, twin], days=106)
    for file in (root.parent / "ticks").glob("*.csv"):
        shutil.copy(file, desk.incoming)
    daily = truth.select(
        "date", "close", symbol=truth["symbol"].replace("SIM", "DAILY"), rv_5m="integrated_variance"
    )
    others = [
        daily.with_columns(
            pl.col("rv_5m") * pl.col("rv_5m").shuffle(seed) / pl.mean("rv_5m"),
            symbol=pl.lit(symbol),
        )
        for seed, symbol in enumerate(("SECOND", "THIRD"))
    ]
    pl.concat([daily, *others]).write_csv(desk.incoming / "daily.csv")
    (root / "positions.csv").write_text("symbol,value\nDAILY,1000\n")
    week = tick_files.WEEK
    tick_files.write(desk.incoming / "a.csv", [*tick_files.trades("007", *week), "garbage"])
    bars = [
        f"{stamp:%Y%m%d %H%M%S};{price};{price};{price};{price};0"
        for stamp, price in tick_files.day_prices("bars", week[0])
    ]
    (desk.incoming / "DAT_ASCII_EURUSD_M1_2018.csv").write_text("\n".join(bars) + "\n")
    desk.run()
    tick_files.write(desk.incoming / "b.csv", tick_files.trades("007", week[0]))
    tick_files.write(desk.incoming / "c.csv", tick_files.trades("007", week[1], version=1))
    (root / "positions.csv").write_text("symbol,value\nDAILY,2000\n")
    desk.run(expect=1)
    return desk


def main() -> None:
    archive = FIXTURES / f"version_{FORMAT_VERSION}.tar.xz"
    if archive.exists():
        raise SystemExit(f"{archive} exists, and a released format's fixture never changes.")
    FIXTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        desk = build(Path(folder) / "lake")
        record = {}
        for name in PUBLIC:
            columns = desk.sql(f"FROM {name} LIMIT 0").columns
            rows, digest = table_digest(desk.root, name, columns)
            assert rows, f"the fixture leaves {name} empty"
            record[name] = {"rows": rows, "digest": digest, "columns": " ".join(columns)}
        with tarfile.open(archive, "w:xz") as packed:
            for name in ("voltick.toml", "manifest.sqlite", "lake.duckdb", "data", "positions.csv"):
                packed.add(desk.root / name, f"lake/{name}")
    archive.with_name(f"version_{FORMAT_VERSION}.json").write_text(
        json.dumps(record, indent=1) + "\n"
    )


if __name__ == "__main__":
    main()
