"""The contract that every public function's result keeps, and the list of public names."""

import inspect
import re
import sys
import typing
from functools import cache

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import voltick
import voltick_flows
from support.daily_series import noisy_log_variance
from support.results import assert_contract
from voltick import PanelResult, UsageError, figures

VARIANCE = np.exp(noisy_log_variance()[:300])
RETURNS = np.sqrt(VARIANCE) * np.random.default_rng(0).standard_normal(300)
TIMES = np.datetime64("2021-03-03T10:00:00") + np.arange(300)

# Each takes a number of values, so that it gives a result with numbers and one without.
CALLS = {
    "autocorrelation": lambda n: (VARIANCE[:n], {}),
    "chow_test": lambda n: (RETURNS[:n], {}),
    "clean_ticks": lambda n: ({"time": TIMES[:n], "price": np.full(n, 10.0 * (n > 5))}, {}),
    "compare_persistence": lambda n: (VARIANCE[:n], {"b": VARIANCE[:n][::-1]}),
    "compute_covariances": lambda n: (
        {
            "symbol": np.repeat(["A", "B"], n),
            "time": np.tile(TIMES[:n], 2),
            "price": np.tile(100 + RETURNS[:n].cumsum() / RETURNS.std() / 10, 2),
        },
        {},
    ),
    "estimate_components": lambda n: (VARIANCE[:n], {}),
    "rank_accuracy": lambda n: (dict.fromkeys(["rv_5m", "rv_15m"], VARIANCE[:n]), {}),
    "estimate_arch_with_error": lambda n: (VARIANCE[:n], {}),
    "estimate_persistence": lambda n: (VARIANCE[:n], {}),
    "fit_har": lambda n: (VARIANCE[:n], {}),
    "forecast_variance": lambda n: (VARIANCE[:n], {"models": "har", "horizons": 1}),
    "latent_acf": lambda n: (VARIANCE[:n], {}),
    "long_run_variance": lambda n: (RETURNS[:n], {}),
    "measurement_error_test": lambda n: (VARIANCE[:n], {}),
    "pool_persistence": lambda n: (
        {"A": VARIANCE[:n], "B": VARIANCE[::-1][:n], "C": np.roll(VARIANCE, 99)[:n]},
        {},
    ),
    "rank_instruments": lambda n: (RETURNS[:n], {"methods": ["ff"]}),
    "robust_regression": lambda n: (RETURNS[:n], {"regressor": VARIANCE[:n]}),
    "rolling_persistence": lambda n: (VARIANCE[:n], {"window": 200}),
    "yule_walker_iv": lambda n: (VARIANCE[:n], {}),
}
PLAIN_VALUES = {
    "asymptotic_variance",
    "compute_liquidity",
    "compute_measures",
    "compute_spot_variance",
    "read_ticks",
    "simulate_arch_with_error",
    "simulate_bi_integrated",
}
NEED_A_LAKE = {"portfolio_risk"}
ENOUGH, TOO_FEW = 300, 5

pytestmark = pytest.mark.filterwarnings("ignore::voltick.VoltickWarning")


@cache
def result_of(name, n_values=ENOUGH):
    data, options = CALLS[name](n_values)
    return getattr(voltick, name)(data, **options)


def test_every_public_function_is_held_to_the_contract():
    functions = {name for name in voltick.__all__ if inspect.isfunction(getattr(voltick, name))}
    assert functions == CALLS.keys() | PLAIN_VALUES | NEED_A_LAKE
    for name in PLAIN_VALUES:
        assert "voltick" not in str(typing.get_type_hints(getattr(voltick, name))["return"])


@pytest.mark.parametrize("name", CALLS)
def test_a_result_keeps_the_contract_alone_and_in_a_panel(name):
    full, short = result_of(name), result_of(name, TOO_FEW)
    panel = PanelResult({"B": full, "A": short})
    for result in (full, short, panel):
        assert_contract(result)
    assert full.to_frame().height and short.note
    assert f"A: {short.note}" in panel.note
    assert set(panel.flags) == {*full.flags, *short.flags}
    frame = panel.to_frame()
    assert frame.columns[0] == "symbol"
    for symbol, result in panel.items():
        own = result.to_frame().drop("symbol", strict=False)
        assert_frame_equal(frame.filter(symbol=symbol).drop("symbol"), own)


def test_a_panel_is_a_read_only_mapping():
    fit = result_of("estimate_persistence")
    panel = PanelResult(dict.fromkeys("GFEDCBA", fit))
    assert list(panel) == list("GFEDCBA") and panel["A"] is fit
    assert "Z" not in panel and panel.get("Z") is None
    with pytest.raises(TypeError):
        panel["Z"] = fit
    assert panel.summary().count(fit.summary()) == 5 and "5 of 7 assets" in panel.summary()
    assert_contract(PanelResult({}))


