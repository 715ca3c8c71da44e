"""Positions and the lake's side files are opened as any other table, but lose no row."""

from datetime import date

import polars as pl
import pytest

from voltick.book.positions import Position, read_positions
from voltick.book.values import by_asset
from voltick.errors import InputError, UsageError
from voltick.lake.layout import Layout
from voltick.lake.side_tables import Naming, read_naming, read_side_tables, split_tickers
from voltick.settings.operations import UniverseSettings

SPLITS = "symbol,date,factor\nNESTLÉ,2021-03-17,1.5\nNA,2021-04-05,2\n"
READ = {"NESTLÉ": {date(2021, 3, 17): 1.5}, "NA": {date(2021, 4, 5): 2}}


def side_tables(tmp_path, content, name="splits"):
    data = content.encode() if isinstance(content, str) else content
    (tmp_path / f"{name}.csv").write_bytes(data)
    return read_side_tables(Layout(tmp_path), Naming())


@pytest.mark.parametrize(
    "content",
    [
        SPLITS.encode("cp1252"),
        SPLITS.replace(",", "\t").encode("utf-16"),
        "Splits, by ex-date\n\n" + SPLITS.replace("\n", "\r\n") + ",,\n",
        SPLITS.replace(",", ";").replace("1.5", "1,5"),
        SPLITS.replace("2021-03-17", "17/03/2021").replace("2021-04-05", "05/04/2021"),
        SPLITS.replace("symbol,date,factor", "Symbol, Date, FACTOR").rstrip(),
        SPLITS.replace("\nNA", "\nsymbol,date,factor\nNA"),
        SPLITS.replace(",", ";").replace(";2\n", ";2,0\n"),
        'symbol,date,factor,"our\nnote"\nNESTLÉ,2021-03-17,1.5,"a\n\nb"\nNA,2021-04-05,2,5" disk',
    ],
)
def test_splits_as_people_save_them(tmp_path, content):
    assert side_tables(tmp_path, content).splits == READ


