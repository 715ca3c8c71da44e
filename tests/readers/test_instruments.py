"""Files whose rows are of several instruments, of a book's levels, or of snapshots."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from xlsxwriter import Workbook

from support.layouts import Result
from voltick.errors import InputError
from voltick.readers import limits

PRICE = pl.col("price")


def trades(level=40.0, count=120, seed=0, lag=0, **labels):
    random = np.random.default_rng(seed)
    start = datetime(2022, 2, 14, 10, 0, 7 + lag)
    return pl.DataFrame(
        {
            "time": [start + timedelta(seconds=20 * n) for n in range(count)],
            "price": (level * np.exp(random.normal(0, 3e-4, count).cumsum())).round(4),
            "size": random.integers(1, 90, count),
        }
    ).with_columns(**{name: pl.lit(value) for name, value in labels.items()})


def read(tmp_path, *parts, name="rows_2022.csv", **options):
    rows = pl.concat(parts).sort("time", maintain_order=True)
    rows.write_csv(tmp_path / name, datetime_format="%F %T")
    return Result(tmp_path / name, **options)


def paths(found, *keys):
    return {key: own["price"].to_list() for key, own in found.group_by(*keys)}


@pytest.mark.parametrize("column", ["Expiry", "到期月份(週別)", "maturity_date"])
def test_expiries_are_contracts_and_their_spreads_are_left_out(tmp_path, column):
    near, far = trades(), trades(40.2, seed=1)
    months = {"202203": near, "202204": far, "202203/202204": trades(0.2, 300)}
    parts = (
        own.with_columns(pl.lit(month).alias(column), symbol=pl.lit("QRS"))
        for month, own in months.items()
    )
    assert paths(read(tmp_path, *parts)["trades"], "symbol", "contract") == {
        ("QRS", "202203"): near["price"].to_list(),
        ("QRS", "202204"): far["price"].to_list(),
    }


def test_each_option_is_an_asset(tmp_path):
    terms = [(400.0, "CE"), (400.0, "PE"), (402.5, "CE")]
    parts = [
        trades(5, seed=seed, expiry="2022-02-17", strike=strike, kind=right)
        for seed, (strike, right) in enumerate(terms)
    ]
    names = [(f"QRS_2022-02-17_{end}",) for end in ("400_CE", "400_PE", "402.5_CE")]
    found = paths(read(tmp_path, *parts, name="QRS.csv")["trades"], "symbol")
    assert found == {name: own["price"].to_list() for name, own in zip(names, parts, strict=True)}


def test_a_strike_beside_the_underlying_names_no_option(tmp_path):
    rows = trades(symbol="QRS").with_columns(strike=PRICE.round(1))
    assert set(read(tmp_path, rows)["trades"]["symbol"]) == {"QRS"}


@pytest.mark.parametrize(
    ("column", "level", "lag"),
    [("exchange", 40.0, 0), ("market", 40.2, 5), ("sorte", 36, 5)],
    ids=["one stamp", "a basis", "a leap"],
)
def test_listings_with_prices_of_their_own_are_kept_apart(tmp_path, column, level, lag):
    one = trades(symbol="QRS", **{column: "north"})
    other = trades(level, seed=int(not lag), lag=lag, symbol="QRS", **{column: "south"})
    assert paths(read(tmp_path, one, other)["trades"], "symbol") == {
        ("QRS_north",): one["price"].to_list(),
        ("QRS_south",): other["price"].to_list(),
    }


def test_venues_and_sides_of_one_share_stay_together(tmp_path):
    random = np.random.default_rng(0)
    rows = trades(symbol="QRS").with_columns(
        exchange=random.choice(["north", "south"], 120),
        agressor=pl.Series(["Compra", "Venda"] * 60),
    )
    rows = rows.with_columns(PRICE + 0.1 * (pl.col("agressor") == "Compra"))
    assert set(read(tmp_path, rows)["trades"]["symbol"]) == {"QRS"}


def test_contracts_of_several_products_are_assets(tmp_path):
    parts = trades(InstrumentID="qr2203"), trades(41, InstrumentID="tu2203")
    assert set(read(tmp_path, *parts, name="QRS.csv")["trades"]["symbol"]) == {"qr2203", "tu2203"}


@pytest.mark.parametrize("sides", [("bid", "ask"), (0, 1), (1, 0)])
def test_a_books_levels_give_its_best_quotes(tmp_path, monkeypatch, sides):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(limits, "BATCH_ROWS", 50)
    middle = trades(count=40)
    parts = (
        middle.with_columns(PRICE + sign * depth / 100, type=pl.lit(side))
        for side, sign in zip(sides, (-1, 1), strict=True)
        for depth in (2, 1, 3)
    )
    found = read(tmp_path, *parts)["quotes"]
    assert np.allclose(found["bid"], middle["price"] - 0.01, rtol=0, atol=1e-9)
    assert np.allclose(found["ask"], middle["price"] + 0.01, rtol=0, atol=1e-9)


def test_trades_with_a_side_are_no_book_but_its_changes_are_refused(tmp_path):
    rows = trades().with_columns(side=pl.Series(["bid", "ask"] * 60))
    assert read(tmp_path, rows)["trades"].height == 120
    with pytest.raises(InputError, match="changes to a book"):
        read(tmp_path, rows.with_columns(pl.col("size") % 3))


def test_many_assets_snapshots_give_their_last_price_and_not_yesterdays_close(tmp_path):
    parts = [
        trades(40 + n, 60, seed=n, symbol=f"Q{n}").with_columns(
            open=PRICE.first(), high=PRICE.cum_max() + 1, low=PRICE.cum_min() - 1, close=40.0 + n
        )
        for n in range(60)
    ]
    found = paths(read(tmp_path, *parts)["trades"], "symbol")
    assert found == {(own["symbol"][0],): own["price"].to_list() for own in parts}


def test_the_last_24_hours_are_no_bar(tmp_path):
    rows = trades().with_columns(open=trades(39, seed=1)["price"], high=42.0, low=38.0)
    assert read(tmp_path, rows)["trades"]["price"].equals(rows["price"])


@pytest.mark.parametrize("name", ["price_usd", "CurrentPrice", "T.Price"])
def test_a_price_under_a_longer_name(tmp_path, name):
    rows = trades().with_columns(market_cap=PRICE * 1e6, avg_price=PRICE + 0.01)
    assert read(tmp_path, rows.rename({"price": name}))["trades"]["price"].equals(rows["price"])


def test_a_last_line_that_is_cut_off_can_be_left_out(tmp_path):
    path, rows = tmp_path / "QRS.csv", trades()
    path.write_text(rows.write_csv(datetime_format="%F %T") + "2022-02-14 11:00:07,4")
    with pytest.raises(InputError, match="--max-rejects 10"):
        Result(path)
    assert Result(path, max_rejects=10)["trades"]["price"].equals(rows["price"])


@pytest.mark.parametrize(
    ("column", "values", "level"), [("name", ("QRS", "TUV"), 40.2), ("id", (1, 2), 90)]
)
def test_assets_at_one_level_or_under_small_numbers(tmp_path, column, values, level):
    one, other = trades(**{column: values[0]}), trades(level, lag=5, **{column: values[1]})
    assert paths(read(tmp_path, one, other)["trades"], "symbol") == {
        (str(values[0]),): one["price"].to_list(),
        (str(values[1]),): other["price"].to_list(),
    }


@pytest.mark.parametrize("ending", ["", "_price"])
def test_two_exchanges_prices_are_no_bid_and_ask(tmp_path, ending):
    prices = {f"binance{ending}": PRICE, f"kraken{ending}": PRICE + 0.05}
    found = paths(read(tmp_path, trades().select("time", **prices))["trades"], "symbol")
    assert found.keys() == {("binance",), ("kraken",)}
    assert found["binance",] == trades()["price"].to_list()


def test_quotes_of_several_assets_side_by_side(tmp_path):
    sides = {"qrs_bid": PRICE, "qrs_ask": PRICE + 1, "tuv_bid": 2 * PRICE, "tuv_ask": 3 * PRICE}
    rows = trades().select("time", **sides)
    found = read(tmp_path, rows)["quotes"].filter(symbol="tuv")
    assert found.select("bid", "ask").rows() == rows.select("tuv_bid", "tuv_ask").rows()


@pytest.mark.parametrize("level", ["[{}, 3.0]", "['{}', '3']", "{{'price': {}, 'size': 3}}"])
def test_a_books_sides_as_printed_lists(tmp_path, level):
    def listed(steps):
        cells = ([level.format(price + step) for step in steps] for price in trades()["price"])
        return pl.Series([f"[{', '.join(each)}]" for each in cells])

    rows = trades().select("time", bids=listed([-1, -2]), asks=listed([2, 1]))
    found = read(tmp_path, rows)["quotes"].select("bid", "ask")
    assert found.equals(trades().select(bid=PRICE - 1, ask=PRICE + 1))


def test_bars_of_an_hours_trading_are_bars(tmp_path):
    clocks = [(10, 0), (11, 15), (14, 15), (15, 0), (22, 0), (23, 0)]
    times = [datetime(2022, 2, day, *clock) for day in range(14, 22) for clock in clocks]
    rows = trades(count=48).select(
        time=pl.Series(times), open=PRICE - 0.1, high=PRICE + 1, low=PRICE - 1, close=PRICE
    )
    assert read(tmp_path, rows)["bars"]["length"].unique().to_list() == [900]


def test_a_table_of_percentages(tmp_path):
    returns = np.random.default_rng(0).normal(0, 1, 40).round(2)
    days = np.busday_offset("2022-01-03", range(40))
    lines = (f"{day},{value}%\n" for day, value in zip(days, returns, strict=True))
    (tmp_path / "QRS.csv").write_text("date,log_return\n" + "".join(lines))
    assert np.allclose(Result(tmp_path / "QRS.csv")["imported"]["value"], returns / 100)


@pytest.mark.parametrize(
    ("sheets", "days", "factor", "symbols"),
    [(("Sheet1", "Sheet2"), 1, 1, ["QRS"]), (("Alpha", "Beta"), 0, 2, ["Alpha", "Beta"])],
)
def test_sheets_of_periods_or_of_assets_are_all_read(tmp_path, sheets, days, factor, symbols):
    later = trades().with_columns(pl.col("time") + timedelta(days), PRICE * factor)
    with Workbook(tmp_path / "QRS.xlsx") as book:
        for name, rows in zip(sheets, (trades(), later), strict=True):
            rows.write_excel(book, name)
    found = Result(tmp_path / "QRS.xlsx")["trades"]
    assert found["symbol"].unique().sort().to_list() == symbols
    assert found["time"].equals(pl.concat([trades(), later])["time"].dt.cast_time_unit("ns"))


@pytest.mark.parametrize("nanos", [(5_000_000, 4_997_000), (-3_000_000, 2_000_000)])
def test_stamps_a_few_milliseconds_off_are_on_their_grid(tmp_path, nanos):
    starts = pl.datetime_range(
        datetime(2022, 2, 14, 10), datetime(2022, 2, 14, 11, 59), "1m", eager=True
    )
    off = pl.Series(nanos * 60).cast(pl.Duration("ns"))
    prices = {"open": PRICE - 0.1, "high": PRICE + 1, "low": PRICE - 1, "close": PRICE}
    trades().select(time=starts + off, **prices).write_csv(path := tmp_path / "QRS.csv")
    assert Result(path)["bars"]["time"].to_list() == starts.to_list()


@pytest.mark.parametrize("has_header", [True, False])
def test_the_last_price_beside_the_days_figures(tmp_path, has_header):
    figures = {"apertura": PRICE.first(), "maximo": PRICE.cum_max(), "minimo": PRICE.cum_min()}
    rows = trades().select(fechaHora="time", **figures, ultimoPrecio=PRICE)
    rows.write_csv(path := tmp_path / "QRS.csv", include_header=has_header)
    assert Result(path)["trades"]["price"].equals(trades()["price"])


def test_series_side_by_side_under_a_column_of_symbols(tmp_path):
    rows = trades(symbol="QRS").select("time", "symbol", spot_close=PRICE, perp_close=PRICE + 1)
    assert paths(read(tmp_path, rows)["trades"], "symbol") == {
        ("QRS_spot",): rows["spot_close"].to_list(),
        ("QRS_perp",): rows["perp_close"].to_list(),
    }


def test_a_sheet_and_its_copy_are_one_table(tmp_path):
    with Workbook(tmp_path / "QRS.xlsx") as book:
        for name in ("Sheet1", "values"):
            trades().write_excel(book, name)
    assert Result(tmp_path / "QRS.xlsx")["trades"]["price"].equals(trades()["price"])


def test_ticks_under_six_digits_of_date_and_six_of_time(tmp_path):
    rows, time = trades(), pl.col("time")
    parts = {"day": time.dt.strftime("%y%m%d"), "clock": time.dt.strftime("%H%M%S")}
    cells = rows.with_columns(**parts).select(*parts, "price", "size")
    cells.write_csv(tmp_path / "QRS.csv", include_header=False)
    found = Result(tmp_path / "QRS.csv", date_format="%y%m%d")["trades"]
    assert found["time", "price", "size"].rows() == rows.rows()
