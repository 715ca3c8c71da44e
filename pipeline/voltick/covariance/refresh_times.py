"""Refresh times: the instants by which every member has a new price.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2011), J. Econometrics 162(2), definition 1.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from voltick.numerics.segments import Bools, Ints, Segments

_MEMBER_STRIDE = 1 << 50
# Enough to hide Python's overhead, and few enough to stay in the cache.
_STAMPS_AT_ONCE = 120_000


def refresh_rows(times: Sequence[Ints]) -> Ints:
    """For each member and refresh time, the row of its last price by then."""
    if len(times) == 2:
        ((_, first, second, _),) = PairRefreshes(times).with_later(0)
        return np.array([first, second])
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


class PairRefreshes:
    """The same for any pairs of these members, many at once and without a loop over time."""

    def __init__(self, times: Sequence[Ints]) -> None:
        self._members = Segments(np.array([len(own) for own in times]))
        instants, self._ranks = np.unique(np.concatenate(times), return_inverse=True)
        self._n_instants = len(instants)

    def with_later(self, member: int) -> Iterator[tuple[slice, Ints, Ints, Segments]]:
        """For a few of the later members at a time: who they are, and the rows of each pair.

        The rows are among this member's stamps, and then among those of the few, end to end.
        """
        sizes, bounds = self._members.sizes, self._members.bounds
        ranks = self._ranks[bounds[member] : bounds[member + 1]]
        # Where each instant falls: 0 before its first stamp, 1 on it, 2 before the next, and so on.
        widths = np.ones(2 * len(ranks) + 1, np.int64)
        widths[0], widths[-1] = ranks[0], self._n_instants - ranks[-1] - 1
        widths[2:-1:2] = ranks[1:] - ranks[:-1] - 1
        narrowest = np.min_scalar_type(-len(widths) - 1)
        places = np.arange(len(widths), dtype=narrowest).repeat(widths)
        later = slice(member, member + 1)
        while (first := later.stop) < len(sizes):
            start = bounds[first]
            fitting = int(bounds.searchsorted(start + _STAMPS_AT_ONCE, "right")) - 1
            later = slice(first, max(fitting, first + 1))
            others = Segments(sizes[later])
            at = places.take(self._ranks[start : start + others.total])
            own, rows = _refreshes(at >> 1, (at + 1) >> 1, len(ranks), others)
            yield later, own, rows, others.among(rows)


def _refreshes(before: Ints, until: Ints, count: int, others: Segments) -> tuple[Ints, Ints]:
    """``before`` and ``until`` count a member's stamps below, and not above, each of the others'.

    Another's stamp is a refresh time if the member shares it, or had two since the other's last.
    It is none if the member had none. With one, it is whatever the other's last stamp was: if that
    was none, it made the member's next stamp a refresh time, which used that stamp up.
    """
    since = before.copy()
    since[1:] -= until[:-1]
    is_followed = np.empty(len(since), bool)
    np.greater(since[1:], 0, out=is_followed[:-1])
    is_followed[others.last] = until[others.last] < count
    # Nothing uses up a stamp before the other's first.
    since[others.first] = 2 * before[others.first]
    is_sure = (since > 1) | (until > before)
    is_refresh = _carried_on(is_sure, ~is_sure & (since == 1))
    rows = (is_refresh | is_followed).nonzero()[0]
    return (until - is_refresh).take(rows), rows


def _carried_on(holds: Bools, repeats: Bools) -> Bools:
    """Each row that repeats takes the value before it. The reach doubles in every round."""
    reach = 1
    while np.count_nonzero(repeats[reach:]):
        holds[reach:] |= repeats[reach:] & holds[:-reach]
        repeats[reach:] = repeats[reach:] & repeats[:-reach]
        reach *= 2
    return holds
