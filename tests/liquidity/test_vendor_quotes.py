"""Quotes that come in their trade's row, quotes without size, and Polygon's conditions."""

import numpy as np
import polars as pl
import pytest

import voltick
from support.cleaning_cases import ticks

COUNT = 600
HEADERS = {
    "wct": "date,time_m,sym_root,ex,tr_scond,price,size,nbb,nbo",
    "tbbo": "ts_event,rtype,publisher_id,action,price,size,bid_px_00,ask_px_00,symbol",
}


def write_trades_with_quotes(path, layout):
    """Every trade is at a side of its own quote, two cents wide. Each stamp has two trades."""
    chance = np.random.default_rng(0)
    mids = 50 + 0.01 * chance.integers(-3, 4, COUNT).cumsum()
    lines = [HEADERS[layout]]
    for row, (mid, side) in enumerate(zip(mids, chance.choice([-1, 1], COUNT), strict=True)):
        time = np.datetime64("2021-03-17T14:30:00.250") + np.timedelta64(row // 2 * 30, "s")
        values = f"{mid + 0.01 * side:.2f},100,{mid - 0.01:.2f},{mid + 0.01:.2f}"
        lines.append(
            f"{str(time).replace('T', ',')},QRS,{'NP'[row % 2]},F,{values}"
            if layout == "wct"
            else f"{time}Z,1,2,T,{values},QRS"
        )
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("layout", HEADERS)
def test_a_trade_meets_the_quote_in_its_own_row(desk, layout):
    write_trades_with_quotes(desk.incoming / "day.csv", layout)
    desk("config", "liquidity.enabled=true")
    desk.run()
    found = desk.sql("SELECT effective_spread_price, matched_share FROM daily").row(0)
    assert found == pytest.approx((0.02, 1))


def test_so_it_does_in_a_frame(tmp_path):
    frame = pl.read_csv(write_trades_with_quotes(tmp_path / "day.csv", "wct"))
    found = voltick.compute_liquidity(frame).select("effective_spread_price", "matched_share")
    assert found.row(0) == pytest.approx((0.02, 1))


@pytest.mark.parametrize(
    ("sizes", "spread"),
    [([5, 0, 5, 0], 0.04), ([5, 5, 5, 5], 0.02), ([5, None, 5, None], 0.02), ([0] * 4, 0.02)],
)
def test_a_quote_without_size_is_withdrawn_unless_the_feed_has_no_sizes(sizes, spread):
    quotes = ticks(
        [0, 0, 1, 1],
        venue=["N", "P"] * 2,
        bid=[9.98, 9.99] * 2,
        ask=[10.02, 10.01] * 2,
        bid_size=sizes,
        ask_size=sizes,
    )
    found = voltick.compute_liquidity(quotes=quotes)["quoted_spread_price"].item()
    assert found == pytest.approx(spread)


def polygon_file(path, columns, values, conditions):
    rows = (
        f'QRS,"{ids}",{1615990000000000000 + row * 10**9},{values}'
        for row, ids in enumerate(conditions)
    )
    path.write_text("\n".join([f"ticker,conditions,sip_timestamp,{columns}", *rows]) + "\n")
    return voltick.read_ticks(path)


def test_polygons_quotes_stand_or_fall_by_their_condition(tmp_path):
    firm, other = ["1", "1,81", "1,82", "1,85"], ["20", "43", "1,80", "-1"]
    quotes = polygon_file(tmp_path / "q.csv", "bid_price,ask_price", "10.01,10.02", firm + other)
    kept = voltick.clean_ticks(quotes=quotes).quotes
    assert kept["time_utc"].to_list() == quotes["time"].head(len(firm)).to_list()


def test_polygons_auctions_late_reports_and_status_flags(tmp_path):
    conditions = ["17,41", "18", "19", "32", "14,60", "62"]
    trades = polygon_file(tmp_path / "t.csv", "price,size,exchange", "10.01,100,10", conditions)
    assert trades["condition"].to_list() == ["O", "5", "6", "Z", "F", None]
