"""Daily tables: names, units and layouts, and the reduction of option files."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from support.layouts import OTHER_TEXTS, Result, write
from voltick.errors import InputError
from voltick.readers import limits
from voltick.readers.formats import optionmetrics
from voltick.tables.raw import IMPORTED


def series(tmp_path, lines, name="QRS.csv", **options):
    """The values of each (symbol, measure, unit), in date order."""
    result = Result(write(tmp_path / name, lines), **options)
    assert list(result) == ["imported"] and dict(result["imported"].schema) == IMPORTED.schema
    groups = result["imported"].group_by("symbol", "measure", "unit").agg("value")
    return {tuple(row[:3]): row[3] for row in groups.rows()}


def column(name, *values):
    return [f"date,{name}", *(f"2021-03-{15 + n},{value}" for n, value in enumerate(values))]


@settings(max_examples=10)
@given(values=st.lists(st.floats(1e-6, 1e-3), min_size=6, max_size=6), is_reversed=st.booleans())
def test_long_and_wide_tables_agree(tmp_path_factory, values, is_reversed):
    folder, order = tmp_path_factory.mktemp("daily"), slice(None, None, -1 if is_reversed else 1)
    truth = {"NA": values[:3], "007": values[3:]}
    days = [(f"2021-03-{15 + n}", n) for n in range(3)][order]
    long = [f"{day},{symbol},{truth[symbol][n]!r}" for day, n in days for symbol in truth]
    wide = [f"{day},{values[n]!r},{values[n + 3]!r}" for day, n in days]
    pairs = [f"{row},ext" for row in long]
    expected = {(symbol, "ext", "variance"): own for symbol, own in truth.items()}
    assert series(folder, ["date,symbol,ext", *long], unit="variance") == expected
    assert series(folder, ["date,symbol,value,measure", *pairs], unit="variance") == expected
    assert series(folder, ["date,NA,007", *wide], unit="variance", layout="assets") == expected


@pytest.mark.parametrize(
    ("unit", "written"),
    [
        ("variance", 1e-4),
        ("volatility", 0.01),
        ("annual_volatility", 0.01 * math.sqrt(252)),
        ("daily_percent", 1),
        ("annual_percent", math.sqrt(252)),
        ("percent_squared", 1),
    ],
)
def test_units_become_daily_variance(tmp_path, unit, written):
    found = series(tmp_path, column("My Vol", written), unit=unit)
    assert found == {("QRS", "ext_my_vol", "variance"): [pytest.approx(1e-4, rel=1e-14)]}


def test_a_series_of_all_seven_days_has_a_year_of_365(tmp_path):
    days = [date(2021, 3, 1) + timedelta(n) for n in range(28)]
    lines = ["date,BTC,QRS", *(f"{day},0.5,{0.5 if day.weekday() < 5 else ''}" for day in days)]
    found = series(tmp_path, lines, unit="annual_volatility")
    first = [found[symbol, "ext", "variance"][0] for symbol in ("BTC", "QRS")]
    assert first == pytest.approx([0.25 / 365, 0.25 / 252])


def test_a_code_for_missing_is_not_squared(tmp_path):
    lines = ["date,vol", *(f"2021-03-{day:02},{-99 if day == 1 else 0.01}" for day in range(1, 29))]
    assert series(tmp_path, lines, unit="volatility")["QRS", "ext_vol", "variance"][0] is None


@pytest.mark.parametrize(
    ("name", "value", "measure", "unit"),
    [
        ("rk", 1e-4, "ext_rk", "variance"),
        ("rk", 4.5, "ext_rk", "unstated"),
        ("rv", 0.012, "ext_rv", "unstated"),
        ("vix", 17.2, "ext_vix", "unstated"),
        ("spread", 1e-4, "ext_spread", "unstated"),
        ("RV_5m", 1e-4, "rv_5m", "variance"),
        ("log_return", 0.01, "ret_cc", "return"),
        ("Close", 17.2, "close", "price"),
    ],
)
def test_only_name_and_size_together_make_a_variance(tmp_path, name, value, measure, unit):
    assert series(tmp_path, column(name, value)) == {("QRS", measure, unit): [value]}


def test_oxford_man_dates_are_taken_as_written(tmp_path):
    result = Result(write(tmp_path / "a.csv", OTHER_TEXTS["library.csv"]))
    rows = result["imported"].filter(measure="rv_5m")
    assert rows.row(0) == (".QRS", date(2021, 6, 14), "rv_5m", 1.14e-4, "variance")
    stamps = pl.Series([date(2021, 6, 14)]).cast(pl.Datetime).dt.replace_time_zone("Europe/London")
    pl.DataFrame({"date": stamps, "rv_5m": 1e-4}).write_parquet(tmp_path / "a.parquet")
    assert Result(tmp_path / "a.parquet")["imported"]["date"][0] == date(2021, 6, 14)


def test_oxford_man_of_version_two(tmp_path):
    lines = [
        "Realized library,,,",
        ",Index one,Index one,Index two",
        "DateID,QRS2.rv,QRS2.nobs,TUV2.rv",
        "20210315,0.0001,900,",
        "20210316,0.0002,900,0.0003",
    ]
    assert series(tmp_path, lines) == {
        ("QRS2", "rv_5m", "variance"): [1e-4, 2e-4],
        ("TUV2", "rv_5m", "variance"): [None, 3e-4],
    }


def test_crsp_codes(tmp_path):
    assert series(tmp_path, OTHER_TEXTS["crsp.csv"]) == {
        ("90001", "close", "price"): [20, 21, None],
        ("90001", "ret_cc", "return"): [None, pytest.approx(math.log(1.05)), None],
    }


def test_yahoo_and_yfinance(tmp_path):
    found = series(
        tmp_path, [*OTHER_TEXTS["QRS.csv"], "2021-03-12,0,null,null,null,9.5,0"], "BRK.B.csv"
    )
    assert {key[1]: values[:2] for key, values in found.items() if key[0] == "BRK.B"} == {
        "open": [None, 10.5],
        "close": [None, 10.15],
        "adj_close": [9.5, 9.15],
        "volume": [0, 500],
    }
    assert series(tmp_path, OTHER_TEXTS["yfinance.csv"]) == {
        ("QRS", "close", "price"): [10.5, 10.75],
        ("TUV", "close", "price"): [20.5, 20.25],
        ("QRS", "volume", "none"): [1, 1],
        ("TUV", "volume", "none"): [2, 2],
    }


def test_attached_tables_need_no_description(tmp_path):
    found = series(tmp_path, ["date,VIX,rv_5m", "2021-03-15,17,1e-4"], "x.csv", attach_to=["SPY"])
    assert {key[1] for key in found} == {"ext_x_vix", "ext_x_rv_5m"}


@pytest.mark.parametrize(("origin", "count"), [("excel", 44272), ("sas", 22356)])
def test_counts_of_days_need_their_origin(tmp_path, origin, count):
    path = write(tmp_path / "QRS.csv", ["date,rv_5m", f"{count},1e-4"])
    with pytest.raises(InputError, match="--date-format excel"):
        Result(path)
    assert Result(path, date_format=origin)["imported"]["date"][0] == date(2021, 3, 17)


def test_each_column_has_its_own_decimal_mark(tmp_path):
    found = series(tmp_path, ["date;rv_5m;close", "2021-03-15;1.25e-4;1.234,5"])
    assert sorted(found.values()) == [[1.25e-4], [1234.5]]


def test_tickers_that_look_like_column_names(tmp_path):
    tickers = ["LOW", "OPEN", "SYM", "TIME", "QRS"]
    lines = ["date," + ",".join(tickers), "2021-03-15,0.1,0.2,0.3,0.4,0.5"]
    assert {key[0] for key in series(tmp_path, lines, layout="assets")} == set(tickers)
    with pytest.raises(InputError, match="assets or measures"):
        series(tmp_path, ["date,LOW,OPEN,QRS", "2021-03-15,0.1,0.2,0.3"])


def test_a_repeated_day_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: 'QRS' has 2021-03-15 twice, also on line 2"):
        series(tmp_path, [*column("rv_5m", 1e-4, 2e-4), "2021-03-15,3e-4"])


def test_workbooks_keep_every_digit(tmp_path):
    value = 1.2345678901234e-5
    with xlsxwriter.Workbook(tmp_path / "QRS.xlsx") as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Made up", "for a test"])
        sheet = book.add_worksheet("Data")
        sheet.write(0, 0, "Realized variance")
        sheet.write_row(2, 0, ["Date", "rv_5m"])
        sheet.write_datetime(3, 0, date(2021, 3, 4), book.add_format({"num_format": "dd/mm/yy"}))
        sheet.write(3, 1, value)
    with pytest.raises(InputError, match="--sheet"):
        Result(tmp_path / "QRS.xlsx")
    rows = Result(tmp_path / "QRS.xlsx", sheet="Data")["imported"].rows()
    assert rows == [("QRS", date(2021, 3, 4), "rv_5m", value, "variance")]


def test_option_summaries_match_numpy_in_any_order(tmp_path, monkeypatch):
    random, count = np.random.default_rng(3), 600
    options = pl.DataFrame(
        {
            "ticker": random.choice(["QRS", "NA"], count),
            "date": [date(2021, 3, 15) + timedelta(int(n)) for n in random.integers(0, 3, count)],
            "cp_flag": random.choice(["C", "P"], count),
            "impl_volatility": np.where(random.random(count) < 0.1, -99.99, random.random(count)),
        }
    )
    options.write_csv(tmp_path / "a.csv")
    rows = Result(tmp_path / "a.csv")["imported"].sort("symbol", "date", "measure")
    assert rows.height == 2 * 3 * 18
    for symbol, day, measure, value, _ in rows.rows():
        _, side, statistic = measure.split("_")
        own = options.filter(pl.col("impl_volatility") > 0, ticker=symbol, date=day)
        values = (own if side == "all" else own.filter(cp_flag=side[0].upper()))["impl_volatility"]
        share = {"min": 0, "q1": 0.25, "q2": 0.5, "q3": 0.75, "max": 1}.get(statistic)
        expected = values.mean() if share is None else np.quantile(values, share)
        assert value == pytest.approx(expected, rel=1e-13)

    monkeypatch.setattr(limits, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(optionmetrics, "_FILE_BYTES_PER_BUCKET", 5000)
    options.sample(fraction=1, shuffle=True, seed=1).write_csv(tmp_path / "a.csv")
    shuffled = Result(tmp_path / "a.csv")["imported"].sort("symbol", "date", "measure")
    assert_frame_equal(shuffled, rows, check_exact=True)
