import numpy as np
import pytest

from voltick.readers.lines import Block


@pytest.mark.parametrize(("shortest", "longest"), [(0, 3), (0, 200), (30, 34), (31, 200)])
def test_line_ends_are_found_at_any_length(shortest, longest):
    lengths = np.random.default_rng(0).integers(shortest, longest, 9000)
    block = Block(b"".join(b"x" * length + b"\n" for length in lengths), 1)
    assert block.ends.dtype == np.int64
    assert block.ends.tolist() == (np.cumsum(lengths + 1) - 1).tolist()
