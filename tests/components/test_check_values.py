"""The components' figures, against those of an independent implementation."""

from dataclasses import replace
from math import inf, log2

import numpy as np
import polars as pl
import pytest

from support.daily_series import noisy_log_variance
from voltick import compare_persistence, estimate_components
from voltick.inference.components.grids import HALF_LIVES, MEMORIES
from voltick.inference.components.shapes import shapes_for
from voltick.inference.components.spectrum import cosine_transform

INDICES = "daily/oxford-man/oxford_man_rk_31_indices.csv.gz"
ORDER = (
    "slow_half_life",
    "fast_half_life",
    "slow_share",
    "remaining_66",
    "move_half_life",
    "d",
    "hurst",
)
EXPECTED = {
    ".SPX": (
        5635,
        1.205,
        (38.47, 7.20, -4.76),
        "long_memory",
        [
            (83.0, 38.1, inf),
            (3.4, 1.2, 9.5),
            (0.77, 0.57, 0.89),
            (0.19, 0.08, 0.38),
            (19.0, 9.5, 41.5),
            (0.61, 0.57, 0.67),
            (0.24, 0.15, 0.35),
        ],
    ),
    "SPY": (
        1495,
        1.114,
        (13.65, 0.01, 5.85),
        "undecided",
        [
            (32.0, 12.3, inf),
            (2.0, 1.0, 4.8),
            (0.57, 0.30, 0.81),
            (0.16, 0.02, 0.45),
            (16.0, 4.4, 53.8),
            (0.57, 0.49, 0.67),
            (0.19, 0.02, 0.37),
        ],
    ),
    "A": (
        2000,
        1,
        (0.32, -0.01, 9.06),
        "one_root",
        [
            (32.0, 19.0, inf),
            None,
            (1, 0, 1),
            (0.26, 0.10, 0.54),
            (32.0, 16.0, 76.1),
            (0.81, 0.69, 0.95),
            (0.52, 0.31, 0.76),
        ],
    ),
    "U": (
        2000,
        1,
        (0.31, 0.19, 0.13),
        "undecided",
        [
            (1217.7, 166.0, inf),
            None,
            (1, 0, 1),
            (0.87, 0.48, 1),
            (inf, 58.7, inf),
            (0.97, 0.87, 1.10),
            (0.52, 0.31, 0.76),
        ],
    ),
}


def index(reference_data, symbol):
    return pl.read_csv(reference_data / INDICES).filter(symbol=symbol).select("date", "rk")


@pytest.mark.parametrize("name", EXPECTED)
def test_every_estimate_and_limit(request, name):
    if name in "AU":
        series = np.exp(noisy_log_variance(0.98 if name == "A" else 1))
    elif name == "SPY":
        folder = request.getfixturevalue("reference_data")
        series = pl.read_csv(folder / "daily/highfrequency/SPYRM.csv", infer_schema_length=None)[
            "RV5"
        ]
    else:
        series = index(request.getfixturevalue("reference_data"), name)
    found = estimate_components(series)
    days, kappa, statistics, memory, intervals = EXPECTED[name]
    assert (found.n_obs, found.memory) == (days, memory)
    assert found.kappa == pytest.approx(kappa, abs=0.01)
    tests = found.one_root_stat, found.two_components_stat, found.long_memory_stat
    assert tests == pytest.approx(statistics, abs=0.1)
    for statistic, expected in zip(ORDER, intervals, strict=True):
        own = getattr(found, statistic)
        if statistic == "move_half_life" and own.value < inf:
            # That implementation gives the first step of the grid at which half is gone.
            own = replace(own, value=HALF_LIVES[HALF_LIVES.searchsorted(own.value)])
        rounding = 0.051 if statistic.endswith("life") else 0.0101
        assert (own and (own.value, own.lower, own.upper)) == (
            expected and pytest.approx(expected, abs=rounding)
        ), statistic


def test_the_transform_and_the_shapes(reference_data):
    values = np.log(index(reference_data, ".SPX")["rk"].to_numpy())
    assert cosine_transform(values)[0] == pytest.approx(27.68643, abs=1e-5)
    shapes = shapes_for(len(values))
    assert len(shapes.bins.counts) == 62
    assert HALF_LIVES[place := int(8 * log2(64))] == 64
    assert shapes.roots[0, place] == pytest.approx(8269.555, abs=1e-3)
    assert shapes.memories[0, list(MEMORIES).index(0.6)] == pytest.approx(5262.182, abs=1e-3)


def test_the_test_of_equal_persistence(reference_data):
    spx = index(reference_data, ".SPX")
    halves = compare_persistence(spx, split=spx["date"][2817])
    assert (halves.a.n_obs, halves.paired) == (2817, False)
    assert halves.z == pytest.approx(-1.45, abs=0.02) and halves.gap == pytest.approx(
        -0.101, abs=0.002
    )
    pair = compare_persistence(spx, index(reference_data, ".FTSE"))
    assert (pair.a.n_obs, pair.b.n_obs, pair.paired) == (5525, 5525, True)
    assert pair.z == pytest.approx(1.68, abs=0.02) and pair.gap == pytest.approx(0.048, abs=0.002)
