"""How well sessions explain an asset's trading. Points are roughly logs of odds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.sessions.finding.trading import DAY_MINUTES, Trading

_INWARD = np.array([1, -1, 1, -1])
_IS_OUTER = np.array([True, False, False, True])
_POINTS_AT_ONE_BAR, _POINTS_AT_HALF_AN_HOUR = 1.5, 2.0
_ROWS_A_DAY_THAT_COUNT = 10
# Among fewer, a stretch without a row is mostly chance.
ROWS_THAT_TELL = 70
_MOST_OUTSIDE, _FEW_OUTSIDE = 0.35, 0.02
_COARSE_MINUTES, _EMPTY_MINUTES = 30, 20
_MONDAY = 4 * DAY_MINUTES
_FEWEST_DAYS_TO_LEAP, _FEWEST_DAYS_TO_MISS_A_BAR = 15, 5
_FEWEST_HOURS_TO_BURST, _CLEAR_ERRORS = 48, 4
_QUIETER, _DESERTED, _BUSIER = 0.5, 0.2, 1.25


@dataclass(frozen=True)
class Weights:
    """One entry for each candidate."""

    points: Floats
    spills: Bools
    """Whether trading goes on as busily beyond an edge."""
    spills_briefly: Bools
    """The same for a quarter of an hour, which is more than an auction takes."""
    has_empty_edge: Bools
    """Whether rows that seldom miss a step stay twenty minutes off an edge, day after day."""
    loses_first_bar: Bools
    """Whether the days start with one long and busy bar before the open."""
    is_unfilled: Bools
    """Whether there is hardly a row just within an edge."""
    rows_before: Floats
    """At each day's edges. Candidates that agree in them give the same days."""


def weigh(trading: Trading, edges: Ints, is_held: Bools, is_end: Bools) -> Weights:
    """Score candidates by the activity that they hold, and by its steps at their edges.

    Parameters
    ----------
    trading
        The evidence.
    edges
        By candidate and day: the open, a break's two ends and the close, on the stamps' clock.
    is_held
        By candidate and day: whether there is a session.
    is_end
        By candidate: whether it takes stamps for the bars' ends.

    Returns
    -------
    Weights
    """
    if not trading.bar_minutes:
        edges = edges + np.where(edges == edges[..., 3:], 1, _INWARD < 0)  # A tick at the close.
    lengths = -(edges * _INWARD).sum(axis=2)
    if trading.bar_minutes >= _COARSE_MINUTES and not trading.is_round_the_clock:
        edges = _with_opening_bars(trading, edges)
    # Round the clock, the busiest hours are not the session: only the pauses tell.
    before = trading.rows_before if trading.is_round_the_clock else trading.activity_before
    rows_before, at_edges = trading.rows_before(edges), before(edges)
    rows = -(rows_before * _INWARD).sum(axis=2) * is_held
    total = before(trading.minutes[-1:] + 1)[0]
    share = (-(at_edges * _INWARD).sum(axis=2) * is_held).sum(axis=1) / total
    room = _room_outside(trading, edges, is_held) * (rows > 0)[..., None]

    def sides(minutes: int) -> tuple[Floats, Floats]:
        width = np.minimum(minutes, room) * _INWARD
        inner, outer = before(edges + width) - at_edges, at_edges - before(edges - width)
        return inner * _INWARD, outer * _INWARD

    def contrast(inner: Floats, outer: Floats) -> Floats:
        return ((inner - outer) / np.maximum(inner + outer, 1e-6)).sum(axis=1)

    steps = contrast(*sides(trading.bar_minutes or max(trading.step, 5)))
    opening, closing = steps[:, ::2].sum(axis=1), steps[:, 1::2].sum(axis=1)
    # A late first trade looks like end stamps at one edge, and so does a closing auction's bar.
    # But a leap amid the rows of extended hours is no late trade.
    early = rows_before[..., 0] - trading.rows_before(edges[..., 0] - 3 * trading.step)
    is_amid_rows = (early * (rows > 0)).sum(axis=1) > 2 * (rows > 0).sum(axis=1)
    may_be_late = ~is_amid_rows | trading.is_round_the_clock
    lopsided = is_end * np.maximum(may_be_late * (opening - closing), (closing - opening) / 2)
    points = _POINTS_AT_ONE_BAR * (opening + closing - lopsided)
    points += _POINTS_AT_HALF_AN_HOUR * contrast(*sides(max(30, trading.step))).sum(axis=1)
    count = min(len(trading.minutes), _ROWS_A_DAY_THAT_COUNT * len(trading.dates))
    if trading.is_round_the_clock:
        points -= 5 * count * (1 - share)
    else:
        points += count * _gain(share, lengths.max(axis=1) / DAY_MINUTES)
    if trading.bar_minutes < 15:
        points *= min(1, len(trading.minutes) / ROWS_THAT_TELL)

    def goes_on(minutes: int, at: slice = slice(None)) -> Bools:
        inner, outer = (side.sum(axis=1) for side in sides(minutes))
        return (outer > _QUIETER * inner)[:, at].any(axis=1)

    window = min(max(30, 3 * trading.step), max(120, trading.step))
    width = np.minimum(window, room)
    seen = (trading.rows_before(edges + width * _INWARD) - rows_before) * _INWARD
    due = (width * (rows / np.maximum(lengths, 1))[..., None]).sum(axis=1)
    is_unfilled = (seen.sum(axis=1) < _DESERTED * due - 0.4).any(axis=1)
    if trading.is_round_the_clock:
        # A file of a market that never shuts may start and end at any hour.
        is_unfilled &= ~is_held.all(axis=1)
    elif trading.bar_minutes >= 15 and len(trading.dates) >= _FEWEST_DAYS_TO_MISS_A_BAR:
        is_unfilled |= _misses_a_bar(trading, edges, is_held, is_end)
    spills = (1 - share > _MOST_OUTSIDE) | (goes_on(window) & (1 - share > _FEW_OUTSIDE))
    is_brief = goes_on(min(window, max(15, 4 * trading.step)))
    is_brief |= goes_on(max(15, trading.step), at=slice(1))  # No auction's bar is so busy there.
    if trading.bar_minutes >= _COARSE_MINUTES:
        is_brief |= goes_on(
            trading.bar_minutes, at=slice(1, None, 2)
        )  # Too much to lose to a guess.
    return Weights(
        points,
        spills,
        spills | (is_brief & (1 - share > _FEW_OUTSIDE / 2)),
        _has_empty_edge(trading, edges, rows, lengths),
        _loses_first_bar(trading, edges[..., 0], rows > 0),
        is_unfilled,
        rows_before * (rows > 0)[..., None],
    )


