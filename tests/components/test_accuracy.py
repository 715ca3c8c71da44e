"""The ranking of measures by accuracy."""

import numpy as np
import polars as pl
import pytest

from support.daily_series import noisy_log_variance
from voltick import rank_accuracy

TRUTH = np.exp(noisy_log_variance()[:600] / 3)


def measures(**noises):
    chance = np.random.default_rng(0)
    return {name: TRUTH * chance.gamma(sd**-2, sd**2, 600) for name, sd in noises.items()}


def test_the_least_noisy_measure_wins_and_the_targets_stay_apart():
    columns = measures(
        rv_1m=0.1, rv_5m=0.4, rv_15m=0.6, bv_1m=0.05, bv_5m=0.4, bv_10m=0.5, rq_5m=0.01
    )
    result = rank_accuracy(pl.DataFrame(columns))
    rows = result.to_frame()
    assert result.most_accurate == "rv_1m"
    assert rows["measure"].to_list() == ["rv_1m", "rv_5m", "rv_15m", "bv_1m", "bv_5m", "bv_10m"]
    ratio = columns["rv_15m"][1:] / columns["rv_1m"][:-1]
    assert rows["qlike"][0] == pytest.approx(np.mean(ratio - np.log(ratio) - 1))
    assert (
        rows["gap"][0] == pytest.approx(rows["qlike"][0] - rows["qlike"][1])
        and rows["gap_p"][0] < 0.01
    )


def test_missing_days_are_filled_or_rule_a_measure_out():
    columns = measures(rv_1m=0.1, rv_30s=0.1, rv_5m=0.4, rv_15m=0.6)
    columns["rv_1m"][[5, 6, 90]], columns["rv_30s"][100:140] = (0, np.nan, -1), np.nan
    rows = {row["measure"]: row for row in rank_accuracy(columns).to_frame().to_dicts()}
    assert (rows["rv_1m"]["n_filled"], rows["rv_1m"]["n_obs"], rows["rv_1m"]["rank"]) == (3, 599, 1)
    assert rows["rv_30s"]["rank"] is None and "7% of the days" in rows["rv_30s"]["note"]


def test_too_few_days_or_no_proxy_give_the_reason():
    frame = pl.DataFrame(measures(rv_10m=0.4, rv_5m=0.2, rv_15m=0.6))
    assert "needs 250 days; there are 249" in rank_accuracy(frame[:249]).note
    assert "needs rv_30m" in rank_accuracy(frame, total_proxy="rv_30m").note
    assert "needs two measures" in rank_accuracy(frame.select("rv_5m")).note
    unknown = frame.select(ext_a="rv_5m", ext_b="rv_10m")
    assert "accuracy.total_proxy" in rank_accuracy(unknown).note
    assert rank_accuracy(unknown, total_proxy="ext_b").most_accurate == "ext_a"


def test_a_proxy_with_too_few_days_gives_way_and_imports_keep_their_target():
    columns = measures(rv_15m=0.6, ext_rv=0.4, ext_rk=0.1, ext_bv=0.4, ext_cont=0.1, ext_rsv=0.1)
    columns["rv_15m"][100:] = np.nan
    rows = rank_accuracy(columns).to_frame().drop_nulls("rank")
    assert rows.select("target", "proxy", "measure").rows() == [
        ("total", "ext_rv", "ext_rk"),
        ("total", "ext_rv", "ext_rv"),
        ("continuous", "ext_bv", "ext_cont"),
        ("continuous", "ext_bv", "ext_bv"),
    ]


def test_the_dows_measures_are_ranked_against_the_proxy_that_it_has(reference_data):
    path = reference_data / "daily/oxford-man/oxford_man_DJI_all_measures.csv.gz"
    given = pl.read_csv(path).select(rv_5m="rv5", rv_10m="rv10", bv_5m="bv", medrv_5m="medrv")
    rows = rank_accuracy(given).to_frame()
    assert dict(rows.select("target", "proxy").rows()) == {"total": "rv_10m", "continuous": "bv_5m"}
    ratio = given["rv_10m"].to_numpy()[1:] / given["rv_5m"].to_numpy()[:-1]
    assert rows.filter(measure="rv_5m")["qlike"].item() == pytest.approx(
        np.mean(ratio - np.log(ratio) - 1)
    )
