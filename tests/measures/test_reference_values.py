"""Real prices against stored values, part of them confirmed by R's highfrequency 1.0.1."""

from datetime import date, timedelta

import polars as pl
import pytest

from voltick.cleaning.notebook import clean_ticks
from voltick.measures.notebook import compute_measures
from voltick.readers.load import read_ticks

pytestmark = pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")

NOT_STORED_THERE = {"rv_se_5m", "rk_parzen_se_1t", "rv_threshold_1m", "rv_threshold_5m"}


@pytest.fixture(scope="module")
def xxx(reference_data):
    return sample(reference_data, "sampleTDataRaw"), sample(reference_data, "sampleQDataRaw")


def sample(folder, name):
    return read_ticks(folder / "ticks/highfrequency" / f"{name}.csv.gz")


def on_day(cleaned, day):
    return compute_measures(cleaned).filter(date=day).row(0, named=True)


def test_every_stored_value(reference_data, xxx):
    minutes = sample(reference_data, "sampleOneMinuteData")
    dates = minutes["date"].unique().sort()
    between = {dates[0] + timedelta(days) for days in range((dates[-1] - dates[0]).days)}
    own = {"timezone": "UTC", "weekdays": "all"}
    cases = [
        clean_ticks(*xxx),
        clean_ticks(sample(reference_data, "sampleMultiTradeData")),
        clean_ticks(
            sample(reference_data, "sampleTDataEurope"), open="09:00", close="17:30", **own
        ),
        clean_ticks(
            minutes, open="09:30", close="16:00", holidays=sorted(between - set(dates)), **own
        ),
    ]
    found = pl.concat(compute_measures(case, long=True) for case in cases)
    expected = pl.read_csv(reference_data / "reference/measures.csv", try_parse_dates=True).select(
        "symbol",
        "date",
        pl.format("{}_{}", "measure", "sampling").str.strip_suffix("_1d").alias("measure"),
        expected="value",
    )
    assert expected.height == 6 * 192 + 44 * 73
    both = found.join(expected, on=["symbol", "date", "measure"], how="full", coalesce=True)
    assert both.height == found.height
    both = both.filter(~pl.col("measure").is_in(NOT_STORED_THERE))
    # The reference for liquidity holds these.
    both = both.filter(~pl.col("measure").str.contains("^(qmle|qrv|jo_|drift_burst)"))
    agrees = (pl.col("value") - pl.col("expected")).abs() <= 1e-9 * pl.col("expected").abs()
    both_null = pl.col("value").is_null() & pl.col("expected").is_null()
    assert both.filter(~(agrees.fill_null(False) | both_null)).rows() == []


def test_mid_quotes(xxx):
    row = on_day(clean_ticks(quotes=xxx[1]), date(2018, 1, 2))
    assert row["rv_5m"] == pytest.approx(1.102863149e-4, rel=1e-9, abs=0)
    assert row["rk_parzen_1t"] == pytest.approx(1.059271966e-4, rel=1e-9, abs=0)


def test_a_lunch_break(xxx):
    hours = {"open": "09:30", "close": "16:00", "breaks": [("11:30", "12:30")]}
    row = on_day(clean_ticks(xxx[0], timezone="America/New_York", **hours), date(2018, 1, 2))
    assert row["rv_5m"] == pytest.approx(9.496664759e-5, rel=1e-9, abs=0)
    assert row["rk_parzen_1t"] == pytest.approx(9.797237852e-5, rel=1e-9, abs=0)


def test_lean_minute_bars(reference_data):
    bars = read_ticks(reference_data / "ticks/lean/minute/ibm/20131007_trade.zip")
    row = on_day(clean_ticks(bars=bars), date(2013, 10, 7))
    assert row["rv_5m"] == pytest.approx(6.317179993e-5, rel=1e-9, abs=0)
    assert row["bv_5m"] == pytest.approx(6.014815226e-5, rel=1e-9, abs=0)


def test_the_fx_day_after_the_clocks_change(reference_data):
    bars = read_ticks(reference_data / "bars/histdata/HISTDATA_COM_ASCII_EURUSD_M12018.zip")
    bars = bars.filter(pl.col("date").is_between(date(2018, 3, 8), date(2018, 3, 13)))
    row = on_day(clean_ticks(bars=bars, calendar="FX"), date(2018, 3, 12))
    assert row["rv_5m"] == pytest.approx(1.135694290e-5, rel=1e-9, abs=0)
    assert row["n_trades"] == 1428
