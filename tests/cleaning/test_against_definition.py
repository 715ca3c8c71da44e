"""The array code against a row-by-row reading of the rules in exact fractions."""

from collections import Counter, defaultdict
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from statistics import median

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.cleaning_cases import NYSE, clean
from voltick.cleaning.outliers import is_typical
from voltick.cleaning.trace import trace_day
from voltick.numerics.segments import Segments
from voltick.settings.cleaning import CleaningSettings

# Around the start of daylight saving time, with a Saturday.
DATES = [date(2021, 3, 12), date(2021, 3, 13), date(2021, 3, 15)]
PARTS = ("trades", "quotes", "steps", "days", "prices")


def typical(values, floor, half=25, multiple=10):
    if len(values) <= 10:
        return [True] * len(values)
    verdicts = []
    for row, value in enumerate(values):
        window = values[max(row - half, 0) : row] + values[row + 1 : row + 1 + half]
        centre = median(window)
        deviation = max(sum(abs(other - centre) for other in window), len(window) * floor)
        verdicts.append(len(window) * abs(value - centre) <= multiple * deviation)
    return verdicts


def by_stamp(rows, *names):
    stamps = defaultdict(list)
    for row in rows:
        stamps[row["time"]].append(row)
    return [
        (stamp, *(median(Fraction(str(row[name])) for row in stamps[stamp]) for name in names))
        for stamp in sorted(stamps)
    ]


def cleaned_by_hand(trades, quotes):
    def is_open(row):
        return row["time"].weekday() < 5 and time(9, 30) <= row["time"].time() <= time(16)

    trades = [row for row in trades if is_open(row) and row["price"] > 0]
    trades = [row for row in trades if row["condition"] != "Z" and not row["correction"]]
    shares = Counter()
    for row in trades:
        shares[row["venue"]] += row["size"]
    venue = max(shares, key=shares.get, default=None)
    quotes = [row for row in quotes if is_open(row) and row["bid"] > 0 and row["venue"] == venue]
    quotes = [quote for quote in by_stamp(quotes, "bid", "ask") if quote[2] >= quote[1]]
    usual = median([ask - bid for _, bid, ask in quotes] or [0])
    quotes = [quote for quote in quotes if not usual or quote[2] - quote[1] <= 50 * usual]
    verdicts = typical([(bid + ask) / 2 for _, bid, ask in quotes], Fraction(1, 200))
    quotes = [quote for quote, stays in zip(quotes, verdicts, strict=True) if stays]

    def is_near(stamp, price):
        earlier = [(bid, ask) for at, bid, ask in quotes if at <= stamp][-1:]
        return all(2 * bid - ask <= price <= 2 * ask - bid for bid, ask in earlier)

    trades = by_stamp([row for row in trades if row["venue"] == venue], "price")
    verdicts = [is_near(*trade) for trade in trades]
    if not quotes:
        verdicts = typical([price for _, price in trades], Fraction(1, 200))
    return [trade for trade, stays in zip(trades, verdicts, strict=True) if stays], quotes


def random_day(chance, symbol, day, count):
    def rarely(usual, odd):
        return np.where(chance.random(count) < 0.04, odd, usual)

    minutes = np.sort(chance.integers(0, 210, count)) * 2
    cents = (
        2000 + np.cumsum(chance.integers(-1, 2, count)) + rarely(0, chance.integers(0, 60, count))
    )
    start = datetime.combine(day, time(9, 20))
    return pl.DataFrame(
        {
            "symbol": symbol,
            "time": [start + timedelta(minutes=int(minute)) for minute in minutes],
            "price": rarely(cents, 0) / 100,
            "size": chance.random(count),
            "bid": rarely(cents - 2, 0) / 100,
            "ask": rarely(cents + 2, cents + chance.choice([-9, 300], count)) / 100,
            "venue": chance.choice(["N", "P"], count, p=chance.permutation([0.2, 0.8])),
            "condition": rarely("F", "Z"),
            "correction": rarely(0, 1),
        }
    )


@pytest.fixture(scope="module")
def market_data():
    chance = np.random.default_rng(1)
    sizes = {"A": (150, 250), "B": (14, 30), "C": (200, 0), "D": (60, 9), "É": (250, 150)}
    trades, quotes = (
        pl.concat(
            random_day(chance, symbol, day, counts[kind])
            for symbol, counts in sizes.items()
            for day in DATES
            if counts[kind]
        )
        for kind in (0, 1)
    )
    return trades.drop("bid", "ask"), quotes.select("symbol", "time", "bid", "ask", "venue")


def one_day(frame, symbol, day):
    return frame.filter(pl.col("symbol") == symbol, pl.col("time").dt.date() == day)


