"""Baskets and liquidity of real ticks and minutes, against values computed elsewhere."""

import polars as pl
import pytest

from support.lakes import Desk
from voltick import Lake, compute_liquidity, read_ticks

BASKETS = {"lean": "SPY,BAC,IBM", "multi": "ETF,AAA,BBB", "histdata": "SPXUSD,EURUSD"}
FILES = (
    "ticks/lean/tick",
    "ticks/highfrequency/sampleMultiTradeData.csv.gz",
    "ticks/highfrequency/sample_tdataraw_microseconds.csv.gz",
    "ticks/highfrequency/sample_qdataraw_microseconds.csv.gz",
    "bars/histdata",
)


@pytest.fixture(scope="module")
def real(reference_data, tmp_path_factory):
    named = (f"baskets.{name}.symbols={symbols}" for name, symbols in BASKETS.items())
    desk = Desk(
        tmp_path_factory.mktemp("real"),
        *("ranking.enabled=false", "persistence.measures=rv_5m", "liquidity.enabled=true"),
        *named,
    )
    desk.run(*(reference_data / name for name in FILES))
    return desk


def test_five_days_of_lean_ticks_reach_the_measures(real):
    days = real.sql(
        "SELECT symbol, n_trades, rv_5m, rk_parzen_1t FROM daily "
        "WHERE symbol IN ('BAC', 'IBM', 'SPY') ORDER BY ALL"
    )
    assert days["symbol"].to_list() == ["BAC"] * 5 + ["IBM"] * 5 + ["SPY"] * 5
    assert days["n_trades"].min() > 1000
    assert (days["rk_parzen_1t"] / days["rv_5m"]).is_between(0.5, 2).all()
    assert real.value("SELECT count(*) FROM trades WHERE symbol = 'SPY'") == 1_887_460


def found_values(desk):
    """Everything under the names of the reference file."""
    found = {
        row[:5]: row[5]
        for row in desk.sql("SELECT * EXCLUDE (flags, note) FROM covariances").rows()
    }
    for (basket, day, measure, a, b), value in list(found.items()):
        one, other = found[basket, day, measure, a, a], found[basket, day, measure, b, b]
        if measure == "rcov_5m" and value and one and other:
            found[basket, day, "beta_rcov_5m", a, b] = value / one
            found[basket, day, "corr_rcov_5m", a, b] = value / (one * other) ** 0.5
    queries = (
        "SELECT basket, date, name || '_' || measure, symbols[1], symbol, value FROM (UNPIVOT "
        "betas ON beta, corr) JOIN baskets USING (basket)",
        "SELECT basket, date, name, NULL, NULL, value FROM (UNPIVOT basket_days ON n_refresh, "
        "kernel_bandwidth_1t)",
        "SELECT basket, last_date, 'n_days', 'SPXUSD', symbol, n_days FROM basket_persistence",
        "SELECT basket, DATE '2019-12-31', 'n_cojumps', 'SPXUSD', symbol, count(*) FROM co_jumps "
        "GROUP BY ALL",
        "SELECT basket, last_date, concat_ws('_', 'persistence', series, estimator), 'SPXUSD', "
        "symbol, estimate FROM basket_persistence",
        "SELECT basket, origin_date, 'forecast_' || horizon, symbol_a, symbol_b, value FROM "
        "covariance_forecasts",
        "SELECT basket, origin_date, 'forecast_' || horizon || '_equal_weight_variance', NULL, "
        "NULL, equal_weight_variance FROM basket_forecasts",
        "SELECT basket, origin_date, 'forecast_' || horizon || '_weight_' || unnest([1, 5, 22]), "
        "NULL, NULL, unnest(lag_weights) FROM basket_forecasts",
    )
    return found | {
        row[:5]: row[5]
        for query in queries
        for row in desk.sql(f"FROM ({query}) AS found(a, b, c, d, e, f)").rows()
    }


def test_covariances_match_the_reference(real, reference_data):
    reference = pl.read_csv(reference_data / "reference/covariance.csv", try_parse_dates=True)
    found = found_values(real)
    assert reference.height > 590
    wrong = [
        (key, value, found.get(tuple(key)))
        for *key, value, _ in reference.rows()
        if found.get(tuple(key))
        != pytest.approx(value, rel=1e-8 if "persistence" in key[2] else 1e-9, abs=0)
    ]
    assert wrong == []


def test_the_forecast_beats_its_benchmarks(real):
    losses = real.sql(
        "SELECT model, avg(loss) FROM covariance_losses WHERE horizon = 1 GROUP BY ALL"
    )
    expected = {"har_drd": 0.511, "month_mean": 0.695, "last_day": 0.808}
    assert dict(losses.rows()) == pytest.approx(expected, abs=6e-4)


def test_different_hours_are_flagged(real):
    matrix = Lake(real.root).covariance_matrix("histdata", "2019-03-20")
    assert matrix.flags == ("partial_overlap",)
    holiday = Lake(real.root).covariance_matrix("histdata", "2019-07-04")
    assert (holiday.symbols, holiday.left_out) == (("EURUSD",), ("SPXUSD",))
    assert "other_window" in holiday.flags


def test_liquidity_and_further_measures_match_the_reference(real, reference_data):
    reference = pl.read_csv(reference_data / "reference/liquidity.csv", try_parse_dates=True)
    found = {
        ("default", *row[:3]): row[3]
        for row in real.sql("SELECT * EXCLUDE note FROM measures").rows()
    }
    ticks = (read_ticks(reference_data / name) for name in FILES[2:4])
    found |= {
        ("venue_n", *row[:3]): row[3]
        for row in compute_liquidity(*ticks, venue="N", long=True).rows()
    }
    spot_days = reference.filter(measure="spot_variance_at_5").select("symbol", "date")
    for symbol, day in spot_days.rows():
        spot = Lake(real.root).spot_variance(symbol, day)["value"]
        found |= {
            ("default", symbol, day, f"spot_variance_at_{minute}"): spot[minute // 5 - 1]
            for minute in (5, 150)
        }
    assert reference.height > 400
    wrong = [
        (key, value, found.get(tuple(key), "absent"))
        for *key, value, _ in reference.rows()
        if found.get(tuple(key), "absent")
        != (value and pytest.approx(value, rel=1e-7 if "qmle" in key[3] else 1e-9, abs=0))
    ]
    assert wrong == []


def test_bars_have_no_spread_and_say_why(real):
    notes = real.sql(
        "SELECT DISTINCT value, note FROM measures WHERE symbol = 'EURUSD' AND measure = "
        "'effective_spread'"
    )
    assert notes.rows() == [(None, "there are no quotes")]
