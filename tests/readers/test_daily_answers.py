"""A daily table's answer rests on the right series, with every return that its prices hold."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

from voltick.errors import InputError, VoltickWarning
from voltick.lake.settings import Settings
from voltick.readers.load import read_daily, read_ticks
from voltick.settings.source import ReadOptions
from voltick.stages.estimate.unstored import estimate_file

pytestmark = pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")

COUNT = 300
DAYS = np.busday_offset("2021-01-04", np.arange(COUNT))
RANDOM = np.random.default_rng(3)
CLOSES = pd.Series(50 * np.exp(RANDOM.normal(0, 0.012, COUNT).cumsum())).round(2)
LOGS, SIMPLE = np.log(CLOSES).diff(), CLOSES.pct_change()


def saved(tmp_path, dates=DAYS, **columns):
    pd.DataFrame({"Date": dates, **columns}).to_csv(tmp_path / "QRS.csv", index=False)
    return tmp_path / "QRS.csv"


def asset_of(path, **options):
    settings = Settings().for_symbol("")
    return estimate_file(path, ReadOptions(**options), None, None, settings)[0].asset


def returns_of(path):
    return asset_of(path).daily["ret_cc"].drop_nulls().to_numpy()


@pytest.mark.parametrize("beside", [{"Close": CLOSES}, {"Kurs": CLOSES}, {"Returns": LOGS}])
@pytest.mark.parametrize(
    "volatility",
    [
        LOGS.rolling(20).std(),
        LOGS.rolling(5).std() * 252**0.5,
        (LOGS**2).ewm(alpha=0.06).mean(),
        CLOSES.diff().abs().rolling(14).mean(),
    ],
)
def test_a_smoothed_volatility_gives_way_to_returns(tmp_path, beside, volatility):
    asset = asset_of(saved(tmp_path, **beside, Volatility=volatility))
    assert asset.headline == "log_sq_ret"
    assert asset.daily["ret_cc"].drop_nulls().to_numpy() == pytest.approx(LOGS[1:])


def test_a_smoothed_volatility_stays_if_asked_for_or_alone(tmp_path):
    path = saved(tmp_path, Close=CLOSES, Volatility=LOGS.rolling(20).std())
    assert asset_of(path, columns={"Volatility": "ext_volatility"}).headline == "ext_volatility"
    assert asset_of(path, unit="volatility").headline == "ext_volatility"
    with pytest.warns(VoltickWarning, match="smoothed over days"):
        assert asset_of(saved(tmp_path, Volatility=LOGS.rolling(20).std())).headline


@pytest.mark.parametrize(
    "columns",
    [
        {"Return": SIMPLE},
        {"Return": 100 * SIMPLE},
        {"Return": LOGS},
        {"Change": LOGS},
        {"WTI": CLOSES, "DXY": CLOSES[::-1].to_numpy(), "Return": SIMPLE.round(8)},
        {"WTI": CLOSES, "DXY": CLOSES[::-1].to_numpy(), "Return": LOGS.round(8)},
    ],
)
def test_the_values_tell_simple_returns_from_logs(tmp_path, columns):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert returns_of(saved(tmp_path, **columns)) == pytest.approx(LOGS[1:], abs=1e-8)
    assert not any("taken to have the unit" in str(each.message) for each in said)


def test_published_percentages_are_simple_returns(tmp_path):
    published = (100 * SIMPLE).round(2)
    expected = np.log1p(published[1:] / 100)
    assert returns_of(saved(tmp_path, Return=published)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("before", "after", "is_holiday"),
    [
        ("2021-02-05", "2021-02-17", True),
        ("2021-09-30", "2021-10-11", True),
        ("2021-12-30", "2022-01-10", True),
        ("2022-01-26", "2022-02-07", True),
        ("2022-02-07", "2022-02-18", False),
        ("2021-06-03", "2021-06-14", False),
        ("2021-09-20", "2021-10-20", False),
    ],
)
def test_a_return_spans_a_long_holiday_but_no_other_hole(tmp_path, before, after, is_holiday):
    is_kept = (np.datetime64(before) >= DAYS) | (np.datetime64(after) <= DAYS)
    expected = np.log(CLOSES[is_kept]).diff()
    expected = expected if is_holiday else expected[DAYS[is_kept] != np.datetime64(after)]
    path = saved(tmp_path, DAYS[is_kept], Close=CLOSES[is_kept])
    assert returns_of(path) == pytest.approx(expected[1:])


def test_a_lasting_fall_counts_where_it_can_be_no_split(tmp_path):
    closes = CLOSES * np.where(np.arange(COUNT) < 200, 1, 0.67)
    expected = np.log(closes).diff()[1:]
    every_day = np.datetime64("2021-01-04") + np.arange(COUNT)
    assert returns_of(saved(tmp_path, every_day, Close=closes)) == pytest.approx(expected)
    opens = closes.shift().bfill() * 1.001
    assert returns_of(saved(tmp_path, Open=opens, Close=closes)) == pytest.approx(expected)
    assert returns_of(saved(tmp_path, Close=closes)) == pytest.approx(expected.drop(200))
    weeks = np.datetime64("2021-01-04") + 7 * np.arange(COUNT)
    weekly = saved(tmp_path, weeks, Open=opens, Close=closes)
    assert returns_of(weekly) == pytest.approx(expected.drop(200))


@pytest.mark.parametrize(("scale", "decimals"), [(1, 2), (100, 2), (1 / 40, 5)])
def test_decimal_commas_between_commas_are_refused(tmp_path, scale, decimals):
    prices = [f"{scale * (40 + close / 7):.{decimals}f}".replace(".", ",") for close in CLOSES]
    lines = [f"{day},{price},1200\n" for day, price in zip(DAYS, prices, strict=True)]
    (path := tmp_path / "QRS.csv").write_text("".join(lines))
    with pytest.raises(InputError, match="commas seem to mark decimals"):
        read_daily(path)


def test_whole_prices_without_a_header_are_read(tmp_path):
    closes = (100 * CLOSES).round().astype(int)
    opens = closes.shift().bfill().astype(int)
    bars = {"o": opens, "h": np.maximum(opens, closes) + 9, "l": np.minimum(opens, closes) - 9}
    table = pd.DataFrame({"d": DAYS, **bars, "c": closes, "v": RANDOM.integers(1, 10**6, COUNT)})
    table.to_csv(tmp_path / "QRS.csv", index=False, header=False)
    assert returns_of(tmp_path / "QRS.csv") == pytest.approx(LOGS[1:])


def test_holidays_filled_with_the_last_close_on_no_volume_are_no_days(tmp_path):
    closes, volumes, holidays = CLOSES.copy(), np.full(COUNT, 5000), [40, 41, 200]
    closes[holidays], volumes[[*holidays, 100]] = np.nan, 0
    real = np.log(closes.dropna()).diff()[1:]
    assert returns_of(saved(tmp_path, Close=closes.ffill(), Volume=volumes)) == pytest.approx(real)
    # An index that reports no volume may well close unchanged.
    assert len(returns_of(saved(tmp_path, Close=closes.ffill(), Volume=0))) == COUNT - 1


def test_a_column_added_to_a_download_keeps_its_ticker(tmp_path):
    rows = pd.DataFrame({"d": DAYS, "c": CLOSES, "r": SIMPLE}).to_csv(index=False, header=False)
    (path := tmp_path / "data.csv").write_text("Price,Close,Return\nTicker,^QRS,\nDate,,\n" + rows)
    closes = read_daily(path).filter(pl.col("measure") == "close")
    assert set(closes["symbol"]) == {"^QRS"} and closes["value"].to_list() == CLOSES.tolist()


def test_a_special_session_is_no_cause_for_a_warning(tmp_path):
    dates = np.sort(np.append(DAYS[1:], np.datetime64("2021-02-20")))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read_daily(saved(tmp_path, dates, Close=CLOSES)).height == COUNT


@pytest.mark.parametrize(("day_before", "n_left_out"), [(-0.066, 0), (-0.01, 2)])
def test_a_fall_and_its_rebound_are_real_amid_turmoil(tmp_path, day_before, n_left_out):
    logs = LOGS.fillna(0)
    logs[199:202] = day_before, -0.14, 0.137
    closes = 50 * np.exp(logs.cumsum())
    returns = returns_of(saved(tmp_path, Open=closes, Close=closes, Volume=5000))
    assert returns == pytest.approx(np.delete(logs[1:], [199, 200][:n_left_out]))


def test_bars_between_a_cells_flags_are_no_delimiter(tmp_path):
    rows = (
        f"2021-11-15 15:00:0{n},46{n}.5,{'SWEEP|ODD_LOT' if n else 'ODD_LOT'}" for n in range(9)
    )
    (path := tmp_path / "QRS.csv").write_text("\n".join(["time,price,remarks", *rows, ""]))
    assert read_ticks(path)["price"].to_list() == [460.5 + n for n in range(9)]


def test_an_adjusted_close_bears_out_a_rise(tmp_path):
    closes = CLOSES * np.where(np.arange(COUNT) < 200, 1, 1.24)
    path = saved(tmp_path, Close=closes, **{"Adj Close": 0.9 * closes})
    assert returns_of(path) == pytest.approx(np.log(closes).diff()[1:])


@pytest.mark.parametrize("beside", [{}, {"Volumes": np.where(np.arange(COUNT) < 200, 1e5, 1e6)}])
def test_a_fall_to_a_tenth_between_quiet_days_is_a_split(tmp_path, beside):
    path = saved(tmp_path, Close=CLOSES / np.where(np.arange(COUNT) < 200, 1, 10), **beside)
    assert returns_of(path) == pytest.approx(LOGS[1:])
    assert ("volume" in read_daily(path)["measure"]) == bool(beside)


@pytest.mark.parametrize("origin", [1900, 1911])
def test_years_of_three_digits_are_told_by_their_weekdays(tmp_path, origin):
    days = np.busday_offset("2012-01-03", np.arange(COUNT)).tolist()
    opens = CLOSES.shift().bfill()
    bars = {"o": opens, "h": np.maximum(opens, CLOSES) + 0.1, "l": np.minimum(opens, CLOSES) - 0.1}
    table = pd.DataFrame({"d": [f"{day.year - origin}{day:%m%d}" for day in days], **bars})
    table.assign(c=CLOSES).to_csv(tmp_path / "QRS.csv", index=False, header=False)
    closes = read_daily(tmp_path / "QRS.csv").filter(measure="close")
    assert closes["date"].to_list() == days and closes["value"].to_list() == CLOSES.tolist()


def test_years_that_share_a_calendar_are_asked_for(tmp_path):
    path = saved(tmp_path, [f"110{day:%m%d}" for day in DAYS[:99].tolist()], Close=CLOSES[:99])
    with pytest.raises(InputError, match=r"(?s)--date-format metastock.*--date-format taiwan"):
        read_daily(path)
    assert read_daily(path, ReadOptions(date_format="taiwan"))["date"][0] == DAYS[0]


@pytest.mark.parametrize("notice", ["© Nikkei Inc.", "Copyright 2024, A Vendor", '"Source: ECB",'])
def test_a_notice_after_the_table_is_no_bad_row(tmp_path, notice):
    path = saved(tmp_path, Close=CLOSES)
    path.write_text(f"{path.read_text()}{notice}\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read_daily(path).height == COUNT


def test_a_bars_length_before_the_ticker_is_no_part_of_it(tmp_path):
    (path := tmp_path / "60minQRS.csv").write_text("time,price\n2021-03-17 09:30:01,41.25\n")
    assert read_ticks(path)["symbol"].to_list() == ["QRS"]
