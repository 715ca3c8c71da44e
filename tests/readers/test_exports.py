"""Files as pandas, R, SAS, Stata, yfinance and the vendors' other products write them."""

import math
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest

from support.layouts import Result, write
from voltick.errors import InputError

OPENING = datetime(2021, 3, 17, 9, 30)
EPOCH_MS = 1_615_987_800_000
UTC_OPENING = datetime(2021, 3, 17, 13, 30)


def read(tmp_path, lines, name="QRS.csv", **options):
    return Result(write(tmp_path / name, lines), **options)


def values(result):
    groups = result["imported"].group_by("symbol", "measure").agg("value")
    return {row[:2]: row[2] for row in groups.rows()}


@pytest.mark.parametrize("index", ["", '"Index"'])
def test_an_index_of_stamps_is_the_time(tmp_path, index):
    lines = [f"{index},price", "2021-03-17 09:30:00,41.25", "2021-03-17 09:30:01,41.5"]
    assert read(tmp_path, lines)["trades"].select("time", "price").row(0) == (OPENING, 41.25)


def test_pandas_writes_its_index_last_in_parquet(tmp_path):
    path = tmp_path / "QRS.parquet"
    stamps = pd.date_range(OPENING, periods=2, freq="s", tz="America/New_York")
    pd.DataFrame({"price": [41.0, 42.0], "size": 1}, stamps).to_parquet(path)
    assert Result(path)["trades"].select("time", "time_zone").row(0) == (UTC_OPENING, "UTC")
    days = pd.date_range("2021-03-17", periods=2, tz="Asia/Tokyo")
    pd.DataFrame({"rv_5m": 1e-4, "bv_5m": 1e-4}, days).to_parquet(path)
    assert Result(path)["imported"]["date"].min() == OPENING.date()


def downloaded(tickers, frequency):
    columns = pd.MultiIndex.from_product([["Close", "High", "Low", "Open"], tickers])
    index = pd.date_range(UTC_OPENING.date(), periods=3, freq=frequency, tz="UTC")
    frame = pd.DataFrame([range(1, len(columns) + 1)] * 3, index, columns, dtype=float)
    name = "Date" if frequency == "D" else "Datetime"
    return frame.rename_axis(index=name, columns=["Price", "Ticker"])


def test_intraday_bars_from_yfinance(tmp_path):
    path = tmp_path / "DOWNLOAD.csv"
    downloaded(["7203.T"], "5min").to_csv(path)
    result = Result(path)
    rows = result["bars"].select("symbol", "length", "close", "open").rows()
    assert list(result) == ["bars"] and rows == [("7203.T", 300, 1, 4)] * 3
    both = downloaded(["QRS", "TUV"], "5min")
    both.to_csv(path)
    assert (
        Result(path)["bars"].select("symbol", "close").rows() == [("QRS", 1)] * 3 + [("TUV", 2)] * 3
    )
    both.stack("Ticker").to_csv(path)
    assert Result(path)["bars"].select("symbol", "close").rows() == [("QRS", 1), ("TUV", 2)] * 3


def test_daily_prices_by_field_and_ticker(tmp_path):
    frame = downloaded(["QRS", "TUV"], "D")
    frame.rename_axis(columns=[None, None]).to_csv(tmp_path / "unlabelled.csv")
    frame.swaplevel(axis=1).to_csv(tmp_path / "by_ticker.csv")
    frame.to_parquet(tmp_path / "tuples.parquet")
    joined = frame.set_axis([f"{ticker}.{field}" for field, ticker in frame.columns], axis=1)
    joined.to_csv(tmp_path / "quantmod.csv", index_label="Index")
    for path in tmp_path.iterdir():
        assert values(Result(path)) == {
            ("QRS", "close"): [1] * 3,
            ("TUV", "close"): [2] * 3,
            ("QRS", "open"): [7] * 3,
            ("TUV", "open"): [8] * 3,
        }, path.name


@pytest.mark.parametrize(
    "lines",
    [
        ["PERMNO;date;PRC;RET", "90001;20210317;-1041,3;0,0121", "90001;20210318;41;C"],
        ["permno,date,prc,ret", '90001.0,17mar2021,"1,041.30",.0121', "90001.0,18mar2021,41,.b"],
        [
            "PERMNO,Names Date,Price or Bid/Ask Average,Returns",
            *("90001,20210317,-1041.3,0.0121", "90001,20210318,41,B"),
        ],
    ],
)
def test_crsp_as_it_is_saved(tmp_path, lines):
    assert values(read(tmp_path, lines)) == {
        ("90001", "close"): [1041.3, 41],
        ("90001", "ret_cc"): [pytest.approx(math.log(1.0121)), None],
    }


def test_only_a_letter_is_a_missing_crsp_return(tmp_path):
    with pytest.raises(InputError, match=r"1\.21%"):
        read(tmp_path, ["PERMNO,date,PRC,RET", "90001,20210317,41.3,1.21%"])


@pytest.mark.parametrize(
    ("days", "pattern"), [(("02JUL46", "17MAR21"), None), (("7/2/46", "3/17/21"), "%m/%d/%y")]
)
def test_two_digit_years_lie_in_the_past(tmp_path, days, pattern):
    result = read(tmp_path, ["date,close", *(f"{day},10" for day in days)], date_format=pattern)
    assert result["imported"]["date"].to_list() == [date(1946, 7, 2), OPENING.date()]


