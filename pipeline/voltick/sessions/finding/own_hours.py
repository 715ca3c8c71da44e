"""The hours that an asset does trade, for one that no exchange fits."""

from typing import Any

import numpy as np

from voltick.numerics.segments import Bools, Ints, Segments
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading
from voltick.settings.market import WEEKDAYS, clock_seconds

_SHORTEST_BREAK_MINUTES = 30
_FEWEST_MINUTES, _FEWEST_AUCTIONS = 60, 5
_LONG_PAUSES_MINUTES, _FEWEST_FULL_DAYS, _STRAY_SHARE = 150, 3, 0.002
_ZONES = ("UTC", "America/New_York", "Europe/London", "Australia/Sydney")


def pauses_of(is_open: Bools) -> list[tuple[int, int]]:
    """The length and start in minutes of each pause in a day's equal cells, the longest last."""
    cell, shift = DAY_MINUTES // len(is_open), int(is_open.argmax())
    runs = Segments.of_runs(turned := np.roll(is_open, -shift))
    return sorted(
        (int(size) * cell, (int(first) + shift) * cell % DAY_MINUTES)
        for first, size in zip(runs.first, runs.sizes, strict=True)
        if not turned[first] and size * cell >= _SHORTEST_BREAK_MINUTES
    )


def clock_time(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes % DAY_MINUTES, 60))


