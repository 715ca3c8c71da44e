"""Old positions and repeated prices are told, and what chance or habit explains is not."""

from dataclasses import replace

import numpy as np
import pytest

from support.book_prices import factor_returns, panel_of
from voltick.book.old_inputs import old_positions, repeated_prices
from voltick.book.positions import read_positions


@pytest.mark.parametrize(
    ("text", "is_old"),
    [
        ("Symbol,Qty\nA,1\n", False),
        ("Date,Symbol,Qty\n2024-03-01,A,1\n", False),
        ("Date,Symbol,Qty\n20240229,A,1\n", True),
        ("Date,Symbol,Qty\n03/01/2024,A,1\n", False),
        ("Date;Symbol;Qty\n01.03.2024;A;1\n", False),
        ("Date,Symbol,Qty\n02/01/2024,A,1\n", True),
        ("Date,Symbol,Qty\nlatest,A,1\n", False),
        ('"Positions as of 09:15 PM ET, 2024/02/28"\nSymbol,Qty\nA,1\n', True),
        ("Holdings as at 4 March 2024\nSymbol,Qty\nA,1\n", False),
        ("Holdings as at 4 February 2024\nSymbol,Qty\nA,1\n", True),
    ],
)
def test_positions_may_be_one_session_old(tmp_path, text, is_old):
    to_monday = np.arange("2024-02-04", "2024-03-05", dtype="M8[D]")  # With weekends, as a coin's.
    panel = replace(panel_of(factor_returns(30, 1)), dates=to_monday)
    (path := tmp_path / "p.csv").write_text(text)
    assert bool(old_positions(read_positions(path).values(), panel)) == is_old


@pytest.mark.parametrize(
    ("n_assets", "still_days", "is_told"),
    [
        (2, [-1], True),
        (2, [-2], False),
        (1, [-1], False),
        (1, [-2, -1], True),
        (9, [-90, -60, -30, -1], False),
        (2, range(300), False),
    ],
)
def test_prices_repeat_only_beyond_chance_and_habit(n_assets, still_days, is_told):
    returns = factor_returns(300, n_assets)
    returns[list(still_days)] = 0
    assert bool(repeated_prices(panel_of(returns))) == is_told
