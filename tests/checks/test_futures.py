"""Every return of a continuous contract lies within one contract."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from support.bar_files import DAYS, bars, squared_returns, stamps
from support.cleaning_cases import clean, ticks

PRICES = ("open", "high", "low", "close")
TIMES = [stamp for day in ("2021-03-14", *DAYS[:4]) for stamp in stamps(f"{day} 17:00", 276, 5)]
FRONT = bars(TIMES)
BACK = FRONT.with_columns(pl.col(PRICES) * 1.03)
SESSION = pl.int_range(pl.len()) // 276
RETURNS = np.diff(np.log(FRONT["close"][275::276]))
VARIANCES = list(map(squared_returns, FRONT.iter_slices(276)))


def assert_as_one_contract(desk, roll_day):
    rows = desk.sql("FROM daily JOIN days USING (symbol, date) WHERE symbol = 'ES' ORDER BY date")
    assert rows["rv_5m"].to_list() == pytest.approx(VARIANCES, rel=0.03)
    assert rows["ret_cc"][1:].to_numpy() == pytest.approx(RETURNS, abs=1e-3)
    assert ["contract_roll" in flags for flags in rows["flags"]] == [
        day == roll_day for day in DAYS
    ]


@pytest.mark.parametrize("is_listed", [False, True])
def test_contracts_roll_between_sessions(desk, is_listed):
    FRONT.with_columns(volume=100 - 20 * SESSION).head(4 * 276).write_csv(
        desk.incoming / "ESH1.csv"
    )
    BACK.with_columns(volume=70).write_csv(desk.incoming / "ESM1.csv")
    desk("config", "symbols.ES.market.calendar=CMES", "status.ended_after_sessions=9")
    if is_listed:
        (desk.root / "rolls.csv").write_text(
            f"symbol,date,contract\nES,{DAYS[0]},ESH1\nES,{DAYS[1]},ESM1\n"
        )
    else:
        desk("config", "symbols.ES.roll.contracts=ES[HMUZ]*")
    desk.run()
    assert_as_one_contract(desk, DAYS[1 if is_listed else 3])
    assert desk.value("SELECT max_by(contract, date) FROM days WHERE symbol = 'ES'") == "ESM1"
    desk("status")
    desk("report", "ES")


@pytest.mark.parametrize("way", ["column", "aliases"])
@pytest.mark.no_analyses
def test_a_change_of_contract_inside_a_session_is_no_return(desk, way):
    midnight = 2 * 276 + 84
    rows = pl.concat(
        [
            FRONT[:midnight].with_columns(contract=pl.lit("ESH1")),
            BACK[midnight:].with_columns(contract=pl.lit("ESM1")),
        ]
    )
    if way == "aliases":
        rows = rows.rename({"contract": "symbol"})
        (desk.root / "aliases.csv").write_text("ticker,start,end,symbol\nESH1,,,ES\nESM1,,,ES\n")
    rows.write_csv(desk.incoming / "ES.csv")
    desk("config", "market.calendar=CMES")
    desk.run()
    assert_as_one_contract(desk, DAYS[2])


@pytest.mark.parametrize("has_volume", [True, False])
def test_of_bars_side_by_side_the_most_traded_contracts_are_measured(has_volume):
    closes = {"APR": [50, 50, 50, 51, 51, 51], "MAR": [49, 49.1, 49.2, 49.1, 49.3, 49.2]}
    volumes = {"APR": 1.0, "MAR": 9.0} if has_volume else {"APR": None, "MAR": None}
    rows = [
        ticks(step=60, close=closes[name], length=60, contract=name, volume=volumes[name])
        for name in closes
    ]
    cleaned = clean(bars=pl.concat(rows, how="vertical_relaxed"))
    assert cleaned.prices["price"].to_list() == closes["MAR"]


def test_volume_outweighs_the_number_of_trades():
    few = ticks([0, 2, 4], price=[49, 49.1, 49.2], size=100, contract="MAR")
    many = ticks([1, 3, 5, 6], price=[50, 50.1, 50.2, 50.1], size=1, contract="APR")
    assert clean(pl.concat([few, many])).prices["price"].to_list() == [49, 49.1, 49.2]


@pytest.mark.no_analyses
def test_databentos_ids_roll_and_its_daily_bars_give_no_return_beside_ticks(desk):
    stamp = pl.col("timestamp").dt.replace_time_zone("America/Chicago").dt.epoch("ns")
    parts = (
        rows.with_columns(instrument_id=number)
        for number, rows in ((1, FRONT[:600]), (2, BACK[600:]))
    )
    shared = {"publisher_id": 1, "symbol": pl.lit("ES")}
    trades = pl.concat(parts).select(
        "instrument_id", ts_event=stamp + 299 * 10**9, rtype=0, price="close", size=1, **shared
    )
    trades.write_csv(desk.incoming / "trades.csv")
    midnights = pl.Series(DAYS).str.to_datetime().dt.epoch("ns")
    daily = pl.DataFrame(
        {
            "ts_event": midnights,
            "rtype": 35,
            **dict.fromkeys(PRICES, (90.5, 95.5, 91.5, 97.5, 92.5)),
        }
    )
    daily.with_columns(**shared).write_csv(desk.incoming / "daily.csv")
    desk.run()
    assert_as_one_contract(desk, DAYS[2])


@pytest.mark.parametrize(
    ("column", "names"),
    [("contract", (202103, 202106)), ("Expiry", ("19-Mar-2021", "18-Jun-2021"))],
)
@pytest.mark.no_analyses
def test_a_daily_table_takes_no_return_across_its_change_of_contract(desk, column, names):
    days = pl.date_range(date(2021, 3, 1), date(2021, 3, 26), eager=True)
    days = days.filter(days.dt.weekday() < 6)
    closes, contracts = [*FRONT["close"][:12], *BACK["close"][12:20]], np.repeat(names, [12, 8])
    table = pl.DataFrame({"date": days, "symbol": "ES", column: contracts, "close": closes})
    table[:12].write_csv(desk.incoming / "march.csv")
    table[12:].write_csv(desk.incoming / "june.csv")
    desk.run()
    expected = np.diff(np.log(FRONT["close"][:20]), prepend=np.nan)
    expected[12] = np.nan
    found = desk.sql("SELECT ret_cc FROM daily WHERE symbol = 'ES' ORDER BY date")["ret_cc"]
    assert found.to_numpy() == pytest.approx(expected, nan_ok=True)
