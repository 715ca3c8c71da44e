"""Positions as brokers export them give the same book, or a refusal that names the cause."""

import csv
import io

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from voltick.book.positions import Position, read_positions
from voltick.book.values import by_asset, is_cash, valued
from voltick.errors import InputError

CLOSE = 10.0


def worth(path, text=None, **options):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    return {name: valued(own, CLOSE).value for name, own in read_positions(path, **options).items()}


@pytest.mark.parametrize(
    "text",
    [
        'Ticker,Qty\nA,"1,500"\nB,(100)\n',
        "Symbol,Side,Quantity\nA,Long,1500\nB,Short,100\n",
        "Symbol,B/S,Quantity\nA,B,1500\nB,S,-100\n",
        "Symbol,Position,Shares\nA,LONG,1500\nB,SHORT,100\n",
        "Symbol,Side,Quantity\nA,,1500\nB,Short,100\n",
        "Symbol,Quantity,Multiplier,Asset Class\nA,30,50,FUT\nB,100-,,STK\n",
        "Symbol;Value\nA;15.000\nB;-1000,00\n",
        "Symbol;Qty;Price\nA;1.500;10,25\nB;-100;9,5\n",
        'Symbol,Quantity,Market Value (USD)\nA,1499,"$15,000.00"\nB,-101,"1,000.00"\n',
        'Symbol,Quantity,Multiplier,Value\nA,30,50,15000\nB,-2,50,"($1,000.00)"\n',
        'Symbol,Value\nA,"USD 15,000"\nB,"-1,000 USD"\n',
        '"Positions as of 03/17/2021, 16:00"\n\nSymbol,Description,Qty,% of Account,Gain/Loss $\n'
        "A,SHORT TERM BOND ETF,1500,90%,12.5\nB,B INC,-100,10%,(3)\nAccount Total,--,--,100%,9.5\n"
        '\n"Prices are delayed, and are no offer."\n',
        "Symbol,Value\nA,5000\nA,10000\nA Total,15000\nB,-1000\nGrand Total,14000\n",
        "Account,Symbol,Value\nU1,A,15000\nU1,B,-1000\nTotal,,14000\n",
        "Symbol,Value\nA,15000\nSymbol,Value\nB,-1000\n,14000\n",
        "Account,Symbol,Qty\nU1,A,500\nU2,A,1000\nAll Accounts,A,1500\nTotal,B,-100\n",
        "Symbol,Ref,Value\nA,Subtotal,15000\nA,1,5000\nA,2,10000\nB,3,-1000\nTotal,,16000\n",
        "Symbol,Side,Value\nA,Long,15000\nTotal,,15000\nB,Short,1000\nTotal,,1000\n",
        "Symbol,Qty,Ratings,FXRateToBase,Name\nA,1500,C,1,S&P 500 Covered Call\nB,-100,A,1,Total\n",
        'Symbol,Value\nA,15000\nB,-1000\n"Thousands of clients are insured up to $500,000."\n',
        "Symbol,Qty,Type,Strike,FX Rate\nA,1500,Cash,,1\nB,-100,Short,0,1.0\n",
    ],
)
def test_exports_give_the_same_book(tmp_path, text):
    assert worth(tmp_path / "p.csv", text) == {"A": 15_000, "B": -1000}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Qty,Strike\nA,1,\nB,1,95\n", "line 3: the column 'Strike' holds '95'"),
        ("Symbol,Qty,Faktor\nA,1,100\n", "the column 'Faktor'"),
        ("Symbol,Qty,Price Factor\nA,1,100\n", "the column 'Price Factor'"),
        ("Symbol,Qty,Account Type\nA,1,Short\n", "the column 'Account Type'"),
        ("Symbol,Qty,Instrument\nA,1,Equity Option\n", "the column 'Instrument'"),
        ("Symbol,Qty,Price Currency\nA,1,USD\nB,1,JPY\n", "in USD and JPY"),
        ("Symbol,Qty,Richtung\nA,1,Verkauf\n", "the column 'Richtung'"),
        ("Symbol,Qty,Is Short\nA,1,1\n", "the column 'Is Short'"),
        ("Symbol,Qty,Type\nA,1,Cash\nB,1,Short\n", "line 3: the column 'Type'"),
        ("Symbol,Qty,Asset Class\nA,1,OPT\n", "the column 'Asset Class'"),
        ("Symbol,Qty,Asset Class\nES,1,FUT\n", "the column 'Asset Class'"),
        ("Symbol,Qty,Value ($000)\nA,1,2\n", r"the column 'Value \(\$000\)'"),
        ("Symbol,Value,Notional\nA,1,2\n", "both 'Value' and 'Notional'"),
        ("Symbol,Value,Currency\nA,1,USD\nB,1,EUR\n", "line 3: the amounts are in USD and EUR"),
        ("Symbol,Value (EUR)\nA,$1\n", r"in EUR and \$"),
        ("Symbol,Qty\nA,1\nUSD.JPY,1000\n", "USD.JPY is valued in JPY"),
        ("Symbol,Side,Qty\nA,Long,-1\n", "line 2: the side is 'Long', but the size is negative"),
        ("Symbol,Side,Qty\nA,Long,1\nB,,1\n", "line 3: the side '' is not understood"),
        ("Symbol,Side,Qty\nA,Hedge,1\n", "the side 'Hedge'"),
        ("Date,Symbol,Qty\n2021-03-16,A,1\n2021-03-17,A,1\n", "line 3: .* several days"),
        ("Symbol;Value\nA;250.000\n", "line 2: .* decimals or thousands"),
        ("Symbol;Value\nA;1.5\nB;2,5\nC;250.000\n", "line 4: .* decimals or thousands"),
        ("Symbol,Value\nA,1,500\nB,2\n", "line 2: the row has 3 fields"),
        ("Symbol,Value\nA,1\nShort positions,\nB,2\n", "line 3: it needs a symbol, and a number"),
        ("Symbol,Side,Value\nA,Long,1\nB Short 2\n", "line 3: the row has 1 fields"),
        ("Symbol,Value\nA,1\nB,2\n,7\n", "line 4: it needs a symbol"),
        ("Short positions\nSymbol,Value\nA,1\n", "the title 'Short positions'"),
        ("Values in thousands\nSymbol,Value\nA,1\n", "the title"),
        ("USD millions\nSymbol,Value\nA,1\n", "the title"),
        ("Values in $m\nSymbol,Value\nA,1\n", "the title"),
        ("Bestand in TEUR\nSymbol;Value\nA;1\n", "the title"),
        ("Symbol,Value\nA,1\nAll amounts in thousands of USD\n", "the remark"),
        ("Symbol,Value\nA,1\nAll amounts in thousands,\n", "the remark"),
        ("Symbol,Value\nA,1\nB,2\n# values in millions\n", "the remark"),
        ("Symbol,Value\nA,100\nB,200\nTotal,900\n", "line 4: the total is '900', .* 300.00"),
        ("Symbol,Value\nA,100\nB,200\nTotal,-100\n", "line 4: the total is '-100'"),
        ("Symbol,Qty,Strategy\nA,1,Long Book\nB,1,Short Book\n", "line 3: the column 'Strategy'"),
        ("Symbol,Description,Qty\nA,A Jan 2025 100 Put,1\n", "the column 'Description'"),
        ("Symbol,Qty,Lot Size\nA,500,100\n", "the column 'Lot Size'"),
        ("Symbol,Qty,Date Sold\nA,1,2021-03-16\n", "the column 'Date Sold'"),
        ("Symbol,Qty,Delta,Faktor\nA,1,2,3\n", "'Delta' .* The same goes for 'Faktor'"),
        ("Symbol,Value\nA,1.5M\n", "'1.5M' in column 'Value' is not a number"),
        ("Symbol,Value,Date\nA,1,44259\n", "p.csv: the date '44259' .* Write dates as"),
        ("Symbol,Value\n", "there is no position"),
    ],
)
def test_what_could_change_a_position_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        worth(tmp_path / "p.csv", text)


