"""The page and the figure of one day's ticks."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from matplotlib.dates import num2date

from support.lakes import Desk
from support.report_pages import Page
from voltick import figures
from voltick.lake.layout import Layout
from voltick.lake.reader import connect
from voltick.report.charts import day as day_charts
from voltick.report.day import load_day
from voltick.report.pages import day_html
from voltick.report.results import AssetResults

DAY = date(2018, 3, 1)


def ticks_of(desk, symbol, day):
    with connect(Layout.at(desk.root)) as database:
        return load_day(AssetResults(database, symbol), day)


def marks(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


@pytest.fixture
def overnight(tmp_path):
    """FUT trades from 18:00 to 17:00 in Chicago; its file is in UTC, with one bad print."""
    desk = Desk(
        tmp_path / "lake",
        *("market.timezone=America/Chicago", "market.open=18:00", "market.close=16:00"),
        "symbols.FUT.market.close=17:00",
    )
    lines = ["symbol,time,price,size"]
    for step in range(3 * 288):
        stamp = datetime(2021, 6, 7, 12, 2) + timedelta(minutes=5 * step)
        price = 150 if stamp == datetime(2021, 6, 8, 2, 2) else 100 + step % 7 / 100
        lines.append(f"FUT,{stamp.isoformat()}Z,{price},1")
    (desk.incoming / "trades.csv").write_text("\n".join(lines) + "\n")
    desk.run()
    return desk


def test_each_trade_has_the_step_that_the_lake_counted(desk):
    ticks = ticks_of(desk, "SIM", DAY)
    own = f"WHERE symbol = 'SIM' AND date = '{DAY}'"
    stored = desk.sql(f"SELECT step, rows_removed FROM cleaning_steps {own} AND kind = 'trades'")
    for step, removed in stored.filter(pl.col("step") != "raw").iter_rows():
        marked = ticks.trades.filter(fate=step)
        # T3 leaves one row of each stamp.
        assert marked.height - (step == "T3") * marked["time"].n_unique() == removed
    clean = desk.sql(f"SELECT time, price FROM clean_trades {own} ORDER BY time")
    assert ticks.clean_trades.select("time", "price").equals(clean)

    page = Page(desk.root / f"report/days/SIM.{DAY}.html")
    assert f"into {clean.height} prices" in page.text
    assert "do not show the cleaning that was stored" not in page.text
    assert f"../days/SIM.{DAY}.html" in Page(desk.root / "report/assets/SIM.html").links
    drawn = {label.split()[0] for label in marks(figures.day(desk.root, "SIM", DAY))}
    assert drawn >= {"Clean", *stored.filter(pl.col("rows_removed") > 0)["step"]}


def test_a_trace_that_differs_from_the_stored_counts_is_owned_up_to(desk):
    ticks = ticks_of(desk, "SIM", DAY)
    other = replace(ticks, clean_trades=ticks.clean_trades.head(50))
    assert "do not show the cleaning that was stored" in day_html(other)


def test_a_day_without_ticks_names_the_nearest(desk):
    error = desk("report", "SIM", "--date", "2018-03-04", expect=2).err
    assert "nearest day with some is 2018-03-05" in error


def test_a_session_across_midnight_is_traced_with_the_settings_that_were_stored(overnight):
    overnight("config", "cleaning.q4_multiple=1000")
    ticks = ticks_of(overnight, "FUT", date(2021, 6, 8))
    assert ticks.session == (datetime(2021, 6, 7, 18), datetime(2021, 6, 8, 17))
    assert ticks.matches_stored
    assert ticks.clean_trades.height == 23 * 12 - 1
    outliers = ticks.trades.filter(fate="T4").select("time", "price").rows()
    assert outliers == [(datetime(2021, 6, 7, 21, 2), 150)]

    figure = figures.day(overnight.root, "FUT", "2021-06-08", between=("21:00", "01:00"))
    assert len(marks(figure)["Clean trade"]) == 4 * 12 - 1
    ((time, price),) = marks(figure)["T4 outlier"]
    assert f"{num2date(time) + timedelta(seconds=1):%d %H:%M}" == "07 21:02"
    assert price == figure.axes[0].get_ylim()[1] < 101


def test_a_days_page_follows_the_lake(overnight):
    path = overnight.root / "report/days/FUT.2021-06-08.html"
    assert overnight("report", "FUT", "--date", "2021-06-08").out == f"{path}\n"
    assert "into 275 prices" in Page(path).text
    overnight("config", "cleaning.q4_floor=100", "cleaning.spike_size=1")
    overnight.run()
    overnight("report")
    assert "into 276 prices" in Page(path).text
    overnight("remove", "--symbol", "FUT")
    overnight("report")
    assert not path.exists()


def test_a_million_trades_give_a_small_page_that_still_shows_a_lone_outlier(desk):
    ticks, count = ticks_of(desk, "SIM", DAY), 1_000_000
    chance = np.random.default_rng(0)
    times = np.datetime64(f"{DAY}T09:30", "ns") + np.arange(count) * np.timedelta64(23, "ms")
    prices = 100 + np.cumsum(chance.normal(0, 0.001, count)) + chance.normal(0, 0.02, count)
    trades = pl.DataFrame({"time": times, "price": prices}).with_columns(
        fate=pl.Series(["kept", "P3", "T2", "T3"]).gather(np.arange(count) % 4).scatter(77, "T4"),
        size=100.0,
        venue=pl.lit("N"),
        condition=pl.lit("@"),
    )
    quotes = trades.select("time", bid=pl.col("price") - 0.01, ask=pl.col("price") + 0.01)
    busy = replace(
        ticks, trades=trades, clean_trades=trades.filter(fate="kept"), clean_quotes=quotes
    )
    assert len(day_html(busy).encode()) < 1_000_000
    assert len(marks(day_charts.ticks(busy))["T4 outlier"]) == 1
