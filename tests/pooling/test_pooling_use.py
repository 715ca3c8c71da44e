"""Pooling and tests of change, as people call them, and their parts against plain formulas."""

import json
import re

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import poch
from statsmodels.stats.multitest import multipletests

from support.daily_series import weekdays
from voltick import UsageError, compare_persistence, pool_persistence
from voltick.inference.components import wording
from voltick.inference.components.unknown_date import chance_of_largest
from voltick.inference.pooling.panel import balanced
from voltick.inference.pooling.spectrum import worth_by_frequency
from voltick.inference.series import UsableSeries

DAYS = 1300
DATES = weekdays(DAYS)


def latent(half_life, count, seed, days=DAYS):
    root, shocks = 2 ** (-1 / half_life), np.random.default_rng(seed).normal(size=(count, days))
    return lfilter([0.6 * (1 - root**2) ** 0.5], [1, -root], shocks)


def wide(logs):
    noise = 0.2 * np.random.default_rng(0).normal(size=logs.shape)
    columns = {f"M{at}": row for at, row in enumerate(1e-4 * np.exp(logs + noise))}
    return pl.DataFrame({"date": DATES} | columns)


PANEL = wide(latent(40, 1, 1) + latent(5, 6, 2))
BROKEN = wide(np.hstack([latent(80, 3, 3, 650), latent(3, 3, 4, 650)]))


@pytest.fixture(scope="module")
def pool():
    return pool_persistence(PANEL)


def test_a_matrix_is_a_panel_and_no_p_is_printed_as_zero(pool):
    assert pool_persistence(PANEL.drop("date").to_numpy()).own.half_life == pool.own.half_life
    assert "p < 0.001" in compare_persistence(BROKEN, split=650, pooled=True).summary()


def test_members_that_are_listed_late_bring_no_change_into_the_own_part():
    def z(logs):
        return compare_persistence(logs.T, split=260, pooled="own", log=False).z

    moves = []
    for seed in range(4):
        logs = latent(10, 1, seed) + latent(10, 12, 10 + seed)
        logs += 0.3 * np.random.default_rng(20 + seed).normal(size=logs.shape)
        whole = z(logs)
        logs[:5, :125] = np.nan
        moves.append(z(logs) - whole)
    assert abs(np.mean(moves)) < 0.5


def test_a_long_hole_follows_the_rest_and_a_short_one_a_line():
    logs = np.sin(np.arange(300) / 9) + np.arange(4)[:, None]
    holed = logs.copy()
    holed[0, :25] = holed[1, 100:110] = np.nan
    values = balanced(
        {str(n): UsableSeries.screen(x, log=False) for n, x in enumerate(holed)}
    ).values
    assert values[0] == pytest.approx(values[3], abs=0.05)
    assert np.diff(values[1, 99:111], 2) == pytest.approx(0, abs=1e-12)


def test_the_own_part_and_the_shares_are_recovered(pool):
    own = pool.own.half_life
    assert own.lower < 5 < own.upper < 8 and pool.common.half_life.value > own.upper
    # Half of the latent variance is common, and the mean of five others keeps a fifth of the rest.
    assert pool.members["common_share"].mean() == pytest.approx(0.5 / 1.2, abs=0.1)
    assert pool.median_half_life == pytest.approx(np.median(pool.members["half_life"]))
    holm = multipletests(pool.members["p_value"], method="holm")[1]
    assert pool.members["p_holm"].to_list() == pytest.approx(holm)
    logs = np.log(PANEL.drop("date").to_numpy())
    assert pool.common_series["value"].to_numpy() == pytest.approx(logs.mean(1) - logs.mean())


def test_a_pool_never_excludes_a_small_lasting_move(pool):
    assert pool.own.left_after_year.value < 0.01 and pool.own.left_after_year.upper == 0.05


def test_layout_order_and_units_change_nothing(pool):
    long = PANEL.with_columns(M0=pl.col("M0") * 1e4).unpivot(index="date", variable_name="symbol")
    shuffled = long.with_columns(other=1.0).sample(fraction=1, shuffle=True, seed=0)
    undated = PANEL.drop("date").to_dict()
    for other in (pool_persistence(shuffled, measure="value"), pool_persistence(undated)):
        assert other.pooled.half_life.value == pytest.approx(pool.pooled.half_life.value)
        assert other.members.sort("symbol")["z"].to_list() == pytest.approx(
            pool.members["z"].to_list(), abs=1e-3
        )


def test_members_that_are_left_out_are_named_and_change_nothing(pool):
    result = pool_persistence(
        PANEL.with_columns(
            LATE=pl.when(pl.int_range(DAYS) >= 131).then("M0"), FLAT=1.0, NONE=float("nan")
        )
    )
    assert result.left_out == {
        "LATE": "It has a value on 1,169 of the 1,300 days that most members have, and pooling "
        "needs 90%.",
        "FLAT": "Its value never changes.",
        "NONE": "It has no usable day.",
    }
    assert result.pooled == pool.pooled and "LATE, FLAT, NONE" in repr(result)


def test_holes_are_filled_along_a_line_and_rare_days_dropped():
    rows = np.tile(np.arange(21.0) ** 2, (4, 1))
    rows[0, [0, 5]], rows[2:, 20] = np.nan, np.nan
    panel = balanced({str(i): UsableSeries.screen(row, log=False) for i, row in enumerate(rows)})
    filled = np.r_[1, 1, 4, 9, 16, 26, np.arange(6, 20) ** 2]
    assert panel.values[0] == pytest.approx(filled - filled.mean())


