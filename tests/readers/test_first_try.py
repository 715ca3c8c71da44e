"""Files that need no flag, although their names, dates or rows are not the usual ones."""

import numpy as np
import polars as pl
import pytest

from support.bar_files import bars, stamps
from support.layouts import Result, write
from voltick.errors import InputError

OHLC = ["open", "high", "low", "close"]
TIME, DATE = pl.col("timestamp"), pl.col("date")
BARS = bars([at for day in range(1, 6) for at in stamps(f"2021-03-0{day} 09:30", 30, 5)])
DAYS = bars(stamps("2019-01-01", 400, 1440), level=5000, step=0.01).select(
    TIME.dt.date().alias("date"), *OHLC
)


def read(tmp_path, frame, name="QRS.csv", encoding="utf-8", tail="", **options):
    (path := tmp_path / name).write_bytes((frame.write_csv(**options) + tail).encode(encoding))
    return Result(path)


def assert_bars(result, expected=BARS):
    assert result["bars"].select("time", *OHLC).rows() == expected.select(TIME, *OHLC).rows()


def assert_closes(result, expected=DAYS):
    closes = result["imported"].filter(measure="close").select("date", "value")
    assert closes.rows() == expected.select("date", "close").rows()


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("TQBR.QRST_H1.csv", "TQBR.QRST_H1"),
        ("sh600001.csv", "sh600001"),
        ("stock1.csv", "stock1"),
        ("SP_QRS, 5 (1).csv", "QRS"),
        ("CME_MINI_QR1!, 5.csv", "QR1!"),
        ("quotes-QRS-2021-03.csv", "QRS"),
        ("trades_20210301.csv", "ASSET"),
    ],
)
def test_an_unnamed_asset_keeps_what_its_files_share(tmp_path, name, symbol):
    assert set(read(tmp_path, BARS, name)["bars"]["symbol"]) == {symbol}


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%y", "%m/%d/%y", "%y.%m.%d", "%d-%b-%y", "%Y年%m月%d日"]
)
@pytest.mark.parametrize("has_header", [True, False])
def test_dates_show_their_order(tmp_path, spelling, has_header):
    rows = DAYS.with_columns(DATE.dt.strftime(spelling)).rename({"date": "Data"})
    assert_closes(read(tmp_path, rows, include_header=has_header))


@pytest.mark.parametrize("start", ["2010-06-01", "2019-01-01"])
@pytest.mark.parametrize(("spelling", "ahead"), [("{}/%m/%d", -1911), ("%d/%m/{}", 543)])
def test_the_years_of_taiwan_and_thailand(tmp_path, start, spelling, ahead):
    days = DAYS.with_columns(date=pl.Series(stamps(start, 400, 1440)).dt.date())
    written = [day.strftime(spelling.format(day.year + ahead)) for day in days["date"]]
    assert_closes(read(tmp_path, days.with_columns(date=pl.Series(written))), days)


def test_a_name_with_two_tickers_says_which_is_taken(tmp_path):
    assert "symbol XNAS is taken" in str(read(tmp_path, BARS, "XNAS_QRS.csv").warnings)
    assert not read(tmp_path, BARS, "QRS_USD_M5.csv").warnings


def test_the_letters_of_a_bar_beside_dt_are_no_assets(tmp_path):
    assert_bars(read(tmp_path, BARS.select(DT=TIME, O="open", H="high", L="low", C="close")))


def test_a_header_in_the_wrong_order_yields_to_the_rows(tmp_path):
    names = {"high": "close", "low": "high", "close": "low"}
    assert_bars(read(tmp_path, BARS.with_columns(**names)))
    assert_closes(read(tmp_path, DAYS.with_columns(**names)))


def test_a_study_that_repeats_a_bars_names_is_passed_over(tmp_path):
    rows = (",".join(map(str, row[:5])) + ",0,25,-9,22" for row in BARS.rows())
    header = "timestamp,Open,High,Low,Last,Open,High,Low,Close"
    assert_bars(Result(write(tmp_path / "QRS.csv", [header, *rows])))


