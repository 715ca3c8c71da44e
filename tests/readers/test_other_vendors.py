"""Layouts that are easily misread, and files that must be told by their content."""

import gzip
import tomllib

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import voltick
from support.bar_files import bars, stamps
from support.layouts import Result, write
from voltick.errors import InputError

BARS = bars(stamps("2021-03-17 09:30", 60)).with_columns(volume=pl.int_range(60) * 37 % 500 + 1)
OHLC = ["open", "high", "low", "close"]
TAQ = "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE"
LABELS = (
    "Date of trade,Time of Trade or Quote with milliseconds (HHMMSSXXX),Exchange that issued the "
    "trade,"
    "Security symbol root,Security symbol suffix,Trade Sale Condition (up to 4 codes),Volume of "
    "trade,Price of trade"
)
FIXED = "093216295NQRS             000004101000000003000004132000000005R    NN000000000000000062"


def first_row(path, kind, **options):
    row = Result(path, **options)[kind].row(0, named=True)
    return row | {"time": str(row["time"])}


@pytest.mark.parametrize(
    "lines",
    [
        (TAQ, "2021-03-17,2026-12-25 09:32:16.25,N,QRS,,@,100,41.02"),
        (TAQ, "2021-03-17,34336.25,b'N',b'QRS',,b'@',100.0,41.02"),
        (LABELS, "2021-03-17,9:32:16.25,N,QRS,,@,100,41.02"),
    ],
)
def test_wrds_trades_after_pandas_and_sas(tmp_path, lines):
    expected = {
        "symbol": "QRS",
        "time": "2021-03-17 09:32:16.250000",
        "venue": "N",
        "condition": "@",
        "price": 41.02,
    }
    assert first_row(write(tmp_path / "a.csv", lines), "trades").items() >= expected.items()


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            (
                "DATE,TIME_M,EX,SYM_ROOT,BID,ASK,BIDEX,ASKEX",
                "20120316,9:32:16,M,QRS,41.01,41.03,M,M",
            ),
            {"venue": "M", "is_nbbo": False},
        ),
        (
            ("date,time_m,sym_root,price,nbo,nbb", "2021-03-17,09:32:16,QRS,41.02,41.03,41.01"),
            {"is_nbbo": True},
        ),
        (
            ("SYMBOL,DATE,TIME,BB,BO,BBSIZE,BOSIZE", "QRS,20090317,9:32:16,41.01,41.03,3,5"),
            {"is_nbbo": True, "bid_size": 3},
        ),
        (
            (" N03162012", FIXED + "ACRN000004101000000003       P000004103000000005       "),
            {"is_nbbo": True},
        ),
        ((" N03162012", FIXED.replace("4132", "4103") + "BC"), {"is_cancelled": True}),
        (
            (
                "ticker,ask_price,bid_price,conditions,sip_timestamp",
                "QRS,41.03,41.01,20,1615987936295525000",
            ),
            {"condition": "N"},
        ),
        (
            (
                "ticker,ask_exchange,ask_price,bid_price,participant_timestamp",
                "C:EUR-USD,48,41.03,41.01,1615987936295525000",
            ),
            {"time_zone": "UTC"},
        ),
        (
            (
                "#RIC,Date[G],Time[G],Type,Price,Bid Price,Ask Price",
                "QRS.N,17-MAR-2021,13:30:52.685,Quote,,41.01,41.03",
            ),
            {"time_zone": "UTC"},
        ),
        (
            ("Time (EET),Symbol,Bid,Ask", "2021.03.17 13:30:52,QRS,41.01,41.03"),
            {"time_zone": "EET"},
        ),
    ],
)
def test_quotes(tmp_path, lines, expected):
    row = first_row(write(tmp_path / "quotes", lines), "quotes")
    assert row.items() >= (expected | {"bid": 41.01, "ask": 41.03}).items()


def test_polygons_automatic_executions_and_index_values(tmp_path):
    lines = ("ticker,conditions,exchange,price,sip_timestamp", "QRS,3,10,41.02,1174397565948789000")
    assert first_row(write(tmp_path / "a.csv", lines), "trades")["condition"] == "E"
    lines = (
        "ticker,value,timestamp",
        "I:QRS,4102.5,1615987936295525000",
        "I:QRS,4102,1615987937295525000",
    )
    assert first_row(write(tmp_path / "a.csv", lines), "trades")["price"] == 4102.5


def test_databentos_publishers(tmp_path):
    rows = [
        f"{1750165200 + n}000000000,0,{81 if n % 3 == 0 else 82},77,T,41020000000,100,QRS"
        for n in range(3000, 3030)
    ]
    header = "ts_event,rtype,publisher_id,instrument_id,action,price,size,symbol"
    cleaned = voltick.clean_ticks(voltick.read_ticks(write(tmp_path / "a.csv", [header, *rows])))
    assert cleaned.days["venue"].item() == "81"
    eurex = write(tmp_path / "b.csv", [header, rows[0].replace(",81,", ",101,")])
    assert next(voltick.readers.source.open_source(eurex).chunks()).calendar == "XEUR"


def test_notes_on_what_only_the_user_can_know(desk):
    write(
        desk.incoming / "a.csv",
        (TAQ, "2021-03-17,9:32:16,Q,QRST,L,@,100,41.02", "2021-03-16,9:32:16,Q,QRSTL,,@,100,41.02"),
    )
    write(
        desk.incoming / "TWO.csv",
        ("time,BidEx,Bid,AskEx,Ask", "2021-03-17 09:30:00,N,99.99,P,100.01"),
    )
    said = desk.run().err
    assert "`QRST.L,,,QRSTL`" in said and "no venue filter applies" in said


