import numpy as np
import polars as pl
import pytest

from support.lakes import Desk
from support.report_pages import write_daily

HOSTILE = ["A&B_%#{x}$~^\\input{y}", "=1+1", "[1]*<b>|`--", "Zürich 日経", "W" * 64]


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """A lake of daily tables: two plain assets, a short one, and some with hostile names."""
    desk = Desk(
        tmp_path_factory.mktemp("paper") / "lake",
        "ranking.methods=ff",
        "forecasts.models=har_log",
        "baskets.all_&.symbols=*",
    )
    write_daily(
        desk.incoming / "daily.csv",
        {"LONG": 700, "OTHER": 600, "FEW": 5} | dict.fromkeys(HOSTILE, 300),
    )
    rows = pl.read_csv(desk.incoming / "daily.csv")
    returns = rows["rv_5m"].sqrt() * np.random.default_rng(1).standard_normal(rows.height)
    rows = rows.with_columns(rv_10m=pl.col("rv_5m") * (1 + returns.abs()))
    rows.with_columns(close=50 * returns.cum_sum().exp()).write_csv(desk.incoming / "daily.csv")
    desk.run()
    return desk
