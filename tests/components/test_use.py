"""Components, comparisons and the simulator, as people call them."""

import json

import numpy as np
import polars as pl
import pytest
from statsmodels.stats.multitest import multipletests

from support.daily_series import noisy_log_variance, weekdays
from voltick import UsageError, compare_persistence, estimate_components, figures
from voltick.simulate.model import Simulation, draw_history

DATES = weekdays(2000)
ONE_ROOT = np.exp(noisy_log_variance())


def simulated(days=2000, **model):
    latent = draw_history(Simulation(**model), 0, np.ones(days)).log_variance
    return np.exp(latent + 0.2 * np.random.default_rng(0).normal(size=days))


TWO_ROOTS = simulated(persistence=0.995, fast_persistence=0.75, fast_shock_sd=0.35)


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (ONE_ROOT[:249], "need 250 days; there are 249"),
        ([], "there are 0"),
        (np.ones(600), "constant"),
        (np.random.default_rng(0).lognormal(size=900), "Noise alone"),
    ],
)
def test_a_reason_and_no_number(series, reason):
    result = estimate_components(series)
    assert reason in result.note and reason in repr(result)
    assert result.to_frame()["value"].null_count() == 9
    assert compare_persistence(series, ONE_ROOT).p_value is None


def test_too_many_values_are_refused():
    with pytest.raises(UsageError, match="at most 100,000"):
        estimate_components(np.arange(1.0, 100_002))


def test_the_simulators_components_are_recovered():
    two = estimate_components(TWO_ROOTS)
    for found, root in ((two.slow_half_life, 0.995), (two.fast_half_life, 0.75)):
        assert found.lower < np.log(0.5) / np.log(root) < found.upper
    memory = estimate_components(simulated(5000, memory_d=0.6, shock_sd=0.3)).d
    assert memory.lower < 0.6 < memory.upper < memory.lower + 0.25


def test_a_panels_p_values_are_holms():
    changed = np.r_[
        simulated(1000, persistence=0.8, shock_sd=0.5),
        simulated(1000, persistence=0.999, shock_sd=0.2),
    ]
    panel = pl.DataFrame({"date": DATES, "A": ONE_ROOT, "B": TWO_ROOTS, "C": changed})
    rows = compare_persistence(panel, split=DATES[1000]).to_frame()
    assert rows["p_adjusted"].to_list() == pytest.approx(
        multipletests(rows["p_value"], method="holm")[1]
    )
    assert rows["z"][2] > 3 and rows["n_obs_a"].to_list() == [1000] * 3


def test_swapping_the_sides_turns_the_sign_and_units_change_nothing():
    forth, back = (
        compare_persistence(ONE_ROOT, TWO_ROOTS),
        compare_persistence(TWO_ROOTS**0.5, 1e4 * ONE_ROOT),
    )
    assert forth.z == pytest.approx(-back.z, abs=0.01) and "the same days" in forth.note


def test_the_lake_answers_as_python_does(desk):
    for symbol, values in (("ONE", ONE_ROOT), ("TWO", TWO_ROOTS), ("FEW", ONE_ROOT[:100])):
        pl.DataFrame({"date": DATES[: len(values)], "rv_5m": values}).write_csv(
            desk.incoming / f"{symbol}.csv"
        )
    assert "A dash marks" in " ".join(desk.run().out.split())
    assert "Slow and fast components need 250 days" in desk("show", "FEW").out
    expected = estimate_components(TWO_ROOTS)
    stored = desk.sql("SELECT move_half_life, slow_lower, memory FROM summary WHERE symbol = 'TWO'")
    assert stored.row(0) == (
        expected.move_half_life.value,
        expected.slow_half_life.lower,
        expected.memory,
    )
    shown = " ".join(desk("show", "TWO", "--all").out.split())
    least = float(f"{expected.slow_half_life.lower:.2g}")
    assert f"the slowest has a half-life of at least {least:g} sessions" in shown
    assert "32 [19, inf]" in " ".join(desk("show", "ONE", "--all").out.split())
    curve = figures.decay(desk.root, "TWO").axes[0].lines[0].get_ydata()
    assert curve[66] == pytest.approx(100 * expected.remaining_66.value)

    few, one, _ = json.loads(desk("compare", "--split", str(DATES[900]), "--format", "json").out)
    assert few["z"] is None and "The second period has no days" in few["note"]
    assert one["z"] == pytest.approx(compare_persistence(ONE_ROOT, split=900).z)
    assert (
        f"{compare_persistence(ONE_ROOT, TWO_ROOTS).gap:.3f}" in desk("compare", "ONE", "TWO").out
    )
    assert "Name two different assets" in desk("compare", "ONE", expect=2).err
