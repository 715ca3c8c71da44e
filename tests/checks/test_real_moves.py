"""Within one session, trading tells a crash from a false price of the same shape."""

import numpy as np
import polars as pl
import pytest

from support.cleaning_cases import TEN, clean, removed

OPEN = pl.lit(TEN.replace(hour=9, minute=30))
SECONDS = np.arange(5.0, 23_400, 10)
TRIALS = 20


def day(chance, seconds=SECONDS):
    return {
        "seconds": seconds,
        "price": 80 * np.exp(chance.normal(0, 2e-4, len(seconds)).cumsum()),
        "size": chance.exponential(200, len(seconds)) + 1,
    }


def scaled(rows, start, end=np.inf, price=1.0, size=1.0):
    is_in = (rows["seconds"] >= start) & (rows["seconds"] < end)
    factors = {"price": price, "size": size}
    return rows | {name: rows[name] * np.where(is_in, by, 1) for name, by in factors.items()}


def brief_crash(chance, size=None, minutes=None):
    start, minutes = 60 * chance.integers(12, 360), minutes or chance.integers(2, 20)
    fall, size = chance.uniform(0.04, 0.3), size or chance.uniform(50, 500)
    return scaled(day(chance), start, start + 60 * minutes, 1 - fall, size)


def reopening(chance, fall=None):
    before = SECONDS[chance.uniform(3600, 22_500) > SECONDS]
    rows = day(chance, np.append(before, np.linspace(23_345, 23_399, chance.integers(12, 80))))
    return scaled(rows, 23_340, price=1 - (fall or chance.uniform(0.1, 0.85)), size=2)


def collapse(chance, price=0.18, size=12.0, wildness=1.0):
    rows, start = day(chance), 60 * chance.integers(60, 340)
    moves = np.diff(np.log(rows["price"]), prepend=0) * np.where(start < SECONDS, wildness, 1)
    return scaled(rows | {"price": np.exp(moves.cumsum())}, start, price=price, size=size)


def trades_of(make):
    chance = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame(make(chance)).with_columns(symbol=pl.lit(f"S{trial:02}"))
        for trial in range(TRIALS)
    ).with_columns(time=OPEN + pl.duration(milliseconds=pl.col("seconds") * 1000))


def bars_of(trades):
    price = pl.col("price")
    return trades.group_by("symbol", pl.col("time").dt.truncate("1m"), maintain_order=True).agg(
        open=price.first(),
        high=price.max(),
        low=price.min(),
        close=price.last(),
        volume=pl.sum("size"),
        length=60,
    )


def cleaned(make, form):
    trades = trades_of(make).drop("seconds")
    return clean(trades) if form == "trades" else clean(bars=bars_of(trades))


def days_with(result, flag):
    return result.days["flags"].list.contains(flag).sum()


forms = pytest.mark.parametrize("form", ["trades", "bars"])
REAL = {
    "minutes at a lower price on heavy volume": brief_crash,
    "three minutes": lambda chance: brief_crash(chance, 500, 3),
    "a reopening in the last minute": reopening,
    "a reopening at exactly 60% less": lambda chance: reopening(chance, 0.6),
    "82% on heavy volume": collapse,
    "82% and a wild market": lambda chance: collapse(chance, size=1, wildness=8),
}


@forms
@pytest.mark.parametrize("event", REAL)
def test_a_real_move_is_kept_without_a_flag(event, form):
    result = cleaned(REAL[event], form)
    assert not result.flags and not removed(result, form)


@forms
@pytest.mark.parametrize(
    ("price", "size", "flag"),
    [
        (0.18, 1, "scale_break"),
        (0.01, 100, "scale_break"),
        (0.1, 10, "scale_break"),
        (1 / 3, 20, "suspect_move"),
    ],
)
def test_a_step_is_in_doubt_if_calm_or_by_a_usual_ratio(price, size, flag, form):
    assert days_with(cleaned(lambda chance: collapse(chance, price, size), form), flag) == TRIALS


@forms
def test_a_halt_does_not_excuse_another_unit(form):
    result = cleaned(lambda chance: reopening(chance, 0.99), form)
    assert result.prices["price"].min() > 50 and days_with(result, "wrong_scale") == TRIALS
    assert result.days["lone_close"].is_null().all()


def test_the_same_dip_on_usual_volume_is_removed_or_in_doubt():
    assert days_with(cleaned(lambda c: brief_crash(c, 1, 3), "bars"), "spike_removed") == TRIALS
    assert days_with(cleaned(lambda c: brief_crash(c, 1, 15), "bars"), "suspect_move") == TRIALS


def test_heavy_volume_does_not_save_a_close_that_no_open_agrees_with():
    is_false = pl.col("time").dt.time() == pl.time(12)
    wrong = {"close": 0.91, "low": 0.91, "volume": 500}
    bars = bars_of(trades_of(day)).with_columns(
        pl.col(name) * pl.when(is_false).then(by).otherwise(1) for name, by in wrong.items()
    )
    assert removed(clean(bars=bars), "bars") == {"S3": TRIALS}


def test_a_quote_from_before_the_halt_does_not_remove_the_reopening():
    trades = trades_of(lambda chance: reopening(chance, 0.6))
    half = pl.when(pl.col("seconds") < 23_340).then(0.005).otherwise(0.5)
    quotes = trades.select("symbol", "time", bid=pl.col("price") - half, ask=pl.col("price") + half)
    result = clean(trades.drop("seconds"), quotes)
    assert "Q3" in removed(result, "quotes") and not removed(result)


@pytest.mark.parametrize("factor", [0.6, 0.3, 1.25])
def test_a_last_price_that_leaps_alone_is_held_back(factor):
    trades = trades_of(lambda chance: scaled(day(chance), SECONDS[-1], price=factor))
    result = clean(bars=bars_of(trades))
    last = trades.group_by("symbol", maintain_order=True).last()["price"]
    np.testing.assert_allclose(result.days["lone_close"], last, atol=1e-6)
    assert sum(removed(result, "bars").values()) == TRIALS


def test_without_its_stale_prints_a_day_has_its_own_variance():
    def with_stale(chance):
        rows = day(chance)
        stale = rows["price"].mean() * 1.001
        return rows | {"stale": np.where(chance.random(len(SECONDS)) < 0.03, stale, rows["price"])}

    def variances(prices):
        return prices.group_by("symbol", maintain_order=True).agg(
            (pl.col("price").log().diff() ** 2).sum()
        )["price"]

    trades = trades_of(with_stale)
    result = clean(trades.select("symbol", "time", "size", price="stale"))
    assert days_with(result, "stale_prints") == TRIALS
    assert (variances(trades.with_columns(price="stale")) > 2 * variances(trades)).all()
    np.testing.assert_allclose(variances(result.prices), variances(trades), rtol=0.05)
