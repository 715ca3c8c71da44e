"""The seasons in which exchanges close for more than a week."""

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools

_MOST_WEEKDAYS = 13
_NEW_MOON, LUNAR_MONTH = np.datetime64("2000-02-05"), 29.530589
_FEASTS = ("01-01", "01-07", "05-03", "10-03")
_EIDS, _LUNAR_YEAR = np.array(["2000-01-08", "2000-03-16"], "M8[D]"), 12 * LUNAR_MONTH


def follows_long_holiday(dates: pl.Series) -> Bools:
    """For each date, whether the days since the one before may all be one long holiday.

    They are at most 13 weekdays around New Year, the golden weeks of May and October, either Eid,
    or the lunar New Year, which is the new moon between 21 January and 20 February.

    Parameters
    ----------
    dates
        In rising order.

    Returns
    -------
    ndarray
    """
    days = dates.to_numpy()
    follows = np.zeros(len(days), bool)
    for place in np.flatnonzero(np.diff(days) > np.timedelta64(7, "D")) + 1:
        before, after = days[place - 1], days[place]
        year = after.astype("M8[Y]")
        moons = np.ceil((np.datetime64(f"{year}-01-21") - _NEW_MOON).astype(int) / LUNAR_MONTH)
        feasts = [np.datetime64(f"{year}-{day}") for day in _FEASTS]
        feasts.append(_NEW_MOON + round(moons * LUNAR_MONTH))
        years = np.round((after - _EIDS).astype(int) / _LUNAR_YEAR)
        feasts.extend(_EIDS + np.round(years * _LUNAR_YEAR).astype(int))
        is_short = np.busday_count(before + 1, after) <= _MOST_WEEKDAYS
        follows[place] = is_short and any(before < feast < after for feast in feasts)
    return follows
