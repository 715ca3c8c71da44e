"""Daily tables as researchers keep them give their estimate without a flag, or list the choices."""

from datetime import date

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from support.layouts import Result
from voltick.analysis.headline import choose_headline
from voltick.errors import InputError
from voltick.lake.settings import Settings
from voltick.settings.source import ReadOptions
from voltick.stages.estimate.unstored import estimate_file

pytestmark = pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")

COUNT = 300
DAYS = pl.Series("date", np.busday_offset("2021-01-04", np.arange(COUNT)))
RANDOM = np.random.default_rng(5)
LOGS = [
    np.convolve(RANDOM.normal(0, 0.4, COUNT + 39), 0.85 ** np.arange(40), "valid") for _ in "ab"
]
VARIANCES = {"QRS": 3 * np.exp(LOGS[0]), "TUV": 4 * np.exp(LOGS[1])}
"""In percent squared."""
RV = VARIANCES["QRS"]
RETURNS = {name: own**0.5 * RANDOM.normal(size=COUNT) for name, own in VARIANCES.items()}
CLOSES = 50 * np.exp(RETURNS["QRS"].cumsum() / 100)
OLS = np.polyfit(LOGS[0][:-1], LOGS[0][1:], 1)[0]


def saved(tmp_path, **columns):
    pl.DataFrame(columns).write_csv(tmp_path / "table.csv")
    return tmp_path / "table.csv"


def estimated(path, **options):
    return estimate_file(path, ReadOptions(**options), None, None, Settings().for_symbol(""))[0]


def ols(found):
    return found.fits.filter(estimator="ols")["estimate"].item()


@pytest.mark.parametrize(
    "columns",
    [
        {"ret": RETURNS["QRS"], "rv": RV, "dhousing": RETURNS["TUV"]},
        {"bv": VARIANCES["TUV"] / 1e4, "rv": RV / 1e4, "kurtosis": VARIANCES["TUV"]},
        {"Close": CLOSES, "Realized Volatility": RV**0.5},
    ],
)
def test_the_obvious_variance_is_the_headline(tmp_path, columns):
    found = estimated(saved(tmp_path, date=DAYS, **columns))
    assert found.asset.headline == found.measure and ols(found) == pytest.approx(OLS)


def test_no_headline_is_picked_among_equals(tmp_path):
    path = saved(tmp_path, date=DAYS, close=CLOSES, rv_a=RV, rv_b=VARIANCES["TUV"])
    assert estimated(path).asset.headline is None


def test_a_price_is_not_offered_as_a_variance(tmp_path):
    daily = estimated(saved(tmp_path, date=DAYS, kurs=np.sort(CLOSES) / 1000)).asset
    headline, note = choose_headline("A", daily.daily, daily.measures, ["ext_kurs"], "auto")
    assert headline is None and "ext_kurs" not in note and "kurs=close" in note


def test_prices_alone_give_squared_returns(tmp_path):
    opens = np.r_[50, CLOSES[:-1]]
    ends = np.array([opens, CLOSES])
    german = {"Erster": opens, "Hoch": ends.max(0) + 0.1, "Tief": ends.min(0), "Schluss": CLOSES}
    last, settled = (
        dict(zip(("Open", "High", "Low", name), german.values(), strict=True))
        for name in ("Last", "Settled")
    )
    for columns in (
        {"close": CLOSES},
        german,
        last,
        settled,
        {"QRS": CLOSES, "TUV": 9 * CLOSES[::-1]},
    ):
        asset = estimated(saved(tmp_path, Datum=DAYS, **columns)).asset
        assert asset.headline == "log_sq_ret"
        assert asset.daily["ret_cc"][1:].to_numpy() == pytest.approx(RETURNS["QRS"][1:] / 100)


def test_another_assets_trading_day_interrupts_no_return(tmp_path):
    closes = pl.Series(CLOSES).scatter(10, None)
    daily = estimated(saved(tmp_path, date=DAYS, QRS=closes, TUV=9 * CLOSES)).asset.daily
    assert daily["ret_cc"].drop_nulls().to_numpy() == pytest.approx(
        np.diff(np.log(np.delete(CLOSES, 10)))
    )


def test_units_are_listed_and_none_is_picked(tmp_path):
    path = saved(tmp_path, date=DAYS, **{name: own**0.5 for name, own in VARIANCES.items()})
    with pytest.raises(InputError, match=r"(?s)--unit daily_percent.*--unit percent_sq") as refusal:
        Result(path)
    assert "--unit none" not in refusal.value.remedy
    found = estimated(path, unit="daily_percent")
    assert found.asset.daily["ext"].to_numpy() == pytest.approx(RV / 1e4)
    assert ols(found) == pytest.approx(OLS)
    assert "no logs are taken" in Result(path, unit="none").warnings


@pytest.mark.parametrize("name", ["RV", "Blad2"])
def test_the_sheet_of_variances_gets_its_unit_from_that_of_returns(tmp_path, name):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        for sheet, columns in (("Blad1", RETURNS), (name, VARIANCES)):
            days = DAYS.dt.strftime("%Y%m%d").cast(pl.Int64)
            pl.DataFrame({"Tijd": days, **columns}).write_excel(book, sheet)
    found = estimated(path)
    assert found.asset.daily["ext"].to_numpy() == pytest.approx(RV / 1e4)
    assert ols(found) == pytest.approx(OLS)


