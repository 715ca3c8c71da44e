"""Text is read in UTF-8, UTF-16 or Windows-1252, and any other if its header shows it."""

import pytest

from support.layouts import Result
from voltick.errors import InputError
from voltick.readers import limits
from voltick.readers.scripts import is_garbled_symbol


def saved(tmp_path, symbol, encoding, rows, plain_rows=0):
    symbols = ["QRS"] * plain_rows + [symbol] * rows
    lines = [f"2021-03-17 10:00:00.{n:04},{name},10.5\n" for n, name in enumerate(symbols)]
    (path := tmp_path / "a.csv").write_bytes(
        "".join(["DT,SYMBOL,PRICE\n", *lines]).encode(encoding)
    )
    return path


SIZES = pytest.mark.parametrize(("rows", "plain_rows"), [(1, 0), (300, 0), (1, 2000)])


@SIZES
@pytest.mark.parametrize("symbol", ["NESTLÉ", "SOCIÉTÉ GÉNÉRALE", "€STR"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_western_symbols(tmp_path, monkeypatch, symbol, encoding, rows, plain_rows):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 20_001)
    symbols = Result(saved(tmp_path, symbol, encoding, rows, plain_rows))["trades"]["symbol"]
    assert symbols.to_list() == ["QRS"] * plain_rows + [symbol] * rows


@SIZES
@pytest.mark.parametrize(
    ("symbol", "encoding"),
    [("ГАЗП", "cp1251"), ("Сбербанк", "cp1251"), ("万科A", "gbk"), ("トヨタ", "shift_jis")],
)
def test_other_scripts_are_refused_until_named(tmp_path, symbol, encoding, rows, plain_rows):
    path = saved(tmp_path, symbol, encoding, rows, plain_rows)
    with pytest.raises(InputError, match="--encoding"):
        Result(path)
    assert Result(path, encoding=encoding)["trades"]["symbol"][-1] == symbol
    assert Result(saved(tmp_path, symbol, "utf-8", rows))["trades"]["symbol"][-1] == symbol


@pytest.mark.parametrize(
    ("symbol", "encoding"),
    [
        *((symbol, "cp1251") for symbol in ("Я", "ж1")),
        *((symbol, "mac_roman") for symbol in ("NESTLÉ", "Nestlé", "MÜNCHEN", "Zürich", "ØRSTED")),
        *((symbol, "gbk") for symbol in ("ST万", "NASDAQ指数", "SSE Index上证")),
    ],
)
def test_a_few_letters_of_another_encoding_are_refused_too(tmp_path, symbol, encoding):
    path = saved(tmp_path, symbol, encoding, 3)
    with pytest.raises(InputError, match=f"--encoding.* {encoding} "):
        Result(path)
    assert Result(path, encoding=encoding)["trades"]["symbol"][-1] == symbol


@pytest.mark.parametrize(
    "name",
    [
        "ØRSTED",
        "Škoda",
        "Nestlé",
        "L\u2019ORÉAL",
        "AÇÃO",
        "Þórshöfn",
        "STRAßE",
        "ÅF",
        "Wärtsilä",
        "iSharesÖl",
        "DAX®",
        "£/$",
        "CŒUR",
    ],
)
def test_western_names_are_not_taken_for_another_encoding(name):
    assert not is_garbled_symbol(name)


@pytest.mark.parametrize("header", ["date,ГАЗП,QRS,TUV", "date,rv_5m,цена,close"])
def test_so_are_the_columns_of_a_daily_table(tmp_path, header):
    (path := tmp_path / "a.csv").write_bytes(f"{header}\n2021-03-17,1,1,1\n".encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        Result(path, layout="assets")


@pytest.mark.parametrize("rows", [1, 2000])
@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_two_encodings_in_one_file_make_no_second_asset(tmp_path, encodings, rows):
    parts = [saved(tmp_path, "NESTLÉ", encoding, rows).read_bytes() for encoding in encodings]
    (tmp_path / "a.csv").write_bytes(b"".join(parts))
    with pytest.raises(InputError, match="--encoding"):
        Result(tmp_path / "a.csv")
