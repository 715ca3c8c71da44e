"""The figures of the 31 indices, against those of an independent implementation."""

from dataclasses import astuple
from datetime import date
from math import log2

import polars as pl
import pytest

from voltick import compare_persistence, pool_persistence
from voltick.inference.pooling.panel import balanced
from voltick.inference.pooling.spectrum import pooled_spectrum
from voltick.inference.series import UsableSeries

LEFT_OUT = [".BVLG", ".FTMIB", ".GSPTSE", ".OMXC20", ".OMXHPI", ".OMXSPI", ".SMSI", ".STI"]


@pytest.fixture(scope="module")
def indices(reference_data):
    path = reference_data / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz"
    return pl.read_csv(path, try_parse_dates=True).select("symbol", "date", "rk")


@pytest.fixture(scope="module")
def pool(indices):
    return pool_persistence(indices)


def test_the_panel(pool):
    assert (pool.n_days, pool.n_members, sorted(pool.left_out)) == (5738, 23, LEFT_OUT)
    assert pool.members.filter(~pl.col("is_pooled"))["note"].str.contains("needs 90%").all()


@pytest.mark.parametrize(
    ("name", "half_life", "quarter", "year", "kappa", "worth"),
    [
        ("pooled", (17.2, 11.3, 26.9), (0.18, 0.11, 0.31), (0.08, 0.03, 0.16), 1.242, 4.10),
        ("common", (16.8, 9.5, 38.1), (0.19, 0.08, 0.40), (0.08, 0.01, 0.23), 1.420, 1),
        ("own", (15.1, 11.3, 20.7), (0.19, 0.13, 0.25), (0.08, 0.05, 0.13), 1.131, 9.30),
    ],
)
def test_the_parts(pool, name, half_life, quarter, year, kappa, worth):
    part = getattr(pool, name)
    steps = [8 * log2(each) for each in astuple(part.half_life)]
    assert steps == pytest.approx([8 * log2(each) for each in half_life], abs=0.1)
    assert astuple(part.decay[66]) == pytest.approx(quarter, abs=0.0051)
    assert astuple(part.left_after_year) == pytest.approx(year, abs=0.0051)
    assert part.kappa == pytest.approx(kappa, abs=0.01)
    assert part.worth == pytest.approx(worth, abs=0.02)


@pytest.fixture(scope="module")
def panel(indices):
    return balanced(
        {
            symbol: UsableSeries.screen(
                rows["rk"].to_numpy(), log=True, dates=rows["date"].to_numpy()
            )
            for (symbol,), rows in indices.sort("date").group_by("symbol")
        }
    )


def test_the_median_gap_that_is_taken_off(panel, pool):
    place = panel.symbols.index(".SPX")
    plain = compare_persistence(panel.rest()[place], panel.values[place], log=False).gap
    net = pool.members.filter(symbol=".SPX")["gap"].item()
    assert plain - net == pytest.approx(-0.026, abs=0.002)


def test_the_worth_of_the_slowest_move(panel):
    found = [pooled_spectrum(panel.rows_of(part)).worth[0] for part in ("pooled", "own")]
    assert found == pytest.approx([2.24, 7.40], abs=0.02)


def test_the_members(pool):
    rows = pool.members.rows_by_key("symbol", named=True, unique=True)
    shares = [rows[symbol]["common_share"] for symbol in (".SPX", ".FTSE", ".SSEC")]
    assert shares == pytest.approx([0.8817, 0.9158, 0.1233], abs=0.002)
    assert pool.members["common_share"].median() == pytest.approx(0.5633, abs=0.002)
    for symbol, z, gap in ((".SPX", -0.99, -0.022), (".SSMI", 3.23, 0.090)):
        assert rows[symbol]["z"] == pytest.approx(z, abs=0.02)
        assert rows[symbol]["gap"] == pytest.approx(gap, abs=0.002)
    assert pool.members["z"].abs().max() == rows[".SSMI"]["z"]
    assert pool.p_alike == pytest.approx(23 * rows[".SSMI"]["p_value"])
    assert rows[".SSMI"]["verdict"] == "more persistent"


@pytest.mark.parametrize(
    ("pooled", "z", "gap"),
    [(True, 0.0, (0.0, -0.092, 0.092)), ("own", -1.74, (-0.056, -0.119, 0.007))],
)
def test_a_known_date(indices, pooled, z, gap):
    test = compare_persistence(indices, split="2008-09-15", pooled=pooled)
    assert test.z == pytest.approx(z, abs=0.02)
    assert (test.gap, test.gap_lower, test.gap_upper) == pytest.approx(gap, abs=0.002)


@pytest.mark.parametrize(
    ("symbol", "z", "chance", "day"),
    [
        (".SPX", -1.81, 0.31, date(2013, 6, 27)),
        (".IBEX", -3.24, 0.009, date(2005, 9, 21)),
        (None, -1.57, 0.45, date(2010, 3, 3)),
    ],
)
def test_an_unknown_date(indices, symbol, z, chance, day):
    rows = indices.filter(symbol=symbol) if symbol else indices
    test = compare_persistence(rows, split="unknown", pooled=symbol is None)
    assert (test.z, test.split) == (pytest.approx(z, abs=0.02), day)
    assert test.p_value == pytest.approx(chance, abs=0.01)
    assert (test.gap_lower < 0 < test.gap_upper) == (test.p_value > 0.05)


def test_an_empty_period_and_a_hole_at_the_split_are_named(indices):
    late, holed = (
        compare_persistence(indices.filter(symbol=symbol), split="2008-09-15")
        for symbol in (".BVLG", ".STI")
    )
    assert late.z is None and "The first period has no days: the data begin on 2012" in late.note
    assert "The split falls in a hole of 7.7 years, from 2008-01" in holed.note