@pytest.mark.parametrize("content", ["", "\ufeff\r\n", "symbol,date,factor\n"])
def test_a_side_file_may_list_nothing(tmp_path, content):
    assert side_tables(tmp_path, content).splits == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SPLITS.replace("1.5", "3:2"), "line 2: '3:2' in column 'factor' is not a number"),
        (SPLITS.replace("1.5", "1,5"), "line 2: the row has 4 fields"),
        (SPLITS.replace("1.5", ""), "line 2: the factor is empty"),
        (SPLITS.replace("1.5", "0"), "line 2: 0 is not a positive number"),
        (SPLITS.replace("2021-04-05", "05/04/2021"), "line 3: .* month first. Write dates as"),
        (SPLITS.replace("-04-05", "-04").replace("-03-17", "-03"), "line 2: .* is not a date"),
        (SPLITS.replace(",", ";").replace("1.5", "1.500"), "line 2: .* decimals or thousands"),
        ("symbol;date;factor\n" + "A;2021-03-17;2\n" * 150 + "B;2021-03-17;1.500", "or thousands"),
        (
            "symbol;date;factor\n"
            + "A;2021-03-17;1,5\n" * 2
            + "B;2021-03-17;1.5\nC;2021-03-17;1.125",
            "line 4",
        ),
        ('symbol,note,date,factor\nA,"a\nb",2021-03-17,2\nB,,2021-03-17,x\n', "line 4: 'x'"),
        (SPLITS.replace("factor", "ratio"), "no column factor"),
        (SPLITS.replace("NESTLÉ", "ГАЗП").encode("cp1251"), r"Save it as CSV in UTF-8\.$"),
    ],
)
def test_one_doubt_refuses_a_side_file(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        side_tables(tmp_path, content)


def test_periods_may_lack_an_end_or_a_reason(tmp_path):
    text = "symbol,start,end,reason\nA,2021-03-17,9999-12-31,halt; 2 days\nB,,20210317\n"
    assert side_tables(tmp_path, text, "exclusions").exclusions == {
        "A": [(date(2021, 3, 17), date.max, "halt; 2 days")],
        "B": [(date.min, date(2021, 3, 17), "")],
    }


@pytest.mark.parametrize(
    ("first", "second", "reasons"),
    [
        ('"a ""b""\r\nc, d, e, f"', '"g\nh"', ['a "b" c, d, e, f', "g h"]),
        ('"', '"', ["", ""]),
        ('"halt', '"other"', ["halt", "other"]),
    ],
)
def test_quotation_marks_in_a_reason_hide_no_row(tmp_path, first, second, reasons):
    text = f"symbol,start,end,reason\r\nA,NA,,{first}\r\nA,,,{second}"
    listed = side_tables(tmp_path, text, "exclusions").exclusions
    assert listed == {"A": [(date.min, date.max, reason) for reason in reasons]}


@pytest.mark.parametrize("written", ["BRK A", "BRK.A"])
@pytest.mark.parametrize("asset", ["BRK A", "BRK.A"])
def test_a_share_class_is_matched_in_either_spelling(tmp_path, written, asset):
    side_tables(tmp_path, f"symbol,date,factor\n{written},2021-03-17,2\n")
    listed = side_tables(tmp_path, f"symbol,start,end\n{written},,\n", "exclusions").of(asset)
    assert listed.splits == {date(2021, 3, 17): 2}
    assert listed.exclusions == [(date.min, date.max, "")]
    positions = read_positions({"symbol": [written, "BRK  A", "X Y"], "value": [1, 2, 4]})
    assert by_asset(positions, [asset]) == {asset: Position(3), "X Y": Position(4)}


def test_aliases_and_the_universe_match_a_respelled_ticker(tmp_path):
    (tmp_path / "aliases.csv").write_text("ticker,start,end,symbol\nBRK A,,,BRKA\n")
    naming = read_naming(Layout(tmp_path), UniverseSettings(symbols=("BF B",)))
    assert naming.symbol_of("BRK.A", 0) == naming.symbol_of("BRK A", 0) == "BRKA"
    assert naming.wants("BF.B")
    assert "`BF.B,,,BF B`" in split_tickers({"BF B", "BF.B"})["BF.B"]


@pytest.mark.parametrize(
    "text",
    [
        'symbol,value\nA,"$1,250,000"\nB,"-$250,000"\n',
        "symbol;value\nA;1.250.000\nB;-250.000\n",
        "symbol\tvalue\nA\t1250000,00\nB\t-€ 250.000\n",
    ],
)
def test_positions_with_marks_of_thousands(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert read_positions(path) == {"A": Position(1_250_000), "B": Position(-250_000)}


def test_the_universe_is_decoded_as_any_text(tmp_path):
    (tmp_path / "u.txt").write_bytes("# Ours\r\nNESTLÉ\r\nQRS".encode("cp1252"))
    naming = read_naming(Layout(tmp_path), UniverseSettings(file="u.txt"))
    assert naming.included == {"NESTLÉ", "QRS"}


def test_positions_agree_from_text_a_workbook_parquet_and_a_frame(tmp_path):
    frame = pl.DataFrame(
        {"Symbol": ["007", "B", "007"], "Value": [2500.5, None, -500], "Quantity": [None, 15, None]}
    )
    frame.write_excel(tmp_path / "a.xlsx")
    frame.write_parquet(tmp_path / "a.parquet")
    text = "My book\nSymbol;Value;Quantity\n007;2.500,50 €;\nB;;15\n007;-500;\n"
    (tmp_path / "a.csv").write_text(text, encoding="cp1252")
    for given in (frame, *tmp_path.iterdir()):
        assert read_positions(given) == {"007": Position(2000.5, 0), "B": Position(0, 15)}


def test_positions_in_doubt_are_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("symbol,value\nA,$100\nB,€100\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"in \$ and €"):
        read_positions(path)
    path.write_text("symbol\tvalue\nA\t250.000\n", encoding="utf-16")
    with pytest.raises(InputError, match="decimals or thousands"):
        read_positions(path)
    for given in ({"A": float("nan")}, {"symbol": ["A"], "value": ["1,500"]}):
        with pytest.raises(UsageError, match=r"number|decimals or thousands"):
            read_positions(given)