def test_metatraders_ticks_repeat_neither_a_side_nor_a_trade(tmp_path):
    lines = [
        "<DATE>,<TIME>,<BID>,<ASK>,<LAST>,<FLAGS>",
        "2024.06.03,10:00:00.100,1.1,1.3,0,6",
        "2024.06.03,10:00:01.100,1.2,,0,2",
        "2024.06.03,10:00:02.100,,1.4,0,4",
    ]
    result = Result(write(tmp_path / "QRS.csv", lines))
    assert result["quotes"].select("bid", "ask").rows() == [(1.1, 1.3), (1.2, 1.3), (1.2, 1.4)]
    assert "trades" not in result


@pytest.mark.parametrize("marks", [".,", ",."])
def test_prices_with_grouped_thousands_are_told_without_a_header(tmp_path, marks):
    days, swap = DAYS.with_columns(pl.col(OHLC).round(2)), str.maketrans(",.", marks)
    rows = ([str(day), *(f"{x:,.2f}".translate(swap) for x in bar)] for day, *bar in days.rows())
    assert_closes(Result(write(tmp_path / "QRS.csv", list(map(";".join, rows)))), days)


def test_tickers_prices_side_by_side_need_no_hint(tmp_path):
    wide = BARS.select(TIME, QRS="close", TUV=2 * pl.col("close").reverse())
    trades = read(tmp_path, wide, "prices.csv")["trades"]
    assert trades.filter(symbol="TUV")["price"].to_list() == wide["TUV"].to_list()


def test_a_row_for_each_month_shows_no_order(tmp_path):
    monthly = DAYS.filter(DATE.dt.day() == 1).with_columns(DATE.dt.strftime("%d/%m/%Y"))
    with pytest.raises(InputError, match="day or the month first"):
        read(tmp_path, monthly)


@pytest.mark.parametrize(
    "stamp",
    [
        {"date": "%y%m%d", "time": "%H%M%S"},
        {"date": "%d%m%y", "time": "%-H%M"},
        {"Year": "%Y", "Month": "%-m", "Day": "%-d", "Hour": "%-H", "Minute": "%-M"},
        {"date": "%F", "hour": "%H", "min": "%M", "sec": "%S"},
        {"date": "%Y%m%d %T US/Eastern"},
    ],
)
def test_stamps_in_digits_in_parts_and_with_a_zones_name(tmp_path, stamp):
    parts = (TIME.dt.strftime(spelling).alias(name) for name, spelling in stamp.items())
    assert_bars(result := read(tmp_path, BARS.select(*parts, *OHLC)))
    assert result["bars"]["time_zone"][0] == ("US/Eastern" if len(stamp) == 1 else None)


def test_seconds_since_midnight_are_no_clock(tmp_path):
    seconds = TIME.dt.time().to_physical() // 10**9 + 7200
    with pytest.raises(InputError, match="--time-format seconds"):
        read(tmp_path, BARS.select(*OHLC, date=TIME.dt.date(), time=seconds))


def test_a_daily_table_with_year_month_and_day(tmp_path):
    rows = DAYS.select("close", day=DATE.dt.day(), month=DATE.dt.month(), year=DATE.dt.year())
    assert_closes(result := read(tmp_path, rows))
    assert set(result["imported"]["measure"]) == {"close"}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("日期 开盘价 最高价 最低价 收盘价", "gbk"),
        ("날짜 시가 고가 저가 종가", "cp949"),
        ("日付 始値 高値 安値 終値", "cp932"),
        ("Дата Откр. Макс. Мин. Цена", "cp1251"),
        ("Tarih Açılış Yüksek Düşük Şimdi", "cp1254"),
    ],
)
def test_the_header_shows_language_and_encoding(tmp_path, names, encoding):
    rows = DAYS.rename(dict(zip(DAYS.columns, names.split(), strict=True)))
    assert_closes(read(tmp_path, rows, encoding=encoding))


