"""Refresh times: the instants by which every member has a new price.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2011), J. Econometrics 162(2), definition 1.
"""

from collections.abc import Sequence

import numpy as np

from voltick.numerics.segments import Ints

_MEMBER_STRIDE = 1 << 50
_BOTH = 2


def refresh_rows(times: Sequence[Ints]) -> Ints:
    """For each member and refresh time, the row of its last price by then."""
    if len(times) == 2:
        return np.array(pair_refresh_rows(*times))
    offsets = np.arange(len(times)) * _MEMBER_STRIDE
    # Each member's stamps end in one that is later than any real one.
    never = _MEMBER_STRIDE - 1
    stamps = np.concatenate([np.append(own, never) for own in times])
    sizes = np.array([len(own) + 1 for own in times])
    keys, starts = stamps + offsets.repeat(sizes), np.cumsum(sizes) - sizes
    following, rows = starts, []
    while (instant := stamps[following].max()) < never:
        following = keys.searchsorted(offsets + instant, "right")
        rows.append(following)
    return (np.array(rows).reshape(-1, len(times)) - starts - 1).T


def pair_refresh_rows(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The same for two, without a loop.

    In the merged stamps, a refresh can only open a run of one member's. It does, unless the run
    before was itself used up by a refresh, having just one stamp. A shared stamp always is one.
    """
    merged = np.sort(np.concatenate([2 * first, 2 * second + 1]), kind="stable")
    label = (merged & 1).astype(np.int8)
    of_second = np.cumsum(label, dtype=np.int32)
    is_shared = (merged[1:] ^ merged[:-1]) == 1
    place = None
    if is_shared.any():
        label[1:][is_shared] = _BOTH
        place = np.flatnonzero(np.append(~is_shared, True))
        label = label[place]
    starts = np.flatnonzero(np.append(True, (label[1:] != label[:-1]) | (label[1:] == _BOTH)))
    is_sure = label[starts] == _BOTH
    is_sure[1:] |= starts[1:] - starts[:-1] > 1
    runs = np.arange(len(starts))
    since_sure = runs - np.maximum.accumulate(np.where(is_sure, runs, -1))
    chosen = starts[(since_sure & 1) == 0]
    if place is not None:
        chosen = place[chosen]
    counted = of_second[chosen].astype(np.int64)
    return chosen - counted, counted - 1