def test_copies_of_one_series_are_worth_one_and_have_no_own_part():
    result = pool_persistence(PANEL.select("date", A="M0", B=2 * pl.col("M0"), C="M0"))
    assert result.pooled.worth == pytest.approx(1)
    assert result.pooled.half_life.upper == result.common.half_life.upper
    assert result.own.half_life is None and result.p_alike == 1


@pytest.mark.parametrize(
    ("panel", "reason"),
    [(PANEL[:249], "needs 250 days"), (PANEL.select("date", "M0", "M1"), "needs 3 members")],
)
def test_too_small_a_panel_gets_the_reason(panel, reason):
    result = pool_persistence(panel)
    assert reason in result.note and result.to_frame()["half_life"].null_count() == 3
    assert reason in compare_persistence(panel, split=DATES[100], pooled=True).to_frame()["note"][0]


def test_wrong_usage():
    with pytest.raises(UsageError, match="This is one asset"):
        pool_persistence(PANEL.select("date", rv_5m="M0", rv_1m="M1", bv_5m="M2"))
    with pytest.raises(UsageError, match="give split="):
        compare_persistence(PANEL, pooled=True)
    with pytest.raises(UsageError, match="pooled must be"):
        compare_persistence(PANEL, split=500, pooled="all")
    assert "needs 1,250 days" in compare_persistence(PANEL["M0"][:1249], split="unknown").note


def test_the_worth_is_that_of_the_pairwise_correlations():
    draws = np.random.default_rng(0).normal(size=(13, 70))
    rows, expected = draws[1:] + draws[0] * np.linspace(2, 0, 70), []

    def worth(j, radius):
        near = rows[:, max(j - 1 - radius, 0) : j + radius]
        unit, size = near / np.linalg.norm(near, axis=1)[:, None], near.shape[1]
        pairs = ((unit @ unit.T) ** 2).sum() - 12
        return 12 / (1 + max(size * pairs - 12 * 11, 0) / (12 * (size - 1)))

    for j in range(1, 71):
        expected.append(min(10, worth(j, 15), worth(j, min(15, max(j // 2, 3)))))
    assert worth_by_frequency(rows) == pytest.approx(expected)


def test_the_chance_of_the_largest_z_is_that_of_a_simulated_bridge():
    walks = np.random.default_rng(0).normal(size=(100_000, 20)).cumsum(axis=1) / 20**0.5
    places = np.arange(4, 17) / 20
    bridges = (walks[:, 3:16] - places * walks[:, -1:]) / np.sqrt(places * (1 - places))
    for z in (1.0, 2.0, 2.7, 3.5):
        share = np.mean(np.abs(bridges).max(axis=1) > z)
        assert chance_of_largest(-z) == pytest.approx(share, abs=4 * (share / len(walks)) ** 0.5)
    assert 0.5 < chance_of_largest(6.49) / chance_of_largest(6.51) < 1.5


def test_the_half_lives_that_are_given_for_scale():
    def half_life(d):
        def variogram(h):  # Of fractional noise, up to scale and a constant.
            return poch(h + 1 - d, 2 * d - 1)

        move = variogram(22) - variogram(5)
        return brentq(lambda h: (variogram(h + 22) - variogram(h + 5)) / move - 0.5, 1, 100)

    said = re.search(
        r"0\.6 has a half-life of (\d+) sessions, and 0\.7 of (\d+)", wording.GAP_MEANING
    )
    assert list(map(int, said.groups())) == [round(half_life(0.6)), round(half_life(0.7))]


@pytest.mark.parametrize(
    ("gap", "chances", "names", "verdict", "said"),
    [
        (
            0.04,
            (0.4, 1),
            None,
            "no change found",
            "fall in d of more than 0.060 and a rise of more",
        ),
        (-0.15, (0.01, 0.01), None, "fell", "Persistence fell, by 0.050 to 0.250 in d."),
        (0.15, (0.01, 0.3), None, "may be chance", "rose, by 0.050 to 0.250 in d, if this were"),
        (-0.15, (0.01, 0.01), ("X", "Y"), "less persistent", "Y is less persistent than X"),
        (0.04, (0.4, 0.4), ("X", "Y"), "no difference found", "Y more than 0.060 below that of X"),
    ],
)
def test_the_words_follow_the_numbers(gap, chances, names, verdict, said):
    test = {"gap": gap, "gap_lower": gap - 0.1, "gap_upper": gap + 0.1}
    test |= dict(zip(("p_value", "p_adjusted"), chances, strict=True))
    assert wording.verdict(test, of_periods=names is None) == verdict
    assert said in wording.conclusion(test, names)


def test_the_command_finds_a_break_in_a_basket_as_python_does(desk):
    long = BROKEN.unpivot(index="date", variable_name="symbol", value_name="rv_5m")
    long.write_csv(desk.incoming / "panel.csv")
    desk.run()
    assert "has no basket" in desk("compare", "--basket", "all", expect=2).err
    desk("config", 'baskets.all.symbols=["*"]')
    expected = compare_persistence(BROKEN, split="unknown", pooled=True)
    assert expected.verdict == "fell"
    assert expected.b.half_life.upper < expected.a.half_life.lower

    def printed(*arguments):
        return " ".join(desk("compare", *arguments).out.split())

    found = printed("--basket", "all", "--split", "unknown")
    assert f"pooled {expected.split} {expected.gap:.3f} [{expected.gap_lower:.3f}," in found
    assert expected.conclusion in found and "best of thirteen" in found
    assert "first period has no days" in printed("--split", "2001-01-01")
    assert "excludes only what lies outside the interval" in printed("--basket", "all")
    members = json.loads(desk("compare", "--basket", "all", "--format", "json").out)
    assert [row["z"] for row in members] == pytest.approx(
        pool_persistence(BROKEN).members["z"].to_list()
    )
    assert "or unknown" in desk("compare", "--split", "soon", expect=2).err