def test_a_portals_change_in_percent_shows_that_points_group_thousands(tmp_path):
    whole = DAYS.with_columns(pl.col("close").round())
    grouped = pl.Series([f"{close:,.0f}".replace(",", ".") for close in whole["close"]])
    rows = whole.select("date", Último=grouped, Total=pl.lit("1,2M"), Var=pl.lit("0,25%"))
    assert_closes(read(tmp_path, rows), whole)


def volumes_beside(tmp_path, closes, volume, separator=","):
    rows = DAYS.select("date", close=closes, volume=pl.lit(volume))
    imported = read(tmp_path, rows, separator=separator)["imported"]
    assert imported.filter(measure="close").height == DAYS.height
    return set(imported.filter(measure="volume")["value"])


@pytest.mark.parametrize(
    ("mark", "volume", "expected"),
    [
        (".", "2,257,618", {2_257_618}),
        (".", "57,618", {57_618}),
        (".", "22,57,618", {2_257_618}),
        (",", "2.257.618", {2_257_618}),
        (",", "2 257 618", {2_257_618}),
        (",", "57618,0", {57_618}),
        (".", "1.2M", set()),
    ],
)
def test_a_volume_is_kept_however_its_thousands_are_marked(tmp_path, mark, volume, expected):
    closes = pl.col("close").round(2).cast(pl.String).str.replace(".", mark, literal=True)
    assert volumes_beside(tmp_path, closes, volume, ";" if mark == "," else ",") == expected


def test_a_volume_of_an_unknown_decimal_mark_costs_no_file(tmp_path):
    assert volumes_beside(tmp_path, pl.col("close").cast(pl.Int64), "57,618") == set()


def test_of_several_bars_side_by_side_the_mid_prices_are_read(tmp_path):
    sides = {"bid": -0.01, "ask": 0.01, "mid": 0}
    prices = {f"{side}_{p[0]}": pl.col(p) + shift for side, shift in sides.items() for p in OHLC}
    assert_bars(read(tmp_path, BARS.select(TIME, **prices)))


def test_empty_intervals_a_late_last_bar_and_a_signature_refuse_nothing(tmp_path):
    late = bars([*BARS["timestamp"], *stamps("2021-03-05 11:57:12", 1)])
    rows = pl.concat([late.head(-1).upsample("timestamp", every="5m"), late.tail(1)])
    assert_bars(result := read(tmp_path, rows, tail="Downloaded from a vendor"), late)
    assert set(result["bars"]["length"]) == {300} and result["rejects"].height == 1


def test_a_repeated_day_counts_once_and_a_disputed_one_has_a_hint(tmp_path):
    assert_closes(read(tmp_path, pl.concat([DAYS, DAYS.tail(9)])))
    with pytest.raises(InputError, match="--max-rejects 1 "):
        read(tmp_path, pl.concat([DAYS, DAYS.tail(1).with_columns(close=1.0)]))
    assert_closes(Result(tmp_path / "QRS.csv", max_rejects=1), DAYS.head(-1))


def test_a_lone_series_is_a_close_if_only_a_price_moves_so(tmp_path):
    assert_closes(read(tmp_path, DAYS.select("date", SP500="close")))
    wild = np.exp(np.random.default_rng(0).normal(3, 0.3, DAYS.height))
    for name, values in (("smoothed_vol", DAYS["close"]), ("level", wild)):
        rows = DAYS.select("date").with_columns(pl.Series(name, values))
        assert set(read(tmp_path, rows)["imported"]["measure"]) == {f"ext_{name}"}


def test_indicators_with_one_name_are_left_out(tmp_path):
    lines = ["date,close,Plot,Plot", *(f"{day},{close},1,2" for day, *_, close in DAYS.rows())]
    assert_closes(Result(write(tmp_path / "QRS.csv", lines)))


def test_a_line_of_descriptions_is_no_header(tmp_path):
    titles = ",Realized Variance (5-minute),Opening Price,Closing Price"
    header = "DateID,QRS2.rv,QRS2.openprice,QRS2.closeprice"
    rows = (f"{day:%Y%m%d},0.0001,{first},{close}" for day, first, *_, close in DAYS.rows())
    assert_closes(result := Result(write(tmp_path / "a.csv", [titles, header, *rows])))
    assert set(result["imported"]["symbol"]) == {"QRS2"}


