"""Intraday files in which a column, a repeated stamp or an odd row changes what the rows mean."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from support.layouts import Result
from voltick.errors import InputError
from voltick.readers import limits

OHLC = ["open", "high", "low", "close"]
TIME = pl.col("time")
SUMMED = (pl.first("open"), pl.max("high"), pl.min("low"), pl.last("close"), pl.sum("volume"))


def walk(level=40.0, days=4, a_day=78, minutes=5, start=570, move=0.001, seed=0):
    random, count = np.random.default_rng(seed), days * a_day
    path = (level * np.exp(random.normal(0, move / 2, 4 * count + 1).cumsum())).round(3)
    parts = np.lib.stride_tricks.sliding_window_view(path, 5)[::4]
    first = datetime(2022, 2, 14) + timedelta(minutes=start)
    times = [first + timedelta(n // a_day, minutes=n % a_day * minutes) for n in range(count)]
    columns = (times, parts[:, 0], parts.max(1), parts.min(1), parts[:, 4])
    return pl.DataFrame(dict(zip(["time", *OHLC], columns, strict=True))).with_columns(
        volume=random.integers(100, 900, count)
    )


def read(tmp_path, rows, name="QRS.csv", header=True, **options):
    rows.write_csv(tmp_path / name, datetime_format="%F %T", include_header=header)
    return Result(tmp_path / name, **options)


def same(found, truth):
    columns = ["time", *OHLC, "volume"]
    return found.sort("time").select(columns).rows() == truth.select(columns).rows()


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(limits, "BATCH_ROWS", 50)


@pytest.mark.parametrize("codes", [("QRS", "TUV"), ("600001", "600002"), ("Alpha AG", "Beta AG")])
@pytest.mark.parametrize("order", ["papier", "time"])
def test_a_column_of_any_name_tells_assets_apart(tmp_path, small_batches, codes, order):
    truth = {code: walk(seed=seed) for seed, code in enumerate(codes)}
    rows = pl.concat(own.with_columns(papier=pl.lit(code)) for code, own in truth.items())
    found = read(tmp_path, rows.sort(order, maintain_order=True), "DAX_5min.csv")["bars"]
    assert all(same(found.filter(symbol=code), own) for code, own in truth.items())


def test_trades_are_split_by_a_column_only_if_it_has_its_own_prices(tmp_path):
    trades = walk().select("time", price="close", k=pl.Series(["XA", "XB"] * 156))
    assert set(read(tmp_path, trades)["trades"]["symbol"]) == {"QRS"}
    two = trades.with_columns(pl.col("price") * pl.Series([1, 2] * 156))
    assert set(read(tmp_path, two)["trades"]["symbol"]) == {"XA", "XB"}


def test_months_of_delivery_are_contracts_of_one_asset(tmp_path):
    rows = pl.concat(walk(seed=n).with_columns(k=pl.lit(f"ES{'HM'[n]}2")) for n in (0, 1))
    found = read(tmp_path, rows, "ES.csv")["bars"]
    assert set(found.select("symbol", "contract").rows()) == {("ES", "ESH2"), ("ES", "ESM2")}


@pytest.mark.parametrize("name", ["QRS.csv", "QRS_2022-02-17.csv"])
def test_dates_under_a_foreign_name(tmp_path, name):
    rows = walk().with_columns(TIME.dt.strftime("%T"), Data=TIME.dt.strftime("%d/%m/%Y"))
    assert same(read(tmp_path, rows.reverse(), name)["bars"], walk())


def test_closes_that_differ_under_one_stamp_are_refused(tmp_path):
    with pytest.raises(InputError, match="share their stamps and differ"):
        read(tmp_path, pl.concat([walk(), walk(41)]).select("time", "close"))


def test_assets_in_turn_under_names_in_another_script(tmp_path):
    rows = pl.concat(walk(40 + 30 * n).with_columns(k=pl.lit(f"QR{n}")) for n in (0, 1)).sort(
        "time"
    )
    rows.columns = ["Время", "Откр", "Макс", "Мин", "Закр", "Объем", "Бумага"]
    assert same(read(tmp_path, rows)["bars"].filter(symbol="QR0"), walk())


@pytest.mark.parametrize("spelling", ["%H%M", "%H%M%S"])
def test_times_from_midnight_without_leading_zeros(tmp_path, spelling):
    bars = walk(days=1, a_day=200, minutes=1, start=0)
    rows = bars.with_columns(TIME.dt.strftime(spelling).cast(pl.Int64), date=TIME.dt.date())
    assert same(read(tmp_path, rows, time_format="hhmmss")["bars"], bars)
    assert same(read(tmp_path, rows)["bars"], bars)


@pytest.mark.parametrize("is_reversed", [False, True])
def test_open_and_close_are_told_from_a_mean_price_in_either_order(tmp_path, is_reversed):
    rows = walk().select("time", pl.mean_horizontal(OHLC).alias("mean"), *OHLC, "volume")
    rows.columns = ["time", "media", "abertura", "max", "min", "fechamento", "volume"]
    assert same(read(tmp_path, rows.reverse() if is_reversed else rows)["bars"], walk())


def test_a_whole_price_is_no_count_of_days(tmp_path):
    rows = walk(days=1).select(TIME.dt.strftime("%T"), price="close", future=26_166.0)
    assert read(tmp_path, rows, "QRS_2022-02-14.csv")["trades"]["time"].equals(walk(days=1)["time"])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %R", "%m/%d/%Y %R"])
def test_consecutive_days_show_the_order_of_day_and_month(tmp_path, spelling):
    bars = walk().with_columns(TIME - timedelta(7))
    assert same(read(tmp_path, bars.with_columns(TIME.dt.strftime(spelling)))["bars"], bars)


def test_days_in_six_digits_are_no_assets(tmp_path):
    rows = walk().with_columns(TIME.dt.strftime("%T"), k=TIME.dt.strftime("%y%m%d"))
    with pytest.raises(InputError, match="'k' tells them apart"):
        read(tmp_path, rows, "QRS_2022-02-17.csv")
    assert same(read(tmp_path, rows, columns={"k": "date"}, date_format="%y%m%d")["bars"], walk())


def test_a_later_file_completes_the_last_bar_of_an_earlier_one(desk):
    bars = walk(days=1)
    unfinished = bars[40].with_columns(**dict.fromkeys(OHLC, "open"), volume=pl.lit(1, pl.Int64))
    read(desk.incoming, pl.concat([bars[:40], unfinished]), "QRS_noon.csv")
    read(desk.incoming, bars[35:], "QRS_evening.csv")
    desk.run()
    truth = (np.diff(np.log([bars["open"][0], *bars["close"]])) ** 2).sum()
    assert desk.value("SELECT rv_5m FROM daily") == pytest.approx(truth)


def test_bars_that_differ_are_refused_with_the_column_that_tells_them_apart(tmp_path):
    rows = pl.concat([walk().with_columns(k=pl.lit("BID")), walk(41).with_columns(k=pl.lit("ASK"))])
    with pytest.raises(InputError, match=r"(?s)'k' tells them apart.*k=ASK\n.*k=BID"):
        read(tmp_path, rows)
    assert same(read(tmp_path, rows, where={"k": "BID"})["bars"], walk())
    with pytest.raises(InputError, match="line 314: 624 bars share their stamps and differ"):
        read(tmp_path, rows.drop("k"))
    with pytest.raises(InputError, match="--max-rejects 4"):
        read(tmp_path, pl.concat([walk(), walk(41)[:1]]))


def test_copies_unfinished_bars_and_the_hour_that_occurs_twice_refuse_nothing(tmp_path):
    unfinished = walk()[9].with_columns(**dict.fromkeys(OHLC, "open"), volume=pl.lit(1, pl.Int64))
    assert "unfinished" in read(tmp_path, pl.concat([unfinished, walk(), walk()[:5]])).warnings
    night = walk(days=1, a_day=24, start=60).with_columns(
        time=pl.datetime(2022, 11, 6, 1, TIME.dt.minute())
    )
    assert read(tmp_path, night)["bars"].height == 24


@pytest.mark.parametrize("minute", [0, 570, 720, 960])
@pytest.mark.parametrize("scale", [1, 0])
def test_a_days_bar_is_left_out(tmp_path, minute, scale):
    bars = walk().with_columns(pl.col("volume") * scale)
    days = bars.group_by(TIME.dt.truncate("1d") + timedelta(minutes=minute)).agg(SUMMED)
    assert same(read(tmp_path, pl.concat([bars, days]).sort("time"))["bars"], bars)


def test_wide_and_heavy_bars_of_a_real_market_stay(tmp_path):
    is_open = TIME.dt.time() == pl.time(9, 30)
    extremes = {"high": pl.max("high"), "low": pl.min("low"), "volume": pl.sum("volume")}
    bars = walk(days=60).with_columns(
        pl.when(is_open).then(value.over(TIME.dt.date())).otherwise(name)
        for name, value in extremes.items()
    )
    assert same(read(tmp_path, bars)["bars"], bars)


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_running_total_becomes_each_rows_volume(tmp_path, small_batches, is_reversed):
    own = pl.concat(walk(seed=n).with_columns(symbol=pl.lit("AB"[n])) for n in (0, 1))
    own = own.select("time", "symbol", "volume", last="close").sort("time", "symbol")
    totals = own.with_columns(pl.col("volume").cum_sum().over("symbol", TIME.dt.date()))
    for rows in (totals, own):
        found = read(tmp_path, rows.reverse() if is_reversed else rows)["trades"]
        assert found.sort("time", "symbol")["size"].to_list() == own["volume"].to_list()


@pytest.mark.parametrize("stamp", ["%F %I-%p", "%F %H", "%F_%H-%M-%S"])
def test_hours_without_a_colon(tmp_path, stamp):
    bars = walk(a_day=24, minutes=60, start=0)
    text = bars.with_columns(TIME.dt.strftime(stamp)).rename({"time": "Date"}).write_csv()
    (tmp_path / "QRS.csv").write_text(f"All times are UTC\n{text}")
    found = Result(tmp_path / "QRS.csv")["bars"]
    assert same(found, bars) and found["time_zone"][0] == "UTC"


def test_volatile_bars_without_a_header(tmp_path):
    bars = walk(a_day=24, minutes=60, start=0, move=0.04)
    assert same(read(tmp_path, bars.with_columns(TIME.dt.epoch("s")), header=False)["bars"], bars)


def test_rows_that_start_at_midnight_are_no_daily_table(tmp_path):
    bars = walk(days=1, a_day=3, start=0)
    many = bars.join(pl.DataFrame({"symbol": [f"S{n}" for n in range(120)]}), how="cross")
    assert read(tmp_path, many.sort("time"))["bars"].height == 360
    bars = walk(a_day=24, minutes=60, start=0)
    bare = bars.with_columns(TIME.dt.strftime("%F %T").str.strip_suffix(" 00:00:00"))
    assert same(read(tmp_path, bare)["bars"], bars)


@pytest.mark.parametrize(
    ("name", "symbol", "calendar"),
    [
        ("DAT_NT_EURCZK_T_LAST_202202.csv", "EURCZK", "FX"),
        ("SOMEBROKER_EUR_USD_M5.csv", "EURUSD", "FX"),
        ("Kraken_BTCUSD_5.csv", "BTCUSD", None),
        ("NASDAQ_QRS, 5.csv", "QRS", None),
        ("NASDAQ_ticks.csv", "NASDAQ", None),
        ("my_download.csv", "my_download", None),
        ("7203.T_5min.csv", "7203.T", None),
    ],
)
def test_a_vendors_name_is_no_symbol(tmp_path, name, symbol, calendar):
    rows = walk().select(TIME.dt.strftime("%Y%m%d %H%M%S"), "close", volume=0)
    chunk = read(tmp_path, rows, name, header=False).chunks[0]
    assert (chunk.rows["symbol"][0], chunk.calendar) == (symbol, calendar)
    assert chunk.rows["price"].to_list() == walk()["close"].to_list()


@pytest.mark.parametrize("kinds", [("Abschluss", "Geld", "Brief"), ("T", "B", "A")])
def test_record_types_in_other_words(tmp_path, kinds):
    rows = walk().select("time", price="close", art=pl.Series(kinds * 104))
    assert read(tmp_path, rows)["trades"]["price"].equals(rows["price"][::3])


def test_a_last_name_that_no_row_fills(tmp_path):
    text = walk().write_csv(datetime_format="%F %T").replace("volume", "volume,hour_of_day")
    (tmp_path / "QRS.csv").write_text(text)
    assert same(Result(tmp_path / "QRS.csv")["bars"], walk())


def test_a_last_price_is_the_close_of_a_bar_but_not_of_a_snapshot(tmp_path):
    truth = walk()
    named = truth.rename({"close": "LAST_PRICE"})
    assert same(read(tmp_path, named)["bars"], truth)
    snapshots = named.with_columns(pl.col("open").first().over(TIME.dt.date()))
    assert read(tmp_path, snapshots)["trades"]["price"].to_list() == truth["close"].to_list()
