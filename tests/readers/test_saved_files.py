"""Files as people save them give what the clean file gives, or a message with the remedy."""

import bz2
import gzip
import lzma
import re
import tomllib
import zipfile
from datetime import datetime

import polars as pl
import pytest
import zstandard
from polars.testing import assert_frame_equal

from support.layouts import Result, write
from voltick.errors import InputError
from voltick.settings.source import Source

HEADER = "DT,SYMBOL,COND,SIZE,PRICE"
ROWS = [f"2021-03-17 {9 + n // 4:02}:3{n % 4}:07.25,QRS,F,{1200 + n},{10 + n}.5" for n in range(20)]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


def inserted(extra):
    return "\n".join([HEADER, *ROWS[:7], extra, *ROWS[7:]]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".5", ",5")


SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252 title": ("Börse\n" + CLEAN).encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": european(CLEAN),
    "thousands points": european(CLEAN).replace("F;1", "F;1."),
    "thousands commas": re.sub(r"F,1(\d+)", r'F,"1,\1"', CLEAN),
    "blanks after commas": CLEAN.replace(",", ", "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted with blanks": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "lower case header": CLEAN.replace(HEADER, HEADER.lower()),
    "titles": "Trades of QRS,,,,\nExported,2021-03-18\n\n" + CLEAN,
    "sep line": "sep=,\n" + CLEAN,
    "empty rows": inserted("\n   \n,,,,") + "\n\n",
    "repeated header": inserted("\ufeff" + HEADER),
    "index column": each_line(lambda line: ("," if line == HEADER else "4,") + line),
    "row names": each_line(lambda line: ("" if line == HEADER else "4,") + line),
    "trailing commas on rows": each_line(lambda line: line + ("" if line == HEADER else ",")),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "iso T": CLEAN.replace("17 ", "17T"),
    "day first": CLEAN.replace("2021-03-17", "17/03/2021"),
    "month first": CLEAN.replace("2021-03-17", "3/17/2021"),
    "month name": CLEAN.replace("2021-03-17", "17-Mar-21"),
    "sas": CLEAN.replace("2021-03-17 ", "17MAR2021:"),
    "compact": CLEAN.replace("-", "").replace(":", "").replace(".25", "250"),
    "twelve hours": re.sub(
        r" (\d\d)(:\S+?),",
        lambda m: f" {(int(m[1]) - 1) % 12 + 1}{m[2]} {'AP'[int(m[1]) >= 12]}M,",
        CLEAN,
    ),
    "date and time apart": CLEAN.replace("DT", "Date,Time").replace("17 ", "17,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzip members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "two zstd frames": b"".join(zstandard.compress(t.encode()) for t in (CLEAN[:99], CLEAN[99:])),
}


def read(tmp_path, content, **options):
    path = tmp_path / "ticks.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Result(path, **options)


@pytest.fixture
def clean(tmp_path):
    rows = read(tmp_path, CLEAN)["trades"]
    first = ("QRS", datetime(2021, 3, 17, 9, 30, 7, 250_000), 10.5, 1200, "F")
    assert rows.select("symbol", "time", "price", "size", "condition").row(0) == first
    return rows


@pytest.mark.parametrize("way", SAVED)
def test_same_result_as_the_clean_file(tmp_path, clean, way):
    result = read(tmp_path, SAVED[way])
    assert list(result) == ["trades"]
    assert_frame_equal(result["trades"], clean, check_exact=True)


def test_entries_of_a_zip_follow_each_other(tmp_path, clean):
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Trades of one day")
        archive.writestr("b.csv.gz", gzip.compress("\n".join([HEADER, *ROWS[9:]]).encode()))
        archive.writestr("a.csv", "\n".join([HEADER, *ROWS[:9]]))
    assert_frame_equal(Result(tmp_path / "all.zip")["trades"], clean)


@pytest.mark.parametrize(
    "writer", ["write_parquet", "write_ipc", "write_ipc_stream", "write_excel"]
)
def test_binary_tables(tmp_path, clean, writer):
    frame = clean.select(
        pl.col("time").dt.cast_time_unit("ms"),
        pl.col("symbol").cast(pl.Categorical),
        pl.col("price").cast(pl.Float32),
        pl.col("size").cast(pl.UInt16),
        "condition",
        pl.col("correction").alias("corr"),
    )
    getattr(frame, writer)(tmp_path / "ticks.xlsx")
    assert_frame_equal(Result(tmp_path / "ticks.xlsx")["trades"], clean)


def test_offsets_epochs_and_zoned_columns_are_utc(tmp_path, clean):
    utc = clean["time"].dt.offset_by("4h")
    for divisor in (1, 10**3, 10**6):
        text = pl.DataFrame({"ts": utc.to_physical() // divisor, "price": 1}).write_csv()
        rows = read(tmp_path, text, symbol="QRS", timezone="Asia/Tokyo")["trades"]
        assert rows["time"].equals(utc) and rows["time_zone"][0] == "UTC"
    rows = read(tmp_path, CLEAN.replace(".25", ".25-04:00"))["trades"]
    assert rows["time"].equals(utc) and rows["time_zone"][0] == "UTC"
    zoned = clean.with_columns(pl.col("time").dt.replace_time_zone("America/New_York"))
    zoned.write_parquet(tmp_path / "zoned.parquet")
    assert Result(tmp_path / "zoned.parquet")["trades"]["time"].equals(utc)


def test_a_clock_without_a_zone_stays_open_unless_it_is_named(tmp_path):
    text = CLEAN.replace("DT", "time")
    assert read(tmp_path, text)["trades"]["time_zone"][0] is None
    stated = read(tmp_path, text, timezone="UTC")
    assert not stated.warnings and stated["trades"]["time_zone"][0] == "UTC"


def test_file_order_is_kept(tmp_path, clean):
    assert_frame_equal(read(tmp_path, "\n".join([HEADER, *ROWS[::-1]]))["trades"], clean.reverse())


@pytest.mark.parametrize(
    ("text", "cause", "flag"),
    [
        (
            CLEAN.replace("PRICE", "KURS").replace("COND", "EX"),
            "as the price",
            "--column KURS=price",
        ),
        (european(CLEAN).replace(",5", ",500"), "decimals or thousands", "--decimal"),
        (re.sub(r":3\d:07.25", ":30", CLEAN), "seconds were cut off", "--time-format clock"),
        (
            re.sub(r" \d+:(\d+):07", r",342\1", CLEAN).replace("DT", "date,time"),
            "unknown kind",
            "--time-format",
        ),
        ("date,Rate,Jobs\n2021-03-17,0.2,300\n", "assets or measures", "--layout measures"),
    ],
)
def test_the_printed_settings_settle_an_ambiguous_file(tmp_path, text, cause, flag):
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, text)
    advice, pasted = refusal.value.remedy.split("voltick.toml:")
    assert flag in advice
    source = Source(**tomllib.loads(pasted)["sources"][0])
    assert "rejects" not in Result(
        source.path, **source.model_dump(exclude={"path"}, exclude_unset=True)
    )


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        (CLEAN.replace("2021-03-17", "03/04/2021"), ["%d/%m/%Y", "%m/%d/%Y"]),
        (CLEAN.replace("2021-03-17", "03/04/21"), ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d"]),
        ("date,rv_5m\n2021-03-17,1.2\n", ["daily_percent", "annual_volatility", "percent_squared"]),
    ],
)
def test_a_hint_picks_none_of_several_values(tmp_path, text, choices):
    with pytest.raises(InputError, match="does not show which of these") as refusal:
        read(tmp_path, text)
    assert [line.split()[-1] for line in refusal.value.remedy.splitlines()[1:]] == choices


def test_no_date_is_made_up(tmp_path):
    with pytest.raises(InputError, match="--as-date YYYY-MM-DD"):
        read(tmp_path, CLEAN.replace("2021-03-17 ", ""))


def test_date_format_decides_the_order(tmp_path):
    text = CLEAN.replace("2021-03-17", "03/04/2021")
    for pattern, day in (("%d/%m/%Y %H:%M:%S", "2021-04-03"), ("%m/%d/%Y", "2021-03-04")):
        assert str(read(tmp_path, text, date_format=pattern)["trades"]["date"][0]) == day


@pytest.mark.parametrize("stamp", ["30:00.1", "9.19407E+13", "0.395833333"])
def test_times_cut_short_by_a_spreadsheet(tmp_path, stamp):
    with pytest.raises(InputError, match="a spreadsheet has"):
        read(tmp_path, re.sub(r"2021\S+ [^,]+", stamp, CLEAN))


def test_mapped_columns_scale_and_bar_ends(tmp_path):
    path = write(tmp_path / "x.dat", [f"09:{35 + 5 * n}~100~300~50~2{n}0" for n in range(4)])
    columns = dict(zip("12345", ("time", "open", "high", "low", "close"), strict=True))
    bars = Result(
        path,
        columns=columns,
        delimiter="~",
        symbol="EURUSD",
        date="2021-03-17",
        price_scale=100,
        bar_stamp="end",
    )
    first = bars["bars"].select("time", "length", "close").row(0)
    assert first == (datetime(2021, 3, 17, 9, 30), 300, 2.0) and bars.chunks[0].calendar == "FX"


def test_currency_pairs_are_put_on_fx_days(tmp_path):
    chunks = read(tmp_path, CLEAN.replace("QRS", "EUR/USD", 3)).chunks
    assert [(chunk.calendar, chunk.rows.height) for chunk in chunks] == [("FX", 3), (None, 17)]


def test_symbols_stay_text_and_distinct(tmp_path):
    symbols = ["NA", "TRUE", "007", "7", "BRK.A", "BRK/B", ".SPX", "O'NEIL", "../x", "=1+1", "null"]
    rows = [ROWS[0].replace("QRS", symbol) for symbol in (*symbols, "BRK B", " brk.a ")]
    result = read(tmp_path, "\n".join([HEADER, *rows]))
    assert result["trades"]["symbol"].to_list() == [*symbols, "BRK.B", "brk.a"]
    assert "differ only in letter case" in result.warnings


@pytest.mark.parametrize(
    ("stamp", "volume", "note", "time", "size"),
    [
        ("2021-03-17 24:00", "5", "a", datetime(2021, 3, 18), 5),
        ("2021-Mar-17 16:11:30.5", "5", "a", datetime(2021, 3, 17, 16, 11, 30, 500_000), 5),
        ("2021-03-17 16:11:30", "1.25K", "Q|FU|X", datetime(2021, 3, 17, 16, 11, 30), 1250),
    ],
)
def test_rarer_spellings_of_a_row(tmp_path, stamp, volume, note, time, size):
    (tmp_path / "QRS.csv").write_text(f"time,price,volume,note\n{stamp},41.5,{volume},{note}\n")
    found = Result(tmp_path / "QRS.csv", format="generic")["trades"]
    assert found.select("time", "price", "size").rows() == [(time, 41.5, size)]


@pytest.mark.parametrize("span", ["0D16:11:30.500000000", "0 days 16:11:30.500000"])
def test_a_time_of_day_saved_as_a_span(tmp_path, span):
    (tmp_path / "QRS.csv").write_text(f"date,time,price\n2021-03-17,{span},41.5\n")
    found = Result(tmp_path / "QRS.csv")["trades"]
    assert found["time"].to_list() == [datetime(2021, 3, 17, 16, 11, 30, 500_000)]
