"""When a session's data are due: at the scheduled run by which the asset's usually arrive."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from statistics import median_low
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.sessions import Market
from voltick.settings.operations import ScheduleSettings, cron_times

_REMEMBERED_ARRIVALS = 20
_JITTER = timedelta(hours=6)
"""An arrival this much later than the median is still a usual one, under an hourly schedule."""

_ARRIVALS = f"""
    WITH recorded AS (
        SELECT symbol, recorded_at, lag(last_date) OVER by_date AS held_until FROM summary_history
        WINDOW by_date AS (PARTITION BY symbol ORDER BY last_date)
        QUALIFY held_until IS NOT NULL AND row_number()
            OVER (PARTITION BY symbol ORDER BY last_date DESC) <= {_REMEMBERED_ARRIVALS}
    ), ended AS (SELECT started_at, finished_at FROM runs WHERE finished_at IS NOT NULL)
    SELECT symbol, held_until, started_at, recorded_at
    FROM recorded ASOF JOIN ended ON recorded_at > finished_at
"""


class Arrival(NamedTuple):
    """The sessions after ``held_until`` came between two runs, whose times are in UTC."""

    held_until: date
    missed_at: datetime
    found_at: datetime


def recent_arrivals(database: DuckDBPyConnection) -> dict[str, list[Arrival]]:
    """Each asset's. Its first load tells nothing of the vendor's habits, and is none."""
    arrivals = defaultdict(list)
    for symbol, *arrival in database.execute(_ARRIVALS).fetchall():
        arrivals[symbol].append(Arrival(*arrival))
    return arrivals


def usual_delay(market: Market, arrivals: Sequence[Arrival], today: date) -> timedelta:
    """How long after the close a run must start to find the asset's data, as a rule.

    It is zero if the first run after the close finds them. Otherwise it lies halfway between the
    last run that missed them and the next, so that a change to summer time moves no run across it.
    An outage is one late arrival, however long it lasted, and so teaches no patience.
    """
    delays = [timedelta(0)]  # So one late night is no habit.
    if arrivals:
        sessions = market.schedule(min(one.held_until for one in arrivals), today)
        dates, closes = sessions["date"].to_list(), sessions["close"].to_list()
        for held_until, missed_at, found_at in arrivals:
            if (place := bisect_right(dates, held_until)) < len(dates):
                halfway = missed_at + (found_at - missed_at) / 2
                close = closes[place]
                delays.append(halfway - close if missed_at > close else timedelta(0))
    latest_usual = median_low(delays) + _JITTER
    return max(delay for delay in delays if delay <= latest_usual)


def last_scheduled(schedule: ScheduleSettings, now: datetime) -> datetime:
    """The time of the latest scheduled run. Both are in UTC, without a zone."""
    # The search leaves out its start, and a run may be scheduled for this very second.
    start = now.replace(microsecond=0, tzinfo=UTC) + timedelta(seconds=1)
    earlier = cron_times(schedule.cron, start.astimezone(ZoneInfo(schedule.timezone)), reverse=True)
    latest = next(earlier, start)
    return latest.astimezone(UTC).replace(tzinfo=None)


def last_closed(market: Market, moment: datetime) -> date:
    """The last session that had closed by then, in UTC."""
    day = min(moment.date(), market.calendar.bounds[1])
    sessions = market.schedule(day - timedelta(30), day + timedelta(1))
    return max(sessions.filter(pl.col("close") <= moment)["date"], default=date.min)
