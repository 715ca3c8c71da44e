"""Liquidity on rows few enough to work out by hand, on a simulated market, and in a lake."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
import pytest
from validation.liquidity import lobster_signs, simulated_spreads

from support import tick_files
from voltick import compute_liquidity, read_ticks
from voltick.lake import compaction
from voltick.stages.ingest import tick_writer

OPEN = datetime(2018, 1, 8, 9, 30)


def frame(names, *rows):
    timed = [(OPEN + timedelta(seconds=row[0]), *row[1:]) for row in rows]
    return pl.DataFrame(timed, ["time", *names.split()], orient="row")


def one_day(trades, quotes, **options):
    tables = frame("venue price size condition", *trades), frame("venue bid ask condition", *quotes)
    return compute_liquidity(*tables, **options).row(0, named=True)


QUOTES = [
    (-60.5, "N", 9.98, 10.02, "R"),
    (-30, "P", 9.99, 10.03, "R"),
    (11_700, "P", 10.01, 10.03, "R"),
]


def test_the_best_quote_takes_each_side_from_its_own_venue():
    day = one_day([(11_600, "D", 10.02, 100, ""), (20_000, "N", 10.01, 300, "")], QUOTES)
    assert day["quoted_spread_price"] == pytest.approx(0.02)
    paid = (1002 * 0.03 + 3003 * 0.01) / 4005
    assert day["effective_spread_price"] == pytest.approx(paid)
    assert day["price_impact_price"] == pytest.approx(1002 * 0.02 / 4005)
    assert day["realized_spread"] + day["price_impact"] == pytest.approx(day["effective_spread"])
    assert (day["buy_volume"], day["sell_volume"], day["order_imbalance"]) == (100, 300, -0.5)
    assert day["flags"] == []


@pytest.mark.parametrize("withdrawal", [(0.0, 0.0, "R"), (10.01, 10.03, "N"), (10.05, 10.03, "R")])
def test_a_bad_quote_withdraws_its_venue(withdrawal):
    day = one_day([(1, "N", 10.0, 1, "")], [*QUOTES[:2], (11_700, "P", *withdrawal)])
    assert day["quoted_spread_price"] == pytest.approx((0.03 + 0.04) / 2)


def test_a_trade_meets_the_quote_strictly_before_it_and_never_an_older_one():
    assert one_day([(11_700, "N", 10.02, 1, "")], QUOTES)[
        "effective_spread_price"
    ] == pytest.approx(0.03)
    locked = [*QUOTES[:2], (23_000, "P", 10.02, 10.03, "R")]
    day = one_day([(23_100, "N", 10.02, 1, "")], locked)
    assert (day["effective_spread"], day["matched_share"], day["flags"]) == (
        None,
        0,
        ["poorly_matched"],
    )


def test_volume_has_the_closing_auction_and_no_repeated_print():
    trades = [
        (5, "N", 10.0, 1, "O"),
        (6, "N", 10.0, 2, "Q"),
        (23_460, "N", 10.0, 4, "6"),
        (23_461, "N", 10.0, 8, "T"),
        (25_000, "N", 10.0, 16, "6"),
    ]
    assert one_day(trades, QUOTES)["volume"] == 5


def test_nulls_have_their_reason():
    def note(*tables):
        return compute_liquidity(*tables, long=True).filter(measure="effective_spread").row(0)[3:]

    assert note(frame("price size", (1, 10.0, 5))) == (None, "there are no quotes")
    quotes = frame("venue bid ask condition", *QUOTES)
    assert note(frame("price", (1, 10.0)), quotes) == (
        None,
        "there is no regular trade with a size",
    )


def test_the_true_spread_is_recovered_from_fresh_quotes(tmp_path):
    found, truth = simulated_spreads(tmp_path, 5, spread=0.001, fresh_quotes=True)
    assert found["effective_spread"].mean() == pytest.approx(truth, rel=0.03)
    assert found["quoted_spread"].mean() == pytest.approx(truth, rel=0.03)
    assert found["flags"].explode().drop_nulls().is_empty()
    stale, _ = simulated_spreads(tmp_path, 1)
    assert "one_venue" in stale["flags"][0]


def test_lobster_executions_get_their_true_sign(reference_data):
    assert lobster_signs(reference_data) >= 0.97


def test_a_lake_keeps_file_order_within_a_stamp_and_needs_no_source(desk, monkeypatch):
    """Each stamp has three quotes, of which the last counts, and data files end inside stamps."""
    day = tick_files.WEEK[0]
    quotes = [
        f"{stamp - timedelta(seconds=1):%Y%m%d,%H:%M:%S}.000,N,AAA,,"
        f"{price - width:.2f},1,{price + width:.2f},1,R"
        for stamp, price in tick_files.day_prices("AAA", day)
        for width in (0.05, 0.09, 0.01)
    ]
    # Two deliveries meet inside a stamp, and the later half comes first.
    files = [
        tick_files.write(desk.incoming / name, rows, tick_files.QUOTE_HEADER)
        for name, rows in (("a.csv", quotes[61:]), ("b.csv", quotes[:61]))
    ]
    files.append(
        tick_files.write(desk.incoming / "t.csv", tick_files.trades("AAA", *tick_files.WEEK[:2]))
    )
    monkeypatch.setattr(tick_writer, "ROWS_PER_FILE", 4)
    monkeypatch.setattr(compaction, "SMALL_FILES_TOLERATED", 1)
    monkeypatch.setattr(tick_writer.TickWriter, "add", in_slices(tick_writer.TickWriter.add))
    desk.run()
    expected = compute_liquidity(read_ticks(files[2]), pl.concat(map(read_ticks, files[1::-1])))
    for file in files:
        file.unlink()
    desk("config", "liquidity.enabled=true")
    desk.run()
    stored = desk.sql(
        "SELECT quoted_spread_price, quoted_spread, amihud, ret_cc, dollar_volume FROM daily ORDER "
        "BY date"
    )
    assert stored.row(0)[:2] == pytest.approx((0.02, expected["quoted_spread"][0]), rel=1e-12)
    amihud, log_return, traded = stored.row(1)[2:]
    assert amihud == pytest.approx(math.fabs(log_return) / traded * 1e6) == expected["amihud"][1]


def in_slices(add):
    def sliced(writer, chunk):
        for rows in chunk.rows.iter_slices(4):
            add(writer, replace(chunk, rows=rows))

    return sliced


def test_an_imported_column_keeps_its_name(desk):
    rows = [f"2018-01-{day:02},AAA,0.000{day},{day},0.000{day}" for day in range(1, 9)]
    tick_files.write(desk.incoming / "daily.csv", rows, "date,symbol,rv_5m,amihud,qmle_1t")
    desk.run()
    assert set(desk.sql("SELECT measure FROM imported")["measure"]) == {
        "rv_5m",
        "ext_amihud",
        "ext_qmle_1t",
    }