def _has_empty_edge(trading: Trading, edges: Ints, rows: Floats, lengths: Ints) -> Bools:
    is_traded = rows > 0
    if trading.is_round_the_clock or trading.step > 15 or len(trading.dates) < 3:
        return np.zeros(len(edges), bool)
    seen = trading.rows_before(edges + _EMPTY_MINUTES * _INWARD) != trading.rows_before(edges)
    seen |= (edges[..., 1:2] == edges[..., 2:3]) & ~_IS_OUTER
    days = (seen & is_traded[..., None]).sum(axis=1).min(axis=1)
    is_dense = rows.sum(axis=1) * trading.step > 0.7 * (lengths * is_traded).sum(axis=1)
    return is_dense & (days < _DESERTED * is_traded.sum(axis=1))


def _loses_first_bar(trading: Trading, opens: Ints, is_traded: Bools) -> Bools:
    if (bar := trading.bar_minutes) < 15 or trading.is_round_the_clock:
        return np.zeros(len(opens), bool)
    marks = opens[..., None] + np.array([-DAY_MINUTES // 4, -bar, 0, bar])
    earlier, first, _ = (np.diff(trading.rows_before(marks)) * is_traded[..., None]).sum(axis=1).T
    _, lost, kept = (np.diff(trading.activity_before(marks)) * is_traded[..., None]).sum(axis=1).T
    return (first - earlier > 0.8 * is_traded.sum(axis=1)) & (lost > 0.8 * kept)


def _misses_a_bar(trading: Trading, edges: Ints, is_held: Bools, is_end: Bools) -> Bools:
    """Whether the first bar never trades, which no late auction explains in a long one. Taking
    the stamps for ends must not merely move that hole to the close."""
    marks = edges[..., [0, 0, 3, 3]] + trading.bar_minutes * np.array([0, 1, -1, 0])
    first, _, last = (np.diff(trading.rows_before(marks)) * is_held[..., None]).sum(axis=1).T
    return (first == 0) | (is_end & (last == 0))


def _with_opening_bars(trading: Trading, edges: Ints) -> Ints:
    """A day's first bar belongs to a session that opens within it, as cleaning has it."""
    opens = edges[..., 0]
    stamps = trading.minutes[(trading.minutes.searchsorted(opens, "right") - 1).clip(0)]
    is_first = trading.rows_before(stamps) == trading.rows_before(stamps - DAY_MINUTES // 4)
    is_within = (stamps < opens) & (opens < stamps + trading.bar_minutes)
    return np.dstack([np.where(is_first & is_within, stamps, opens), edges[..., 1:]])


def late_leaps(trading: Trading, edges: Ints) -> int:
    """The days on which volume leaps a bar after the open and stays high a bar after the close;
    0 unless most do.

    Amid busy extended hours that is all that shows end stamps. A late opening auction alone
    does the first, though not within bars of five minutes, and a closing auction's bar is the one
    at the close.
    """
    bar = trading.bar_minutes
    first, second = (trading.volume_at(edges[:, 0] + step) for step in (0, bar))
    last, after = (trading.volume_at(edges[:, 3] + step) for step in (-bar, bar))
    is_plain = (bar >= 5) & (first > 0) & (second > 8 * first)
    is_late = (is_plain | ((second > 2 * first) & (after > last / 2)))[second > 0]
    return int(is_late.sum()) if is_late.sum() >= 0.75 * len(is_late) else 0


def end_by_first_bars(trading: Trading, edges: Ints) -> bool | None:
    """Whether stamps are ends, if day after day the first full bar shows it; else None.

    They are starts if it bears the time of the open. They are ends if it comes exactly a bar
    later and the last one no earlier than the close, or on a quarter of an hour: a late first
    trade comes at varying times.
    """
    bar, opens = trading.bar_minutes, edges[:, :1]
    marks = np.c_[opens + bar * np.array([-3, 0, 1, 2]), edges[:, 3:] + bar * np.array([0, 3])]
    early, first, second, within, late = np.diff(trading.rows_before(marks)).T > 0
    before, volume, next_volume = trading.volume_at(opens + np.array([-bar, 0, bar])).T
    is_first = (~early & np.isin(opens[:, 0], trading.minutes)) | (volume > 1.5 * before)
    is_start = is_first & (volume >= 0.6 * next_volume)
    last = trading.minutes[trading.minutes.searchsorted(marks[:, -1]) - 1]
    late |= (last % 15 == 0) & (bar < 15)
    # A download may start and stop at any hour, which says nothing of those days' edges.
    late |= last == trading.minutes[-1]
    within &= marks[:, 3] > trading.minutes[0]
    # An opening auction's bar may come before it.
    is_end = ~early & second & late & (~first | (volume < next_volume / 3))
    if within.sum() >= 3 and is_end[within].mean() >= 0.85:
        return True
    has_break = (edges[:, 1] < edges[:, 2]).any()
    # No auction blurs a break: its first minute has a stamp, and its last none.
    marks = edges[within][:, [1, 2, 2]] + np.array([0, 0, bar])
    if has_break and marks.size and (np.isin(marks, trading.minutes) == [True, False, True]).all():
        return True
    return False if within.any() and is_start[within].mean() >= 0.7 and not has_break else None


def end_by_bursts(trading: Trading) -> bool | None:
    """Whether stamps are ends, if the burst that follows each full hour shows it; else None."""
    bar, has_move = trading.bar_minutes, trading.moves > 0
    if bar > 15 or not has_move.any():
        return None
    moves = trading.moves.clip(max=5 * trading.moves[has_move].mean())
    # An open or a close has a burst of its own, so only hours amid rows count.
    hours = np.flatnonzero(trading.minutes[2:-1] % 60 == 0) + 2
    hours = hours[trading.minutes[hours + 1] - trading.minutes[hours - 2] == 3 * bar]
    before, at, after = (moves[hours + step] for step in (-1, 0, 1))

    def leaps(calm: Floats, busy: Floats) -> bool:
        if min(len(calm), len(busy)) < _FEWEST_HOURS_TO_BURST:
            return False
        error = (calm.var() / len(calm) + busy.var() / len(busy)) ** 0.5
        return bool(busy.mean() - calm.mean() > max(0.1 * calm.mean(), _CLEAR_ERRORS * error))

    is_end, is_start = leaps(at, after), leaps(before, at) and at.mean() > after.mean()
    return None if is_end == is_start else is_end


def trades_through(trading: Trading, usual: Ints, edges: Ints) -> bool:
    """Whether some day that ``edges`` cut short has most of the rows of a usual one beyond them."""
    whole, kept = (np.diff(trading.rows_before(each[:, [0, -1]]))[:, 0] for each in (usual, edges))
    cut = 1 - np.ptp(edges, axis=1) / np.ptp(usual, axis=1)
    # The closing auction may have a bar of its own.
    least = np.maximum(0.7 * cut * np.median(whole[whole > 0]), 1)
    return bool(((cut > 0.2) & (whole - kept > least)).any())


def is_busier_within(trading: Trading, edges: Ints) -> bool:
    """Whether the rows of these sessions are clearly busier than the others."""
    ends = edges[:, [0, -1]]
    rows, busy = (np.diff(of(ends)).sum() for of in (trading.rows_before, trading.activity_before))
    others = len(trading.minutes) - rows
    return bool(busy * others >= _BUSIER * rows * (trading.activity.sum() - busy) or not others)


def falls_short(trading: Trading, edges: Ints) -> bool:
    """Whether most days have no row in their first or their last ten minutes."""
    width = max(10, 2 * trading.step)
    marks = edges[:, [0, 0, 3, 3]] + np.array([0, width, -width, 0])
    first, within, last = np.diff(trading.rows_before(marks)).T > 0
    return bool(within.any() and (first & last)[within].mean() < 0.5)


def share_beyond(trading: Trading, edges: Ints, reach: Sequence[tuple[int, int]]) -> Floats:
    """By candidate: the share of rows that lie further than these minutes from its hours."""
    before, after = np.array(reach).T[..., None]
    ends = edges[:, :-1, 3] + after + trading.step + 1
    starts = np.maximum(edges[:, 1:, 0] - before - trading.step, ends)
    rows = trading.rows_before(starts) - trading.rows_before(ends)
    return rows.sum(axis=1) / len(trading.minutes)


def leap_at(trading: Trading, minutes: Ints) -> float:
    """How many times as far prices move just after these times as just before; 1 if few tell."""
    totals = np.r_[0, trading.moves.cumsum()]
    bar = max(trading.bar_minutes, 1)
    at = trading.minutes.searchsorted(minutes[:, None] // bar * bar + [-max(20, bar), 0, 10])
    rows, moves = np.diff(at).sum(axis=0), np.diff(totals[at]).sum(axis=0)
    if (np.diff(at) > 0).all(axis=1).sum() < _FEWEST_DAYS_TO_LEAP or not moves.all():
        return 1.0
    before, after = moves / rows
    return float(after / before)


def has_hole(trading: Trading, edges: Ints) -> bool:
    """Whether an hour of one candidate's first stretch has next to no row, day after day."""
    width = max(60, trading.bar_minutes or 2 * trading.step)
    starts = np.arange(0, np.median(edges[:, 1] - edges[:, 0]) - width, 15).astype(np.int64)
    at = edges[:, :1] + starts
    rows = (trading.rows_before(at + width) - trading.rows_before(at)).sum(axis=0)
    if len(trading.dates) <= 2:  # Part of a day may start and end anywhere.
        rows = np.trim_zeros(rows)
    return bool(rows.size and rows.min() < 0.02 * np.median(rows) - 0.5)


def _gain(share: Floats, time: Floats) -> Floats:
    """The log likelihood of a row under one rate inside and another outside, against one rate."""
    time = np.clip(time, 0.01, 0.99)
    inside = np.clip(share, time, 0.999)
    gain = inside * np.log(inside / time) + (1 - inside) * np.log((1 - inside) / (1 - time))
    return gain + np.minimum(share - time, 0)


def _room_outside(trading: Trading, edges: Ints, is_held: Bools) -> Ints:
    """The minutes for which the market is shut beyond each edge; 0 where it is no edge."""
    room = np.full(edges.shape, DAY_MINUTES)
    night = edges[:, 1:, 0] - edges[:, :-1, 3]
    night = np.where(is_held[:, 1:] & is_held[:, :-1], night.clip(0), DAY_MINUTES)
    room[:, 1:, 0], room[:, :-1, 3] = night, night
    room[..., 1] = room[..., 2] = edges[..., 2] - edges[..., 1]
    if trading.is_round_the_clock:
        # A file's ends are all that shows where the days of a market that never shuts begin.
        # Of any other, a cut at midnight shows only how the file was ordered.
        first, last = trading.minutes[0], trading.minutes[-1] + trading.step
        is_daily = np.reshape(is_held.all(axis=1), (-1, 1, 1))
        room[is_daily & np.where(_INWARD > 0, edges <= first, edges >= last) & _IS_OUTER] = 60
        if first % DAY_MINUTES == 0 and (first // DAY_MINUTES + 3) % 7:
            room[(edges <= first) & ~is_daily] = 0
        if last % DAY_MINUTES == 0 and (last // DAY_MINUTES + 3) % 7 != 5:
            room[(edges >= last) & ~is_daily] = 0
        # Nor does a week that starts with Monday: many vendors leave out Sunday's rows.
        since_monday = (edges[..., 0] - _MONDAY) % (7 * DAY_MINUTES)
        room[..., 0][(since_monday <= min(trading.bar_minutes, 30)) & ~is_daily[..., 0]] = 0
    return room
