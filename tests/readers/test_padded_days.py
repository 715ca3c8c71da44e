"""Daily closes that were spread over the calendar, or joined to other series."""

import numpy as np
import pandas as pd
import pytest
from tests.support.lakes import Desk

from support.layouts import Result

EVERY_DAY = pd.date_range("2021-01-04", "2021-04-30", name="date")
HOLIDAYS = pd.to_datetime(["2021-01-18", "2021-02-15", "2021-04-02"])
SESSIONS = EVERY_DAY[EVERY_DAY.day_of_week < 5].difference(HOLIDAYS).rename("date")


def closes_on(days):
    steps = np.random.default_rng(1).normal(0, 0.01, len(days))
    return pd.Series(100 * np.exp(steps.cumsum()), days, name="close").round(4)


def test_only_days_that_traded_give_returns(tmp_path):
    stock, coin = closes_on(SESSIONS), closes_on(EVERY_DAY)
    tables = {
        "FORWARD": stock.reindex(EVERY_DAY, method="ffill"),
        "NEAREST": stock.reindex(EVERY_DAY, method="nearest"),
        "MONTHLY": stock.to_frame().assign(cpi=260.123 + SESSIONS.month, jobs=SESSIONS.month),
        "COIN": coin,
    }
    desk = Desk(tmp_path / "lake")
    for symbol, table in tables.items():
        table.to_csv(desk.incoming / f"{symbol}.csv")
    desk.run()
    for symbol in tables:
        used = desk.sql(
            "SELECT ret_cc FROM daily JOIN days USING (symbol, date) "
            "WHERE symbol = ? AND is_used AND ret_cc IS NOT NULL ORDER BY date",
            [symbol],
        )
        expected = np.diff(np.log(coin if symbol == "COIN" else stock))
        assert used["ret_cc"].to_numpy() == pytest.approx(expected, abs=1e-12), symbol


def test_an_unchanged_close_stays_in_the_years_before_volume_was_recorded(tmp_path):
    table = closes_on(SESSIONS).to_frame().assign(volume=900)
    table.iloc[[10, 50], 0] = table["close"].iloc[[9, 49]].to_numpy()
    table.iloc[[*range(20), 50], 1] = 0
    table.to_csv(tmp_path / "QRS.csv")
    found = Result(tmp_path / "QRS.csv")["imported"].filter(measure="close")
    assert found["date"].to_list() == list(SESSIONS.delete(50).date)


@pytest.mark.parametrize("calendar", ["D", "B"])
def test_a_slower_series_in_a_daily_table_keeps_only_its_own_dates(tmp_path, calendar):
    days = pd.date_range("2019-01-01", "2020-12-31", freq=calendar, name="date")
    at_random = days[np.random.default_rng(2).random(len(days)) < 0.15].union(days[:1])
    updates = {"WEEK": days[:: 7 if calendar == "D" else 5], "THIN": at_random}
    updates["MONTH"] = days[~days.to_period("M").duplicated()]
    table = pd.DataFrame({name: closes_on(own) for name, own in updates.items()}, days).ffill()
    table.to_csv(tmp_path / "joined.csv")
    found = Result(tmp_path / "joined.csv", layout="assets", unit="price")["imported"]
    for symbol, own in (updates | {"THIN": days}).items():
        assert found.filter(symbol=symbol).drop_nulls("value")["date"].to_list() == list(own.date)
