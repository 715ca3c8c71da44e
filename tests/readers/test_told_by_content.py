"""Tables whose columns, assets and spellings only their content tells."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from support.bar_files import bars, stamps
from support.layouts import Result, write
from voltick.errors import InputError

OHLC = ["open", "high", "low", "close"]
TIME, DATE, CLOSE = pl.col("timestamp"), pl.col("date"), pl.col("close")
BARS = bars([at for day in (15, 16) for at in stamps(f"2021-03-{day} 09:30", 60, 5)])
RANDOM = np.random.default_rng(3)
MOVES = RANDOM.normal(0, 0.01, (3, 200))
DAYS = pl.DataFrame(
    {
        "date": np.busday_offset("2021-01-04", np.arange(200)),
        "close": (1500 * np.exp(MOVES[0].cumsum())).round(2),
        "other": (40 * np.exp(MOVES[1].cumsum())).round(2),
        "count": RANDOM.integers(100, 900, 200),
    }
)


def read(tmp_path, frame, name="QRS.csv", above="", has_header=True, **options):
    (path := tmp_path / name).write_text(above + frame.write_csv(include_header=has_header))
    return Result(path, **options)


def series(result, measure="close"):
    rows = result["imported"].filter(measure=measure).drop_nulls("value")
    return {symbol: own["value"].to_list() for (symbol,), own in rows.group_by("symbol")}


def assert_bars(result):
    assert result["bars"].select("time", *OHLC).rows() == BARS.select(TIME, *OHLC).rows()


SIMPLE = np.expm1(MOVES)


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("Returns", MOVES[0], {}),
        ("retorno", 100 * MOVES[0], {}),
        ("log_return", 100 * MOVES[0], {}),
        ("Adj Close", MOVES[0], {}),
        ("pct_change", SIMPLE[0], {}),
        ("QRS", 100 * SIMPLE[0], {"unit": "simple_percent"}),
    ],
)
def test_a_column_of_returns(tmp_path, name, values, options):
    result = read(tmp_path, DAYS.select(DATE, pl.Series(name, values)), **options)
    assert series(result, "ret_cc") == {"QRS": pytest.approx(MOVES[0])}


def test_a_column_of_returns_for_each_asset(tmp_path):
    coded = pl.Series(100 * SIMPLE[1]).scatter(0, -99.99)
    rows = DAYS.select(DATE, QRS_simple_ret=100 * SIMPLE[0], TUV_simple_ret=coded)
    result = read(tmp_path, rows)
    expected = {"QRS": pytest.approx(MOVES[0]), "TUV": pytest.approx(MOVES[1, 1:])}
    assert series(result, "ret_cc") == expected and "unit simple_percent" in result.warnings


def test_another_series_with_a_sign_is_no_return(tmp_path):
    result = read(tmp_path, DAYS.select(DATE, imbalance=MOVES[0]))
    assert result["imported"]["measure"].unique().to_list() == ["ext_imbalance"]


def test_a_series_that_is_never_negative_is_no_return(tmp_path):
    rows = DAYS.select(DATE, log_return=abs(MOVES[0]))
    with pytest.raises(InputError, match="always positive"):
        read(tmp_path, rows)
    named = read(tmp_path, rows, "realized_volatility.csv")
    assert list(series(named, "ext_volatility").values()) == [pytest.approx(abs(MOVES[0]))]


@pytest.mark.parametrize(
    "columns",
    [
        {"code": 300, "level": CLOSE, "change": MOVES[0]},
        {"cap": CLOSE * 1e7, "PriceUSD": CLOSE, "trades": "count"},
        {"index level": CLOSE, "Volume": "count", "Rate": pl.int_range(pl.len()) // 60 / 4 + 1},
        {"until": DATE.dt.strftime("%d %b %Y"), "EUR in USD": CLOSE},
        {"Last": CLOSE.shift().fill_null(0), "Settle": CLOSE, "Open": CLOSE},
        {"Price": CLOSE + 1, "Close": CLOSE},
        {"series": pl.lit("EQ"), "Close": CLOSE, "value": "count"},
        {"Kapanış(TL)": CLOSE, "a": CLOSE - 30, "b": CLOSE + 30, "mean": CLOSE + 100 * MOVES[2]},
    ],
)
def test_one_assets_price_among_other_columns(tmp_path, columns):
    result = read(tmp_path, DAYS.select(DATE, **columns))
    assert series(result) == {"QRS": DAYS["close"].to_list()}
    assert not result["imported"]["measure"].str.starts_with("ext").any()


def test_rs_name_for_an_adjusted_close_holds_no_ticker(tmp_path):
    result = read(tmp_path, DAYS.select(DATE, CLOSE.alias("Adj.Close")))
    assert series(result, "adj_close") == {"QRS": DAYS["close"].to_list()}


def test_a_price_is_told_by_one_assets_rows(tmp_path):
    rows = DAYS.select(DATE, QRS="close", TUV="other").unpivot(index="date", variable_name="symbol")
    found = series(read(tmp_path, rows.sort("date")))
    assert found == {"QRS": DAYS["close"].to_list(), "TUV": DAYS["other"].to_list()}


LATER = DATE + pl.duration(days=7)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("date,QRS:close,QRS:volume,TUV:close", ["date", "close", "count", "other"]),
        ("date,close_QRS,close_TUV", ["date", "close", "other"]),
        ("date,QRS,TUV,QRS_ret", ["date", "close", "other", pl.Series(MOVES[0])]),
        (",QRS,TUV\nDates,PX_LAST,PX_LAST", ["date", "close", "other"]),
        ("QRS,,TUV,\nDate,PX_LAST,Date,PX_LAST", ["date", "close", LATER, "other"]),
        ("Ticker,QRS,TUV\nDate,,", ["date", "close", "other"]),
        (",Close,Close\n,QRS,TUV", ["date", "close", "other"]),
        ("Date,QRS,Date.1,TUV", ["date", "close", LATER, "other"]),
    ],
)
def test_assets_side_by_side(tmp_path, header, columns):
    rows = DAYS.select(**{str(place): column for place, column in enumerate(columns)})
    result = read(tmp_path, rows, "both.csv", f"{header}\n", has_header=False)
    assert series(result) == {"QRS": DAYS["close"].to_list(), "TUV": DAYS["other"].to_list()}
    delay = timedelta(7 if any(column is LATER for column in columns) else 0)
    assert result["imported"].filter(symbol="TUV")["date"].min() == DAYS["date"][0] + delay


def test_one_assets_prices_are_not_several_assets(tmp_path):
    names = dict(zip(OHLC, ("first_price", "top_price", "low_price", "end_price"), strict=True))
    assert_bars(read(tmp_path, BARS.select(TIME, *OHLC).rename(names)))


def test_assets_that_bound_one_another_make_no_bar(tmp_path):
    wave = 0.03 * np.sin(np.arange(200) / 9)
    factors = {"first": 1 + wave, "top": 1.04, "bottom": 0.96, "second": 1 - wave}
    rows = DAYS.select(DATE, **{name: CLOSE * factor for name, factor in factors.items()})
    rows = rows.with_columns(far=DAYS["other"])
    assert series(read(tmp_path, rows)).keys() == {*factors, "far"}


def test_tickers_that_differ_as_a_bars_names_do(tmp_path):
    rows = DAYS.select(DATE, EWO="close", EWH="other", EWL=CLOSE.reverse(), EWC=CLOSE / 9)
    assert series(read(tmp_path, rows)).keys() == {"EWO", "EWH", "EWL", "EWC"}


def test_a_sheet_for_each_asset(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "both.xlsx") as book:
        pl.DataFrame({"note": ["made up"]}).write_excel(book, "About")
        DAYS.select(DATE, CLOSE).write_excel(book, "QRS")
        DAYS.select(DATE, close="other").write_excel(book, "TUV")
    found = series(Result(tmp_path / "both.xlsx"))
    assert found == {"QRS": DAYS["close"].to_list(), "TUV": DAYS["other"].to_list()}


@pytest.mark.parametrize(
    "spelling",
    [
        "%B %-dth, %Y",
        "%Y-%b-%d",
        "%b %d, %y",
        "%Y %m %d",
        "%d%m%Y",
        "%m%d%Y",
        "%Y/%m/%d (%a)",
        "%s.0",
    ],
)
def test_rare_dates(tmp_path, spelling):
    written = DATE.cast(pl.Datetime).dt.strftime(spelling)
    result = read(tmp_path, DAYS.select(written, CLOSE), has_header=False)
    assert result["imported"].select("date", "value").rows() == DAYS.select(DATE, CLOSE).rows()


@pytest.mark.parametrize("spelling", ["R$ {}", "₹{}", "{} USD"])
def test_rare_currency_signs(tmp_path, spelling):
    result = read(tmp_path, DAYS.select(DATE, price=pl.format(spelling, CLOSE)))
    assert series(result) == {"QRS": DAYS["close"].to_list()}


def test_numbers_grouped_as_in_india(tmp_path):
    path = write(tmp_path / "QRS.csv", ["date,close", '2021-03-17,"1,23,456.50"'])
    assert series(Result(path)) == {"QRS": [123_456.5]}


@pytest.mark.parametrize(
    ("spelling", "halves"),
    [
        ("%Y/%m/%d %p %I:%M:%S", ["上午", "下午"]),
        ("%d/%m/%Y %I:%M:%S %p", ["a. m.", "p. m."]),
        ("%a %b %d %H:%M:%S %Y", ["", ""]),
        ("%H:%M %d/%m/%Y", ["", ""]),
        ("%Y%m%d%H%M%S.0", ["", ""]),
        ("['%Y/%m/%d %H:%M'", ["", ""]),
        ("%Y-%m-%dT%H:%M:%SZ[UTC]", ["", ""]),
    ],
)
def test_rare_stamps(tmp_path, spelling, halves):
    written = TIME.dt.strftime(spelling).str.replace_many(["AM", "PM"], halves)
    assert_bars(read(tmp_path, BARS.with_columns(written)))


@pytest.mark.parametrize("clock", ["%H%M", "%-H%M%S", "%H%M%S%6f"])
def test_bare_times_after_dates_need_no_header(tmp_path, clock):
    rows = BARS.select(TIME.dt.strftime("%Y%m%d"), TIME.dt.strftime(clock).alias("t"), *OHLC)
    assert_bars(read(tmp_path, rows, has_header=False))


def test_an_array_as_numpy_and_pandas_save_it(tmp_path):
    rows = BARS.select(TIME.dt.epoch("ms"), *OHLC)
    np.savetxt(tmp_path / "QRS.csv", rows.to_numpy(), delimiter=",")
    assert_bars(Result(tmp_path / "QRS.csv"))
    assert_bars(read(tmp_path, rows, above="0,1,2,3,4\n", has_header=False))


@pytest.mark.parametrize("clock", ["%H:%M", "%H:%M-23:55"])
def test_a_time_beside_whole_stamps(tmp_path, clock):
    assert_bars(read(tmp_path, BARS.select(*OHLC, date=TIME, time=TIME.dt.strftime(clock))))


@pytest.mark.parametrize("name", ["QRS_15032021.csv", "QRS 03-15-2021.csv", "QRS_15Mar2021.csv"])
def test_a_date_with_its_year_last_in_the_files_name(tmp_path, name):
    found = read(tmp_path, BARS.head(60).with_columns(TIME.dt.strftime("%H:%M")), name)["bars"]
    assert found["time"].to_list() == BARS["timestamp"].head(60).to_list()


@pytest.mark.parametrize("month", ["février", "Februari", "Şub", "февраля"])
def test_a_months_name_in_full_or_in_another_language(tmp_path, month):
    path = write(tmp_path / "QRS.csv", ["date;close", f"17 {month} 2021;41.3"])
    assert str(Result(path)["imported"]["date"].item()) == "2021-02-17"


def test_thai_years_come_first_too(tmp_path):
    written = TIME.dt.strftime("2564%m%d").alias("date"), TIME.dt.strftime("%r").alias("time")
    assert_bars(read(tmp_path, BARS.select(*written, *OHLC)))


def spelled(stamp, early, late):
    return (
        pl.when(stamp.dt.day() <= 12)
        .then(stamp.dt.strftime(early))
        .otherwise(stamp.dt.strftime(late))
    )


@pytest.mark.parametrize("is_sorted", [False, True])
def test_day_and_month_swapped_up_to_the_twelfth(tmp_path, is_sorted):
    rows = DAYS.select(spelled(DATE, "%Y-%d-%m", "%Y-%m-%d"), CLOSE)
    found = read(tmp_path, rows.sort("date") if is_sorted else rows)["imported"]
    assert found.select("date", "value").rows() == DAYS.select(DATE, CLOSE).rows()
    hours = bars([at for day in DAYS["date"][:60] for at in stamps(f"{day} 10:00", 4, 60)])
    swapped = hours.with_columns(spelled(TIME, "%Y-%d-%m %H:%M", "%Y-%m-%d %H:%M"))
    assert read(tmp_path, swapped)["bars"]["time"].to_list() == hours["timestamp"].to_list()


def test_short_and_full_years_in_one_column(tmp_path):
    found = read(tmp_path, DAYS.select(spelled(DATE, "%m-%d-%y", "%m/%d/%Y"), CLOSE))["imported"]
    assert found["date"].to_list() == DAYS["date"].to_list()


def test_whole_stamps_outweigh_a_named_number(tmp_path):
    rows = BARS.select(*OHLC, when=TIME, time=pl.lit("1.62E+12"))
    assert_bars(read(tmp_path, rows))


def test_the_files_name_tells_the_order_of_day_and_month(tmp_path):
    one_day = BARS.head(60).with_columns(TIME - pl.duration(days=14))
    rows = one_day.with_columns(TIME.dt.strftime("%m/%d/%Y %H:%M"))
    found = read(tmp_path, rows, "QRS_20210301_20210310.csv")["bars"]
    assert found["time"].to_list() == one_day["timestamp"].to_list()


def test_bars_beside_quotes_are_bars(tmp_path):
    assert_bars(read(tmp_path, BARS.with_columns(bid=CLOSE - 0.01, ask=CLOSE + 0.01, mid=CLOSE)))


def test_snapshots_with_the_days_open_are_prices(tmp_path):
    rows = BARS.select(TIME, CLOSE, open=CLOSE.first(), high=CLOSE.cum_max(), low=CLOSE.cum_min())
    assert read(tmp_path, rows)["trades"]["price"].to_list() == BARS["close"].to_list()


@pytest.mark.parametrize("has_header", [True, False])
def test_an_order_books_levels_are_no_bar(tmp_path, has_header):
    levels = {"bid_price_2": -2, "bid_price_1": -1, "ask_price_1": 1, "ask_price_2": 2}
    rows = BARS.select(TIME, **{name: CLOSE + away / 100 for name, away in levels.items()})
    quotes = read(tmp_path, rows, has_header=has_header)["quotes"]
    assert quotes.select("bid", "ask").rows() == rows.select("bid_price_1", "ask_price_1").rows()


def test_a_lone_price_with_empty_intervals(tmp_path):
    rows = BARS.select(TIME, level=pl.when(TIME.dt.minute() != 0).then(CLOSE))
    for name in ("price", "close"):
        result = read(tmp_path, rows.rename({"level": name}))
        assert list(result) == ["trades"]
        assert result["trades"]["price"].to_list() == rows["level"].drop_nulls().to_list()
    assert read(tmp_path, BARS.select(TIME, level=CLOSE))["trades"]["price"].equals(BARS["close"])


def test_signs_that_mark_a_rise_or_a_fall(tmp_path):
    whole = BARS.with_columns((pl.col(OHLC) * 100).round().cast(int))
    sign = pl.when(CLOSE.first() > CLOSE).then(pl.lit("-")).otherwise(pl.lit("+"))
    result = read(tmp_path, whole.with_columns(pl.format("{}{}", sign, n).alias(n) for n in OHLC))
    assert result["bars"].select(OHLC).rows() == whole.select(OHLC).rows()


def test_a_ragged_log(tmp_path):
    rows = BARS.select(TIME, CLOSE).rows()
    lines = [f"{time},{price},a,b{',c' * (at % 4 == 0)}" for at, (time, price) in enumerate(rows)]
    result = Result(write(tmp_path / "QRS.csv", ["time,price,note,more", *lines]))
    assert result["trades"].select("time", "price").rows() == rows


def test_prices_that_a_comma_splits_are_no_ragged_log(tmp_path):
    times = enumerate(BARS["timestamp"])
    lines = [f"{time},{970 + at / 3:,.2f},a,b" for at, time in times]
    with pytest.raises(InputError, match="5 fields where 4"):
        Result(write(tmp_path / "QRS.csv", ["time,price,note,more", *lines]))


@pytest.mark.parametrize("bar_stamp", [None, "end"])
@pytest.mark.parametrize("early", [timedelta(seconds=1), timedelta(milliseconds=1)])
def test_bars_that_bear_their_last_instant_start_a_bar_before(tmp_path, early, bar_stamp):
    last_trade = pl.when(pl.int_range(pl.len()) % 7 == 3).then(timedelta(seconds=71))
    written = BARS.with_columns(TIME + timedelta(minutes=5) - last_trade.otherwise(early))
    found = read(tmp_path, written, bar_stamp=bar_stamp)["bars"]
    assert found["time"].to_list() == BARS["timestamp"].to_list()
    assert set(found["length"]) == {300}


def test_excels_days_to_six_decimals_are_whole_seconds(tmp_path):
    days = (TIME.dt.epoch("s") / 86_400 + 25_569).map_elements("{:.6f}".format, pl.String)
    found = read(tmp_path, BARS.with_columns(days), date_format="excel")["bars"]
    assert found["time"].to_list() == BARS["timestamp"].to_list()


def test_a_last_column_without_a_name_shifts_no_other(tmp_path):
    rows = BARS.select(TIME.dt.strftime("%F %T"), *OHLC, spread=3)
    found = read(tmp_path, rows, above="Time,Open,High,Low,Close\n", has_header=False)["bars"]
    assert found.select(OHLC).rows() == BARS.select(OHLC).rows()


def test_a_last_price_and_the_days_low_are_no_quotes(tmp_path):
    rows = BARS.select(TIME.dt.strftime("%F %T"), CLOSE, low=pl.col("low").cum_min() - 0.01)
    with pytest.raises(InputError, match="could be the price"):
        read(tmp_path, rows, has_header=False)
