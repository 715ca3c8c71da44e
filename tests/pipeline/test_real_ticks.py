"""Real ticks through the whole pipeline, against values computed elsewhere."""

from datetime import date, timedelta

import polars as pl
import pytest

from support.lakes import Desk

PLAIN = ("sampleTDataRaw", "sampleQDataRaw")
WRDS = ("sample_tdataraw_microseconds", "sample_qdataraw_microseconds")
EVERY_DAY = "market.weekdays=Mon,Tue,Wed,Thu,Fri,Sat,Sun"
CASES = {
    "default": (PLAIN, ()),
    "wrds_columns": (WRDS, ()),
    "no_odd_lots": (PLAIN, ("cleaning.odd_lots=false",)),
    "trades_only": (PLAIN[:1], ()),
    "venue_t": (WRDS, ("cleaning.venue=T",)),
    "all_venues": (WRDS, ("cleaning.venue=all",)),
    "all_venues_trades_only": (PLAIN[:1], ("cleaning.venue=all",)),
    "multi": (("sampleMultiTradeData",), ()),
    "multi_no_floor": (("sampleMultiTradeData",), ("cleaning.q4_floor=0",)),
    "europe": (
        ("sampleTDataEurope",),
        ("market.timezone=Europe/Paris", "market.open=09:00", "market.close=17:30", EVERY_DAY),
    ),
    "one_minute": (
        ("sampleOneMinuteData",),
        ("market.timezone=America/New_York", "market.open=09:30", "market.close=16:00", EVERY_DAY),
    ),
}
MEASURED = ("default", "multi", "europe", "one_minute")


@pytest.mark.parametrize("case", CASES)
@pytest.mark.no_analyses
def test_counts_and_measures_match_the_reference(case, reference_data, desk):
    names, settings = CASES[case]
    counts = pl.read_csv(reference_data / "reference/cleaning_counts.csv", try_parse_dates=True)
    counts = counts.filter(case=case)
    if case == "one_minute":
        span = (date(2001, 8, 4) + timedelta(offset) for offset in range(31))
        holidays = ",".join(str(day) for day in span if day not in counts["date"])
        settings = (*settings, f"market.holidays={holidays}")
    desk("config", *settings)
    desk.run(*(reference_data / f"ticks/highfrequency/{name}.csv.gz" for name in names))

    found = desk.sql(
        "SELECT symbol, date, coalesce(venue, ''), kind, step, rows_left "
        "FROM cleaning_steps JOIN days USING (symbol, date)"
    )
    expected = counts.select(
        "symbol", "date", pl.col("venue").fill_null(""), "table", "step", "rows"
    )
    assert sorted(found.rows()) == sorted(expected.rows())
    if case not in MEASURED:
        return

    reference = pl.read_csv(reference_data / "reference/measures.csv", try_parse_dates=True)
    reference = reference.filter(pl.col("symbol").is_in(counts["symbol"].implode()))
    stored = {row[:3]: row[3] for row in desk.sql("SELECT * EXCLUDE note FROM measures").rows()}
    assert reference.height > 190
    for symbol, day, measure, sampling, value, _ in reference.rows():
        name = measure if sampling == "1d" else f"{measure}_{sampling}"
        expected = None if value is None else pytest.approx(value, rel=1e-9, abs=0)
        assert stored[symbol, day, name] == expected, (day, name)


@pytest.fixture(scope="module")
def minute_bars(reference_data, tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("bars"))
    return desk, desk.run(reference_data / "bars/histdata")


def test_minute_bars_end_in_estimates_and_rankings(minute_bars):
    desk, outcome = minute_bars
    shown = outcome.out
    assert "mostly_outside_session" not in outcome.err + desk("status", expect=1).out
    summary = desk.sql("FROM summary ORDER BY symbol")
    assert summary.select("symbol", "calendar", "measure").rows() == [
        ("EURUSD", "FX", "rv_5m"),
        ("SPXUSD", "XNYS", "rv_5m"),
    ]
    for row in summary.iter_rows(named=True):
        assert row["ci_lower"] < row["estimate"] < row["ci_upper"]
        assert "clock_suspect" not in row["flags"]
        assert row["top_by_f"] and row["top_by_strength"]
        assert f"{row['estimate']:.3f}" in shown
        assert row["top_by_f"] in desk("show", row["symbol"]).out
    day = desk.sql(
        "SELECT rv_5m, n_trades FROM daily WHERE symbol = 'EURUSD' AND date = '2018-03-12'"
    )
    assert day.row(0) == pytest.approx((1.135694290e-5, 1428), rel=1e-9)


@pytest.mark.parametrize(
    ("symbol", "days", "losses"),
    [
        (
            "SPXUSD",
            497,
            {
                "rv_1m": 0.293704949,
                "rv_5m": 0.323710186,
                "medrv_1m": 0.297463382,
                "bv_5m": 0.322593247,
            },
        ),
        (
            "EURUSD",
            517,
            {
                "rv_1m": 0.176804582,
                "rv_5m": 0.192754664,
                "rv_threshold_1m": 0.126658414,
                "bv_5m": 0.142311568,
            },
        ),
    ],
)
def test_the_most_accurate_measures_of_minute_bars(minute_bars, symbol, days, losses):
    desk, _ = minute_bars
    query = "FROM accuracy_ranking WHERE symbol = ? AND (rank = 1 OR measure = benchmark)"
    rows = desk.sql(query, [symbol])
    assert dict(rows.select("measure", "qlike").rows()) == pytest.approx(losses, abs=1e-8)
    assert set(rows["n_obs"]) == {days - 1}
    assert desk.value("SELECT most_accurate FROM summary WHERE symbol = ?", [symbol]) == "rv_1m"