def test_a_column_can_be_ignored_and_an_asset_is_no_total(tmp_path):
    text = "Symbol,Value,Faktor\nSUM,1,3\nTotal,1,\n"
    assert worth(tmp_path / "p.csv", text, ignored=["faktor"], assets=["SUM"]) == {"SUM": 1}


def test_a_workbook_with_a_title_a_total_and_a_second_sheet(tmp_path):
    rows = [["My book"], [], ["Ticker", "Side", "Qty"], ["A", "Long", 1.125], ["B", "Short", 100]]
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Statement")
        sheet = book.add_worksheet("Open Positions")
        for line, row in enumerate([*rows, ["Total", None, 101.125]]):
            sheet.write_row(line, 0, row)
    assert worth(tmp_path / "p.xlsx") == {"A": 11.25, "B": -1000}
    frame = pl.DataFrame(rows[3:], schema=rows[2], orient="row", strict=False)
    assert read_positions(frame) == read_positions(tmp_path / "p.xlsx")


def test_names_are_matched_as_the_lake_spells_them():
    positions = read_positions({"EUR.USD": 1, "eur/usd": 2, "brk-b": 4, "BRKB": 8, "Cash": 16})
    held = by_asset(positions, ["EURUSD", "BRK.B"])
    assert held == {
        "EURUSD": Position(3),
        "BRK.B": Position(4),
        "BRKB": Position(8),
        "Cash": Position(16),
    }
    assert [is_cash(name, held[name]) for name in ("BRKB", "Cash")] == [False, True]
    assert is_cash("SPAXX**", Position(1)) and is_cash("Pending Activity", Position(1))
    assert by_asset(read_positions({"BRK/B US Equity": 1}), ["BRK.B"]) == {"BRK.B": Position(1)}


