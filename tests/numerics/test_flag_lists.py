import numpy as np

from voltick.numerics.flag_lists import flag_lists


def test_each_row_lists_its_flags_in_the_order_given():
    is_raised = np.random.default_rng(0).random((5, 200)) < [[0.5], [0], [0.1], [1], [0.3]]
    raised = dict(zip("edcba", is_raised, strict=True))
    expected = [[flag for flag in raised if raised[flag][row]] for row in range(200)]
    assert flag_lists(raised, 200).to_list() == expected
    assert flag_lists({}, 2).to_list() == [[], []]
