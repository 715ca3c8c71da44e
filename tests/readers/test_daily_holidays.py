"""Rows that fill a market's holidays give no returns, with or without a volume."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from voltick.measures.long_holidays import follows_long_holiday
from voltick.readers.load import read_daily

pytestmark = pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")

WEEKDAYS = pd.bdate_range("2017-01-03", "2019-12-31", name="Date")
GOOD_FRIDAYS = ["2017-04-14", "2018-03-30", "2019-04-19"]
IS_CLOSED = WEEKDAYS.strftime("%m-%d").isin(["01-01", "07-04", "12-25"])
IS_CLOSED |= WEEKDAYS.isin(pd.to_datetime(GOOD_FRIDAYS))
IS_CLOSED |= (WEEKDAYS.month == 5) & (WEEKDAYS.day > 24) & (WEEKDAYS.day_of_week == 0)
SESSIONS = WEEKDAYS[~IS_CLOSED]
STEPS = np.random.default_rng(0).normal(0, 0.01, (len(SESSIONS), 3))
PRICES = pd.DataFrame(np.exp(STEPS.cumsum(0)), SESSIONS, ["QRS", "TUV", "WXY"])


def days_of(tmp_path, table):
    table.to_csv(path := tmp_path / "QRS.csv")
    return list(pd.to_datetime(read_daily(path)["date"].unique().sort().to_list()))


@pytest.mark.parametrize("level", [30, 5000])
def test_unchanged_holidays_go_and_chance_ones_stay(tmp_path, level):
    closes = (level * PRICES["QRS"]).round(2).rename("Close")
    assert days_of(tmp_path, closes.reindex(WEEKDAYS).ffill()) == list(SESSIONS)
    assert days_of(tmp_path, closes) == list(SESSIONS)


def test_holidays_that_move_go_if_the_tick_is_fine(tmp_path):
    closes = (5000 * PRICES["QRS"]).round(2).rename("Close").drop(SESSIONS[20::47])
    assert days_of(tmp_path, closes.reindex(WEEKDAYS).ffill()) == list(closes.index)


@pytest.mark.parametrize("frequency", ["B", "D"])
def test_a_return_of_zero_on_a_closed_day_is_none(tmp_path, frequency):
    returns = np.log(PRICES["QRS"].asfreq(frequency).ffill()).diff().dropna().rename("log_return")
    assert days_of(tmp_path, returns) == list(SESSIONS[1:])


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_copied_or_flat_bar_is_no_day(tmp_path, is_flat):
    bars = pd.DataFrame(
        {"Open": 50 * PRICES["QRS"] * np.exp(STEPS[:, 1]), "Close": 50 * PRICES["QRS"]}
    )
    filled = bars.reindex(SESSIONS.union(pd.to_datetime(GOOD_FRIDAYS)).rename("Date"))
    if is_flat:
        filled["Open"] = filled["Open"].fillna(filled["Close"].ffill())
    assert days_of(tmp_path, filled.ffill()) == list(SESSIONS)


def test_a_day_on_which_no_asset_moves_is_no_day(tmp_path):
    filled = (50 * PRICES).reindex(SESSIONS.union([pd.Timestamp(GOOD_FRIDAYS[0])]).rename("Date"))
    assert days_of(tmp_path, filled.ffill()) == list(SESSIONS)


def test_a_return_spans_either_eid():
    edges = ["2018-06-08", "2018-06-20", "2018-08-16", "2018-08-27"]
    assert list(follows_long_holiday(pl.Series(edges).str.to_date())) == [False, True, False, True]


def test_a_thin_stocks_flat_bars_are_days(tmp_path):
    closes = (2 * PRICES["QRS"]).round(2)
    opens = closes.where(STEPS[:, 1] < -0.005, closes + 0.01)
    assert days_of(tmp_path, pd.DataFrame({"Open": opens, "Close": closes})) == list(SESSIONS)
