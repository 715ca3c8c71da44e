"""Night sessions whose rows bear the date of the trading day that they belong to."""

import numpy as np
import polars as pl

from voltick.inputs.dates import DAY_NS
from voltick.readers.context import SourceStream

_HOUR = DAY_NS // 24
_EVENING, _NIGHT_ENDS, _NOON = 17 * _HOUR, 7 * _HOUR, 12 * _HOUR
_FEWEST_DAYS = 5


class NightDates:
    """Unless the user says, the first rows tell: each date's evening precedes its morning."""

    def __init__(self, source: SourceStream) -> None:
        self._source, stated = source, source.options.night_dates
        self._are_trading_days = None if stated is None else stated == "trading_day"
        self._has_late_closes = False

    def on_calendar_dates(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self._are_trading_days is False:
            return self._with_redated_closes(frame) if self._has_late_closes else frame
        days, clock = np.divmod(frame["time"].to_physical().to_numpy(), DAY_NS)
        if self._are_trading_days is None:
            self._are_trading_days = _evenings_come_first(frame, days, clock)
            if not self._are_trading_days:
                self._has_late_closes = _has_misdated_closes(frame, days, clock)
                return self.on_calendar_dates(frame)
            self._source.warn(
                "Each date's evening comes before its morning, so nights are taken to bear the "
                "date of their trading day. If they do not, pass --night-dates calendar."
            )
        evening = np.busday_offset(days.astype("M8[D]"), -1, "forward").astype(np.int64)
        days = np.select([clock >= _EVENING, clock < _NIGHT_ENDS], [evening, evening + 1], days)
        return frame.with_columns(time=pl.Series(days * DAY_NS + clock).cast(pl.Datetime("ns")))

    def _with_redated_closes(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A day's last bar under the next date would add two nights' moves to every day."""
        self._source.warn(
            "Each date starts with the previous day's last bar, which gets that day's date. If the "
            "dates are true, pass --night-dates calendar."
        )
        days, clock = np.divmod(frame["time"].to_physical().to_numpy(), DAY_NS)
        late = _misdated_closes(days, clock)
        days[late] = days[late - 1]
        return frame.with_columns(time=pl.Series(days * DAY_NS + clock).cast(pl.Datetime("ns")))


def _misdated_closes(days: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The rows that start a date, later in the day than the rows on both sides of them."""
    firsts = np.flatnonzero(np.diff(days) > 0) + 1
    following = np.append(clock[1:], 0)
    return firsts[(clock[firsts] > clock[firsts - 1]) & (clock[firsts] > following[firsts])]


def _has_misdated_closes(frame: pl.DataFrame, days: np.ndarray, clock: np.ndarray) -> bool:
    if "close" not in frame.columns or "symbol" in frame.columns:
        return False
    dates, is_back = np.diff(days) > 0, (days[1:] == days[:-1]) & (clock[1:] < clock[:-1])
    return len(_misdated_closes(days, clock)) >= max(
        _FEWEST_DAYS, 0.8 * dates.sum(), 0.8 * is_back.sum()
    )


def _evenings_come_first(frame: pl.DataFrame, days: np.ndarray, clock: np.ndarray) -> bool:
    if clock.max() < 20 * _HOUR:
        return False
    is_same_day = days[1:] == days[:-1]
    if "symbol" in frame.columns:
        is_same_day &= (frame["symbol"][1:] == frame["symbol"][:-1]).to_numpy()
    is_evening, is_back = clock >= _EVENING, is_same_day & (clock[1:] < clock[:-1])
    wraps = is_back & is_evening[:-1] & (clock[1:] < _NOON)
    onward = is_same_day & ~is_evening[:-1] & is_evening[1:]
    return bool(
        wraps.any() and not onward.any() and is_back.sum() <= wraps.sum() + len(days) // 100
    )
