"""Queries, exports and the ready queries, on a simulated asset with an option file."""

import csv
import io
import json
import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.lakes import Desk, voltick
from voltick.lake.ready_queries import ready_queries


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    desk = Desk(folder / "lake")
    voltick(
        "simulate",
        folder / "ticks",
        "--days",
        400,
        "--trades",
        1200,
        "--options",
        "--set",
        "quotes_per_trade=0",
        "--set",
        "shock_sd=0.25",
    )
    desk.run(folder / "ticks")
    return desk


def test_all_175_instruments_are_ranked_and_signed_jumps_are_weak(lake):
    ranking = lake.sql("FROM instrument_ranking")
    assert ranking.height == ranking["instrument"].n_unique() == 175
    assert ranking.filter(pl.col("instrument").str.starts_with("sjv_"))["is_weak"].all()
    assert not ranking.filter(instrument="rv_5m")["is_weak"].item()
    assert lake.value("SELECT count(*) FROM confidence_sets") == 5 * 175


def test_every_ready_query_gives_rows(lake, tmp_path):
    lake("branch", tmp_path / "branch")
    settings = (
        "ranking.lags=1,3",
        "ranking.combine=rv_5m+bv_5m",
        "ranking.methods=ar,ar_star,ss,ss_star",
    )
    branch = Desk(tmp_path / "branch", *settings)
    branch.run()
    listed = voltick("sql", "--list").out
    for name in ready_queries():
        assert name in listed
        if name not in ("latest_betas", "risk_backtest"):  # Tested on a basket and on a book.
            assert branch.sql(name, {"symbol": "SIM"}).height > 0, name
    strongest = branch.sql("ahsan_table_14")
    assert strongest["instrument"][0] == branch.value("SELECT top_by_strength FROM summary")
    assert strongest["mean_strength"][0] > branch.sql("ahsan_table_15")["mean_strength"][0]
    assert set(branch.sql("ahsan_table_16")["lags"]) == {1, 3}
    assert branch.sql("ahsan_table_17")["n_series"].to_list() == [2]
    stored = "SELECT estimate FROM persistence WHERE measure = 'rv_30m' AND estimator = 'iv_2_10'"
    laid_out = branch.sql("hansen_lunde_table_2")["iv_2_10"].item()
    assert float(laid_out) == pytest.approx(branch.value(stored), abs=5e-4)


def test_exported_prices_give_the_stored_rv_and_bv(lake):
    text = lake("sql", "sampled_returns", "--date", "2018-01-03", "--format", "csv").out
    returns = np.diff(np.log([float(row["price"]) for row in csv.DictReader(io.StringIO(text))]))
    by_hand = np.sum(returns**2), math.pi / 2 * np.sum(np.abs(returns[1:] * returns[:-1]))
    stored = lake.sql("SELECT rv_5m, bv_5m FROM daily WHERE date = '2018-01-03'").row(0)
    assert len(returns) == 78 and stored == pytest.approx(by_hand, rel=1e-10)


def test_a_sub_sample_is_estimated_as_a_lake_limited_to_it_would_be(lake, tmp_path):
    lake("branch", tmp_path / "branch")
    branch = Desk(tmp_path / "branch", "estimation.start=2018-06-01", "ranking.enabled=false")
    branch.run()
    for measure in ("bv_5m", "log_sq_ret"):
        output = tmp_path / "fits.parquet"
        lake(
            "estimate",
            "--symbol",
            "SIM",
            "--measure",
            measure,
            "--start",
            "2018-06-01",
            "--output",
            output,
        )
        stored = branch.sql("FROM persistence WHERE measure = ?", [measure])
        assert_frame_equal(pl.read_parquet(output), stored, rel_tol=1e-12)


def test_formats_keep_values_exact(lake, tmp_path):
    query = (
        "SELECT 'a,\"b\" & c_d' AS text, '' AS empty, NULL AS absent, 0.1::DOUBLE + 0.2 AS sum, "
        "'inf'::DOUBLE AS endless, -1 AS negative, ['x'] AS list, "
        "'2018-01-02 09:30:00.123456789'::TIMESTAMP_NS AS stamp"
    )
    assert lake("sql", query, "--format", "csv").out.splitlines()[1] == (
        '"a,""b"" & c_d","",,0.30000000000000004,inf,-1,"[""x""]",2018-01-02 09:30:00.123456789'
    )
    lake("sql", query, "--output", tmp_path / "out.json")
    assert list(json.loads((tmp_path / "out.json").read_text())[0].values()) == [
        *('a,"b" & c_d', "", None, 0.1 + 0.2, "Infinity", -1, ["x"]),
        "2018-01-02 09:30:00.123456789",
    ]
    assert (
        r'a,"b" \& c\_d &  & -- & $0.3$ & $\infty$ & $-1$'
        in lake("sql", query, "--format", "latex").out
    )
    assert json.loads(lake("sql", "FROM summary WHERE false", "--format", "json").out) == []


def test_a_pivot_is_a_read(lake):
    query = "PIVOT persistence ON estimator USING max(estimate) GROUP BY measure"
    assert "iv_4_10" in lake("sql", query).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["DROP TABLE summary"], "read-only"),
        (["SELECT 1; INSTALL httpfs"], "read-only"),
        (["SELECT nothing FROM summary"], "nothing"),
        (["ahsan_table_99"], "Did you mean"),
        (["ahsan_table_14", "--symbol", "SIN"], "Did you mean SIM?"),
        (["ahsan_table_14", "--date", "2018-01-02"], "takes symbol"),
        (["FROM summary", "--format", "parquet"], "--output"),
    ],
)
def test_a_wrong_query_gets_a_message(lake, arguments, message):
    assert message in lake("sql", *arguments, expect=2).err


def test_a_failing_query_leaves_the_old_output(lake, tmp_path):
    output = tmp_path / "out.csv"
    output.write_text("yesterday")
    lake("sql", "SELECT symbol::INTEGER FROM summary", "--output", output, expect=2)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["yesterday"]
