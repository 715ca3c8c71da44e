"""A panel, wide or long, gives each asset the result that it would get alone."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import voltick
from support.daily_series import noisy_log_variance

DAYS = pd.bdate_range("2019-01-01", periods=300)
WIDE = pd.DataFrame(np.exp(noisy_log_variance()[:600]).reshape(2, 300).T, DAYS, ["A", "B"])
LONG = WIDE.rename_axis("date").melt(var_name="ticker", value_name="rv_5m", ignore_index=False)
RETURNS = np.sqrt(WIDE) * np.random.default_rng(0).standard_normal((300, 2))
PANELS = {
    "wide": WIDE[::-1],
    "wide polars": pl.from_pandas(WIDE.rename_axis("date").reset_index()).lazy(),
    "mapping of series": {name: WIDE[name] for name in WIDE},
    "long": LONG.sample(frac=1, random_state=0),
    "two levels": WIDE.stack(),
    "long polars": pl.from_pandas(LONG.reset_index()),
}
FUNCTIONS = [
    voltick.estimate_persistence,
    voltick.rolling_persistence,
    voltick.latent_acf,
    voltick.yule_walker_iv,
    voltick.autocorrelation,
    voltick.long_run_variance,
    voltick.chow_test,
    voltick.estimate_arch_with_error,
    voltick.measurement_error_test,
    voltick.fit_har,
    lambda data: voltick.forecast_variance(data, models=(), horizon=1),
]


def numbers(result):
    return result.to_frame().drop("measure", strict=False)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("panel", PANELS.values(), ids=PANELS)
def test_one_result_an_asset(function, panel):
    results = function(panel)
    assert sorted(results) == ["A", "B"]
    for symbol in results:
        assert numbers(results[symbol]).equals(numbers(function(WIDE[symbol])))


def test_stacked_tickers_without_dates():
    results = voltick.fit_har({"ticker": list(LONG["ticker"]), "rv_5m": list(LONG["rv_5m"])})
    assert results["B"].forecast == voltick.fit_har(WIDE["B"]).forecast != results["A"].forecast


def test_panels_in_several_arguments():
    alone = voltick.rank_instruments(RETURNS["B"], {"rv_5m": WIDE["B"]}, methods=["ff"])
    long = LONG.assign(r=RETURNS.melt()["value"].to_numpy())
    for arguments in ((RETURNS, {"rv_5m": WIDE}), (RETURNS, LONG), ("r", long)):
        ranked = voltick.rank_instruments(*arguments, methods=["ff"])
        assert ranked["B"].to_frame().equals(alone.to_frame())
    slopes = voltick.robust_regression(RETURNS, WIDE)
    assert slopes["B"] == voltick.robust_regression(RETURNS["B"], WIDE["B"])
    on_index = voltick.robust_regression(RETURNS, WIDE["A"])
    assert on_index["B"] == voltick.robust_regression(RETURNS["B"], WIDE["A"])


def test_an_asset_that_lists_late_has_no_missing_days():
    late = WIDE.assign(B=WIDE["B"][100:])
    assert voltick.estimate_persistence(late)["B"] == voltick.estimate_persistence(WIDE["B"][100:])


def test_a_changed_ticker_stays_one_asset_and_says_so():
    renamed = pd.DataFrame({"ticker": ["FB"] * 150 + ["META"] * 150, "rv": WIDE["A"]})
    with pytest.warns(voltick.VoltickWarning, match="FB, META follow one another"):
        assert voltick.estimate_persistence(renamed) == voltick.estimate_persistence(WIDE["A"])


def test_the_same_names_serve_every_function():
    both = pd.DataFrame({"rv_5m": WIDE["A"], "bv_5m": WIDE["B"]})
    expected = voltick.estimate_persistence(WIDE["B"])
    assert voltick.estimate_persistence(data=both, measure="bv_5m") == expected
    assert voltick.fit_har(series=WIDE["A"]) == voltick.fit_har(data=WIDE["A"])
    second = voltick.yule_walker_iv(WIDE["A"], ar_order=3)
    assert second == voltick.yule_walker_iv(WIDE["A"], order=3)
    with pytest.raises(voltick.UsageError, match="another name for order"):
        voltick.yule_walker_iv(WIDE["A"], ar_order=3, order=2)
