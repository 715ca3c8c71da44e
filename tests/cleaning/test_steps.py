"""Each step on days small enough to work out by hand."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from support.cleaning_cases import clean, removed, ticks
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings
from voltick.tables.day_flags import DAY_FLAGS
from voltick.tables.measured import CLEAN_QUOTES, CLEAN_TRADES, CLEANING_STEPS, DAY_FACTS

FX = market_for(MarketSettings(calendar="FX"))


def prices(cleaned):
    return cleaned.prices["price"].to_list()


def flags(cleaned):
    (found,) = cleaned.days["flags"].to_list()
    assert set(found) <= set(DAY_FLAGS)
    return found


def test_p1_includes_both_ends_to_the_nanosecond():
    times = ["09:29:59.999999999", "09:30:00", "16:00:00", "16:00:00.000000001"]
    assert prices(clean(ticks(times, price=[1, 2, 3, 4]))) == [2, 3]


def test_p1_follows_an_early_close():
    day = ticks(["2018-11-23 13:00:00", "2018-11-23 13:00:01"], price=[1, 2])
    assert prices(clean(day)) == [1]


def test_p1_drops_ticks_strictly_inside_a_break():
    hours = MarketSettings(timezone="Asia/Tokyo", open="9:00", close="15:00", breaks="11:30-12:30")
    day = ticks(["11:30:00", "11:30:00.001", "12:29:59.999", "12:30:00"], price=[1, 2, 3, 4])
    assert prices(clean(day, market=market_for(hours))) == [1, 4]


def test_a_tick_at_midnight_counts_once():
    market = market_for(MarketSettings(timezone="UTC", open="00:00", close="24:00"))
    times = ["2021-03-04 23:59:59", "2021-03-05 00:00:00", "2021-03-06 00:00:00"]
    cleaned = clean(quotes=ticks(times, bid=1.2, ask=1.2002), market=market)
    assert [day.day for day in cleaned.prices["date"]] == [4, 5, 5]


def test_p2_needs_a_finite_positive_price_but_no_size():
    day = ticks(price=[10, 0, -1, None, float("nan"), float("inf"), 11], size=0)
    assert removed(clean(day)) == {"P2": 5}


def test_p2_on_quotes():
    sides = ticks(bid=[10, 0, None, 10], ask=[11, 11, 11, None])
    assert removed(clean(quotes=sides), "quotes") == {"P2": 3}
    normal = [None, "", " ", "R", "A", "Y", "12", "0"]
    day = ticks(condition=[*normal, "C", "N", "4", "28"], bid=10, ask=11)
    assert clean(quotes=day).quotes["time"].dt.second().to_list() == list(range(len(normal)))
    cancelled = ticks(is_cancelled=[None, False, True], bid=10, ask=11)
    assert removed(clean(quotes=cancelled), "quotes") == {"P2": 1}


@pytest.mark.parametrize(
    ("venues", "sizes", "others", "chosen"),
    [
        ("NNP", [1, 1, 3], {}, "P"),
        ("NPP", [2, 1, 1], {}, "P"),
        ("PN", [1, 1], {}, "N"),
        ("NPP", [None] * 3, {}, "P"),
        ("QTN", [2, 2, 3], {}, "T"),
        ("DN", [900, 1], {}, "N"),
        ("DN", [900, 1], {"condition": [None, "Z"]}, "D"),
        ("PN", [900, 1], {"correction": [8, 0]}, "N"),
        ("PN", [900, 1], {"price": [0, 10]}, "N"),
    ],
)
def test_the_automatic_venue(venues, sizes, others, chosen):
    cleaned = clean(ticks(**{"venue": list(venues), "size": sizes, "price": 10, **others}))
    assert cleaned.days["venue"].item() == chosen
    assert cleaned.trades.height == venues.replace("Q", "T").count(chosen)


def test_trades_choose_the_venue_of_the_quotes_and_otherwise_rows_do():
    quotes = ticks(venue=["P", "P", "N"], bid=[9, 9, 10], ask=12)
    assert prices(clean(quotes=quotes)) == [10.5, 10.5]
    assert prices(clean(ticks(venue=["N"], price=11), quotes, source="quotes")) == [11]


def test_an_absent_venue_has_no_fallback_and_names_those_present():
    cleaned = clean(ticks(venue=["P", "Q"], price=10), venue="n")
    assert flags(cleaned) == ["emptied", "venue_absent"]
    assert "P3" in cleaned.days["note"].item()
    assert "found P, T" in cleaned.days["note"].item()


def test_a_named_venue_keeps_data_that_name_none():
    cleaned = clean(ticks(price=[10, 11]), venue="N")
    assert (prices(cleaned), cleaned.days["venue"].item()) == ([10, 11], None)


def test_national_best_quotes_skip_p3_and_yield_to_venue_quotes():
    trades = ticks([5], venue="N", price=10)
    best = ticks(bid=[9, 9], ask=11, venue=["P", "Z"], is_nbbo=True)
    assert clean(trades, best).quotes.height == 2
    both = ticks(bid=[9, 8], ask=11, venue=[None, "N"], is_nbbo=[True, False])
    assert clean(trades, both).quotes["bid"].to_list() == [8]


def test_t1_and_t2():
    assert removed(clean(ticks(price=10, correction=[0, None, 1, 12]))) == {"T1": 2}
    day = ticks(price=10, condition=[None, "", "@", "*", "E", "F I", "@  I", "FT", "4", "O"])
    assert removed(clean(day)) == {"T2": 3}
    assert removed(clean(day, odd_lots=False)) == {"T2": 5}
    assert removed(clean(day, sale_conditions="@*EFO")) == {"T2": 2}


def test_t3_takes_the_unweighted_median_and_sums_sizes():
    day = ticks([0, 0, 0, 0, 1], price=[10.5, 10.0, 10.02, 10.01, 10], size=[9, 1, None, 1, None])
    assert clean(day).trades.select("price", "size").rows() == [(10.015, 11), (10, None)]


def test_q1_takes_each_side_separately_and_q2_keeps_locked_quotes():
    day = ticks([0, 0, 0, 1, 2], bid=[1, 2, 3, 5, 6], ask=[9, 4, 5, 5, 5])
    assert clean(quotes=day).quotes.select("bid", "ask").rows() == [(2, 5), (5, 5)]


def test_q3_keeps_exactly_fifty_medians_and_needs_a_positive_median():
    day = ticks(bid=10.1, ask=[10.11, 10.11, 10.11, 10.6, 10.61])
    assert clean(quotes=day).quotes["ask"].max() == 10.6
    assert removed(clean(quotes=ticks(bid=10, ask=[10, 10, 19])), "quotes") == {}


@pytest.mark.parametrize(
    ("middle", "floor", "left"), [(10.05, "auto", 61), (10.06, "auto", 60), (10.01, 0, 60)]
)
def test_the_outlier_threshold(middle, floor, left):
    day = ticks(price=[10.0] * 30 + [middle] + [10.0] * 30)
    assert clean(day, q4_floor=floor).trades.height == left


def test_a_lasting_change_of_level_is_no_outlier():
    assert removed(clean(ticks(price=[10.0] * 30 + [12.0] * 30))) == {}


@pytest.mark.parametrize("place", [0, 24, 25, 26, 74, 99])
def test_q4_removes_one_bad_quote_wherever_it_stands(place):
    bids = [50 + 0.01 * (row % 3) + 5 * (row == place) for row in range(100)]
    cleaned = clean(quotes=ticks(bid=bids, ask=[bid + 0.02 for bid in bids]))
    assert removed(cleaned, "quotes") == {"Q4": 1}
    assert cleaned.quotes["bid"].max() < 51


def test_the_outlier_rule_leaves_ten_rows_alone():
    assert removed(clean(ticks(price=[10] * 9 + [10.3]))) == {}
    assert removed(clean(ticks(price=[10] * 10 + [99]))) == {"T4": 1}


def test_t4_allows_one_spread_and_keeps_trades_before_the_first_quote():
    trades = ticks([-1, 0, 1, 2, 3], price=[50, 9.97, 9.98, 10.04, 10.05])
    cleaned = clean(trades, ticks([0], bid=10, ask=10.02))
    assert prices(cleaned) == [50, 9.98, 10.04]
    assert (cleaned.days["t4_rule"].item(), flags(cleaned)) == ("quotes", ["t4_removed_many"])


def snapshots(seconds):
    """A walk of 20 cents a step, whose last trades are a step old, and one false print."""
    mids = 50 + np.random.default_rng(0).choice([-0.2, 0.2], len(seconds) + 1).cumsum()
    last = [90.0 if row == 17 else round(mid, 2) for row, mid in enumerate(mids[:-1])]
    sides = {"bid": list(mids[1:] - 0.01), "ask": list(mids[1:] + 0.01)}
    return ticks(seconds, price=last), ticks(seconds, **sides)


@pytest.mark.parametrize("step", [0.5, 3, 600])
def test_t4_keeps_real_trades_that_lie_off_a_snapshot_of_the_quote(step):
    jitter = np.random.default_rng(1).uniform(0, 0.05 * step, 30)
    trades, quotes = snapshots(list(step * np.arange(30) + jitter))
    assert prices(clean(trades, quotes)) == [price for price in trades["price"] if price != 90]


def test_t4_judges_each_day_by_how_its_own_quotes_came():
    at_random = np.random.default_rng(2).exponential(60, 30).cumsum()
    days = [snapshots(list(at_random)), snapshots(list(86_400 + 60.0 * np.arange(30)))]
    trades, quotes = (pl.concat(rows) for rows in zip(*days, strict=True))
    unquoted = days[1][0].with_columns(pl.col("time") + pl.duration(days=1))
    trades = pl.concat([trades, unquoted])
    steps = clean(trades, quotes).steps.filter(kind="trades", step="T4")
    assert steps["rows_removed"].to_list() == [30, 1, 1]


@pytest.mark.parametrize("is_quoted", [False, True])
@pytest.mark.parametrize(
    ("silence", "size", "stays"), [(600, 9000, True), (10, 9000, False), (600, 100, False)]
)
def test_t4_keeps_a_closing_auction_and_no_other_late_leap(is_quoted, silence, size, stays):
    times = [*range(0, 300, 10), 290 + silence, 291 + silence]
    trades = ticks(times, price=[17.1] * 30 + [17.3] * 2, size=[100] * 30 + [size, 100])
    quotes = ticks([0], bid=17.09, ask=17.11) if is_quoted else None
    assert prices(clean(trades, quotes)) == [17.1] * 30 + [17.3] * 2 * stays


@pytest.mark.parametrize(("step", "are_spared"), [(10, False), (60, True), (300, True)])
def test_the_outlier_rule_spares_the_ends_of_a_grid_and_not_its_middle(step, are_spared):
    calm = [100, 100.01] * 15
    day = ticks(step=step, price=[99.2, *calm, 100.8, *calm, 100.8])
    assert prices(clean(day)) == ([99.2, *calm, *calm, 100.8] if are_spared else [*calm, *calm])


@pytest.mark.parametrize(("ask", "venue"), [(10.03, "J"), (10.2, "N")])
def test_without_trades_the_busiest_venue_loses_if_its_spreads_are_wide(ask, venue):
    main, minor = (
        ticks(bid=[10] * 200, ask=10.02, venue="N"),
        ticks(bid=[10] * 500, ask=ask, venue="J"),
    )
    assert clean(quotes=pl.concat([main, minor])).days["venue"].item() == venue


def test_t4_with_a_lag_uses_the_earlier_quote():
    quotes, trades = ticks([0, 10], bid=[10, 20], ask=[11, 21]), ticks([11, 12], price=[10, 20])
    assert prices(clean(trades, quotes)) == [20]
    assert prices(clean(trades, quotes, quote_lag=2)) == [10, 20]


def test_t4_without_quotes_on_the_venue_compares_trades():
    cleaned = clean(ticks(price=[10], venue="N"), ticks(bid=[50], ask=51, venue="P"))
    assert (prices(cleaned), cleaned.days["t4_rule"].item()) == ([10], "trades_only")


def test_rounding_keeps_seven_digits_of_a_low_price():
    assert prices(clean(ticks(price=[12.34567849]))) == [12.345678]
    assert prices(clean(ticks(price=[0.000012345678]))) == [0.00001234568]


def test_exchange_rates_keep_their_digits_and_lose_their_outliers():
    bids = [1.12345 + 0.00001 * (row % 4) + 0.003 * (row == 40) for row in range(80)]
    day = ticks(bid=bids, ask=[bid + 0.00003 for bid in bids])
    cleaned = clean(quotes=day, market=FX)
    assert (removed(cleaned, "quotes"), flags(cleaned)) == ({"Q4": 1}, [])
    assert prices(cleaned)[:2] == [1.123465, 1.123475]
    assert removed(clean(quotes=day), "quotes") == {"Q4": 1}


def blips(level, tick):
    """Long flat stretches, with lone moves of one tick and one bad print."""
    return [level + tick * (row // 200 + (row % 60 == 30) + 8 * (row == 100)) for row in range(600)]


@pytest.mark.parametrize(
    ("level", "tick"),
    [
        (38_000, 10),
        (4000, 0.25),
        (110, 1 / 32),
        (18_611.2637, 11.95525),
        (10, 0.01),
        (0.5231, 1e-4),
    ],
)
def test_the_floor_is_half_the_tick_that_the_day_shows(level, tick):
    day = blips(level, tick)
    assert prices(clean(ticks(price=day))) == pytest.approx(day[:100] + day[101:])
    quotes = ticks(bid=day, ask=[bid + tick for bid in day])
    assert removed(clean(quotes=quotes), "quotes") == {"Q4": 1}


def test_midpoints_and_sub_penny_prints_leave_the_tick_at_a_cent():
    day = [
        5 + (0, 0.005, 0.0001)[row % 3] * (row < 300) + 0.05 * (row == 350) for row in range(400)
    ]
    assert removed(clean(ticks(price=day))) == {}


def test_bad_prints_do_not_widen_the_tick():
    day = [10 + {50: 0.08, 150: 0.16, 250: 0.12}.get(row, 0) for row in range(300)]
    assert removed(clean(ticks(price=day))) == {"T4": 3}


def test_a_date_without_a_session_is_recorded():
    cleaned = clean(ticks(price=[10, 11], start=datetime(2021, 3, 6, 10)))
    assert (removed(cleaned), flags(cleaned)) == ({"P1": 2}, ["no_session"])
    assert cleaned.days.select("date", "session_open").row(0) == (date(2021, 3, 6), None)


@pytest.mark.parametrize("stray", ["1700-01-03", "1970-01-01", "2250-01-06"])
def test_a_stray_date_harms_no_other_day(stray):
    cleaned = clean(ticks([f"{stray} 00:00:00", "10:00:00"], price=[1, 2]))
    assert (prices(cleaned), removed(cleaned)) == ([2], {"P1": 1})


def test_suspicious_days_are_flagged():
    assert flags(clean(ticks([0, 25_000, 26_000], price=10))) == ["mostly_outside_session"]
    mostly_odd = ticks(price=10, condition=["I", "I", None])
    assert flags(clean(mostly_odd, odd_lots=False)) == []
    assert flags(clean(ticks(price=10, condition=["Z", "Z", None]))) == ["t2_removed_most"]


def test_a_day_never_falls_back_on_another_price_source():
    cleaned = clean(quotes=ticks(bid=[10], ask=11), source="trades")
    assert (prices(cleaned), flags(cleaned)) == ([], ["no_price_source"])
    assert cleaned.quotes.height == 1


def test_regular_prices_keep_their_spacing():
    assert clean(ticks(price=[1, 2], step=60, grid_seconds=60)).days["grid_seconds"].item() == 60
    assert clean(ticks(price=[1, 2])).days["grid_seconds"].item() is None


@pytest.mark.parametrize("source", ["trades", "quotes", "trade_bars"])
@pytest.mark.parametrize("trades", [None, ticks(price=[10, 11])])
def test_outputs_have_the_declared_columns(source, trades):
    cleaned = clean(trades, source=source)
    frames = (cleaned.trades, cleaned.quotes, cleaned.steps, cleaned.days)
    for frame, table in zip(
        frames, (CLEAN_TRADES, CLEAN_QUOTES, CLEANING_STEPS, DAY_FACTS), strict=True
    ):
        assert list(frame.schema.items()) == list(table.schema.items())
