import numpy as np
import pytest
from scipy.signal import lfilter

from voltick.numerics.banded import BLOCK, Recursions


@pytest.mark.parametrize("n_blocks", [1, 2, 64])
def test_recursions_by_blocks_are_those_of_a_filter(n_blocks):
    roots = np.array([0.0, 1e-30, 0.5, 0.999])
    drivers = np.random.default_rng(0).exponential(size=(len(roots), 3, n_blocks * BLOCK))
    expected = [lfilter([1], [1, -root], own) for root, own in zip(roots, drivers, strict=True)]
    np.testing.assert_allclose(Recursions(roots)(drivers.copy()), expected, rtol=1e-13)