def test_months_in_digits_beside_a_series_named_like_a_time(tmp_path):
    months = [(1980 + n // 12) * 100 + n % 12 + 1 for n in range(COUNT)]
    spread, ratio = RANDOM.uniform(0.1, 0.9, (2, COUNT))
    found = estimated(saved(tmp_path, Month=months, DP=ratio / 20, TS=spread, RV=LOGS[0] - 7))
    assert (found.asset.headline, found.asset.daily["date"][1]) == ("ext_rv", date(1980, 2, 1))
    assert ols(found) == pytest.approx(OLS)


def test_rows_without_dates_are_estimated_in_order_and_never_stored(tmp_path):
    path = saved(tmp_path, **{"": range(COUNT)}, **VARIANCES)
    with pytest.raises(InputError, match=r"dates are missing.*voltick estimate"):
        Result(path)
    found = estimated(path)
    assert (found.asset.symbol, found.fits["first_date"][0]) == ("QRS", None)
    assert ols(found) == pytest.approx(OLS)


def test_symbols_and_dates_under_any_name_and_in_any_place(tmp_path):
    path = saved(
        tmp_path,
        Wert=["QRS"] * COUNT + ["TUV"] * COUNT,
        rv_5m=np.concatenate(list(VARIANCES.values())) / 1e4,
        Tag=pl.concat([DAYS, DAYS]),
    )
    found = estimated(path)
    assert found.asset.symbol == "QRS" and ols(found) == pytest.approx(OLS)


@pytest.mark.parametrize("zone", ["Europe/Paris", "Europe/London", "Asia/Tokyo", "America/Lima"])
@pytest.mark.parametrize("spelling", ["%FT%TZ", "%s"])
def test_local_midnights_in_utc_keep_their_day(tmp_path, zone, spelling):
    instants = DAYS.cast(pl.Datetime).dt.replace_time_zone(zone).dt.convert_time_zone("UTC")
    path = saved(tmp_path, date=instants.dt.strftime(spelling), close=CLOSES)
    for options in ({}, {"timezone": zone}):
        assert Result(path, **options)["imported"]["date"].equals(DAYS)
    assert Result(path, timezone="UTC")["imported"]["date"].equals(instants.dt.date())


def test_a_stamp_at_the_close_keeps_its_day(tmp_path):
    path = saved(tmp_path, date=DAYS.dt.strftime("%FT21:00:00Z"), close=CLOSES)
    assert Result(path)["imported"]["date"].equals(DAYS)


def test_what_a_download_puts_beside_its_prices_is_no_instrument(tmp_path):
    opens = np.r_[50, CLOSES[:-1]]
    ends = np.array([opens, CLOSES])
    bar = {"Open": opens, "High": ends.max(0), "Low": ends.min(0), "Close": CLOSES}
    others = {"Mittel": ends.mean(0), "Block Volume": (1e4 * RV).round(), "turn": VARIANCES["TUV"]}
    others["Differenz"] = ["——", *(f"{each:.3f}" for each in np.diff(CLOSES))]

    def external(path, **options):
        daily = estimated(path, **options).asset.daily
        assert daily.height == COUNT
        return {name for name in daily.columns if name.startswith("ext_")}

    path = saved(tmp_path, Date=DAYS, **bar, **others, vix=10 * RV**0.5)
    assert external(path) == {"ext_vix"}
    assert external(path, columns={"turn": "ext_turn"}) == {"ext_vix", "ext_turn"}
    path = saved(tmp_path, Date=DAYS, **bar, **others, rv=RV, Spliced=CLOSES + 40)
    assert external(path) == {"ext_rv", "ext_block_volume", "ext_turn", "ext_differenz"}


@pytest.mark.parametrize("names", [("QRS", "TUV"), ("Gold fund", "eur")])
def test_a_wide_table_of_prices_needs_no_hint_and_smoothed_volatilities_do(tmp_path, names):
    other = 70 * np.exp(RETURNS["TUV"].cumsum() / 100)
    path = saved(tmp_path, date=DAYS, **dict(zip(names, (CLOSES, other), strict=True)))
    assert set(Result(path)["imported"].select("symbol", "measure").rows()) == {
        (name, "close") for name in names
    }
    rolling = (16 * pl.Series(own).rolling_std(40, min_samples=2) for own in RETURNS.values())
    with pytest.raises(InputError, match="--layout"):
        Result(saved(tmp_path, date=DAYS, **dict(zip(names, rolling, strict=True))))


def test_beside_a_lone_close_only_volatilities_are_instruments(tmp_path):
    others = dict.fromkeys(("turnover_rate", "USD", "Var%", "implied_vol", "std_20"), RV)
    stored = Result(saved(tmp_path, date=DAYS, close=CLOSES, **others))["imported"]["measure"]
    assert set(stored) == {"close", "ext_implied_vol", "ext_std_20"}


def test_a_spreadsheets_mark_for_text_is_no_part_of_a_code(tmp_path):
    path = saved(tmp_path, date=DAYS, close=CLOSES, symbol=["'000519"] * COUNT)
    assert set(Result(path)["imported"]["symbol"]) == {"000519"}


def test_a_lone_price_beside_its_changes_is_the_close(tmp_path):
    path = saved(tmp_path, date=DAYS, value=CLOSES, change=RETURNS["QRS"])
    assert Result(path)["imported"]["measure"].unique().to_list() == ["close"]
