"""A few bad rows are rejected; a damaged, misread or oversized file is refused whole."""

import bz2
import gzip
import zipfile

import polars as pl
import pytest
import xlsxwriter
import zstandard

from support.layouts import SAMPLES, Result, made_up_ticks, write
from voltick.errors import InputError
from voltick.readers import limits
from voltick.readers.source import NotData, open_source

HEADER = "DT,SYMBOL,SIZE,PRICE"
ROWS = [f"2021-03-17 10:00:{second:02},QRS,100,10.{second}" for second in range(60)]
TEXT = "\n".join([HEADER, *ROWS, ""]).encode()


@pytest.mark.parametrize("block", [200, 1 << 22])
def test_rejects_name_line_text_and_reason(tmp_path, monkeypatch, block):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    bad = {
        5: ("2021-03-17 10:00:00,QRS,100", "3 fields"),
        6: ("2021-03-17 10:00:00,QRS,1,000,10.5", "5 fields"),
        12: ("2021-02-30 10:00:00,QRS,100,10.5", "time stamp"),
        20: ("2021-03-17 10:61:00,QRS,100,10.5", "time stamp"),
        21: ("2021-03-17 10:00:00,QRS,100,inf", "not a number"),
        30: ("2021-03-17 10:00:00,QRS,100,", "price is missing"),
        31: ("2021-03-17 10:00:00,,100,10.5", "not a symbol"),
        40: ('2021-03-17 10:00:00,"QRS,100,10.5', "quotation mark"),
        41: ("2021-03-17 10:00:00Z,QRS,100,10.5", "offset from UTC"),
    }
    lines = [HEADER, "", *ROWS]
    for line, (text, _) in bad.items():
        lines.insert(line - 1, text)
    result = Result(write(tmp_path / "a.csv", lines))
    assert result["trades"]["price"].to_list() == [float(row.split(",")[3]) for row in ROWS]
    assert result["rejects"]["line"].to_list() == list(bad)
    for _, line, text, reason in result["rejects"].rows():
        assert text == bad[line][0] and bad[line][1] in reason


def test_more_than_a_few_rejects_refuse_the_file(tmp_path):
    path = write(tmp_path / "a.csv", [HEADER, *ROWS, *(row + "x" for row in ROWS[:11])])
    with pytest.raises(InputError, match=r"a\.csv, line 62: '10\.0x' in column 'PRICE'.*11 of 71"):
        Result(path)
    assert Result(path, max_rejects=11)["rejects"].height == 11


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEADER.encode() + b"\n", "no rows"),
        (TEXT[:-12], "cut short in its last line"),
        (gzip.compress(TEXT)[:-9], "damaged or cut short"),
        (bz2.compress(TEXT)[:-9], "damaged or cut short"),
        (zstandard.compress(TEXT)[:-9], "damaged or cut short"),
        (b"PK\x03\x04" + TEXT, "damaged or cut short"),
        (b"PAR1" + TEXT, "damaged or cut short"),
        (TEXT + b"DT,SYMBOL,PRICE,SIZE\n" + ROWS[0].encode(), "second header"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (TEXT + b"1" * (limits.MAX_LINE_BYTES + 1), "line 62: the line is longer"),
        (b"1," * limits.MAX_COLUMNS + b"1\n", "more than 20,000 columns"),
        (HEADER.encode() + b",Price\n" + ROWS[0].encode() + b",1\n", "two columns are named"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_files(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        Result(tmp_path / "a.csv")
    assert not isinstance(refusal.value, NotData)


def test_limits_on_symbols_and_expansion(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SYMBOLS", 50)
    rows = [row.replace("QRS", f"S{number}") for number, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="more than 50 symbols"):
        Result(write(tmp_path / "a.csv", [HEADER, *rows]))
    monkeypatch.setattr(limits, "EXPANSION_GRACE_BYTES", 1 << 20)
    flood = TEXT + b"\n" * (8 << 20)
    (tmp_path / "a.zst").write_bytes(zstandard.compress(flood))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", flood)
    for name in ("a.zst", "a.zip"):
        with pytest.raises(InputError, match="500 times its size"):
            Result(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("README", b"Trades of 2021"),
        ("ticks.zip.CHECKSUM", b"x"),
        ("hashes", b"0f" * 32 + b"  a.csv\n"),
        ("chart", b"\x89PNG\r\n"),
        ("about.txt", b"These files hold the trades\nof one stock, as delivered in 2021.\n"),
    ],
)
def test_other_files_are_passed_over(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(NotData):
        open_source(tmp_path / name)


@pytest.mark.parametrize("name", ["daily_taq_trades", "daily_taq_quotes", "fixed_trades"])
def test_a_stated_row_count_is_checked(tmp_path, name):
    sample = SAMPLES[name]
    lines = sample.lines(made_up_ticks(1, 8, sample.step))
    del lines[3]
    with pytest.raises(InputError, match="counts 10 rows, but the file has 9"):
        Result(write(tmp_path / sample.file_name, lines))


def test_the_end_line_must_agree_with_the_name(tmp_path):
    lines = SAMPLES["daily_taq_trades"].lines(made_up_ticks(1, 8, 1))
    with pytest.raises(InputError, match="END line is dated '20210317'"):
        Result(write(tmp_path / "EQY_US_ALL_TRADE_20210318", lines))
    assert "END line is absent" in Result(write(tmp_path / "T_20210317", lines[:-1])).warnings


def test_a_stray_delimiter_is_not_hidden_by_an_empty_last_cell(tmp_path):
    rows = [f"{row}," for row in (*ROWS, "2021-03-17 10:01:00,QRS,1,000,10.5")]
    result = Result(write(tmp_path / "a.csv", [HEADER + ",COND", *rows]))
    assert result["rejects"]["line"].to_list() == [62]


def test_a_sheet_with_a_far_cell_is_refused_before_it_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="spans more than"):
        Result(tmp_path / "a.xlsx")


def test_parquet_rejects_are_numbered_by_row(tmp_path):
    frame = pl.read_csv(TEXT, try_parse_dates=True)
    frame[4, "PRICE"] = float("nan")
    frame[9, "DT"] = None
    frame.write_parquet(tmp_path / "a.parquet")
    assert Result(tmp_path / "a.parquet")["rejects"]["line"].to_list() == [5, 10]


def test_of_several_columns_at_the_prices_level_none_is_offered_alone(tmp_path):
    rows = (
        f"2025-04-07 13:00:{n:02},{'' if n % 3 else 24 + n / 100},{24 + n % 5 / 100},24.02"
        for n in range(40)
    )
    (path := tmp_path / "QRS.csv").write_text("\n".join(["time,entry_px,s_px,b_px", *rows, ""]))
    with pytest.raises(InputError) as refusal:
        Result(path)
    remedy = refusal.value.remedy
    assert "Any of 'entry_px', 's_px', 'b_px' could be" in remedy and "for example" not in remedy