def test_flags_are_gathered_from_a_results_parts():
    assert "short_sample" in result_of("rolling_persistence").flags
    assert "few_scored" in result_of("forecast_variance").flags
    assert result_of("clean_ticks", TOO_FEW).flags == ("emptied",)


def test_without_pandas_the_conversion_says_what_to_install(monkeypatch):
    result = result_of("chow_test")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(UsageError, match="pip install pandas"):
        result.to_pandas()


@pytest.mark.parametrize(
    ("name", "look_up", "nearest"),
    [
        ("estimate_arch_with_error", lambda fit: fit.get("bta"), "'beta'"),
        ("estimate_arch_with_error", lambda fit: fit.get("beta", 2), "1"),
        ("rank_instruments", lambda ranks: ranks.confidence_set("log_sq"), "'log_sq_ret'"),
        ("rank_instruments", lambda ranks: ranks.confidence_set("log_sq_ret", "FF"), "'ff'"),
        ("rank_instruments", lambda ranks: ranks.strength_by("families"), "'family'"),
        ("chow_test", lambda test: PanelResult({"IBM": test, "SPY": test})["spy"], "'SPY'"),
    ],
)
def test_a_wrong_name_gets_the_nearest(name, look_up, nearest):
    with pytest.raises(UsageError, match=rf"^\w.* The nearest is {nearest}\.") as raised:
        look_up(result_of(name))
    assert isinstance(raised.value, KeyError)


def test_dir_lists_the_public_names():
    assert {*CALLS, *PLAIN_VALUES, "Lake", "UsageError"} <= set(dir(voltick))
    assert {"refresh", "refresh_asset"} <= set(dir(voltick_flows))
    assert not hasattr(voltick, "estimate_nothing")


def public_callables():
    named = {name: getattr(voltick, name) for name in voltick.__all__}
    named |= {f"figures.{name}": getattr(figures, name) for name in figures.__all__}
    named |= {f"expr.{name}": getattr(voltick.expr, name) for name in voltick.expr.__all__}
    named |= {f"Lake.{name}": each for name, each in vars(voltick.Lake).items() if name[0] != "_"}
    return {name: each for name, each in named.items() if inspect.isfunction(each)}


def section(function, title):
    found = re.search(rf"\n{title}\n-+\n(.*?)(\n\n\w+\n-+\n|\Z)", inspect.getdoc(function), re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", public_callables())
def test_help_describes_every_argument_and_the_result(name):
    function = public_callables()[name]
    entries = re.findall(r"(?m)^\**(\w[\w, ]*?)(?: :.*)?$", section(function, "Parameters"))
    described = {each for entry in entries for each in entry.split(", ")}
    assert described == inspect.signature(function).parameters.keys() - {"self"}
    assert section(function, "Returns")


@pytest.mark.parametrize("name", voltick_flows.__all__)
def test_a_flow_describes_every_parameter_to_prefect(name):
    flow = getattr(voltick_flows, name)
    assert all(each["description"] for each in flow.parameters.properties.values())


@pytest.mark.parametrize("name", public_callables())
def test_a_misspelt_keyword_is_wrong_usage(name):
    function = public_callables()[name]
    parameters = inspect.signature(function).parameters.values()
    needed = [
        "unread.csv" if name == "read_ticks" else VARIANCE
        for each in parameters
        if each.default is each.empty
        and each.kind is not each.VAR_KEYWORD
        and each.kind is not each.KEYWORD_ONLY
    ]
    with pytest.raises(UsageError, match="There is no option total_proxi"):
        function(*needed, total_proxi="rv_5m")


SERIES_OR_DATA = [
    name for name in CALLS if "series" in inspect.signature(getattr(voltick, name)).parameters
]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        *((name, "series", "data") for name in SERIES_OR_DATA),
        ("fit_har", "data", "series"),
        ("forecast_variance", "data", "series"),
        ("forecast_variance", "horizons", "horizon"),
        ("forecast_variance", "models", "model"),
        ("yule_walker_iv", "order", "ar_order"),
        ("robust_regression", "instrument", "instruments"),
    ],
)
def test_a_second_name_shows_in_help_and_is_refused_beside_the_first(name, first, second):
    function = getattr(voltick, name)
    assert re.search(rf"second name.* is ``{second}``", section(function, "Parameters"))
    with pytest.raises(UsageError, match=f"{second} is another name for {first}"):
        function(**{first: 1, second: 1})
    if first in ("series", "data"):
        with pytest.raises(UsageError, match=f"{second} is another name for {first}"):
            function(VARIANCE, **{second: VARIANCE})


def test_a_name_that_the_manual_does_not_show_is_refused():
    with pytest.raises(UsageError, match="measures"):
        voltick.rank_accuracy(data={"rv_5m": VARIANCE})