@pytest.mark.parametrize(
    ("name", "symbol", "stamp", "separator"),
    [
        ("EURUSD5.csv", "EURUSD", "%Y.%m.%d,%H:%M", ","),
        ("qrs_1min.txt", "QRS", "%Y%m%d %H%M%S", ";"),
    ],
)
def test_bars_without_a_header(tmp_path, name, symbol, stamp, separator):
    rows = BARS.with_columns(pl.col("timestamp").dt.strftime(stamp))
    rows.write_csv(tmp_path / name, include_header=False, separator=separator, quote_style="never")
    found = Result(tmp_path / name)["bars"]
    assert (
        found["symbol"][0] == symbol and found.select("time", *OHLC, "volume").rows() == BARS.rows()
    )


@given(
    order=st.permutations(range(6)),
    has_header=st.booleans(),
    kind=st.sampled_from(["bars", "trades", "quotes"]),
    unit=st.sampled_from([None, 1, 1000]),
)
def test_a_file_is_read_rightly_or_its_pasted_hint_is(
    tmp_path_factory, order, has_header, kind, unit
):
    truth = {
        "bars": BARS.select(OHLC),
        "trades": BARS.select(price="close", size="volume"),
        "quotes": BARS.select(bid="close", ask=pl.col("close") + 0.25),
    }[kind]
    stamp = pl.col("timestamp")
    seconds = (stamp.dt.time().cast(pl.Int64) // 10**9 * (unit or 1)).alias("time")
    columns = [
        *truth,
        *(
            BARS.select(seconds, date=stamp.dt.date())
            if unit and has_header
            else BARS.select(zeit=stamp)
        ),
    ]
    shuffled = [columns[at] for at in order if at < len(columns)]
    named = [
        c if c.name in ("date", "time") else c.alias(f"spalte_{'abcdef'[at]}")
        for at, c in enumerate(shuffled)
    ]
    path = tmp_path_factory.mktemp("hints") / "QRS.csv"
    pl.DataFrame(named).write_csv(path, include_header=has_header)
    try:
        found = Result(path)
    except InputError as refusal:
        settings = tomllib.loads(refusal.remedy.split("voltick.toml:")[1])["sources"][0]
        found = Result(settings.pop("path"), **settings)
    prices = truth.drop("size", strict=False)
    assert (
        found[kind].select("time", *prices.columns).rows()
        == prices.insert_column(0, BARS["timestamp"]).rows()
    )


def test_a_log_of_orders_gives_its_trades(tmp_path):
    kinds = pl.Series("Record Type", ["ENTER", "TRADE", "AMEND"] * 20)
    BARS.select("timestamp", kinds, price="close").write_csv(path := tmp_path / "ORD.csv")
    assert Result(path)["trades"]["price"].equals(BARS["close"][1::3])
    assert (
        Result(path, where={"record type": "TRADE"})["trades"]["price"].to_list()
        == BARS["close"][1::3].to_list()
    )
    with pytest.raises(InputError, match="no row meets"):
        Result(path, where={"Record Type": "trade"})


def test_other_scripts_and_lines_in_quotation_marks(tmp_path):
    rows = BARS.write_csv(include_header=False, separator="\t").splitlines()
    (path := tmp_path / "QRS.csv").write_bytes(
        "\n".join(["时间\t开盘\t最高\t最低\t收盘\t成交量", *rows, ""]).encode("gbk")
    )
    assert Result(path)["bars"].select(OHLC).equals(BARS.select(OHLC))
    write(path, [f'"{line}"' for line in ("\t".join(BARS.columns), *rows)])
    assert Result(path)["bars"].select(OHLC).equals(BARS.select(OHLC))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 5.0 MAT-file" + b" " * 200, "a MATLAB file"),
        (gzip.compress(gzip.compress(BARS.write_csv().encode())), "compressed twice"),
        (np.random.default_rng(0).bytes(2000), "no text in UTF-8"),
        (bytes(range(32)) * 50, "no text in UTF-8|a binary file"),
        (bytes(2000), "no text in UTF-8|a binary file"),
    ],
    ids=["matlab", "twice", "noise", "controls", "zeros"],
)
def test_binary_bytes_are_never_printed(tmp_path, content, cause):
    (tmp_path / "ticks.dat").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Result(tmp_path / "ticks.dat")


@pytest.mark.parametrize("kind", ["dta", "old dta", "xpt", "rds", "rda"])
def test_files_of_stata_sas_and_r(tmp_path, kind):
    import pyreadstat
    import rdata

    frame = pd.DataFrame(
        {
            "DATE": "2021-03-17",
            "TIME_M": [34336.25, 34337.5],
            "SYM_ROOT": "QRS",
            "PRICE": [41.02, 41.03],
        }
    )
    path = tmp_path / f"a.{kind[-3:]}"
    {
        "dta": lambda: frame.to_stata(path, version=118),
        "old dta": lambda: frame.to_stata(path, version=114),
        "xpt": lambda: pyreadstat.write_xport(frame, str(path), file_format_version=5),
        "rds": lambda: rdata.write_rds(path, frame.astype({"DATE": object, "SYM_ROOT": object})),
        "rda": lambda: rdata.write_rda(
            path, {"trades": frame.astype({"DATE": object, "SYM_ROOT": object})}
        ),
    }[kind]()
    assert (
        first_row(path, "trades").items()
        >= {"symbol": "QRS", "time": "2021-03-17 09:32:16.250000", "price": 41.02}.items()
    )
