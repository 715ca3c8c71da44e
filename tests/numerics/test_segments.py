import numpy as np
import polars as pl
import pytest

from voltick.numerics.segments import Segments, key_runs


@pytest.mark.parametrize("sizes", [[3, 4, 2], [900, 800], [1] * 50 + [400, 30, 7]])
def test_running_sums_restart_each_day(sizes):
    values = np.random.default_rng(0).normal(size=sum(sizes))
    expected = [day.cumsum() for day in np.split(values, np.cumsum(sizes)[:-1])]
    assert np.array_equal(Segments(np.array(sizes)).cumsum(values), np.concatenate(expected))


def test_days_may_be_empty():
    days = Segments(np.array([0, 3, 0, 2, 0]))
    assert days.owner.tolist() == [1, 1, 1, 3, 3]
    assert days.among(np.array([0, 2, 4])).sizes.tolist() == [0, 2, 0, 1, 0]


@pytest.mark.parametrize(
    ("values", "sizes"), [([], []), ([7], [1]), ([None, None, 1, 1, 1, 2, 1], [2, 3, 1, 1])]
)
def test_runs_of_equal_values(values, sizes):
    keys, runs = key_runs(pl.DataFrame({"a": values}, {"a": pl.Int64}), "a")
    assert runs.sizes.tolist() == Segments.of_runs(np.array(values)).sizes.tolist() == sizes
    assert keys["a"].gather(runs.owner).to_list() == values
