"""The ways to read an asset's stamps: a market, a clock and a stamped end, with their points."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.sessions.clocks import DAY, parse_clock, utc_to_wall, wall_to_utc
from voltick.sessions.finding.candidates import Hours, clocks_behind_utc, clocks_for
from voltick.sessions.finding.own_hours import (
    clock_time,
)
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading
from voltick.sessions.finding.weighing import (
    end_by_bursts,
    end_by_first_bars,
    late_leaps,
    share_beyond,
    weigh,
)
from voltick.sessions.market import Market

_END_HANDICAP, _LATE_LEAPS, _ONE_EDGE = 2.5, 6.0, 2.5
_LONG_BAR, _LONG_END, _WHOLE_DAYS = 30, 6.0, 2.0
_FEW_BEYOND = 0.03
_UNLISTED_CLOCK, _FEWEST_WEEKENDS = 9.0, 2
_SKIPPED_HOUR = 10.0


@dataclass(frozen=True)
class Unknowns:
    """What neither the user nor a format has named."""

    market: Market | None
    """The market, if it is named."""
    clock: bool
    """Whether the stamps lack a zone. If they have one, the evidence is in UTC."""
    bar_stamp: bool
    utc: bool = False
    """Whether the stamps claim UTC, and nobody answers for that."""
    grid_stamp: bool = False
    """Whether the rows are closes at regular steps, which may be stamped at their bars' starts."""
    is_markets_clock: bool = False
    """Whether the stamps are said to be on the market's clock, whichever that is."""

    @property
    def are_of_stamps(self) -> bool:
        return self.clock or self.bar_stamp or self.utc or self.grid_stamp


@dataclass(frozen=True)
class Reading:
    hours: Hours
    clock: str
    shift: int
    """The minutes from a bar's start to its stamp."""
    handicap: float


@dataclass(frozen=True)
class Weighed:
    reading: Reading
    points: float
    spills: bool
    is_unfilled: bool
    rows_before: Floats
    has_holiday: bool = False
    has_rhythm: bool = False
    """Whether its points allow for the busy hours of a currency."""

    def differs_from(self, other: "Weighed") -> bool:
        """In the days that the two give. Extended hours and their session give the same."""
        one, two = self.reading, other.reading
        if (one.hours.calendar, one.clock, one.shift) == (two.hours.calendar, two.clock, two.shift):
            return False
        return not np.array_equal(self.rows_before, other.rows_before)


def readings_of(
    markets: Sequence[Hours], trading: Trading, unknowns: Unknowns
) -> Iterator[Reading]:
    """The first is that of the first market, with the stamps taken as they stand."""
    shifts = {0: 0.0}
    if unknowns.bar_stamp and trading.bar_minutes:
        shifts[trading.bar_minutes] = _END_HANDICAP
    for hours in markets:
        clocks = clocks_of(hours, trading, unknowns)
        for clock in sorted(clocks, key=clocks.__getitem__):
            for shift, handicap in shifts.items():
                if shift and hours.handicap > 0 and _last_stretch(hours) % shift:
                    continue  # No bar would end at its close.
                yield Reading(hours, clock, shift, hours.start_behind + clocks[clock] + handicap)


def clocks_of(hours: Hours, trading: Trading, unknowns: Unknowns) -> dict[str, float]:
    """The clocks that the stamps may be on, with their handicaps."""
    if not unknowns.clock:
        if not unknowns.utc:
            return {"UTC": 0.0}
        ahead = minutes_ahead(hours.zone, int(trading.days[-1]) - 365, 365)
        return clocks_behind_utc(hours, np.unique(ahead).tolist())
    if unknowns.is_markets_clock:
        return {hours.zone: 0.0}
    clocks = clocks_for(hours, unknowns.market is not None)
    unlisted = _unlisted_clock(trading, hours, clocks)
    return clocks | {unlisted: _UNLISTED_CLOCK} if unlisted else clocks


def _unlisted_clock(trading: Trading, hours: Hours, listed: Iterable[str]) -> str | None:
    """The shift of UTC or of the market's zone, in half hours, on which most weekends start and
    end exactly when the market's do; None if a listed clock shows the same times."""
    if not hours.is_round_the_clock or hours.zone == "UTC" or trading.step >= 30:
        return None
    saturdays, seen = weekends_of(trading)
    if len(saturdays) < _FEWEST_WEEKENDS:
        return None
    due = weekends_due(saturdays, hours)
    span = int(trading.days[0]), len(trading.days)
    for zone in (hours.zone, "UTC"):
        on_zone = utc_to_wall(due, zone) // MINUTE
        late = seen - on_zone.reshape(seen.shape)
        halves = round(float(np.median(late)) / 30)
        if abs(halves) < 48 and (np.abs(late - 30 * halves) <= 5).all(axis=1).mean() > 0.8:
            clock = f"{zone}{halves / 2:+g}h"
            ahead = minutes_ahead(clock, *span)
            return (
                None if any((minutes_ahead(own, *span) == ahead).all() for own in listed) else clock
            )
    return None