@pytest.mark.parametrize("has_one_stamp", [True, False])
def test_serial_numbers_beside_written_stamps_are_no_epochs(tmp_path, has_one_stamp):
    written = ["%F %T"] if has_one_stamp else ["%F", "%T"]
    rows = BARS.select(
        (400_000_000 + 37 * pl.int_range(pl.len())).alias("serial"),
        *(TIME.dt.strftime(spelling).alias(spelling) for spelling in written),
        *OHLC,
    )
    assert_bars(read(tmp_path, rows, include_header=False))


def test_a_return_beside_a_volatility_is_no_second_asset(desk):
    random = np.random.default_rng(0)
    volatility = np.exp(random.normal(-5, 0.3, DAYS.height))
    returns = random.normal(0, volatility)
    rows = DAYS.select("date", QRS_OC=pl.Series(returns), QRS_RK=pl.Series(volatility))
    rows.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert desk.value("SELECT measure FROM summary WHERE symbol = 'QRS'") == "ext_qrs_rk"


def test_a_header_that_is_too_short_for_dated_rows_is_passed_over(tmp_path):
    rows = (",".join(map(str, row)) for row in DAYS.rows())
    result = Result(write(tmp_path / "QRS.csv", ["date,last,vol,id", *rows]))
    assert_closes(result)
    assert "Passed over 1 line" in str(result.warnings)


@pytest.mark.parametrize("spelling", ["%-H%M%S%3f", "%H%M%S"])
def test_times_in_digits_under_an_unknown_name(tmp_path, spelling):
    rows = BARS.select(
        *(pl.col(name).alias(f"p{place}") for place, name in enumerate(OHLC)),
        EntryTime=TIME.dt.strftime(spelling),
        CalendarDate=TIME.dt.strftime("%Y%m%d"),
    )
    assert_bars(read(tmp_path, rows))


def test_days_without_a_header_that_start_with_closes_alone(tmp_path):
    is_early = pl.int_range(pl.len()) < 250
    rows = DAYS.with_columns(pl.when(is_early).then("close").otherwise(n).alias(n) for n in OHLC)
    rows = rows.select(DATE.dt.strftime("%Y.%m.%d"), pl.lit("00:00"), *OHLC, size=1)
    assert_closes(read(tmp_path, rows, include_header=False))


def test_last_bars_under_the_next_date_get_their_own(tmp_path):
    rows = bars([at for day in range(1, 11) for at in stamps(f"2021-03-{day:02} 10:00", 7, 60)])
    assert_bars(read(tmp_path, rows), rows)
    late = rows.with_columns(TIME + pl.duration(days=(TIME.dt.hour() == 16).cast(int)))
    assert_bars(read(tmp_path, late), rows)


def test_a_block_of_titles_that_starts_with_a_known_name(tmp_path):
    titles = ["Security,QRS Index,Unnamed: 2", "Start Date,2019-01-01,", "Period,D,", ",,"]
    changes = DAYS.select("date", "close", change=100 * pl.col("close").pct_change().fill_null(0))
    rows = (",".join(map(str, row)) for row in changes.rows())
    result = Result(write(tmp_path / "QRS.csv", [*titles, "Date,PX_LAST,CHG_PCT_1D", *rows]))
    assert_closes(result)
    assert set(result["imported"]["symbol"]) == {"QRS"}


def test_metatraders_ticks_without_flags_keep_the_other_side(tmp_path):
    lines = [
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>",
        "2021.03.01\t10:00:00.100\t41.0\t41.5\t\t",
        "2021.03.01\t10:00:01.200\t\t42.0\t\t",
        "2021.03.01\t10:00:02.300\t41.5\t\t\t",
    ]
    quotes = Result(write(tmp_path / "QRS.csv", lines))["quotes"]
    assert quotes.select("bid", "ask").rows() == [(41.0, 41.5), (41.0, 42.0), (41.5, 42.0)]
