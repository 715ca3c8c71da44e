from datetime import date, timedelta
from math import log

import polars as pl
import pytest

from voltick.measures.returns import daily_returns
from voltick.settings.returns import ReturnSettings

DAYS = [date(2020, 1, 1) + timedelta(offset) for offset in range(6)]


def returns(closes, opens=None, days=None, sessions=DAYS, splits=(), **settings):
    prices = pl.DataFrame(
        {
            "date": days or DAYS[: len(closes)],
            "open": opens or [None] * len(closes),
            "close": closes,
        },
        schema={"date": pl.Date, "open": pl.Float64, "close": pl.Float64},
    )
    table = pl.DataFrame(splits, schema={"date": pl.Date, "factor": pl.Float64}, orient="row")
    calendar = None if sessions is None else pl.Series(sessions)
    return daily_returns(prices, calendar, table, ReturnSettings(**settings)).to_dicts()


def is_in_doubt(row):
    return row["verdict"] == "possible_split"


def test_returns_start_from_the_previous_close():
    first, second = returns([100, 103], [99, 101])
    assert first["ret_cc"] is None and first["ret_co"] is None and "previous" in first["note"]
    assert (second["ret_cc"], second["ret_co"]) == pytest.approx((log(1.03), log(1.01)))
    assert second["note"] is None and not is_in_doubt(second)
    assert returns([]) == []


def test_no_return_spans_a_missing_session_but_one_spans_a_holiday():
    days = [DAYS[0], DAYS[2]]
    assert returns([100, 101], days=days)[1]["ret_cc"] is None
    for sessions in (days, None):
        row = returns([100, 101], days=days, sessions=sessions)[1]
        assert row["ret_cc"] == pytest.approx(log(1.01))


@pytest.mark.parametrize("missing", [None, 0, float("nan")])
def test_a_day_without_a_close_costs_two_returns(missing):
    rows = returns([100, missing, 101, 102])
    assert [row["ret_cc"] is None for row in rows] == [True, True, True, False]
    assert all(row["note"] for row in rows[:3])


@pytest.mark.parametrize(
    ("opening", "is_flagged", "is_null"),
    [(90, False, False), (80, True, True), (50, True, True), (1000, True, True)],
)
def test_large_overnight_moves_that_nothing_explains_are_in_doubt(opening, is_flagged, is_null):
    row = returns([100, opening], [100, opening])[1]
    assert is_in_doubt(row) == is_flagged == (row["note"] is not None)
    assert (row["ret_cc"] is None) == (row["ret_co"] is None) == is_null


def test_a_crash_during_the_day_is_kept():
    row = returns([100, 45], [100, 99])[1]
    assert row["ret_cc"] == pytest.approx(log(0.45)) and not is_in_doubt(row)


@pytest.mark.parametrize("close", [63, 69.07, 66.5, 49.9, 790])
def test_closes_alone_leave_a_large_move_to_risk(close):
    row = returns([100, close], sessions=None)[1]
    assert row["ret_cc"] is None and row["ret_total"] == pytest.approx(log(close / 100))
    assert is_in_doubt(row) and "splits.csv" in row["note"]


def test_a_listed_split_is_undone_even_if_dated_on_a_holiday():
    days = [DAYS[0], DAYS[2]]
    for split_day in DAYS[1:3]:
        splits = [(split_day, 2), (date(2019, 1, 1), 3), (date(2021, 1, 1), 3)]
        row = returns([100, 51], [100, 50.5], days, days, splits)[1]
        assert (row["ret_cc"], row["ret_co"]) == pytest.approx((log(1.02), log(1.01)))
        assert not is_in_doubt(row)


def test_factor_one_vouches_for_a_real_move():
    row = returns([100, 40], [100, 42], splits=[(DAYS[1], 1)])[1]
    assert row["ret_cc"] == pytest.approx(log(0.4)) and not is_in_doubt(row)


@pytest.mark.parametrize("factor", [2, 1.1, 0.1])
def test_adjusted_daily_prices_are_not_adjusted_again(factor):
    row = returns([100, 101], sessions=None, splits=[(DAYS[1], factor)])[1]
    assert row["ret_cc"] == pytest.approx(log(1.01)) and "not applied" in row["note"]


def test_a_factor_given_upside_down_is_flagged():
    for opens in ([100, 50], None):
        row = returns([100, 50], opens, splits=[(DAYS[1], 0.5)])[1]
        assert is_in_doubt(row) and "check its factor" in row["note"]


def test_the_thresholds_are_settings():
    assert returns([100, 50], [100, 50], split_null_threshold=1)[1]["ret_cc"] is not None
    assert returns([100, 50], close_only_null_threshold=1)[1]["ret_cc"] is not None
    assert returns([100, 70], split_flag_threshold=0.5)[1]["verdict"] is None


def test_coca_colas_split_as_traded_is_caught(reference_data):
    split_day = date(2012, 8, 13)
    closes = pl.read_csv(reference_data / "daily/yahoo/KO.csv", try_parse_dates=True).select(
        date="Date",
        close=pl.col("Close") * pl.when(pl.col("Date") < split_day).then(2).otherwise(1),
    )
    rows = daily_returns(closes, None, pl.DataFrame(), ReturnSettings())
    assert rows.filter(verdict="possible_split").select("date", "ret_cc").rows() == [
        (split_day, None)
    ]