@pytest.mark.parametrize(
    ("stamps", "origin"),
    [
        (("1931592600", "1931592601.5"), "sas"),
        (("1931592600000", "1931592601500"), "sas"),
        (("44272.39583333", "44272.39585069"), "excel"),
    ],
)
def test_stamps_counted_from_other_origins(tmp_path, stamps, origin):
    lines = ["datetime,price", *(f"{stamp},10" for stamp in stamps)]
    rows = read(tmp_path, lines, date_format=origin)["trades"].select("time", "time_zone").rows()
    assert rows == [(OPENING, None), (OPENING.replace(second=1, microsecond=500_000), None)]


@pytest.mark.parametrize(
    ("stamps", "advice"),
    [
        (("4000000000", "4000000001"), "--date-format sas"),
        (("34200.12", "34201.5"), "--time-format seconds"),
        (("80000", "80001"), "--time-format hhmmss"),
    ],
)
def test_the_advice_fits_the_number(tmp_path, stamps, advice):
    with pytest.raises(InputError, match=advice):
        read(tmp_path, ["time,price", *(f"{stamp},10" for stamp in stamps)])


def test_a_ticker_of_two_securities_is_pointed_out(tmp_path):
    lines = ["secid,ticker,date,cp_flag,impl_volatility", "1,QRS,20210317,C,0.2"]
    assert not read(tmp_path, lines).warnings
    lines.append("2,QRS,20210317,C,0.8")
    assert "secid=symbol" in read(tmp_path, lines).warnings
    apart = values(read(tmp_path, lines, columns={"secid": "symbol"}))
    assert (apart["1", "imv_all_mean"], apart["2", "imv_all_mean"]) == ([0.2], [0.8])


def test_polygon_rows_without_a_ticker_keep_their_codes(tmp_path):
    lines = ["conditions,exchange,price,sip_timestamp", f'"[12, 37]",11,41.25,{EPOCH_MS}000000']
    assert read(tmp_path, lines)["trades"].select("venue", "condition").rows() == [("P", "TI")]


@pytest.mark.parametrize(("ticker", "calendar"), [("X:BTC-USD", "24/7"), ("C:EUR-USD", "FX")])
def test_polygon_markets_that_do_not_close(tmp_path, ticker, calendar):
    rows = [f"{ticker},1,1,1,1,{EPOCH_MS + step}000000" for step in (0, 60_000)]
    result = read(tmp_path, ["ticker,open,close,high,low,window_start", *rows])
    assert result.chunks[0].calendar == calendar


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("header", [[], ["open_time,open,high,low,close,volume,close_time,count"]])
def test_binance_klines(tmp_path, header, scale):
    lines = [*header, f"{EPOCH_MS * scale},41,43,40,42,5.5,{(EPOCH_MS + 299_999) * scale},3"]
    bars = read(tmp_path, lines, "QRSUSDT-5m-2021-03-17.csv")["bars"]
    columns = ("time", "time_zone", "length", "open", "high", "low", "close", "volume")
    assert bars.select(columns).rows() == [(UTC_OPENING, "UTC", 300, 41, 43, 40, 42, 5.5)]
    days = read(tmp_path, lines, "QRSUSDT-1d-2021-03.csv")
    assert values(days) == {("QRSUSDT", "open"): [41], ("QRSUSDT", "close"): [42]}
    assert days["imported"]["date"][0] == OPENING.date()


def test_histdata_ticks(tmp_path):
    lines = ["20180319 093000023,1.190110,1.190250,0", "20180319 093001000,1.190120,1.190260,0"]
    result = read(tmp_path, lines, "DAT_ASCII_EURUSD_T_201803.csv")
    row = result["quotes"].select("time", "time_zone", "bid", "ask").row(0)
    assert row == (datetime(2018, 3, 19, 9, 30, 0, 23_000), "America/New_York", 1.19011, 1.19025)
    assert result.chunks[0].calendar == "FX"


def test_lean_hour_bars(tmp_path):
    with zipfile.ZipFile(tmp_path / "qrs.zip", "w") as archive:
        archive.writestr("qrs.csv", "20210317 09:00,410000,430000,400000,420000,5\n")
    bars = Result(tmp_path / "qrs.zip")["bars"]
    assert bars.select("symbol", "time", "length", "open", "close", "volume").rows() == [
        ("QRS", OPENING.replace(minute=0), 3600, 41, 42, 5)
    ]


def test_lean_quote_masks(tmp_path):
    masks = {"1": None, "2": "W", "8": "C", "800": "O", "801": "O", "100000": "H", "20": "N"}
    lines = [f"{time},100000,1,0,0,P,{mask},0" for time, mask in enumerate(masks)]
    quotes = read(tmp_path, lines, "20210317_qrs_Quote_Tick.csv")["quotes"]
    assert quotes["condition"].to_list() == list(masks.values())


@pytest.mark.parametrize(
    ("folder", "price"), [(".", "56100.5"), ("crypto/any/minute/qrs", "56100")]
)
def test_lean_files_of_other_markets_are_refused(tmp_path, folder, price):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    line = ",".join(["60000", *[price] * 4, "2"])
    with pytest.raises(InputError, match="not LEAN's US equities"):
        read(tmp_path / folder, [line], "20210317_qrs_minute_trade.csv")