def weekends_of(trading: Trading) -> tuple[Ints, Ints]:
    """The Saturday of each long pause, and the minutes at which it starts and ends."""
    last = np.flatnonzero(np.diff(trading.minutes) > 1.5 * DAY_MINUTES)
    seen = np.c_[trading.minutes[last] + max(trading.bar_minutes, 1), trading.minutes[last + 1]]
    return (seen.sum(axis=1) // 2 // DAY_MINUTES + 1) // 7 * 7 + 2, seen


def weekends_due(saturdays: Ints, hours: Hours) -> Ints:
    """In UTC, the close before each of these days and then the open after it."""
    edges = np.array([hours.edges[-1] - DAY_MINUTES, hours.edges[0] + 2 * DAY_MINUTES], np.int64)
    return wall_to_utc((saturdays[:, None] * DAY_MINUTES + edges).ravel() * MINUTE, hours.zone)


def _last_stretch(hours: Hours) -> int:
    opening, _, resuming, closing = hours.edges
    return closing - (resuming if resuming < closing else opening)


def share_inside(weighed: Weighed, trading: Trading) -> float:
    return float((weighed.rows_before @ [-1, 1, -1, 1]).sum() / len(trading.minutes))


def keys_of(reading: Reading, unknowns: Unknowns) -> dict[str, Any]:
    zone = unknowns.market.timezone if unknowns.market else reading.hours.zone
    keys: dict[str, Any] = {
        "calendar": None if unknowns.market else reading.hours.calendar,
        "stamp_zone": reading.clock if unknowns.clock and reading.clock != zone else None,
        "utc_clock": reading.clock if unknowns.utc and reading.clock != "UTC" else None,
        "bar_stamp": "end" if reading.shift else None,
    }
    if reading.hours.replace_the_calendars:
        opening, *pause, closing = map(clock_time, reading.hours.edges)
        breaks = [pause] if pause[0] != pause[1] else []
        keys["periods"] = [{"open": opening, "close": closing, "breaks": breaks}]
    return {key: value for key, value in keys.items() if value}


def weigh_readings(
    trading: Trading, readings: Sequence[Reading], edges: Ints, is_held: Bools
) -> list[Weighed]:
    weights = weigh(trading, edges, is_held, np.array([r.shift > 0 for r in readings]))
    points = weights.points - [reading.handicap for reading in readings]
    if trading.is_round_the_clock:
        skipped = {clock: _skipped_hours(trading, clock) for clock in {r.clock for r in readings}}
        points += [_SKIPPED_HOUR * skipped[reading.clock] for reading in readings]
    # Of so many exchanges one nearly fits by chance, so those that nothing points to must fit well.
    is_a_guess = [reading.hours.handicap > 0 for reading in readings]
    spills = np.where(is_a_guess, weights.spills_briefly, weights.spills)
    spills |= weights.loses_first_bar & [reading.hours.handicap >= 0 for reading in readings]
    spills |= share_beyond(trading, edges, [each.hours.reach for each in readings]) > _FEW_BEYOND
    for at, reading in enumerate(readings):
        if trading.bar_minutes and not spills[at]:
            points[at] -= _against_its_end(trading, reading, edges[at])
            points[at] += _WHOLE_DAYS * _holds_whole_currency_days(trading, reading, edges[at])
    is_chance = weights.has_empty_edge & is_a_guess & [not r.hours.is_pointed_to for r in readings]
    columns = (points, spills, weights.is_unfilled | is_chance)
    rows = zip(readings, *(each.tolist() for each in columns), weights.rows_before, strict=True)
    return [Weighed(*row) for row in rows]


def _holds_whole_currency_days(trading: Trading, reading: Reading, edges: Ints) -> bool:
    """Whether the rows start at an open and end at a close, which at midnight any might."""
    first, last = trading.minutes[0], trading.minutes[-1] + trading.bar_minutes
    is_telling = reading.hours.calendar == "FX" and first % DAY_MINUTES > reading.shift
    return bool(is_telling and first in edges[:, 0] and last in edges[:, -1])


def _against_its_end(trading: Trading, reading: Reading, edges: Ints) -> float:
    """The points that speak against the stamped end, beyond the steps at the edges."""
    if reading.shift >= _LONG_BAR and reading.hours.is_round_the_clock:
        # Where a file is cut, a stale last bar or a clock an hour off explains that more often.
        return _LONG_END
    if reading.hours.calendar == "24/7":
        # A download that includes its last midnight looks like end stamps at one edge.
        first, last = trading.minutes[0], trading.minutes[-1] + trading.bar_minutes
        return _ONE_EDGE if reading.shift and last in edges and first not in edges else 0
    if reading.shift or reading.hours.is_round_the_clock or reading.hours.handicap > 0:
        return 0
    # An opening auction is a minute late now and then, but hardly ever five.
    minutes = late_leaps(trading, edges) * trading.bar_minutes
    return _LATE_LEAPS if minutes >= 4 else _END_HANDICAP * min(minutes, 1)


def with_its_stamped_end(trading: Trading, weighed: Weighed) -> Weighed | None:
    """The same hours with the end that first bars, or full hours, show stamped; else None."""
    reading = weighed.reading
    if not trading.bar_minutes:
        return None
    if reading.hours.is_round_the_clock:
        is_end = end_by_bursts(trading)
    else:
        edges, is_held = usual_sessions(trading, [replace(reading, shift=0)])
        is_end = end_by_first_bars(trading, edges[is_held])
    if is_end is None:
        return None
    other = [replace(reading, shift=trading.bar_minutes if is_end else 0)]
    (moved,) = weigh_readings(trading, other, *usual_sessions(trading, other))
    return replace(weighed, reading=other[0], rows_before=moved.rows_before)


def repeated_hour(trading: Trading, reading: Reading) -> date | None:
    """Clocks go back on a weekend's night, when only a market that never shuts has rows."""
    days = trading.days
    back = days[1:][np.diff(minutes_ahead(reading.clock, int(days[0]), len(days))) < 0]
    back = back[np.isin(back, trading.dates)]
    return (
        back.astype("M8[D]")[0].item() if reading.hours.calendar == "24/7" and back.size else None
    )


def _skipped_hours(trading: Trading, clock: str) -> int:
    """The hours that this clock skips in spring and that lack rows, less those that have them."""
    days = trading.days
    ahead = minutes_ahead(clock, int(days[0]), len(days))
    count = 0
    for day in days[1:][np.diff(ahead) > 0]:
        hours = (day * 24 + np.arange(-3, 10)) * 60
        instants = wall_to_utc(hours * MINUTE, clock)
        for start in hours[:-1][np.diff(instants) == 0]:
            before, within, after = np.diff(trading.rows_before(start + np.arange(-1, 3) * 60))
            if min(before, after) >= max(1, 30 / trading.step):
                count += 1 if within <= before / 4 else -1
    return count


def usual_sessions(trading: Trading, readings: Sequence[Reading]) -> tuple[Ints, Bools]:
    """The edges on the stamps' clock, and whether a session is held, by reading and day."""
    days = trading.days
    span = int(days[0]), len(days)
    ahead = np.array(
        [minutes_ahead(r.clock, *span) - minutes_ahead(r.hours.zone, *span) for r in readings]
    )
    edges = np.array([r.hours.edges for r in readings]) + [[r.shift] for r in readings]
    weeks = np.array([[day in r.hours.weekdays for day in range(7)] for r in readings])
    edges = (days * DAY_MINUTES + ahead)[..., None] + edges[:, None]
    # These open before any change of the clocks on their date.
    opens_early = np.array([r.hours.is_round_the_clock for r in readings])
    edges[opens_early, 1:, 0] -= np.diff(ahead[opens_early])
    return edges, weeks[:, (days + 3) % 7]


def hours_of(market: Market, trading: Trading) -> Hours:
    """A named market's most usual hours near the evidence, with its longest break."""
    sessions = market.sessions_near(np.arange(trading.days[0] - 7, trading.days[-1] + 7))
    if not sessions.days.size:
        return Hours(market.name, market.timezone, (0, *[DAY_MINUTES] * 3))
    wall = utc_to_wall(sessions.edges.ravel(), market.timezone).reshape(sessions.edges.shape)
    kinds, counts = np.unique(
        (wall - sessions.days[:, None] * DAY) // MINUTE, axis=0, return_counts=True
    )
    opening, *inner, closing = kinds[counts.argmax()].tolist()
    pauses = zip(inner[::2], inner[1::2], strict=True)
    pause = max(pauses, key=lambda ends: ends[1] - ends[0], default=(closing, closing))
    weekdays = tuple(np.unique((sessions.days + 3) % 7).tolist())
    return Hours(market.name, market.timezone, (opening, *pause, closing), 0.0, weekdays)


@lru_cache(maxsize=256)
def minutes_ahead(clock: str, first_day: int, count: int) -> Ints:
    """The minutes by which a clock is ahead of UTC on each day."""
    zone, shift = parse_clock(clock)
    noons = np.arange(first_day, first_day + count) * DAY + DAY // 2
    return (utc_to_wall(noons, zone) - noons + shift) // MINUTE
