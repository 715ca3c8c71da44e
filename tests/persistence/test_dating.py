"""Dates in any container put a newest-first series in order, for each kind of function."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import voltick
from support.daily_series import noisy_log_variance

VALUES = np.exp(noisy_log_variance()[:200])
RETURNS = np.sqrt(VALUES) * np.random.default_rng(0).standard_normal(200)
DAYS = pd.bdate_range("2019-01-01", periods=200)
SERIES = pd.Series(VALUES, DAYS, name="rv")
NUMBERS = DAYS.strftime("%Y%m%d").astype(int)


def ranked(instruments):
    result = voltick.rank_instruments(pd.Series(RETURNS, DAYS), instruments, methods=["ff"])
    return sorted(result.to_frame()["first_stage_f"])


FUNCTIONS = [
    lambda data: voltick.estimate_persistence(data).estimate,
    lambda data: voltick.fit_har(data, model="har_log").forecast,
    ranked,
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_newest_first_is_put_in_order(function):
    expected = function(VALUES)
    assert expected is not None and function(VALUES[::-1]) != expected
    for data in (
        *(SERIES.set_axis(DAYS.strftime(way)) for way in ("%Y-%m-%d", "%m/%d/%Y", "%d%b%Y")),
        SERIES.set_axis(NUMBERS),
        SERIES.set_axis(pd.MultiIndex.from_product([["QRS"], DAYS])),
        pd.DataFrame({"date": NUMBERS, "rv": VALUES}),
        pd.DataFrame({"DlyCalDt": DAYS.date, "rv": VALUES}),
        pl.DataFrame({"day": list(DAYS.strftime("%d/%m/%Y")), "rv": VALUES}),
    ):
        assert function(data[::-1]) == expected


def test_a_mapping_of_dated_frames_is_joined_by_date():
    frame = pl.DataFrame({"date": DAYS, "rv": VALUES})
    assert ranked({"rv": frame[5:].reverse()}) == ranked(SERIES[5:])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_unclear_dates_are_refused(function):
    with pytest.raises(voltick.UsageError, match="day or the month first"):
        function(pd.Series([1.0, 2.0], ["01/02/2019", "01/03/2019"]))


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Ym%m", "%d-%b-%y"])
def test_dates_are_spelled_as_in_files(spelling):
    months = pd.date_range("1960-01-01", periods=200, freq="MS")
    frame = pl.DataFrame({"when": list(months.strftime(spelling)), "rv": VALUES}).reverse()
    assert voltick.fit_har(frame).forecast == voltick.fit_har(VALUES).forecast
    assert voltick.estimate_persistence(frame).first_date == months[0].date()


def test_variances_that_would_overflow_are_refused():
    with pytest.raises(voltick.UsageError, match="Rescale"):
        voltick.forecast_variance(VALUES * 1e290)
