"""Each kind of fault in the newest day is mended or flagged, and `status` names it."""

import numpy as np
import polars as pl
import pytest
from validation.checks import planted

import voltick
from support.bar_files import DAYS, changed, squared_returns, stamps, week

CLEAN = week()
LAST = 4 * 390


def rows(first, count=1):
    return range(LAST + first, LAST + first + count)


def filled(frame):
    flat = changed(frame, rows(5, 385), lambda _: pl.lit(frame["close"][LAST + 4]))
    return changed(flat, rows(5, 385), lambda _: pl.lit(0), ["volume"])


FAULTS = {
    "spike_removed": (changed(CLEAN, rows(200), lambda x: x * 1.08, ["close", "high"]), True, "S3"),
    "wrong_scale": (changed(CLEAN, rows(0), lambda x: x * 4, ["open"]), True, "S2"),
    "scale_break": (changed(CLEAN, rows(270, 120), lambda x: x * 100), False, None),
    "frozen_prices": (
        changed(CLEAN, rows(100, 90), lambda _: pl.lit(CLEAN["close"][LAST + 99])),
        False,
        None,
    ),
    "filler_bars": (filled(CLEAN), False, "S1"),
    "nonpositive_prices": (changed(CLEAN, rows(200, 25), lambda x: x - 120), False, None),
    "repeats_previous_day": (changed(CLEAN, rows(0, 390), lambda x: x.shift(390)), False, None),
    "variance_outlier": (changed(CLEAN, rows(200, 190), lambda x: x * 0.8), True, None),
    "variance_too_low": (changed(CLEAN, rows(0, 390), lambda x: 100 + x / 1000), False, None),
}


def last_day(desk):
    return desk.sql("FROM days JOIN daily USING (symbol, date) ORDER BY date").row(-1, named=True)


@pytest.mark.parametrize("flag", FAULTS)
def test_a_fault_in_the_newest_day(desk, flag):
    frame, is_used, step = FAULTS[flag]
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    day = last_day(desk)
    assert flag in day["flags"] and day["is_used"] == is_used
    added = desk.sql("SELECT step FROM cleaning_steps WHERE step LIKE 'S%'")["step"].to_list()
    assert added == [step] * bool(step)
    if is_used and step:
        assert day["rv_1m"] == pytest.approx(squared_returns(CLEAN[LAST:]), rel=0.03)
    has_false_prices = flag in ("scale_break", "nonpositive_prices", "repeats_previous_day")
    assert (day["ret_cc"] is None) == has_false_prices
    assert flag in desk.value("SELECT flags FROM summary")
    assert f"[{flag}]" in desk("status", expect=1).out.partition("For information")[0]


@pytest.mark.no_analyses
def test_two_hours_at_the_wrong_scale_are_removed(desk):
    changed(CLEAN, rows(100, 120), lambda x: x * 100).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    kept = pl.concat([CLEAN[LAST : LAST + 100], CLEAN[LAST + 220 :]])
    assert last_day(desk)["rv_1m"] == pytest.approx(squared_returns(kept))


def test_the_user_has_the_last_word(desk):
    FAULTS["scale_break"][0].write_csv(desk.incoming / "QRS.csv")
    (desk.root / "inclusions.csv").write_text(
        f"symbol;start;end;reason\nQRS;{DAYS[1]};;Real, sadly\n"
    )
    (desk.root / "exclusions.csv").write_text("Symbol,Start,End,Reason\n*,16-Mar-2021,20210316\n")
    desk.run()
    assert desk.sql("SELECT is_used FROM days ORDER BY date")["is_used"].to_list() == [
        True,
        False,
        True,
        True,
        True,
    ]
    assert "Listed in inclusions.csv: Real, sadly." in last_day(desk)["note"]
    assert desk.value("SELECT flags FROM summary").to_list()[0] == "excluded"
    desk("status")
    (desk.root / "exclusions.csv").write_text("symbol,start,end\nQRS,2021-03-18,2021-03-17\n")
    assert "exclusions.csv, line 2" in desk.run(expect=1).err


@pytest.mark.no_analyses
def test_a_dividend_explains_the_night(desk):
    changed(CLEAN, rows(0, 390), lambda x: x - 12).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert last_day(desk)["flags"] == ["overnight_move"]
    (desk.root / "dividends.csv").write_text(f"symbol,date,amount\nQRS,{DAYS[-1]},12\n")
    desk.run()
    day = last_day(desk)
    assert not day["flags"]
    assert day["ret_cc"] == pytest.approx(np.log(CLEAN["close"][-1] / CLEAN["close"][LAST - 1]))


def ticks(**columns):
    return pl.DataFrame({"time": stamps("2021-03-17 09:30", 2340, 1 / 6), **columns})


def test_prints_at_a_stale_price_are_flagged():
    prices = np.round(100 + np.random.default_rng(1).normal(0, 0.01, 2340).cumsum(), 2)
    assert not voltick.clean_ticks(ticks(price=prices)).flags
    prices[100::100] = 99.713
    with pytest.warns(voltick.VoltickWarning, match="stale_prints"):
        voltick.clean_ticks(ticks(price=prices))


@pytest.mark.filterwarnings("ignore:frozen_prices")
def test_trades_at_a_price_limit_stay():
    price = np.minimum(9 + np.arange(2340) / 500, 10).round(2) + 0.1 * (np.arange(2340) >= 500)
    quotes = ticks(bid=price, ask=np.where(price < 10.05, price + 0.01, 0))
    assert voltick.clean_ticks(ticks(price=price), quotes).trades.height == 2340


def test_a_negative_estimate_of_variance_has_a_note():
    prices = {"time": stamps("2021-03-17 09:30:01", 26, 15), "price": [100.0, 100.01] * 13}
    negative = voltick.compute_measures(prices, long=True).filter(measure="rk_bartlett_1t")
    assert negative["value"].item() < 0 and "below zero" in negative["note"].item()


def test_planted_faults_are_caught_and_real_events_stay():
    for results in planted(count=4).values():
        is_event = pl.col("kind").is_in(["true_jump", "flash_crash"])
        assert (
            results.filter(~is_event)
            .select((pl.col("is_mended") | pl.col("is_flagged")).mean())
            .item()
            >= 0.95
        )
        assert results.filter(is_event, pl.col("is_mended") | pl.col("is_left_out")).is_empty()