def own_hours(trading: Trading, hinted: str | None, may_end: bool) -> dict[str, Any] | None:
    """Describe the hours that have rows.

    Parameters
    ----------
    trading
        The evidence.
    hinted
        The market's zone, if anything points to one.
    may_end
        Whether the stamps may be the bars' ends.

    Returns
    -------
    dict or None
        Keys of ``[market]``, with the stamps taken for UTC. None if trading never pauses, or lasts
        under an hour.
    """
    zone, minutes, is_open = _on_own_clock(trading, hinted)
    if not (pauses := pauses_of(is_open)) or is_open.sum() < _FEWEST_MINUTES:
        return None
    *breaks, (night, closing) = pauses
    opening, bar = (closing + night) % DAY_MINUTES, trading.bar_minutes
    ends = may_end and opening % 15 != 0 and (opening - bar) % 15 == 0
    ends &= (closing - bar) % (15 if bar > 1 else 5) == 0
    if may_end and _opens_with_an_auction(trading, minutes, opening):
        ends, opening = True, opening + bar
    shift = bar if ends else 0
    # A thin first minute is no later open, but longer bars must stay on the session's grid.
    unit = 15 if 15 % (bar or 1) == 0 else 1
    opening, closing = (opening - shift) // unit * unit, (closing - shift - 1) % DAY_MINUTES + 1
    # A tick at the close belongs to the day that it ends.
    dates = np.unique((minutes - shift + (DAY_MINUTES - closing - 1)) // DAY_MINUTES)
    counts = np.bincount((dates + 3) % 7, minlength=7)
    is_held = counts > 0.3 * counts.max()
    is_held[:5] |= len(dates) < 15
    cell = 5 if bar == 1 else 1  # A bar at a break's edge must not shift the grid after it.
    hours = {
        "timezone": zone,
        "open": clock_time(opening),
        "close": "24:00" if closing == DAY_MINUTES else clock_time(closing),
        "breaks": [
            [
                clock_time(-((shift - first) // cell) * cell),
                clock_time((first + size - shift) // cell * cell),
            ]
            for size, first in sorted(breaks, key=lambda pause: pause[1])
            if is_dense(trading)
        ],
        "weekdays": [day for day, held in zip(WEEKDAYS, is_held, strict=True) if held],
        "bar_stamp": "end" if ends else None,
    }
    if is_held[5:].all() or (hours := _from_the_evening(hours)).get("night"):
        return hours
    ends_a_day_late = counts[5] > counts[0] or (not counts[0] and closing < DAY_MINUTES - opening)
    if not ends_a_day_late or (is_held[0] and len(dates) >= 15) or closing > min(opening - 60, 720):
        return hours
    if zone == "UTC":
        return _dated_by_the_open(hours, -(-closing // 60))
    return own_hours(trading, None, may_end) if zone == hinted else hours


def pauses_for_hours(trading: Trading) -> bool:
    """Whether the rows pause, every day, for longer in all than any calendar that runs round the
    clock. Such a calendar would leave no day whole."""
    _, minutes, is_open = _on_own_clock(trading, None)
    full_days = len(minutes) * trading.step / is_open.sum()
    if full_days < max(_FEWEST_FULL_DAYS, len(trading.dates) / 2):
        return False  # Thin rows pause by chance.
    is_long = sum(size for size, _ in pauses_of(is_open)) >= _LONG_PAUSES_MINUTES
    return bool(is_long and is_open[minutes % DAY_MINUTES].mean() > 1 - _STRAY_SHARE)


def _on_own_clock(trading: Trading, hinted: str | None) -> tuple[str, Ints, Bools]:
    """A zone, the rows' minutes in it, and which minutes of its day usually trade."""
    # The hours are shortest on the clock whose summer time they follow.
    on_clock = {
        name: utc_to_wall(trading.minutes * MINUTE, name) // MINUTE
        for name in ((hinted, *_ZONES) if hinted else _ZONES)
    }
    is_open = {name: _usual_minutes(trading, minutes) for name, minutes in on_clock.items()}
    shortest = min(each.sum() for each in is_open.values())
    # A few days after a change of clocks leave the usual hours as they are, and lie outside them.
    lost = {
        name: int((~each[on_clock[name] % DAY_MINUTES]).sum())
        for name, each in is_open.items()
        if each.sum() < shortest + 30
    }
    most = 2 * min(lost.values()) + 45 / trading.step
    zone = next(name for name, rows in lost.items() if rows < most)
    return zone, on_clock[zone], is_open[zone]


def _dated_by_the_open(hours: dict[str, Any], behind: int) -> dict[str, Any]:
    """Days that end from Tuesday to Saturday are weekdays on a clock so many hours behind."""

    def moved(time: str) -> str:
        return clock_time(clock_seconds(time) // 60 - 60 * behind)

    return hours | {
        "timezone": f"Etc/GMT+{behind}",
        "open": moved(hours["open"]),
        "close": moved(hours["close"]).replace("00:00", "24:00"),
        "breaks": [list(map(moved, pause)) for pause in hours["breaks"]],
        "weekdays": list(WEEKDAYS[:5]),
    }


def _opens_with_an_auction(trading: Trading, minutes: Ints, opening: int) -> bool:
    """Whether the bar at a full or half hour is, day after day, a sliver of the next. It then
    ends at the open, and holds the opening auction. A shorter bar may be thin by a late open."""
    bar = trading.bar_minutes
    firsts = trading.minutes[minutes % DAY_MINUTES == opening]
    if not 5 <= bar <= 15 or opening % 30 or len(firsts) < _FEWEST_AUCTIONS:
        return False
    return bool((4 * trading.volume_at(firsts) < trading.volume_at(firsts + bar)).mean() > 0.85)


def _from_the_evening(hours: dict[str, Any]) -> dict[str, Any]:
    """Asia's futures trade from the afternoon into the night, which opens the next day."""
    afternoon = [pause for pause in hours["breaks"] if "13:00" < pause[0] < pause[1] < "21:00"]
    if not afternoon or not hours["close"] < "06:30" < hours["open"] < "10:00":
        return hours
    closing, opening = afternoon[-1]
    breaks = [[hours["close"], hours["open"]], *(b for b in hours["breaks"] if b != afternoon[-1])]
    day = {"open": opening, "close": closing, "breaks": breaks, "night": "previous_weekday"}
    return hours | day | {"weekdays": list(WEEKDAYS[:5])}


def is_dense(trading: Trading) -> bool:
    """Whether half an hour without a row, day after day, means that the market is shut."""
    return len(trading.minutes) >= 100 or (trading.bar_minutes >= 30 and len(trading.dates) >= 5)


def _usual_minutes(trading: Trading, minutes: Ints) -> Bools:
    if not (width := trading.bar_minutes):
        # A tick on the stroke of the close opens no further stretch.
        is_last = np.diff(minutes, append=minutes[-1] + DAY_MINUTES) > max(30, 3 * trading.step)
        minutes = np.unique((minutes - (is_last & (minutes % 5 == 0))) // 5 * 5)
        width = 5 if trading.step <= 5 else 5 * (trading.step // 5)
    covered = np.sort(minutes[:, None] + np.arange(width), axis=None)
    covered = covered[np.append(True, covered[1:] > covered[:-1])]  # np.unique hashes, and is slow.
    counts = np.bincount(covered % DAY_MINUTES, minlength=DAY_MINUTES)
    if trading.bar_minutes == 1:
        counts[4::5] *= 2 * counts[4::5] > np.roll(counts, -1)[4::5]  # An auction, now and then.
    return counts >= 0.15 * counts.max()
