"""A daily table's values show what its names do not."""

import numpy as np
import pandas as pd
import pytest

from voltick.analysis.settings import AssetSettings
from voltick.settings.source import ReadOptions
from voltick.stages.estimate.unstored import estimate_file

pytestmark = pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")

DAYS = pd.bdate_range("2019-01-01", periods=400, name="Date")
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(len(DAYS), 4)), DAYS)
PRICES = 50 * np.exp(0.012 * NOISE.cumsum())
VARIANCES = 1e-4 * np.exp(NOISE.ewm(alpha=0.05).mean() * 3 + 0.4 * NOISE[::-1].to_numpy())


def assets_of(tmp_path, table):
    pd.DataFrame(table).to_csv(path := tmp_path / "data.csv")
    found = estimate_file(path, ReadOptions(), None, None, AssetSettings())
    return {each.asset.symbol: each.asset for each in found}


def headlines_of(tmp_path, table):
    return {name: asset.headline for name, asset in assets_of(tmp_path, table).items()}


def test_a_lone_series_that_moves_as_a_variance_is_each_assets_headline(tmp_path):
    wide = VARIANCES[[0, 1]].set_axis(pd.Index(["QRS", "TUV"], name="symbol"), axis=1)
    assert headlines_of(tmp_path, {"x": wide.stack()}) == {"QRS": "ext_x", "TUV": "ext_x"}
    assert headlines_of(tmp_path, {"x": (1e10 * VARIANCES[0]).round()}) == {"data": None}
    assert headlines_of(tmp_path, wide.set_axis(["Paris", "Oslo"], axis=1)).keys() == {
        "Paris",
        "Oslo",
    }


def test_a_wild_price_and_a_rolling_volatility_are_told_apart(tmp_path):
    years = pd.bdate_range("2015-01-01", periods=NOISE.size, name="Date")
    wild = pd.Series(30 * np.exp(0.045 * NOISE.to_numpy().cumsum()), years)
    assert headlines_of(tmp_path, {"x": wild}) == {"data": "log_sq_ret"}
    assert headlines_of(tmp_path, {"x": 20 * NOISE[0].rolling(21).std()}) == {"data": "ext_x"}


def test_the_days_own_variance_goes_before_its_means_and_variants(tmp_path):
    means = {f"RV_{name}": VARIANCES[0].rolling(n).mean() for name, n in (("d", 1), ("w", 5))}
    assert headlines_of(tmp_path, means) == {"data": "ext_rv_d"}
    assert headlines_of(tmp_path, {"rk2": VARIANCES[1], "rk": VARIANCES[0]}) == {"data": "ext_rk"}


@pytest.mark.parametrize(
    "others",
    [
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
        {"oil_volume": (1e10 * VARIANCES[0]).round(), "tin_volume": (1e10 * VARIANCES[1]).round()},
        {"vix": 20 * np.exp(0.05 * NOISE[2].cumsum())},
        {"oil ": PRICES[0].round(2)},
    ],
)
def test_prices_are_found_among_other_columns(tmp_path, others):
    assets = assets_of(tmp_path, {"oil": PRICES[0], "tin": 9 * PRICES[1], **others})
    assert assets.keys() == {"oil", "tin"}
    assert assets["oil"].daily["ret_cc"][1:].to_numpy() == pytest.approx(0.012 * NOISE[0][1:])


@pytest.mark.parametrize("name", ["pre_close", "pct_chg"])
@pytest.mark.parametrize("ratio", [1.1, 1.7])
def test_a_previous_close_or_a_change_states_a_split(tmp_path, name, ratio):
    factor = np.where(np.arange(len(DAYS)) < 200, ratio, 1)
    stated = {"pre_close": PRICES[0].shift() * factor, "pct_chg": 100 * PRICES[0].pct_change()}
    asset = assets_of(tmp_path, {"close": PRICES[0] * factor, name: stated[name]})["data"]
    assert asset.daily["ret_cc"][1:].to_numpy() == pytest.approx(0.012 * NOISE[0][1:])


def test_tickers_may_follow_the_measures_name(tmp_path):
    for names, assets in ((["RV_QRS", "RV_TUV"], {"QRS", "TUV"}), (["RV_POS", "RV_NEG"], {"data"})):
        assert headlines_of(tmp_path, VARIANCES[[0, 1]].set_axis(names, axis=1)).keys() == assets


@pytest.mark.parametrize(("name", "step"), [("open_pric", 1), ("b", 1), ("b", -1)])
def test_the_close_is_told_from_the_open_wherever_it_stands(tmp_path, name, step):
    opens = PRICES[0] * np.exp(0.5 * 0.012 * (NOISE[1] * 2**0.5 - NOISE[0]))
    ends = pd.DataFrame({"a": PRICES[0], name: opens})
    bars = ends.assign(c=1.004 * ends.max(axis=1), e=0.996 * ends.min(axis=1))[::step]
    found = assets_of(tmp_path, bars)["data"].daily["ret_cc"][1:].to_numpy()
    assert found == pytest.approx(0.012 * NOISE[0][1:])


def test_a_volume_under_a_longer_name_confirms_a_crash(tmp_path):
    closes = (PRICES[0] * np.where(np.arange(len(DAYS)) < 200, 1, 0.75)).round(2)
    table = {"Closing price": closes, "Total volume": np.where(DAYS[200] == DAYS, 9000, 900)}
    found = assets_of(tmp_path, table)["data"].daily["ret_cc"][1:].to_numpy()
    assert found == pytest.approx(np.log(closes).diff()[1:])


def test_returns_beside_a_variance_are_returns(tmp_path):
    asset = assets_of(tmp_path, {"return": 1.2 * NOISE[0], "rv": VARIANCES[0]})["data"]
    assert asset.headline == "ext_rv"
    assert asset.daily["ret_cc"].to_numpy() == pytest.approx(0.012 * NOISE[0])


def test_coins_show_a_daily_volatility_in_percent(tmp_path):
    percent = (400 * VARIANCES[[0, 1]] ** 0.5).set_axis(["BTC", "TUV"], axis=1)
    percent.index = pd.date_range("2019-01-01", periods=len(DAYS), name="Date")
    found = assets_of(tmp_path, percent)["BTC"].daily["ext"].to_numpy()
    assert found == pytest.approx(16 * VARIANCES[0])