def test_a_batch_equals_each_day_cleaned_by_hand(market_data):
    cleaned = clean(*market_data)
    active = cleaned.steps.filter(pl.col("rows_removed") > 0)
    assert active.select("kind", "step").n_unique() == 14
    for symbol, day in cleaned.days.select("symbol", "date").iter_rows():
        expected = cleaned_by_hand(*(one_day(rows, symbol, day).to_dicts() for rows in market_data))
        found = (cleaned.trades.drop("size"), cleaned.quotes)
        for frame, rows in zip(found, expected, strict=True):
            kept = one_day(frame, symbol, day).drop("symbol", "date", "time_utc").rows()
            assert kept == [(stamp, *map(float, values)) for stamp, *values in rows]


def test_row_order_and_clocks_change_nothing(market_data):
    def scrambled(frame):
        utc = pl.col("time").dt.replace_time_zone("America/New_York").dt.convert_time_zone("UTC")
        in_utc = frame[::2].with_columns(utc.dt.replace_time_zone(None), time_zone=pl.lit("UTC"))
        return pl.concat([in_utc, frame[1::2]], how="diagonal").sample(
            fraction=1, shuffle=True, seed=2
        )

    plain, mixed = clean(*market_data), clean(*map(scrambled, market_data))
    for part in PARTS:
        # That column tells of the clock that the rows came on.
        both = (getattr(one, part).drop("clock_ahead", strict=False) for one in (plain, mixed))
        assert_frame_equal(*both, rel_tol=1e-14, abs_tol=0)


def test_only_gives_those_days_of_the_whole(market_data):
    only = pl.DataFrame({"symbol": ["É", "B", "NONE"], "date": [DATES[0], DATES[2], DATES[0]]})
    whole, some = clean(*market_data), clean(*market_data, only=only)
    assert some.days.height == 2
    for part in PARTS:
        expected = getattr(whole, part).join(
            only, ["symbol", "date"], "semi", maintain_order="left"
        )
        assert_frame_equal(getattr(some, part), expected, check_exact=True)


@pytest.mark.parametrize("symbol", ["A", "C", "NONE"])
@pytest.mark.parametrize("day", DATES)
def test_the_trace_agrees_with_the_counts(market_data, symbol, day):
    trades, quotes = market_data
    cleaned = clean(trades, quotes)
    trace = trace_day(
        trades=trades.reverse(),
        quotes=quotes,
        market=NYSE,
        settings=CleaningSettings(),
        symbol=symbol,
        day=day,
    )
    steps = cleaned.steps.filter(symbol=symbol, date=day, kind="trades")
    counted = Counter(dict(steps.select("step", "rows_removed").iter_rows()))
    assert trace.trades.height == one_day(trades, symbol, day).height
    for step in ("P1", "P2", "P3", "T1", "T2"):
        assert trace.trades.filter(removed_by=step).height == counted[step]
    assert trace.trades.filter(removed_by="T4")["time"].n_unique() == counted["T4"]
    survivors = trace.trades.filter(pl.col("removed_by").is_null())
    medians = survivors.group_by("time", maintain_order=True).agg(pl.col("price").median())
    assert_frame_equal(medians, one_day(cleaned.trades, symbol, day).select("time", "price"))
    assert_frame_equal(trace.clean_trades, one_day(cleaned.trades, symbol, day))
    assert_frame_equal(trace.clean_quotes, one_day(cleaned.quotes, symbol, day))


@pytest.mark.parametrize(("window", "multiple"), [(50, 10), (50, 2), (4, 1), (10, 3.5)])
@pytest.mark.parametrize("floor", [0, 2])
def test_the_outlier_shortcut_never_changes_a_verdict(window, multiple, floor):
    chance = np.random.default_rng(3)
    bounds = np.cumsum([0, 900, 0, 11, 10, 51, 52, 700])
    moves = chance.integers(-2, 3, bounds[-1]) * (chance.random(bounds[-1]) < 0.3)
    values = 5000 + np.cumsum(moves) + np.round(chance.standard_t(1.2, bounds[-1]) * 2) / 4
    expected = [
        verdict
        for day in np.split(values, bounds[1:-1])
        for verdict in typical(day.tolist(), floor, window // 2, multiple)
    ]
    days, floors = Segments(np.diff(bounds)), np.full(7, float(floor))
    found = is_typical(values, days, floors, window=window, multiple=multiple)
    assert found.tolist() == expected
    assert 0 < sum(expected) < len(expected)


def test_an_absurd_price_is_removed_and_harms_no_other():
    values = np.full(100_000, 5000.0)
    values[[40_000, 90_000]] = [1e30, 5100]
    kept = is_typical(values, Segments(np.array([len(values)])), np.ones(1), window=50, multiple=10)
    assert np.flatnonzero(~kept).tolist() == [40_000, 90_000]
