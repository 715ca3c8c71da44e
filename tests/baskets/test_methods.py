"""Covariances of one day, whole matrices and their forecasts."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from validation.baskets import CASES, correlations
from validation.covariance_days import matrices, simulated_day

from voltick import UsageError, clean_ticks, compute_covariances, compute_measures
from voltick.covariance.har_drd import History, forecast_matrices
from voltick.covariance.matrix import whole_matrix
from voltick.covariance.refresh_times import PairRefreshes, refresh_rows
from voltick.settings.baskets import COVARIANCES
from voltick.settings.forecasts import ForecastSettings


@given(st.lists(st.sets(st.integers(0, 30), min_size=1), min_size=2, max_size=3))
@example([set(range(0, 300, 2)), {*range(1, 300, 2), 100} - {201}])
@example([set(range(0, 126, 2)), set(range(1, 130, 2))])
def test_refresh_times_follow_their_definition(stamps):
    times, expected, last = [np.array(sorted(own)) for own in stamps], [], -1
    while all(own[-1] > last for own in times):
        last = max(own[own > last][0] for own in times)
        expected.append([np.flatnonzero(own <= last)[-1] for own in times])
    assert refresh_rows(times).T.tolist() == expected


@given(st.lists(st.sets(st.integers(0, 20), min_size=1), min_size=3, max_size=5))
def test_pairs_that_are_refreshed_together_do_not_touch_each_other(stamps):
    times = [np.array(sorted(own)) for own in stamps]
    every = np.concatenate(times[2:])
    ((later, own, others, pairs),) = PairRefreshes(times).with_later(1)
    for place, rows in pairs.slices():
        pair = times[1], times[later][place]
        alone = [each[at].tolist() for each, at in zip(pair, refresh_rows(pair), strict=True)]
        assert [times[1][own[rows]].tolist(), every[others[rows]].tolist()] == alone


def test_repair_gives_the_published_values_and_keeps_the_variances():
    scale = np.outer([1, 2, 3], [1, 2, 3])
    _, matrix, is_repaired = whole_matrix(
        np.array([[1, 0.9, 0.9], [0.9, 1, 0.2], [0.9, 0.2, 1]]) * scale
    )
    assert is_repaired
    assert (matrix / scale)[np.triu_indices(3)] == pytest.approx(
        [1, 0.7846337196, 0.7846337196, 1, 0.2313001479, 1], abs=1e-10
    )


def test_the_member_with_most_nulls_goes_and_of_equals_the_later():
    pairs = np.eye(4)
    pairs[0, 1] = pairs[1, 0] = pairs[0, 2] = pairs[2, 0] = pairs[1, 3] = pairs[3, 1] = np.nan
    assert whole_matrix(pairs)[0].tolist() == [0, 3]


def test_every_whole_matrix_is_semidefinite_with_thin_and_missing_members():
    chance, repairs = np.random.default_rng(0), 0
    names = [name for name in COVARIANCES if name != "semicov_mixed_5m"]
    for _ in range(5):
        for pairs in matrices(
            simulated_day(chance, (2000, 300, 60, 40, 25, 14, 3), 0.9), names
        ).values():
            kept, matrix, is_repaired = whole_matrix(pairs)
            assert 6 not in kept and np.linalg.eigvalsh(matrix).min(initial=0) >= -1e-12 * np.trace(
                matrix
            )
            repairs += is_repaired
    assert repairs > 5


def test_the_composite_escapes_the_epps_effect():
    found = correlations(("rcov_1m", "composite_1t"), 40, **CASES["300 prices for 5,000"])
    assert found["composite_1t"].mean() == pytest.approx(0.6, abs=0.05)
    assert found["rcov_1m"].mean() == pytest.approx(0.178, abs=0.03)


def ticks(symbol, seed, start=datetime(2021, 3, 3, 9, 30), seconds=23_400):
    chance = np.random.default_rng(seed)
    times = [start + timedelta(seconds=at) for at in np.sort(chance.uniform(0, seconds, 900))]
    return pl.DataFrame(
        {
            "symbol": symbol,
            "time": times,
            "price": 100 * np.exp(3e-4 * chance.standard_normal(900).cumsum()),
        }
    )


@pytest.mark.filterwarnings("ignore::voltick.VoltickWarning")
def test_diagonals_are_the_members_own_measures_across_a_lunch_break():
    rows = pl.concat([ticks("A", 0), ticks("B", 1)])
    cleaned = clean_ticks(rows, calendar="XHKG")
    own, found = (
        compute_measures(cleaned),
        compute_covariances(cleaned, symbols=["B", "A"]).covariances,
    )
    twins = {
        "rcov_5m_ss": "rv_5m_ss",
        "bpcov_5m": "bv_5m",
        "thcov_5m": "rv_threshold_5m",
        "semicov_neg_5m": "rsv_neg_5m",
        "composite_1t": "rk_parzen_1t",
    }
    for measure, twin in twins.items():
        assert found.filter(measure=measure, symbol_a="A")["value"].item() == pytest.approx(
            own[twin][0], rel=1e-12
        )
    pair = dict(found.filter(symbol_a="B", symbol_b="A")["measure", "value"].rows())
    assert sum(pair[f"semicov_{signs}_5m"] for signs in ("pos", "neg", "mixed")) == pytest.approx(
        pair["rcov_5m"]
    )


@pytest.mark.filterwarnings("ignore::voltick.VoltickWarning")
def test_a_member_that_stops_before_the_others_start_changes_no_other_pair():
    late = {"start": datetime(2021, 3, 3, 11), "seconds": 18_000}
    members = [ticks("A", 0, **late), ticks("B", 1, **late), ticks("C", 2, seconds=3600).head(500)]
    pair = {"measure": "composite_1t", "symbol_a": "A", "symbol_b": "B"}
    alone, among = (
        compute_covariances(pl.concat(own)).covariances.filter(**pair)["value"].item()
        for own in (members[:2], members)
    )
    assert among == pytest.approx(alone, rel=1e-10, abs=0)


@pytest.mark.filterwarnings("ignore::voltick.VoltickWarning")
def test_markets_that_never_overlap_give_nulls_and_say_why():
    result = compute_covariances(
        [clean_ticks(ticks("A", 0)), clean_ticks(ticks("B", 1), calendar="XHKG")]
    )
    assert result.covariances["value"].count() == 0
    assert set(result.betas["note"]) == {"the members are open together too briefly"}
    assert result.matrix().left_out == ("A", "B")
    with pytest.raises(UsageError, match="two or more members"):
        compute_covariances(ticks("A", 0))


def test_forecasts_are_definite_ignore_later_days_and_leave_out_the_absent():
    chance, settings = np.random.default_rng(0), ForecastSettings(min_days=100)
    returns = chance.standard_normal((170, 4, 3)) + chance.standard_normal((170, 1, 3))
    a, b = np.triu_indices(4)
    values = 1e-4 * (returns @ returns.transpose(0, 2, 1))[:, a, b]
    values[:30, b == 3] = values[125:, (a == 2) | (b == 2)] = values[60, 1] = np.nan
    every = {
        (each.origin, each.horizon): each
        for each in forecast_matrices(History(values, 4), 0, settings)
    }
    assert [every[origin, 1].members.tolist() for origin in (110, 169)] == [[0, 1, 2], [0, 1, 3]]
    assert all(np.linalg.eigvalsh(each.matrix).min() > 0 for each in every.values())
    early = list(forecast_matrices(History(values[:120], 4), 115, settings))
    assert len(early) == 15
    for each in early:
        np.testing.assert_allclose(each.matrix, every[each.origin, each.horizon].matrix, rtol=1e-12)
