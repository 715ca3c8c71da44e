import polars as pl

from voltick.numerics.by_day import by_day, day_arrays, day_bounds, of_day

ROWS = pl.DataFrame(
    {"day": pl.Series([1, 1, 1, 3, 3], dtype=pl.UInt32), "x": [3.0, 1.0, 2.0, 8.0, 9.0]}
)


def test_days_without_rows_keep_their_place():
    assert day_bounds(ROWS, 5) == [0, 0, 3, 3, 5, 5]
    assert by_day(ROWS, 5, x=pl.median("x"))["x"].to_list() == [None, 2, None, 8.5, None]
    assert [x.tolist() for (x,) in day_arrays(ROWS, 4, "x")] == [[], [3, 1, 2], [], [8, 9]]


def test_dividing_by_a_lone_day_is_exact():
    rows = pl.DataFrame({"day": 0, "units": [157_800_000.0, 157_810_000.0]})
    prices = rows.select(pl.col("units") / of_day(pl.Series([1e6])))
    assert prices["units"].to_list() == [157.8, 157.81]
