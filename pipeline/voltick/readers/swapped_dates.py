"""Dates whose day and month were swapped wherever that gave a date, as spreadsheets and pandas do
when they expect the other order."""

import numpy as np
from numpy.typing import NDArray

from voltick.readers.context import SourceStream

_FEWEST_FAULTS = 4

Days = NDArray[np.int64]


def swapped_back(days: Days) -> Days:
    """The days, with day and month exchanged where the day is at most 12.

    Parameters
    ----------
    days
        Since 1970.

    Returns
    -------
    ndarray
    """
    months = days.astype("M8[D]").astype("M8[M]")
    month, day = months.astype(np.int64) % 12, days - months.astype("M8[D]").astype(np.int64)
    return np.where(
        day < 12, (months + (day - month)).astype("M8[D]").astype(np.int64) + month, days
    )


def are_swapped(source: SourceStream, days: Days) -> bool:
    """Whether swapping back puts the rows in order, or takes them off the weekends.

    Parameters
    ----------
    source
        Gets the warning. Its setting ``date_format`` is never doubted.
    days
        Since 1970, in the file's order.

    Returns
    -------
    bool
    """
    runs = days[np.diff(days, prepend=days[:1] - 1) != 0]
    written = _faults(runs)
    if source.options.date_format or max(written) < _FEWEST_FAULTS:
        return False
    mended = swapped_back(runs)
    pairs = zip(written, _faults(mended), strict=True)
    # Three in five of a month's days lie after the 12th, and none of a monthly table's may.
    has_later_days = bool((runs == mended).mean() > 0.4)
    if not has_later_days or not any(old >= _FEWEST_FAULTS + 10 * new for old, new in pairs):
        return False
    source.warn(
        "Up to the 12th of each month, day and month are swapped, and are put back. To keep the "
        "dates as written, give their --date-format."
    )
    return True


def _faults(days: Days) -> tuple[int, int]:
    """The steps against the usual direction, and the days on a weekend."""
    steps = np.diff(days)
    against = min((steps > 0).sum(), (steps < 0).sum())
    return int(against), int(((np.unique(days) + 3) % 7 >= 5).sum())