def test_a_value_far_below_its_quantity_is_a_doubt():
    def of(**columns):
        row = {"symbol": ["A"], "quantity": [-1500]} | {k: [v] for k, v in columns.items()}
        return valued(read_positions(row)["A"], CLOSE)

    assert of(value=-15).value == -15_000 and "given as -15.00" in of(value=-15).doubt
    assert (of(value=-150, price=0.1).value, of(value=-150, price=0.1).doubt) == (-150, None)


@settings(max_examples=60)
@given(
    sizes=st.lists(st.integers(-3_000_000, 3_000_000).filter(bool), min_size=1, max_size=4),
    form=st.sampled_from([",.,", ",. ", ";,.", ";, ", ";.'", "\t.,", "\t,.", "|.,"]),
    negative=st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
    sides=st.sampled_from([None, ("Long", "Short"), ("BUY", "SELL"), ("l", "s")]),
    is_signed=st.booleans(),
    multiplier=st.sampled_from([None, 1, 50, 1000]),
    decimals=st.sampled_from([0, 2]),
)
def test_sides_signs_separators_and_multipliers_give_the_same_book(
    tmp_path_factory, sizes, form, negative, sides, is_signed, multiplier, decimals
):
    delimiter, point, thousands = form

    def written(size, decimals):
        text = f"{abs(size):,.{decimals}f}".translate({ord(","): thousands, ord("."): point})
        return negative.format(text) if size < 0 and (is_signed or not sides) else text

    rows = [{"Ticker": f"S{n}", "Qty": written(size, decimals)} for n, size in enumerate(sizes)]
    for row, size in zip(rows, sizes, strict=True):
        row |= {"Last Price": written(CLOSE, 2)}
        row |= {"Side": sides[size < 0]} if sides else {}
        row |= {"Multiplier": written(multiplier, 0)} if multiplier else {}
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(rows)
    assert worth(tmp_path_factory.getbasetemp() / "drawn.csv", text.getvalue()) == {
        f"S{n}": size * (multiplier or 1) * CLOSE for n, size in enumerate(sizes)
    }
